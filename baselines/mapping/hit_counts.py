"""A map from scans at their final poses, by counting for each cell the scans that hit it and that passed through it.

The share of hits is the cell's reflection probability (Hähnel and others 2003). Unlike clamped log odds it does not
depend on the order of the scans, so someone who walked by last leaves no more trace than someone who walked by first.
"""

import math
import warnings
from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from ...envs.geometry import Array, Points, Pose, wrap
from ...envs.jit import kernel, lean_kernel
from .beam_store import BeamStore
from .trinary_map import TrinaryMap

_RESOLUTION = 0.05  # m
_MAX_CELLS = 40_000_000  # a larger map gets coarser cells
_FARTHEST = 20.0  # m along a beam; beyond it a small error in yaw smears a wall over several cells
_STILL_DISTANCE, _STILL_TURN = 0.03, 0.02  # m and rad within which the robot has not moved
_MOST_STILL_SCANS = 10  # that count from one standstill, lest what was there at that time outvote all else
_WALL_SHARE = 0.25  # of hits, from which a cell is occupied
_SPECK_CELLS = 3  # an occupied patch up to this size is a speck,
_SPECK_SHARE, _SPECK_HITS = 0.5, 3  # and needs this share and count of hits to be taken for a post or a table's leg
_SURFACE_DEPTH = 0.7  # cells in front of a surface, measured across it, in which a beam counts no miss
_LONGEST_GRAZE = 10.0  # cells along the beam, at most, that this takes up
_TRACK_RADIUS = 0.12  # m round the robot's centre that must have been free, however small the robot
_BORDER = 4  # cells
_HITS, _MISSES, _LAST_SCAN = range(3)
_FULL = 65_535
_EIGHT_NEIGHBOURS = np.ones((3, 3), bool)


def draw_map(beams: BeamStore, poses: Array) -> TrinaryMap:
    """`poses` (n, 3) has the robot's pose for each scan in `beams`."""
    if not np.isfinite(poses).all():
        raise ValueError("poses should be finite")
    is_used = _without_long_standstills(poses)
    low, high = poses[:, :2].min(axis=0) - _TRACK_RADIUS, poses[:, :2].max(axis=0) + _TRACK_RADIUS
    for origin, returns, open_ends in _placed(beams, poses, is_used, np.zeros(2), 1.0):
        _widen(low, high, origin, returns)
        _widen(low, high, origin, open_ends)
    size = _cell_size(high - low)
    corner = (np.floor(low / size) - _BORDER) * size
    columns, rows = np.ceil((high - corner) / size).astype(int) + _BORDER
    counts = np.zeros((rows, columns, 3), np.uint16)
    for number, (origin, returns, _) in enumerate(_placed(beams, poses, is_used, corner, size)):
        _count(counts, origin, returns, _FARTHEST / size, number % _FULL + 1)
    occupied, is_firm = _classified(counts)
    del counts
    occupied = _without_specks(occupied, is_firm)
    _close_gaps(occupied)
    track = _track((poses[:, :2] - corner) / size, _TRACK_RADIUS / size, rows, columns)
    occupied &= ~track
    passed = np.zeros_like(occupied)
    for origin, returns, open_ends in _placed(beams, poses, is_used, corner, size):
        _clear_up_to_walls(passed, occupied, origin, returns, _FARTHEST / size)
        _clear_up_to_walls(passed, occupied, origin, open_ends, _FARTHEST / size)
    free = _floor(passed, occupied, track)
    # What lies deeper than two cells behind the floor's edge is range noise, a reflection, or seen through a window.
    return _cropped(free, occupied & _dilated(_dilated(free)), size, corner)


def _cell_size(span: Array) -> float:
    size = _RESOLUTION
    while np.prod(span / size + 2 * _BORDER) > _MAX_CELLS:
        size *= 2
    if size > _RESOLUTION:
        warnings.warn(f"the map spans {span[0]:,.0f} m by {span[1]:,.0f} m, so its cells are {size:g} m", stacklevel=3)
    return size


def _placed(
    beams: BeamStore, poses: Array, is_used: Array, corner: Array, size: float
) -> Iterator[tuple[Array, Points, Points]]:
    """Each scan's origin, returns and open ends, in cells from `corner`."""
    shifted = np.column_stack([poses[:, :2] - corner, poses[:, 2]]).tolist()
    for (points, returns), pose, used in zip(beams, shifted, is_used, strict=True):
        if used:
            placed = _transformed(points, tuple(pose), size)
            yield placed[0], placed[1 : 1 + returns], placed[1 + returns :]


@kernel
def _transformed(points: Points, pose: Pose, size: float) -> Points:
    cos, sin, placed = math.cos(pose[2]), math.sin(pose[2]), np.empty(points.shape)
    for i in range(len(points)):
        placed[i, 0] = (pose[0] + cos * points[i, 0] - sin * points[i, 1]) / size
        placed[i, 1] = (pose[1] + sin * points[i, 0] + cos * points[i, 1]) / size
    return placed


@kernel
def _without_long_standstills(poses: Array) -> Array:
    is_used, first = np.ones(len(poses), np.bool_), 0
    for i in range(len(poses)):
        distance = math.hypot(poses[i, 0] - poses[first, 0], poses[i, 1] - poses[first, 1])
        if distance > _STILL_DISTANCE or abs(wrap(poses[i, 2] - poses[first, 2])) > _STILL_TURN:
            first = i
        is_used[i] = i - first < _MOST_STILL_SCANS
    return is_used


@kernel
def _widen(low: Array, high: Array, origin: Array, ends: Points) -> None:
    """Widen a box to hold the part of each beam that is drawn."""
    for i in range(len(ends)):
        length = math.sqrt((ends[i, 0] - origin[0]) ** 2 + (ends[i, 1] - origin[1]) ** 2)
        share = _FARTHEST / max(length, _FARTHEST)
        for axis in range(2):
            end = origin[axis] + share * (ends[i, axis] - origin[axis])
            low[axis], high[axis] = min(low[axis], end, origin[axis]), max(high[axis], end, origin[axis])


@kernel
def _count(counts: Array, origin: Array, returns: Points, farthest: float, scan: int) -> None:
    """A scan counts once in a cell, and a hit goes before a miss: a beam that grazes a wall does not wear it away."""
    x, y = origin[0], origin[1]
    for i in range(len(returns)):
        if (returns[i, 0] - x) ** 2 + (returns[i, 1] - y) ** 2 <= farthest**2:
            _add(counts, int(returns[i, 1]), int(returns[i, 0]), _HITS, scan)
    for i in range(len(returns)):
        dx, dy = returns[i, 0] - x, returns[i, 1] - y
        length, longer = math.sqrt(dx * dx + dy * dy), max(abs(dx), abs(dy))
        if length < 1:
            continue
        clear = min(length - _graze(returns, i, dx / length, dy / length), farthest)
        step_x, step_y = dx / longer, dy / longer
        for step in range(int(clear * longer / length) + 1):
            _add(counts, int(y + step * step_y), int(x + step * step_x), _MISSES, scan)


@lean_kernel
def _add(counts: Array, row: int, column: int, kind: int, scan: int) -> None:
    if counts[row, column, _LAST_SCAN] != scan:
        counts[row, column, _LAST_SCAN] = scan
        if counts[row, column, kind] == _FULL:
            counts[row, column, _HITS] //= 2
            counts[row, column, _MISSES] //= 2
        counts[row, column, kind] += 1


@lean_kernel
def _graze(returns: Points, i: int, cos: float, sin: float) -> float:
    """For how many cells before its end a beam runs close by its surface, which leads to the nearest next return."""
    nearest, across = math.inf, 1.0
    for other in (i - 1, i + 1):
        if 0 <= other < len(returns):
            dx, dy = returns[other, 0] - returns[i, 0], returns[other, 1] - returns[i, 1]
            distance = math.sqrt(dx * dx + dy * dy)
            if 0 < distance < nearest:
                nearest, across = distance, abs(cos * dy - sin * dx) / distance
    return _SURFACE_DEPTH / max(across, _SURFACE_DEPTH / _LONGEST_GRAZE)


@kernel
def _classified(counts: Array) -> tuple[Array, Array]:
    """The occupied cells, and those that are occupied beyond doubt."""
    shape = counts.shape[:2]
    occupied, is_firm = np.zeros(shape, np.bool_), np.zeros(shape, np.bool_)
    for row in range(shape[0]):
        for column in range(shape[1]):
            hits, misses = int(counts[row, column, _HITS]), int(counts[row, column, _MISSES])
            occupied[row, column] = hits > 0 and hits >= _WALL_SHARE * (hits + misses)
            is_firm[row, column] = hits >= _SPECK_HITS and hits >= _SPECK_SHARE * (hits + misses)
    return occupied, is_firm


def _without_specks(occupied: Array, is_firm: Array) -> Array:
    """Small patches that few scans vouch for are dropped."""
    patches, count = ndimage.label(occupied, _EIGHT_NEIGHBOURS)
    is_kept = np.bincount(patches[occupied], minlength=count + 1) > _SPECK_CELLS
    is_kept[patches[is_firm]] = True
    kept: Array = is_kept[patches]
    return kept


def _close_gaps(occupied: Array) -> None:
    """A cell between two occupied ones is occupied too."""
    across, up = occupied[:, :-2] & occupied[:, 2:], occupied[:-2] & occupied[2:]
    occupied[:, 1:-1] |= across
    occupied[1:-1] |= up


@kernel
def _clear_up_to_walls(free: Array, occupied: Array, origin: Array, ends: Points, farthest: float) -> None:
    """Mark the cells that beams pass through before the first wall, so that a stray beam frees nothing behind it."""
    x, y = origin[0], origin[1]
    for i in range(len(ends)):
        dx, dy = ends[i, 0] - x, ends[i, 1] - y
        length, longer = math.sqrt(dx * dx + dy * dy), max(abs(dx), abs(dy))
        if length < 1:
            continue
        last_row, last_column, step_x, step_y = int(y), int(x), dx / longer, dy / longer
        for step in range(int(min(length, farthest) * longer / length) + 1):
            row, column = int(y + step * step_y), int(x + step * step_x)
            if occupied[row, column] or (occupied[last_row, column] and occupied[row, last_column]):
                break
            free[row, column], last_row, last_column = True, row, column


@kernel
def _track(positions: Points, radius: float, rows: int, columns: int) -> Array:
    """The cells that the robot has stood on."""
    track = np.zeros((rows, columns), np.bool_)
    for i in range(len(positions)):
        x, y = positions[i, 0], positions[i, 1]
        track[int(y), int(x)] = True
        for row in range(int(y - radius), int(y + radius) + 1):
            for column in range(int(x - radius), int(x + radius) + 1):
                track[row, column] |= (column + 0.5 - x) ** 2 + (row + 0.5 - y) ** 2 <= radius**2
    return track


def _floor(passed: Array, occupied: Array, track: Array) -> Array:
    """The free cells that hang together with the robot's track, without lone beams and the cracks between beams."""
    free = _eroded(_dilated(passed)) & ~occupied | passed
    # An unknown patch with no wall at its edge lies between beams, or in the middle of a hall beyond the lidar's range.
    patches, count = ndimage.label(~free, _EIGHT_NEIGHBOURS)
    is_hole = np.ones(count + 1, bool)
    is_hole[patches[occupied]] = is_hole[patches[0, 0]] = False
    free = is_hole[patches] | track
    del patches
    wide = _dilated(_eroded(free))
    patches, count = ndimage.label(wide | track)
    is_visited = np.zeros(count + 1, bool)
    is_visited[patches[track]] = True
    floor: Array = _dilated(is_visited[patches]) & free
    return floor


def _dilated(cells: Array) -> Array:
    """By a square of 3 by 3 cells. On a large map, slices are many times as fast as `ndimage`."""
    tall = cells.copy()
    tall[1:] |= cells[:-1]
    tall[:-1] |= cells[1:]
    square = tall.copy()
    square[:, 1:] |= tall[:, :-1]
    square[:, :-1] |= tall[:, 1:]
    return square


def _eroded(cells: Array) -> Array:
    return ~_dilated(~cells)


def _cropped(free: Array, occupied: Array, size: float, corner: Array) -> TrinaryMap:
    known = free | occupied
    rows, columns = (np.flatnonzero(known.any(axis=axis)) for axis in (1, 0))
    row, column = max(rows[0] - _BORDER, 0), max(columns[0] - _BORDER, 0)
    box = np.s_[row : rows[-1] + 1 + _BORDER, column : columns[-1] + 1 + _BORDER]
    return TrinaryMap(free[box], occupied[box], size, (float(corner[0] + column * size), float(corner[1] + row * size)))
