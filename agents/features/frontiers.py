"""The feature `frontiers`: those of the robot's own map, by whether it can see them now and so drive straight there."""

import math
from typing import Any

import numpy as np

from ...envs.geometry import Array
from ...envs.jit import lean_kernel, nogil_kernel
from ...envs.spec.briefing import Observation
from ...envs.spec.robot import Lidar
from .feature import Episodes, Feature
from .map_pyramid import FRONTIER, LEVELS, MapPyramids, index_of
from .sight import range_towards, sector_of, whole_circle

_TOP = LEVELS - 1
_LEVEL = 1  # of the blocks whose centres are looked for
_REACH = 5  # blocks of the top level to each side of the robot, beyond which each counts as a whole
_MANY = 30  # cells in one sector that read as 1
_MIDWAY = 3.0  # m at which the nearest reads as a half


class Frontiers(Feature):
    """For each sector how many cells are in sight, and then for each how near the nearest is; then so for the rest."""

    def __init__(self, sectors: int, maps: MapPyramids, episodes: Episodes) -> None:
        self._sectors, self._maps, self._facts, self.size = sectors, maps, episodes.facts, 4 * sectors

    def __call__(self, rows: Array, obs: Observation) -> Array:
        maps, out = self._maps, np.zeros((len(rows), 4, self._sectors), np.float32)
        maps.run(
            _look, np.arange(len(rows)), rows, self._facts, obs["lidar"], maps.counts, maps.viewers, maps.cell, out
        )
        out[:, ::2] = np.log1p(out[:, ::2]) / math.log1p(_MANY)
        return out.reshape(len(rows), -1)

    def bearings(self, lidar: Lidar) -> list[Array]:
        return 4 * [whole_circle(self._sectors)]


@nogil_kernel
def _look(
    items: Array, rows: Array, facts: Array, scans: Array, counts: Array, viewers: Array, cell: float, out: Array
) -> None:
    inside = 1 << (_TOP - _LEVEL)
    for i in items:
        grid, viewer, fact = counts[rows[i]], viewers[rows[i]], facts[rows[i]]
        middle_row, middle_column = int(viewer.y) >> _TOP, int(viewer.x) >> _TOP
        for top_row in range(viewer.rows[0] >> _TOP, (viewer.rows[1] - 1 >> _TOP) + 1):
            for top_column in range(viewer.columns[0] >> _TOP, (viewer.columns[1] - 1 >> _TOP) + 1):
                cells = grid[index_of(_TOP, top_row, top_column), FRONTIER]
                if cells and max(abs(top_row - middle_row), abs(top_column - middle_column)) > _REACH:
                    _add(cells, top_row, top_column, 1 << _TOP, viewer, cell, fact, scans, i, out)
                elif cells:
                    for k in range(inside**2):
                        row, column = top_row * inside + k // inside, top_column * inside + k % inside
                        cells = grid[index_of(_LEVEL, row, column), FRONTIER]
                        if cells:
                            _add(cells, row, column, 1 << _LEVEL, viewer, cell, fact, scans, i, out)


@lean_kernel
def _add(
    cells: int, row: int, column: int, size: int, viewer: Any, cell: float, fact: Any, scans: Array, i: int, out: Array
) -> None:
    """A block of so many cells along its side."""
    dx, dy = ((column + 0.5) * size - viewer.x) * cell, ((row + 0.5) * size - viewer.y) * cell
    ahead, left = viewer.cos * dx + viewer.sin * dy, viewer.cos * dy - viewer.sin * dx
    distance, free = range_towards(fact, scans, i, ahead, left)
    sector, first = sector_of(ahead, left, out.shape[2]), 0 if distance < free else 2
    out[i, first, sector] += cells
    out[i, first + 1, sector] = max(out[i, first + 1, sector], _MIDWAY / (_MIDWAY + distance))
