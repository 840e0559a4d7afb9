"""Reward shaping for exploration: a search on the robot's own map pays for each metre towards the nearest frontier.

New floor is a rare reward once the near rooms are done. This one comes at every step of the way back. It is given in
training alone: the policy is never shown the search, and has none when it is used.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnvWrapper

from ...agents.features.map_pyramid import FLOOR, FRONTIER, SIDE, WALL, MapPyramids, index_of
from ...envs.geometry import Array
from ...envs.jit import lean_kernel, nogil_kernel
from .recipe import Teacher
from .sb3_env import Sb3Env

_LEVEL = 1  # of the map's pyramid: the coarsest on which a door stays open
_BLOCKS = SIDE >> _LEVEL  # along a side
_LARGE, _NEAR = 8, 2  # a frontier of so many cells, within so many blocks, comes before any smaller one
_NEIGHBOURS = (1, -1, _BLOCKS, -_BLOCKS)


class Taught(VecEnvWrapper):
    advice: Array  # the way to the frontier before the last step, forward and left
    _turned_ways: Array

    def __init__(self, env: Sb3Env, teacher: Teacher, share_done: Callable[[], float]) -> None:
        super().__init__(env)
        assert env.maps
        self._maps, self._teacher, self._share_done = env.maps, teacher, share_done

    def reset(self) -> Any:
        shown = self.venv.reset()
        self._search()
        return shown

    def step_wait(self) -> Any:
        shown, rewards, dones, infos = self.venv.step_wait()
        self.advice = self._turned_ways
        gained = ((self._maps.places - self._places) * self._ways).sum(axis=1)
        self._search()
        weight = np.interp(self._share_done(), (0, 1), (self._teacher.first, self._teacher.last))
        return shown, rewards + np.where(dones, 0, weight * gained).astype(np.float32), dones, infos

    def _search(self) -> None:
        self._places, self._ways = self._maps.places, ways_to_frontiers(self._maps)
        (x, y), cos, sin = self._ways.T, self._maps.viewers["cos"], self._maps.viewers["sin"]
        self._turned_ways = np.column_stack([cos * x + sin * y, cos * y - sin * x])


def ways_to_frontiers(maps: MapPyramids) -> Array:
    """For each robot, the unit vector along which the path to its nearest frontier starts; zeros if there is none."""
    ways = np.zeros((len(maps.viewers), 2))
    maps.run(_find_ways, np.arange(len(ways)), maps.counts, maps.viewers, ways)
    return ways


@nogil_kernel
def _find_ways(rows: Array, counts: Array, viewers: Array, ways: Array) -> None:
    queue, parents = np.empty(_BLOCKS**2, np.int32), np.full(_BLOCKS**2, -1, np.int32)
    for row in rows:
        blocks = counts[row, index_of(_LEVEL, 0, 0) :]
        x, y = viewers[row].x / (1 << _LEVEL), viewers[row].y / (1 << _LEVEL)
        start = int(y) * _BLOCKS + int(x)
        block, count = _breadth_first_search(blocks, start, queue, parents)
        while block != start:
            dx, dy = block % _BLOCKS + 0.5 - x, block // _BLOCKS + 0.5 - y
            if parents[block] == start or _is_in_sight(blocks, x, y, dx, dy):
                ways[row, 0], ways[row, 1] = dx / math.hypot(dx, dy), dy / math.hypot(dx, dy)
                break
            block = parents[block]
        for k in range(count):
            parents[queue[k]] = -1


@lean_kernel
def _breadth_first_search(blocks: Array, start: int, queue: Array, parents: Array) -> tuple[int, int]:
    """The nearest free block with a large frontier, or else with any, or else `start`; and how many were queued."""
    queue[0], parents[start], done, count, nearest = start, start, 0, 1, start
    while done < count:
        block, done = queue[done], done + 1
        for offset in _NEIGHBOURS:
            beside = block + offset
            if 0 <= beside < len(parents) and parents[beside] < 0 and _is_free(blocks, beside):
                queue[count], parents[beside], count = beside, block, count + 1
                if blocks[beside, FRONTIER] and _frontier_near(blocks, beside) >= _LARGE:
                    return beside, count
                if blocks[beside, FRONTIER] and nearest == start:
                    nearest = beside
    return nearest, count


@lean_kernel
def _frontier_near(blocks: Array, block: int) -> int:
    cells = 0
    for row in range(-_NEAR, _NEAR + 1):
        for column in range(-_NEAR, _NEAR + 1):
            cells += blocks[min(max(block + row * _BLOCKS + column, 0), _BLOCKS**2 - 1), FRONTIER]
    return cells


@lean_kernel
def _is_in_sight(blocks: Array, x: float, y: float, dx: float, dy: float) -> bool:
    steps = int(1.5 * math.hypot(dx, dy)) + 1  # less than a block apart, whichever way the line runs
    for step in range(1, steps):
        block = int(y + dy * step / steps) * _BLOCKS + int(x + dx * step / steps)
        if block != int(y) * _BLOCKS + int(x) and not _is_free(blocks, block):
            return False
    return True


@lean_kernel
def _is_free(blocks: Array, block: int) -> bool:
    return bool(blocks[block, FLOOR] > 0 and blocks[block, WALL] == 0)
