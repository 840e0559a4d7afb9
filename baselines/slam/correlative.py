"""Correlative scan matching (Olson 2009) by branch and bound (Hess and others 2016).

It finds the best pose in a window of any size, to about a cell. ICP then refines that.
"""

import math
from typing import NamedTuple

import numpy as np

from ...envs.geometry import Array, Point, Points, Pose, wrap
from ...envs.jit import kernel, lean_kernel, unsigned

_CELL = 0.1  # m
_SIGMA = 0.12  # m from a map's point at which a cell scores 61%
_BLUR = 3  # cells round a point that score at all
_FULL = 255  # the score of a cell at a point
_MOST_POINTS = 160  # of the scan
_MOST_LEVELS = 7
_FAR_SHARE = 0.85  # of the points that move by a cell at most from one angle to the next
_RIVAL_DISTANCE = 0.7  # m from the best pose beyond which another is a different answer


class Window(NamedTuple):
    metres: float  # to each side, along both axes
    radians: float


class CorrelativeSearch:
    """For a scan's points, in the robot's frame, among a map's points."""

    def __init__(self, map_points: Points, points: Points, guess: Pose, window: Window) -> None:
        points = np.ascontiguousarray(points[:: len(points) // _MOST_POINTS + 1])
        ranges = np.sort(np.hypot(*points.T))
        step = _CELL / max(ranges[int(_FAR_SHARE * len(ranges))], 1.0)
        turns = math.ceil(min(window.radians, math.pi) / step)
        self._guess, self._yaws = guess, guess[2] + step * np.arange(-turns, turns + 1)
        self._shifts = math.ceil(window.metres / _CELL)
        levels = min(self._shifts.bit_length() + 1, _MOST_LEVELS)
        reach, rim = ranges[-1] + window.metres, _CELL * (2 ** (levels - 1) + _BLUR)
        low = np.maximum(map_points.min(axis=0) - rim, np.subtract(guess[:2], reach + rim))
        high = np.minimum(map_points.max(axis=0) + _CELL * _BLUR, np.add(guess[:2], reach))
        columns, rows = np.maximum((high - low) / _CELL, 0).astype(int) + 1
        self._grids = np.zeros((levels, rows, columns), np.uint8)
        _draw(self._grids, np.ascontiguousarray(map_points - low))
        self._cells = _turned_cells(points, self._yaws, (guess[0] - low[0], guess[1] - low[1]))

    def best(self, least_score: float, apart_from: Pose | None = None) -> tuple[Pose, float] | None:
        """The pose and its score, from 0 to 1. None if no pose scores `least_score`."""
        x, y, _ = self._guess
        avoided = ((apart_from[0] - x) / _CELL, (apart_from[1] - y) / _CELL) if apart_from else (math.inf, math.inf)
        full = _FULL * self._cells.shape[1]
        turn, up, across, score = _branch_and_bound(
            self._grids, self._cells, self._shifts, int(least_score * full), avoided
        )
        return None if turn < 0 else ((x + _CELL * across, y + _CELL * up, wrap(self._yaws[turn])), score / full)


@kernel
def _draw(grids: Array, points: Points) -> None:
    """Level 0 scores each cell. A cell of level n holds the best of the 2ⁿ by 2ⁿ cells of which it is the corner."""
    levels, rows, columns = grids.shape
    stamp = np.empty((2 * _BLUR + 1, 2 * _BLUR + 1), np.uint8)
    for v in range(len(stamp)):
        for u in range(len(stamp)):
            stamp[v, u] = int(_FULL * math.exp(-((v - _BLUR) ** 2 + (u - _BLUR) ** 2) * (_CELL / _SIGMA) ** 2 / 2))
    for i in range(len(points)):
        row, column = math.floor(points[i, 1] / _CELL) - _BLUR, math.floor(points[i, 0] / _CELL) - _BLUR
        for v in range(max(row, 0), min(row + len(stamp), rows)):
            for u in range(max(column, 0), min(column + len(stamp), columns)):
                grids[0, v, u] = max(grids[0, v, u], stamp[v - row, u - column])
    for level in range(1, levels):
        half = 1 << (level - 1)
        for v in range(rows):
            here, below, above = grids[level, v], grids[level - 1, v], grids[level - 1, min(v + half, rows - 1)]
            for u in range(unsigned(columns)):
                here[u] = max(below[u], above[u])
            for u in range(unsigned(max(columns - half, 0))):
                here[u] = max(here[u], below[u + unsigned(half)], above[u + unsigned(half)])


@kernel
def _turned_cells(points: Points, yaws: Array, position: Point) -> Array:
    """The row and column of each point at each yaw."""
    cells = np.empty((len(yaws), len(points), 2), np.int32)
    for turn in range(len(yaws)):
        cos, sin = math.cos(yaws[turn]), math.sin(yaws[turn])
        for i in range(len(points)):
            cells[turn, i, 0] = math.floor((position[1] + sin * points[i, 0] + cos * points[i, 1]) / _CELL)
            cells[turn, i, 1] = math.floor((position[0] + cos * points[i, 0] - sin * points[i, 1]) / _CELL)
    return cells


@lean_kernel
def _score(grids: Array, cells: Array, level: int, turn: int, up: int, across: int) -> int:
    total = 0
    for i in range(cells.shape[1]):
        row, column = unsigned(cells[turn, i, 0] + up), unsigned(cells[turn, i, 1] + across)
        if row < unsigned(grids.shape[1]) and column < unsigned(grids.shape[2]):
            total += int(grids[unsigned(level), row, column])
    return total


@kernel
def _branch_and_bound(grids: Array, cells: Array, shifts: int, least: int, avoided: Point) -> tuple[int, int, int, int]:
    """Depth first, the best branch first. Returns the yaw's index, or -1; the shift in cells; and the score."""
    top, best = len(grids) - 1, (-1, 0, 0, least)
    stack = np.empty((len(cells) * ((2 * shifts >> top) + 1) ** 2 + 4 * len(grids), 5), np.int64)
    size = 0
    for turn in range(len(cells)):
        for up in range(-shifts, shifts + 1, 1 << top):
            for across in range(-shifts, shifts + 1, 1 << top):
                size = _push(
                    stack, size, 0, (top, turn, up, across, _score(grids, cells, top, turn, up, across)), least
                )
    while size:
        size -= 1
        level, turn, up, across, score = stack[size, 0], stack[size, 1], stack[size, 2], stack[size, 3], stack[size, 4]
        if score <= best[3]:
            continue
        if level == 0:
            if math.hypot(across - avoided[0], up - avoided[1]) * _CELL > _RIVAL_DISTANCE:
                best = (turn, up, across, score)
            continue
        first, half = size, 1 << (level - 1)
        for v in range(up, min(up + half, shifts) + 1, half):
            for u in range(across, min(across + half, shifts) + 1, half):
                child = (level - 1, turn, v, u, _score(grids, cells, level - 1, turn, v, u))
                size = _push(stack, size, first, child, best[3])
    return best


@lean_kernel
def _push(stack: Array, size: int, first: int, branch: tuple[int, int, int, int, int], least: int) -> int:
    """Insert a branch if it scores over `least`, so that those from `first` on stay in order, the best last."""
    if branch[4] <= least:
        return size
    place = size
    while place > first and stack[place - 1, 4] > branch[4]:
        for part in range(5):
            stack[place, part] = stack[place - 1, part]
        place -= 1
    for part in range(5):
        stack[place, part] = branch[part]
    return size + 1
