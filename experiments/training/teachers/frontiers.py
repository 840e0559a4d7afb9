"""The teacher of `explore` and `cover`: a search on the robot's own map finds the way to the nearest frontier."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ....agents.features.map_pyramid import FLOOR, FRONTIER, SIDE, WALL, MapPyramids, index_of
from ....envs.geometry import Array
from ....envs.jit import lean_kernel, nogil_kernel

if TYPE_CHECKING:
    from ..decisions import Decisions

_LEVEL = 1  # of the map's pyramid: the coarsest on which a door stays open
_BLOCKS = SIDE >> _LEVEL  # along a side
_LARGE, _NEAR = 8, 2  # a frontier of so many cells, within so many blocks, comes before any smaller one
_NEIGHBOURS = (1, -1, _BLOCKS, -_BLOCKS)


class FrontierWays:
    def __init__(self, decisions: "Decisions") -> None:
        assert decisions.stack and decisions.stack.maps
        self._maps = decisions.stack.maps

    def begin(self, row: int) -> None:
        pass

    def __call__(self) -> tuple[Array, Array]:
        """Each robot's pose; and its aim: the offset of where to go, and NaN, as it may face any way there."""
        maps = self._maps
        poses = np.column_stack([maps.places, np.arctan2(maps.viewers["sin"], maps.viewers["cos"])])
        return poses, np.column_stack([ways_to_frontiers(maps), np.full(len(poses), np.nan)])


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
