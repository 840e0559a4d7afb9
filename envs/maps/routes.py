"""The length of the shortest route to a place from everywhere, at any angle: fast marching (Sethian 1996).

Cells are settled in buckets of half a cell's length, and not one by one from a heap (Yatziv and others 2006).
"""

import math

import numpy as np

from ..geometry import Array, Point
from ..jit import kernel, lean_kernel, unsigned
from .floor import CELL, Floor

_BUCKETS = 16  # in the ring of the bucket queue
_RING = _BUCKETS - 1  # the mask that takes a level to its bucket
_HEADINGS = 48  # tried at each step of the walk down a distance field
_DIAGONAL = 1.5  # cells across a cell's diagonal, rounded up
_SEEDED = 3  # cells round the source that get their exact distance: marching from one cell alone runs long
_STEPS = CELL * np.array([(math.cos(a), math.sin(a)) for a in np.arange(_HEADINGS) * math.tau / _HEADINGS])


def route_lengths(floor: Floor, place: Point, radius: float, reach: float) -> Array:
    """Metres from each cell for a disc; infinite where there is no route to within `reach` of the place."""
    passable = floor.passable(radius)
    cell = floor.nearest_cell(place, reach, passable)
    if cell is None:
        return np.full(passable.shape, np.float32(np.inf))
    x, y = ((place[0] - floor.frame.x) / CELL - 0.5, (place[1] - floor.frame.y) / CELL - 0.5)
    seeded = min(_SEEDED, int(floor.clearance[cell] / CELL / _DIAGONAL))  # all of them on this side of every wall
    return _march(passable.ravel(), passable.shape[1], *cell, x, y, seeded).reshape(passable.shape)


@kernel
def _march(passable: Array, columns: int, row: int, column: int, x: float, y: float, seeded: int) -> Array:
    """No cell on the grid's rim is passable."""
    lengths, is_open = np.full(len(passable), np.float32(np.inf)), passable.copy()
    heads, queued = np.full(_BUCKETS, -1, np.int32), np.empty((4 * len(passable) + 64, 2), np.int32)
    count, level = 0, 1 << 30
    for v in range(row - seeded, row + seeded + 1):
        for u in range(column - seeded, column + seeded + 1):
            if passable[v * columns + u]:
                lengths[v * columns + u] = math.sqrt((u - x) ** 2 + (v - y) ** 2)
                level = min(level, int(2 * lengths[v * columns + u]))
    for v in range(row - seeded, row + seeded + 1):
        for here in range(v * columns + column - seeded, v * columns + column + seeded + 1):
            if passable[here]:
                bucket = min(int(2 * lengths[here]), level + _BUCKETS - 1) % _BUCKETS
                queued[count, 0], queued[count, 1], heads[bucket], count = here, heads[bucket], count, count + 1
    taken, across, up = 0, unsigned(1), unsigned(columns)
    while taken < count:
        entry = heads[level & _RING]
        if entry < 0:
            level += 1
            continue
        cell, heads[level & _RING], taken = unsigned(queued[unsigned(entry), 0]), queued[unsigned(entry), 1], taken + 1
        if not is_open[cell]:
            continue
        is_open[cell] = False
        for there in (cell + across, cell - across, cell + up, cell - up):
            if is_open[there]:
                a = _lesser(lengths[there - across], lengths[there + across])
                b = _lesser(lengths[there - up], lengths[there + up])
                length = _lesser(a, b) + 1 if abs(a - b) >= 1 else (a + b + math.sqrt(2 - (a - b) ** 2)) / 2
                if length < lengths[there]:
                    lengths[there], bucket = length, max(int(2 * length), level) & _RING
                    queued[unsigned(count), 0], queued[unsigned(count), 1] = there, heads[bucket]
                    heads[bucket], count = count, count + 1
    for here in range(len(lengths)):
        lengths[here] *= CELL
    return lengths


@lean_kernel
def _lesser(a: float, b: float) -> float:
    """One instruction, where `min` also looks out for NaN."""
    return a if a < b else b


@lean_kernel
def length_at(lengths: Array, left: float, bottom: float, x: float, y: float) -> float:
    """The route's length from a point, between the cells or just beside those that have one."""
    u, v = (x - left) / CELL - 0.5, (y - bottom) / CELL - 0.5
    row, column = min(max(int(v), 0), lengths.shape[0] - 2), min(max(int(u), 0), lengths.shape[1] - 2)
    across, up = u - column, v - row
    below = lengths[row, column] * (1 - across) + lengths[row, column + 1] * across
    length = below * (1 - up) + (lengths[row + 1, column] * (1 - across) + lengths[row + 1, column + 1] * across) * up
    if math.isfinite(length):
        return length
    length = math.inf
    for i in range(max(row - 1, 0), min(row + 3, lengths.shape[0])):
        for k in range(max(column - 1, 0), min(column + 3, lengths.shape[1])):
            length = min(length, lengths[i, k] + CELL * math.sqrt((k - u) ** 2 + (i - v) ** 2))
    return length


@kernel
def walked_length(lengths: Array, left: float, bottom: float, x: float, y: float) -> float:
    """The length of the walk down the slope from a point. Marching itself runs about 2% long round corners."""
    walked, rest = 0.0, length_at(lengths, left, bottom, x, y)
    while _SEEDED * CELL < rest < math.inf:
        before, from_x, from_y = rest, x, y
        for heading in range(_HEADINGS):
            to_x, to_y = from_x + _STEPS[heading, 0], from_y + _STEPS[heading, 1]
            there = length_at(lengths, left, bottom, to_x, to_y)
            if there < rest:
                rest, x, y = there, to_x, to_y
        if rest > before - CELL / 2:
            return walked + before
        walked += CELL
    return walked + rest
