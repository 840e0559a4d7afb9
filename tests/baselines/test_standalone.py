"""What `roamgym.baselines` exports, used as an outside program would."""

import math
import subprocess
import sys

import numpy as np
import pytest

from roamgym import FloorPlan
from roamgym.baselines import OccupancyGrid, ParticleFilter, Scan, Slam, astar, brushfire, frontiers, raycast, smooth
from roamgym.envs.geometry import composed

CIRCLE = np.radians(np.arange(360))
FANS = {
    "from ahead": CIRCLE,
    "clockwise": -CIRCLE,
    "both ends, float32": np.linspace(-math.pi, math.pi, 361, dtype=np.float32),
    "shuffled": np.random.default_rng(0).permutation(CIRCLE),
    "jittered": CIRCLE + np.random.default_rng(0).uniform(-0.008, 0.008, 360),
    "dense ahead": np.radians(np.r_[-30:30:0.25, 30:330:1.5]),
    "facing back": np.radians(np.arange(60, 300)),
    "to the left": np.radians(np.arange(-20, 200)),
}
WALL = [[0, 1, 0], [0, 1, 0], [0, 0, 0]]
SCAN = Scan.from_ranges(np.ones(360), CIRCLE, 5)


def scan_at(plan, pose, angles=CIRCLE, range_max=8):
    return Scan.from_ranges(raycast(plan, pose, angles, range_max), angles, range_max)


def value_at(grid, x, y):
    return grid.values[grid.to_cell((x, y))]


def test_it_is_loaded_on_first_use():
    code = "import sys, roamgym; assert 'roamgym.baselines' not in sys.modules; roamgym.baselines.astar"
    subprocess.run([sys.executable, "-P", "-c", code], check=True)


@pytest.mark.parametrize("kind", [list, bool, np.uint8, np.float32])
def test_astar_goes_round_a_wall_of_ones(kind):
    grid = WALL if kind is list else np.asfortranarray(WALL, kind)
    assert astar(grid, (0, 0), np.array([0, 2])).tolist() == [[0, 0], [1, 0], [2, 0], [2, 1], [2, 2], [1, 2], [0, 2]]
    assert astar(grid, (0, 0), (0, 0)).tolist() == [[0, 0]]
    assert astar(grid, (0, 1), (0, 0)) is astar(grid, (0, 0), (0, 1)) is astar(grid[:2], (0, 0), (0, 2)) is None


def test_brushfire_frontiers_and_smooth_on_lists():
    assert brushfire(WALL, 0.5)[2] == pytest.approx([0.5**0.5, 0.5, 0.5**0.5])
    assert np.isinf(brushfire([[0, 0]])).all()
    for unknown, occupied in ((np.nan, 1), (-1, 100)):
        grid = [[0, 0, unknown, occupied, 0], [0, 0, unknown, occupied, unknown]]
        assert frontiers(grid).tolist() == [[0, 1], [0, 4], [1, 1]]
        assert frontiers(grid, min_cells=2).tolist() == [[0, 1], [1, 1]]
    assert frontiers(OccupancyGrid()).shape == (0, 2)
    # The pulls balance where 0.5 (1 - y) = 0.1 (2 y).
    assert smooth([(0, 0), (1, 1), (2, 0)]) == pytest.approx(np.array([(0, 0), (1, 5 / 7), (2, 0)]), abs=1e-3)


def test_rays_on_a_plan_and_on_its_grid_agree_with_brute_force(box, brute_ranges):
    rng = np.random.default_rng(0)
    occupied = np.pad(rng.random((20, 30)) < 0.1, 1, constant_values=True)
    cells = [0.2 * np.array(box(column, row, column + 1, row + 1)) for row, column in np.argwhere(occupied)]
    plan, angles = FloorPlan.from_polygons(box(0.1, 0.1, 6.3, 4.3), cells), rng.uniform(-3, 3, 50)
    for pose in rng.uniform((0, 0, -9), (6.4, 4.4, 9), (30, 3)):
        expected = np.where(plan.is_free(*pose[:2]), brute_ranges(plan.walls, pose[:2], angles + pose[2]), 0)
        expected[expected > 2] = np.inf
        assert raycast(plan, pose, angles, 2) == pytest.approx(expected)
        assert raycast(occupied, pose, angles, 2, resolution=0.2) == pytest.approx(expected)
    assert raycast(WALL, (-3, 0.5, 0), [0, math.pi / 2, math.pi], math.inf).tolist() == [4, math.inf, math.inf]


@pytest.mark.parametrize("angles", FANS.values(), ids=FANS)
def test_any_fan_maps_the_walls_where_they_are_and_localises(room, flat, angles):
    grid, pose = OccupancyGrid(), (4, 3, 0.7)
    grid.add(pose, scan_at(room, pose, angles))
    x, y = grid.to_world(np.argwhere(grid.occupied)).T
    assert len(x) > 250
    assert np.abs([x, x - 10, y, y - 8]).min(axis=0).max() < 0.03
    assert value_at(grid, 4 + 2 * math.cos(0.7 + 2), 3 + 2 * math.sin(0.7 + 2)) == 0
    assert raycast(grid, pose, [-0.7 + math.pi], 8) == pytest.approx([4], abs=0.06)
    particle_filter = ParticleFilter(flat)
    for step in range(12):
        particle_filter.update((50, 0.05 * step, math.pi / 2), scan_at(flat, (3.7 + 0.05 * step, 3, 0), angles))
    assert particle_filter.estimate == pytest.approx((4.25, 3, 0), abs=0.06)


@pytest.mark.parametrize("nothing", [np.nan, 0, -np.inf, "left out", "masked"])
def test_no_return_is_free_space_and_no_reading_is_not(nothing):
    ranges, angles, blind = np.full(360, np.inf), CIRCLE, np.r_[70:110, 250:290]
    if nothing == "left out":
        ranges, angles = np.delete(ranges, blind), np.delete(angles, blind)
    elif nothing == "masked":
        ranges = np.ma.masked_where(np.isin(np.arange(360), blind), ranges)
    else:
        ranges[blind] = nothing
    grid = OccupancyGrid()
    grid.add((0, 0, 0), Scan.from_ranges(ranges, angles, 3))
    assert not grid.occupied.any()
    assert value_at(grid, 2.9, 0) == value_at(grid, -2.9, 0) == 0
    assert np.isnan([value_at(grid, 0, 1), value_at(grid, 0, -1), value_at(grid, 3.2, 0)]).all()


def test_odd_scans_keep_their_points_and_break_nothing(flat):
    rng, grid, slam, particle_filter = np.random.default_rng(0), OccupancyGrid(0.2), Slam(0.2), ParticleFilter(flat)
    for step, beams in enumerate([1, 1, 2, 2, 3, 3, 5, 9, 40, 200, 20_000]):
        angles = rng.uniform(-9, 9) + rng.choice([0.008, 1, math.tau]) * rng.permutation(2 * beams)[:beams] / beams / 2
        ranges = rng.choice([np.nan, np.inf, 0.01, 1, 2.5], beams)
        scan = Scan.from_ranges(ranges, angles, 4)
        if beams < 1000:
            expected = (ranges * np.exp(1j * np.where(ranges < 4, angles, 1)))[ranges < 4]
            assert np.sort(scan.points @ (1, 1j)) == pytest.approx(np.sort(expected))
        grid.add((step, 0, step), scan)
        particle_filter.update((step, 0, step), scan)
        assert np.isfinite(slam.update((step, 0, step), scan)).all()
    assert slam.map.occupied.any()


def test_a_start_tells_apart_the_two_ends_of_a_symmetric_room(room):
    for start in ((2, 3, 0), (8, 5, math.pi)):
        particle_filter = ParticleFilter(room, np.add(start, 0.1))
        for _ in range(15):
            estimate = particle_filter.update((7, 7, 1), scan_at(room, (2, 3, 0)))
        assert math.dist(estimate[:2], start[:2]) < 0.06
        assert particle_filter.particles[:, :2].mean(axis=0) == pytest.approx(start[:2], abs=0.06)


def test_slam_corrects_past_poses_and_its_map_serves_the_filter(box):
    plan, slam, far = FloorPlan.from_polygons(box(-1, -1, 25, 9), [box(1, 1, 23, 7)]), Slam(), (4e5, 5e6, 0)
    assert (slam.poses.shape, slam.map.values.size) == ((0, 3), 0)
    true, odometry, online, truth = (0.0, 0.0, 0.0), far, [], []
    for side, length in enumerate([24, 8, 24, 8, 4]):
        for step, move in enumerate([(0.1, 0.0, 0.0)] * (10 * length) + [(0.0, 0.0, math.pi / 16)] * 8):
            online.append(slam.update(odometry, scan_at(plan, true, range_max=6)))
            truth.append(true)
            true = composed(true, move)
            odometry = composed(odometry, (move[0] + 0.3 * ((side, step) == (2, 120)), 0.0, move[2]))
        assert slam.map.occupied.any()
    before, after = (np.hypot(*(poses - np.array(truth) - far)[:, :2].T) for poses in (online, slam.poses))
    assert after[-1] < 0.06
    assert after[620] < before[620] - 0.1  # on the last short side, before the loop closes
    particle_filter = ParticleFilter(slam.map, np.add(far, (0.1, 0.1, 0)))
    for _ in range(10):
        particle_filter.update((0, 0, 0), scan_at(plan, (0, 0, 0), range_max=6))
    assert particle_filter.estimate == pytest.approx(far, abs=0.08)


def add_far_apart():
    grid = OccupancyGrid()
    grid.add((0, 0, 0), SCAN)
    grid.add((1e5, 1e5, 0), SCAN)


MISTAKES = {
    "holds 255": lambda: astar([[0, 255]], (0, 0), (0, 1)),
    "holds nan": lambda: brushfire([[0, np.nan]]),
    "2D grid": lambda: astar([0, 0], (0, 0), (0, 1)),
    "rows of one length": lambda: brushfire([[0, 0], [0]]),
    "start .* outside": lambda: astar(WALL, (-1, 0), (0, 0)),
    "goal .* outside": lambda: astar(WALL, (0, 0), (0, 3)),
    "whole numbers": lambda: astar(WALL, (0.5, 0), (0, 0)),
    "resolution is 0": lambda: brushfire(WALL, 0),
    "grid holds 0.5": lambda: frontiers([[0, 0.5]]),
    "no path": lambda: smooth(None),
    "path should be": lambda: smooth([(0, 0, 0)]),
    "tension": lambda: smooth([(0, 0)], tension=1),
    "radians": lambda: Scan.from_ranges(np.ones(360), np.arange(360), 5),
    "one for each": lambda: Scan.from_ranges([1, 2], [0], 5),
    "negative": lambda: Scan.from_ranges([-1], [0], 5),
    "angles should be finite": lambda: Scan.from_ranges([1], [np.nan], 5),
    "each beam": lambda: Scan.from_ranges([], [], 5),
    "range_max is inf": lambda: Scan.from_ranges([1], [0], np.inf),
    "real numbers": lambda: Scan.from_ranges(["1"], [0], 5),
    "from_ranges": lambda: Slam().update((0, 0, 0), np.ones(360)),
    "odometry should be finite": lambda: Slam().update((0, np.nan, 0), SCAN),
    "x, y, yaw": lambda: OccupancyGrid().add((0, 0), SCAN),
    "from the origin": lambda: OccupancyGrid().add((1e20, 0, 0), SCAN),
    "in metres": add_far_apart,
    "outside the grid": lambda: OccupancyGrid().to_cell((0, 0)),
    "only for an array": lambda: raycast(OccupancyGrid(), (0, 0, 0), [0], 5, resolution=0.1),
    "FloorPlan or": lambda: ParticleFilter(WALL),
    "no free cells": lambda: ParticleFilter(OccupancyGrid()),
    "free floor": lambda: ParticleFilter(FloorPlan.from_array([[1]], 1), (5, 5, 0)),
    "units metres": lambda: ParticleFilter(FloorPlan.from_array([[1]], 0.05)),
}


@pytest.mark.parametrize("cause", MISTAKES)
def test_a_mistake_is_named(cause):
    with pytest.raises(ValueError, match=cause):
        MISTAKES[cause]()
