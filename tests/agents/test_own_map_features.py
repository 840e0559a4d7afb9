"""`polar` and `image`, against slow and plain versions."""

import math

import gymnasium as gym
import numpy as np
import pytest
from scipy import ndimage

import roamgym
from roamgym.agents.features.map_pyramid import FLOOR, FRONTIER, LEVELS, SIDE, VISITS, WALL
from roamgym.agents.features.settings import load_features
from roamgym.agents.features.stack import Stack
from roamgym.configs.errors import ConfigError

CELL, ROW = 0.15, np.zeros(1, int)
LAYERS = ["floor", "wall", "frontier", "visits"]
BOTH = {"polar": {"layers": LAYERS}, "image": {"cells": 36}}


def mapped(task="Explore", decisions=40, features=BOTH, options=None, **arguments):
    """The stack after `frontier` has driven for a while, what it showed last, the observations, and the env."""
    env, agent = gym.make(f"Roam{task}-v0", **arguments), roamgym.make_agent("frontier")
    (obs, info), stack, seen = env.reset(seed=1, options=options), Stack(load_features(features), 1), []
    agent.reset(info["briefing"])
    stack.begin(0, info["briefing"])
    for step in range(5 * decisions):
        if step % 5 == 0:
            shown = stack.single(obs)
            seen.append(obs)
        obs = env.step(agent.act(obs))[0]
    return stack, shown, seen, env


@pytest.fixture(scope="module")
def explored():
    return mapped()


def test_the_map_is_what_every_beam_shows(explored):
    stack, _, seen, env = explored
    maps, lidar = stack.maps, env.unwrapped._simulation.robot.lidar
    passed, hit = np.zeros((2, SIDE, SIDE), bool)
    for obs in seen:
        place = (obs["pose"][:2] - maps._corners[0]) / CELL
        for angle, length in zip(lidar.angles + obs["pose"][2], lidar.decode(obs["lidar"]), strict=True):
            along = np.append(np.arange(0, length, CELL / 4), length) / CELL
            columns, rows = (place + along[:, None] * (math.cos(angle), math.sin(angle))).astype(int).T
            passed[rows, columns] = True
            hit[rows[-1], columns[-1]] |= length < lidar.range_max
    floor, wall, frontier = np.moveaxis(maps.level(0, 0)[..., :VISITS] > 0, 2, 0)
    assert not (wall & ~hit).any() and (floor | wall)[hit].all()
    assert wall.sum() > 0.85 * hit.sum()  # a cell that a wall only clips is seen through more often than hit
    assert not (floor & ~passed).any() and (floor | wall).sum() > 0.99 * passed.sum()
    assert frontier.any() and (frontier == floor & ~hit & ndimage.binary_dilation(~(floor | wall))).all()
    assert maps.level(0, 0)[..., VISITS].sum() == len(seen)


def blocks_of(grid, level):
    size = 1 << level
    return grid[..., : len(LAYERS)].reshape(SIDE // size, size, SIDE // size, size, -1).sum(axis=(1, 3), dtype=int)


def test_each_level_counts_the_cells_under_it(explored):
    maps = explored[0].maps
    for level in range(1, LEVELS):
        assert (maps.level(0, level)[..., : len(LAYERS)] == blocks_of(maps.level(0, 0), level)).all()


def test_polar_counts_every_cell_once_by_its_block(explored):
    stack, shown, seen, _ = explored
    grid, (*place, yaw) = stack.maps.level(0, 0), seen[-1]["pose"]
    place, edges, counts = (place - stack.maps._corners[0]) / CELL, np.geomspace(0.8, 10, 6), np.zeros((4, 7, 16))
    for row, column in np.argwhere(grid[..., : len(LAYERS)].any(axis=2)):
        cell = np.array([column, row])
        fits = (
            size for size in (1, 2, 4) if (abs(cell + 0.5 - np.round(place / size / 2) * size * 2) < 8 * size).all()
        )
        size = next(fits, 8)
        dx, dy = ((cell // size + 0.5) * size - place) * CELL
        bearing = round((math.atan2(dy, dx) - yaw) / math.tau * 16) % 16
        counts[:, np.searchsorted(edges, math.hypot(dx, dy)), bearing] += grid[row, column, : len(LAYERS)]
    cells_in_bin = np.diff(np.square([0, *edges, 20])) * math.pi / 16 / CELL**2
    expected = np.minimum(np.log1p(counts) / np.log1p(cells_in_bin)[:, None], 1)
    assert shown["features"] == pytest.approx(expected.ravel(), abs=1e-5)


def test_a_pixel_adds_up_the_cells_under_it(explored):
    stack, shown, seen, _ = explored
    grid, (*place, yaw) = stack.maps.level(0, 0), seen[-1]["pose"].astype(float)
    place, views = (place - stack.maps._corners[0]) / CELL, shown["image"].reshape(3, 4, 36, 36)
    for view, span, (level, samples) in zip(views, (3, 12, 48), [(0, 1), (1, 2), (3, 2)], strict=True):
        offsets = (0.5 - (np.arange(36 * samples) + 0.5) / (36 * samples)) * span / CELL
        ahead, left = np.meshgrid(offsets, offsets, indexing="ij")
        x = place[0] + ahead * math.cos(yaw) - left * math.sin(yaw)
        y = place[1] + ahead * math.sin(yaw) + left * math.cos(yaw)
        rows, columns = (np.clip(part, 0, SIDE - 1).astype(int) >> level for part in (y, x))
        sums = blocks_of(grid, level)[rows, columns].reshape(36, samples, 36, samples, 4).sum(axis=(1, 3))
        expected = np.ceil(255 * np.log1p(sums) / math.log1p((samples << level) ** 2)).clip(0, 255)
        assert expected.any() and (np.moveaxis(view, 0, 2) == expected).all()


def test_a_frontier_of_one_cell_shows_at_every_scale():
    stack, *_ = mapped(decisions=1, features={"polar": {}, "image": {"spans": [7, 12, 20, 48, 150]}})
    maps, rng = stack.maps, np.random.default_rng(0)
    maps.viewers["rows"] = maps.viewers["columns"] = (0, SIDE)
    for row, column in rng.integers(-15, 15, (60, 2)) + SIDE // 2:
        maps.counts[:], yaw = 0, rng.uniform(0, math.tau)
        maps.viewers["cos"], maps.viewers["sin"] = math.cos(yaw), math.sin(yaw)
        for level in range(LEVELS):
            maps.level(0, level)[row >> level, column >> level, [FLOOR, FRONTIER]] = 1
        assert (stack.image(ROW)[0, FRONTIER::4].max(axis=(1, 2)) >= 20).all()
        assert np.count_nonzero(stack.parts[-1](ROW, {})) == 1


def test_in_cover_the_frontier_is_the_floor_that_is_left(room):
    stack, _, _, env = mapped("Cover", 60, map=room)
    grid = stack.maps.level(0, 0)
    left = 1 - env.step(np.zeros(2))[4]["coverage"]
    assert 0.5 < left < 0.9
    assert grid[..., FRONTIER].sum() / grid[..., FLOOR].sum() == pytest.approx(left, abs=0.04)


def test_lost_returns_show_no_floor_behind_a_wall(room):
    leaks = {}
    for told in (True, False):
        env = gym.make("RoamExplore-v0", map=room, realism={"dropout": 0.05} if told else "ideal")
        obs, _ = gym.make("RoamExplore-v0", map=room, noise=0).reset(seed=0, options={"start": (5, 4, 0)})
        obs["lidar"][[0, 1, 100, 101, 102, -1]] = 1
        stack = Stack(load_features(BOTH), 1)
        stack.begin(0, env.reset(seed=0)[1]["briefing"])
        stack.single(obs)
        rows, columns = np.nonzero(stack.maps.level(0, 0)[..., FLOOR])
        leaks[told] = np.count_nonzero((abs(columns - SIDE / 2) * CELL > 5.2) | (abs(rows - SIDE / 2) * CELL > 4.2))
    assert leaks[True] == 0 < leaks[False]


def test_the_map_moves_with_the_robot_down_a_long_corridor(box):
    env = gym.make("RoamExplore-v0", map=roamgym.FloorPlan.from_polygons(box(0, 0, 200, 2)), noise=0)
    stack = Stack(load_features(BOTH), 1)
    stack.begin(0, env.reset(seed=0)[1]["briefing"])
    views = [stack.single(env.reset(options={"start": (1 + 1.2 * k, 1, 0)})[0])["image"] for k in range(150)]
    assert all(
        (view[VISITS::4] > 0).any() and (view[WALL::4] == views[40][WALL::4]).mean() > 0.99 for view in views[40:]
    )
    maps = stack.maps
    assert (maps.level(0, 3)[..., : len(LAYERS)] == blocks_of(maps.level(0, 0), 3)).all()


def test_a_batch_shows_what_single_environments_do_in_every_episode():
    arguments = {"map": "obstacles", "max_time": 2}
    batch = roamgym.make_sb3_env("RoamExplore-v0", 2, features=BOTH, **arguments)
    batch.seed(3)
    single, shown = roamgym.WithFeatures(gym.make("RoamExplore-v0", **arguments), BOTH), batch.reset()
    expected, action = single.reset(seed=4)[0], np.array([1.0, 0.3])
    for _ in range(10):
        assert expected in single.observation_space
        assert all((shown[key][1] == expected[key]).all() for key in expected)
        shown, (expected, _, _, is_over, _) = batch.step(np.array([action] * 2))[0], single.step(action)
        expected = single.reset()[0] if is_over else expected


def test_threads_show_the_same():
    shown = []
    for threads in (1, 3):
        env = roamgym.make_sb3_env("RoamExplore-v0", 12, features=BOTH, map="obstacles", pool=2, threads=threads)
        env.seed(0)
        env.reset()
        shown.append([env.step(np.tile([1.0, 0.3], (12, 1)))[0] for _ in range(3)][-1])
    assert all((shown[0][key] == shown[1][key]).all() and shown[0][key].any() for key in shown[0])


def test_an_image_stands_alone_unless_more_is_asked_for():
    def space(**features):
        return roamgym.WithFeatures(gym.make("RoamExplore-v0"), features).observation_space

    assert space(image={}) == gym.spaces.Box(0, 255, (12, 36, 36), np.uint8)
    assert space(image={}, lidar=8)["features"].shape == (8,)
    with pytest.raises(ConfigError, match="farthest"):
        space(polar={"farthest": 0.5})
