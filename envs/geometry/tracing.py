"""From a grid of free cells to walls.

Outlines follow the cell edges. Square corners stay where they are; the stairs of a slanted wall become
one line through the middles of their steps. No wall strays a whole cell from the edges.
"""

import numpy as np

from ..jit import kernel
from . import Array, squared_distance

_TOLERANCE = 0.4  # cells by which Douglas-Peucker may move an outline
_LONGEST_SPAN = 4096  # points above which it splits a span in the middle
_BUMP = 2  # cells up to which a feature is a bump or a notch, and is kept
_RAMP = 3  # cells over which a lone step in a straight wall is evened out
_DX, _DY = (1, 0, -1, 0), (0, 1, 0, -1)


def count_corners(free: Array) -> int:
    """How many corners the outlines have before they are simplified: a bound on the number of walls."""
    return _count_corners(np.pad(free, 1))


def trace(free: Array) -> Array:
    """Walls (n, 4) in cells, with the floor on their left. Outside the grid is solid."""
    padded = np.pad(free, 1)
    return _trace(padded, _count_corners(padded)) - 1


@kernel
def _count_corners(free: Array) -> int:
    count = 0
    for y in range(1, free.shape[0]):
        for x in range(1, free.shape[1]):
            a, b, c, d = free[y - 1, x - 1], free[y - 1, x], free[y, x - 1], free[y, x]
            count += (a ^ b ^ c ^ d) + 2 * ((a == d) & (b == c) & (a != b))
    return count


@kernel
def _trace(free: Array, most: int) -> Array:
    walls, count = np.empty((2 * most, 4)), 0
    corners, points = np.empty((most, 3), np.int32), np.empty((2 * most + 1, 2))
    done = np.zeros(free.shape, np.bool_)
    for y in range(1, free.shape[0]):
        for x in range(1, free.shape[1]):
            if free[y, x] and not free[y - 1, x] and not done[y, x]:
                length = _even_out(corners[: _follow(free, done, x, y, corners)], points)
                count = _simplify(points[:length], walls, count)
    return walls[:count].copy()


@kernel
def _follow(free: Array, done: Array, x: int, y: int, corners: Array) -> int:
    """Walk one outline from the lower edge of a cell, and note each corner's x, y and turn (1 is left)."""
    start_x, start_y, heading, count = x, y, 0, 0
    while True:
        if heading == 0:
            done[y, x] = True
        dx, dy = _DX[heading], _DY[heading]
        x, y = x + dx, y + dy
        # Turning left first keeps two free cells apart that touch only at a corner.
        if not free[y + (dy + dx - 1) // 2, x + (dx - dy - 1) // 2]:
            turn = 1
        else:
            turn = -1 if free[y + (dy - dx - 1) // 2, x + (dx + dy - 1) // 2] else 0
        if turn:
            corners[count, 0], corners[count, 1], corners[count, 2] = x, y, turn
            count += 1
            heading = (heading + turn) % 4
        if x == start_x and y == start_y and heading == 0:
            return count


@kernel
def _run(corners: Array, i: int) -> tuple[int, bool]:
    """The length of the run from corner i to the next, and whether it turns opposite ways at its ends."""
    i, j = i % len(corners), (i + 1) % len(corners)
    length = abs(corners[j, 0] - corners[i, 0]) + abs(corners[j, 1] - corners[i, 1])
    return length, corners[i, 2] != corners[j, 2]


@kernel
def _is_step(corners: Array, i: int) -> bool:
    """Whether run i is a step in a stair, and not the side of a small bump or notch."""
    for neighbour in (i - 1, i + 1):
        length, zigzag = _run(corners, neighbour)
        if length <= _BUMP and not zigzag:
            return False
    length, zigzag = _run(corners, i)
    return length == 1 and zigzag


@kernel
def _even_out(corners: Array, points: Array) -> int:
    """Write the outline's points, with steps replaced by their middles, and close the loop."""
    count = 0
    for i in range(len(corners)):
        j, length = (i + 1) % len(corners), _run(corners, i)[0]
        if _is_step(corners, i):
            places = (0.5, -1.0)
        else:
            ramp = _RAMP / length if length > 2 * _RAMP else -1.0
            last = 1 - ramp if ramp > 0 and _is_step(corners, i + 1) else -1.0
            places = (ramp if _is_step(corners, i - 1) else 0.0, last)
        for place in places:
            if place >= 0:
                for axis in range(2):
                    points[count, axis] = corners[i, axis] + place * (corners[j, axis] - corners[i, axis])
                count += 1
    points[count, 0], points[count, 1] = points[0, 0], points[0, 1]
    return count + 1


@kernel
def _simplify(points: Array, walls: Array, count: int) -> int:
    """Douglas-Peucker on a closed loop; appends the walls that are left."""
    ends, depth, first = np.empty(len(points), np.int64), 1, 0
    ends[0] = len(points) - 1
    while depth:
        last = ends[depth - 1]
        worst, farthest = _TOLERANCE**2, -1
        for i in range(first + 1, last):
            x, y = points[i, 0], points[i, 1]
            off = squared_distance(points[first, 0] - x, points[first, 1] - y, points[last, 0] - x, points[last, 1] - y)
            if off > worst:
                worst, farthest = off, i
        if farthest >= 0:
            # Halving a long span keeps the time near n log n on outlines that wind through a whole map.
            ends[depth] = farthest if last - first < _LONGEST_SPAN else (first + last) // 2
            depth += 1
        else:
            walls[count, 0], walls[count, 1] = points[first, 0], points[first, 1]
            walls[count, 2], walls[count, 3] = points[last, 0], points[last, 1]
            count, first, depth = count + 1, last, depth - 1
    return count
