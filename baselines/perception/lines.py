"""Lines, corners and gaps in a scan, by iterative end-point fit: it is split at the point farthest from a chord.

This is the split half of split-and-merge. Collinear neighbours are not merged afterwards.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from pydantic import Field

from ...configs.settings import Settings
from ...envs.geometry import Array, Point, Points
from ...envs.jit import kernel
from .line_fit import fit_line

CONVEX, CONCAVE = 1.0, -1.0

_JUMP_PER_METRE = 0.04  # of range, that is added to `jump`
_MIN_LINE_POINTS = 4
_CORNER_SINE_SQUARED = 0.33  # of the least turn between two lines that makes a corner, 35°
_GAP_DEPTH = 0.25  # m behind its posts that an opening must reach somewhere
_GAP_CLEAR = 0.07  # m behind its posts that it must be clear everywhere
_POST_RADIUS = 0.15  # m round a post within which returns belong to the post


class SplitAndMergeSettings(Settings):
    jump: float = Field(0.15, gt=0)  # m between neighbouring points at which the scan is cut, plus 4% of the range
    bend: float = Field(0.05, gt=0)  # m from a chord at which a run is split
    shortest: float = Field(0.1, gt=0)  # m of a line; not a count of points, which a wall loses as it slips from view


class Shapes(NamedTuple):
    """In metres forward and left, counter-clockwise round the robot."""

    lines: Array  # (n, 4)
    corners: Array  # (n, 3): x, y, and CONVEX or CONCAVE
    posts: Array  # (n, 3): x, y and the index among the points, for convex corners and for ends that hide something


def find_shapes(points: Points, settings: SplitAndMergeSettings) -> Shapes:
    return Shapes(*_shapes(points, settings.jump, settings.bend, settings.shortest))


def find_gap(points: Points, shapes: Shapes, narrowest: float, widest: float) -> tuple[Point, Point] | None:
    """The right and the left post of the deepest opening of such a width."""
    best, deepest = None, _GAP_DEPTH
    for (ax, ay, first), (bx, by, last) in itertools.combinations(shapes.posts.tolist(), 2):
        # Seen nearly edge-on, any two sparse returns would look like posts.
        width, apparent = math.hypot(bx - ax, by - ay), 2 * (ax * by - ay * bx) / math.hypot(ax + bx, ay + by)
        if narrowest < width < widest and apparent > narrowest / 2:
            between = points[int(first) + 1 : int(last)]
            between = between[
                np.minimum(np.hypot(*(between - (ax, ay)).T), np.hypot(*(between - (bx, by)).T)) > _POST_RADIUS
            ]
            depths = (between - (ax, ay)) @ ((by - ay) / width, (ax - bx) / width)
            if len(depths) and depths.min() > _GAP_CLEAR and depths.max() > deepest:
                best, deepest = ((ax, ay), (bx, by)), depths.max()
    return best


@kernel
def _shapes(points: Points, jump: float, bend: float, shortest: float) -> tuple[Array, Array, Array]:
    count = len(points)
    lines, corners, posts, ends = (
        np.empty((count, 4)),
        np.empty((count, 3)),
        np.empty((2 * count, 3)),
        np.empty(count + 1, np.int64),
    )
    line = corner = post = start = 0
    for stop in range(count):
        if stop + 1 < count and _distance(points, stop, stop + 1) < jump + _JUMP_PER_METRE * _range(points, stop):
            continue
        if start and _range(points, start) < _range(points, start - 1):
            posts[post], post = (points[start, 0], points[start, 1], float(start)), post + 1
        ends[0], depth, first, joins = stop, int(stop > start), start, -1
        while depth:
            last = ends[depth - 1]
            split = _farthest(points, first, last, bend)
            if split >= 0:
                ends[depth], depth = split, depth + 1
                continue
            if last - first + 1 >= _MIN_LINE_POINTS and _distance(points, first, last) >= shortest:
                _line_between(points, first, last, lines[line])
                if (
                    joins >= 0
                    and _distance(points, joins, first) < shortest
                    and _intersect(lines[line - 1], lines[line], corners[corner])
                ):
                    if corners[corner, 2] == CONVEX:
                        posts[post], post = (corners[corner, 0], corners[corner, 1], float(first)), post + 1
                    corner += 1
                line, joins = line + 1, last
            first, depth = last, depth - 1
        if stop + 1 < count and _range(points, stop) < _range(points, stop + 1):
            posts[post], post = (points[stop, 0], points[stop, 1], float(stop)), post + 1
        start = stop + 1
    return lines[:line], corners[:corner], posts[:post]


@kernel
def _range(points: Points, i: int) -> float:
    return math.sqrt(points[i, 0] ** 2 + points[i, 1] ** 2)


@kernel
def _distance(points: Points, i: int, k: int) -> float:
    return math.sqrt((points[i, 0] - points[k, 0]) ** 2 + (points[i, 1] - points[k, 1]) ** 2)


@kernel
def _farthest(points: Points, first: int, last: int, bend: float) -> int:
    """The point farthest from the chord, or -1 if none is over `bend` from it."""
    x, y = points[first, 0], points[first, 1]
    dx, dy, worst, found = points[last, 0] - x, points[last, 1] - y, bend * _distance(points, first, last), -1
    for i in range(first + 1, last):
        off = abs(dx * (points[i, 1] - y) - dy * (points[i, 0] - x))
        if off > worst:
            worst, found = off, i
    return found


@kernel
def _line_between(points: Points, first: int, last: int, line: Array) -> None:
    """Fitted to the points between the first and the last, which may lie round a corner. It ends beside those two."""
    x, y, angle, _ = fit_line(points, first + 1, last - 1)
    cos, sin = math.cos(angle), math.sin(angle)
    for end, i in ((0, first), (2, last)):
        along = (points[i, 0] - x) * cos + (points[i, 1] - y) * sin
        line[end], line[end + 1] = x + along * cos, y + along * sin


@kernel
def _intersect(one: Array, other: Array, corner: Array) -> bool:
    """Write where two lines cross, if they turn by over 35° there."""
    ax, ay, bx, by = one[2] - one[0], one[3] - one[1], other[2] - other[0], other[3] - other[1]
    cross = ax * by - ay * bx
    if cross**2 < _CORNER_SINE_SQUARED * (ax * ax + ay * ay) * (bx * bx + by * by):
        return False
    share = ((other[0] - one[0]) * by - (other[1] - one[1]) * bx) / cross
    corner[0], corner[1], corner[2] = one[0] + share * ax, one[1] + share * ay, CONCAVE if cross > 0 else CONVEX
    return True
