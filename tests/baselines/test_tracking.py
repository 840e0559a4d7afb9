"""The tracker, on scans of shapes that the simulator's people never have."""

import math

import numpy as np
import pytest

from roamgym.baselines.tracking.tracker import RADIUS, VX, VY, Tracker, X, Y
from roamgym.envs.geometry import composed
from roamgym.envs.spec.robot import Lidar

LIDAR = Lidar(beams=720, fov=math.tau, range_max=10)
DT, NOISE = 0.1, 0.01


@pytest.fixture
def watch(brute_ranges, walls_of, box):
    """Drives through a hall. Gives the movers, in the hall's frame, and the beams on them, at each step."""

    def run(outlines_at, steps, furniture=(), speed=0.4, drift=(0.0, 0.0, 0.0)):
        rng, tracker, seen = np.random.default_rng(0), Tracker(LIDAR, NOISE, 0.0), []
        pose = odometry = (-2.0, -1.0, 0.0)
        for step in range(steps):
            walls = walls_of([box(-6, -4, 6, 5), *furniture, *outlines_at(step * DT)])
            ranges = brute_ranges(walls, pose[:2], LIDAR.angles + pose[2]) + rng.normal(0, NOISE, LIDAR.beams)
            on_movers = tracker.update(step * DT, odometry, np.minimum(ranges, LIDAR.range_max))
            seen.append((tracker.movers(step * DT, odometry, pose), on_movers))
            move = np.array([speed, 0.0, 0.1 * bool(speed)]) * DT
            pose, odometry = composed(pose, tuple(move)), composed(odometry, tuple(move + np.multiply(drift, DT)))
        return seen

    return run


@pytest.mark.parametrize("shape", ["child", "adult", "legs", "trolley"])
@pytest.mark.parametrize("drift", [(0, 0, 0), (0.02, 0.0, 0.01)])
def test_anything_that_moves_gets_its_velocity(watch, outlines_of, shape, drift):
    seen = watch(lambda time: outlines_of(shape, (3 - time, 2), (-1, 0), time), 50, drift=drift)
    assert all(1 <= len(movers) <= 1 + (shape == "legs") for movers, _ in seen[8:])
    tracks = np.array([movers.mean(axis=0) for movers, _ in seen[10:]])
    assert np.hypot(tracks[:, X] - (3 - np.arange(10, 50) * DT), tracks[:, Y] - 2).mean() < 0.15
    assert np.hypot(tracks[:, VX] + 1, tracks[:, VY]).mean() < 0.2


def test_each_track_measures_its_own_size(watch, outlines_of):
    def pair(time):
        return outlines_of("child", (1 - time, 2), (-1, 0), time) + outlines_of("trolley", (time - 2, -3), (1, 0), time)

    movers, _ = watch(pair, 20)[-1]
    child, trolley = sorted(movers, key=lambda mover: -mover[Y])
    assert child[RADIUS] == pytest.approx(0.13, abs=0.03)
    assert trolley[RADIUS] > 0.35


@pytest.mark.parametrize("drift", [(0, 0, 0), (0.02, 0.0, 0.01)])
def test_furniture_is_never_a_mover(watch, outlines_of, box, drift):
    furniture = [
        box(x, y, x + side, y + side) for x, y, side in [(0, 1, 0.05), (1, 2, 0.4), (2, -2.5, 0.8), (-3, 1, 1)]
    ]
    furniture += outlines_of("adult", (-1, 1.5), (1, 0), 0) + outlines_of("child", (-1.5, 3), (1, 0), 0)
    assert all(
        not len(movers) and beams is None for movers, beams in watch(lambda time: [], 100, furniture, 0.5, drift)
    )


def test_a_track_goes_on_behind_a_pillar(watch, outlines_of, box):
    seen = watch(lambda time: outlines_of("adult", (1 - time, 2), (-1, 0), time), 50, [box(-2.3, 0.5, -1.7, 0.8)], 0)
    assert seen[30][1] is None  # no beam reaches them
    for step in range(10, 50):
        ((x, y),) = seen[step][0][:, [X, Y]]
        assert math.dist((x, y), (1 - step * DT, 2)) < 0.3


def test_two_who_pass_each_other_keep_their_velocities(watch, outlines_of):
    def pair(time):
        return outlines_of("adult", (2 - time, 1.5), (-1, 0), 0) + outlines_of("adult", (time - 3, 2.1), (1, 0), 0)

    for movers, _ in watch(pair, 45)[10:]:
        nearer, farther = sorted(movers, key=lambda mover: mover[Y])
        assert nearer[VX] < -0.5 and farther[VX] > 0.5
