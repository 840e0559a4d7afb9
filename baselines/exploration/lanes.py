"""Boustrophedon coverage (Choset and Pignon 1997) on a map that grows: lanes along the rows of the grid.

The floor is cut into bands as wide as the swath. A lane runs down the middle of its band, and where a wall is in
the way it keeps as near the middle as it can, so the edges are done in passing.

Unlike the paper it makes no cell decomposition, which needs the whole map in advance. Lanes break at obstacles into
stretches, and the caller chooses which stretch to drive next.
"""

import math

import numpy as np

from ...envs.geometry import Array
from ...envs.jit import kernel, unsigned
from ..mapping.layered_grid import Window
from ..perception.scan import Scan
from ..slam.surfels import NORMAL_X, NORMAL_Y, SurfelExtractor

NO_LANE = -1
_VOTE_ANGLE, _MEAN_ANGLE = 0.05, 0.1  # rad within which walls vote for a direction, and are averaged into it


def lane_direction(scan: Scan) -> float:
    """The direction along most of the walls in sight, in radians from the robot's heading."""
    surfels = SurfelExtractor()(scan, scan.lidar.range_max)
    flat = surfels[surfels[:, NORMAL_X : NORMAL_Y + 1].any(axis=1)]
    normals = np.arctan2(flat[:, NORMAL_Y], flat[:, NORMAL_X])
    if not len(normals):
        return 0.0
    apart = (normals[:, None] - normals + math.pi / 4) % (math.pi / 2) - math.pi / 4
    best = int((np.abs(apart) < _VOTE_ANGLE).sum(axis=0).argmax())
    square = normals[best] + apart[:, best][np.abs(apart[:, best]) < _MEAN_ANGLE].mean()
    return float(square + math.pi / 2 * (np.cos(2 * (normals - square)).sum() > 0))


@kernel
def lay_lanes(
    layers: tuple[Array, ...], window: Window, first: int, width: int, radii: tuple[float, float], beyond: int
) -> tuple[Array, Array]:
    """For each band and column: the lane's row, and how many cells it would newly cover there.

    Bands are `width` rows each, from row `first`. A lane may lie `beyond` rows outside its band. `radii` are
    the clearance of a cell that counts, and that which a lane needs.
    """
    odds, clearance, covered, blacklisted = layers
    bands = (len(odds) - first) // width
    rows, gains = np.full((bands, odds.shape[1]), NO_LANE, np.int32), np.zeros((bands, odds.shape[1]), np.int32)
    for band in range(max((window[0] - first) // width, 0), min((window[1] - first) // width + 1, bands)):
        bottom = first + band * width
        for column in range(unsigned(window[2]), unsigned(window[3])):
            for k in range(width + 2 * beyond):
                row = min(max(bottom + width // 2 + (k + 1) // 2 * (1 if k % 2 else -1), 0), len(odds) - 1)
                if odds[row, column] < 0 and clearance[row, column] >= radii[1] and not blacklisted[row, column]:
                    rows[band, column] = row
                    for side in (1, -1):
                        v = row + (side > 0)
                        while abs(v - row) <= width // 2 and 0 <= v < len(odds) and clearance[v, column] >= radii[0]:
                            gains[band, column] += bottom <= v < bottom + width and not covered[v, column]
                            v += side
                    break
    return rows, gains


@kernel
def stretch_end(rows: Array, gains: Array, column: int, way: int, gap: int) -> tuple[int, int]:
    """In one band, going one way: the last column that is worth driving to, and the cells to be won by it.

    A stretch bridges up to `gap` columns that are done, and ends where its lane breaks.
    """
    end, total = column, gains[column]
    while 0 <= column + way < len(rows) and abs(column - end) <= gap:
        if rows[column + way] == NO_LANE or abs(rows[column + way] - rows[column]) > 1:
            break
        column += way
        if gains[column]:
            end, total = column, total + gains[column]
    return end, total


@kernel
def stretches(rows: Array, gains: Array, gap: int, least: int) -> Array:
    """Every stretch that wins at least so many cells, as its band, first column, last column and cells."""
    found, count = np.empty((gains.size // 2 + 1, 4), np.int64), 0
    for band in range(len(rows)):
        column = 0
        while column < rows.shape[1]:
            if gains[band, column]:
                end, total = stretch_end(rows[band], gains[band], column, 1, gap)
                if total >= least and count < len(found):
                    found[count, 0], found[count, 1], found[count, 2], found[count, 3] = band, column, end, total
                    count += 1
                column = end
            column += 1
    return found[:count]
