"""Wall segments, indexed by a coarse grid so that a query's cost does not grow with the building.

A wall is (x1, y1, x2, y2) with the floor on its left, and walls join into closed loops.
"""

import math

import numpy as np

from ..jit import kernel
from . import Array, squared_distance

TILE = 4.0  # m


class WallIndex:
    def __init__(self, walls: Array) -> None:
        ends = np.ascontiguousarray(walls.reshape(-1, 2).T)  # numpy is slow to reduce along the longer stride
        self.low, self.high = ends.min(axis=1), ends.max(axis=1)
        (left, bottom), (right, top) = self.low.tolist(), self.high.tolist()
        frame = (float(left), float(bottom), int((right - left) // TILE) + 1, int((top - bottom) // TILE) + 1)
        self.tables = (walls, frame, *_bin(walls, frame))

    def near(self, x: float, y: float, reach: float, behind: float = math.inf) -> Array:
        """The walls within reach of a point, as (4, n), but for those that it is over `behind` m behind."""
        return gather(*self.tables, x, y, reach, behind)

    def encloses(self, xs: Array, ys: Array) -> Array:
        """Whether each point is on the floor."""
        return _encloses(*self.tables, xs, ys)


_Frame = tuple[float, float, int, int]  # the lower-left corner, and the number of columns and rows


@kernel
def _tiles(frame: _Frame, x1: float, y1: float, x2: float, y2: float) -> tuple[int, int, int, int]:
    """The first and last column, and the first and last row, that a bounding box meets."""
    x, y, columns, rows = frame
    return (
        int(min(max((min(x1, x2) - x) / TILE, 0), columns - 1)),
        int(min(max((max(x1, x2) - x) / TILE, 0), columns - 1)),
        int(min(max((min(y1, y2) - y) / TILE, 0), rows - 1)),
        int(min(max((max(y1, y2) - y) / TILE, 0), rows - 1)),
    )


@kernel
def _bin(walls: Array, frame: _Frame) -> tuple[Array, Array]:
    starts = np.zeros(frame[2] * frame[3] + 2, np.int64)
    members = np.empty(0, np.int32)
    for filling in range(2):
        for i in range(len(walls)):
            left, right, bottom, top = _tiles(frame, walls[i, 0], walls[i, 1], walls[i, 2], walls[i, 3])
            for row in range(bottom, top + 1):
                for tile in range(row * frame[2] + left, row * frame[2] + right + 1):
                    if filling:
                        members[starts[tile + 1]] = i
                    starts[tile + 2 - filling] += 1
        if not filling:
            for tile in range(1, len(starts)):
                starts[tile] += starts[tile - 1]
            members = np.empty(starts[-1], np.int32)
    return starts, members


@kernel
def gather(
    walls: Array, frame: _Frame, starts: Array, members: Array, x: float, y: float, reach: float, behind: float
) -> Array:
    left, right, bottom, top = _tiles(frame, x - reach, y - reach, x + reach, y + reach)
    most = 0
    for row in range(bottom, top + 1):
        most += starts[row * frame[2] + right + 1] - starts[row * frame[2] + left]
    chosen, count = np.empty(most, np.int32), 0
    for row in range(bottom, top + 1):
        for column in range(left, right + 1):
            tile = row * frame[2] + column
            for member in range(starts[tile], starts[tile + 1]):
                i = members[member]
                ax, ay, bx, by = walls[i, 0] - x, walls[i, 1] - y, walls[i, 2] - x, walls[i, 3] - y
                if squared_distance(ax, ay, bx, by) > reach * reach:
                    continue
                back = ay * bx - ax * by
                if back > 0 and back > behind * math.sqrt((bx - ax) ** 2 + (by - ay) ** 2):
                    continue
                first, _, lowest, _ = _tiles(frame, walls[i, 0], walls[i, 1], walls[i, 2], walls[i, 3])
                if column == max(first, left) and row == max(lowest, bottom):  # once, though in many tiles
                    chosen[count] = i
                    count += 1
    near = np.empty((4, count))
    for k in range(count):
        for part in range(4):
            near[part, k] = walls[chosen[k], part]
    return near


@kernel
def _encloses(walls: Array, frame: _Frame, starts: Array, members: Array, xs: Array, ys: Array) -> Array:
    inside = np.zeros(len(xs), np.bool_)
    for k in range(len(xs)):
        x, y, winding = xs[k], ys[k], 0
        if not (math.isfinite(x) and math.isfinite(y)):
            continue
        left, _, row, _ = _tiles(frame, x, y, x, y)
        for column in range(left, frame[2]):
            tile = row * frame[2] + column
            for member in range(starts[tile], starts[tile + 1]):
                i = members[member]
                ax, ay, bx, by = walls[i, 0], walls[i, 1], walls[i, 2], walls[i, 3]
                crosses = (ay <= y) != (by <= y) and ax + (y - ay) / (by - ay) * (bx - ax) > x
                if crosses and column == max(_tiles(frame, ax, ay, bx, by)[0], left):
                    winding += 1 if by > ay else -1
        inside[k] = winding > 0
    return inside
