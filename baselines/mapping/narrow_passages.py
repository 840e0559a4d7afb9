"""Passages that a cost map's margin closes, though the bare body fits through. They are opened at a high cost."""

import math

import numpy as np

from ...envs.geometry import Array, Point, Points
from ...envs.jit import kernel, unsigned
from .layered_grid import Window, widened
from .occupancy import LogOddsGrid

_NARROW = 27.0  # the extra cost of a cell in a narrow passage; an open one costs 1
_NARROW_GAP = 0.012  # m that the map must show beside the body in such a passage
_OFF_RIDGE = 0.7  # cells by which the centres of a connected line of cells can lie off a passage's middle
_CLOSING = 0.3  # m round a passage that proved too narrow within which it is closed
_LEAD_IN, _LEAD_OUT = 0.35, 0.3  # m of path before a narrow passage, and after it, that belong to it
_LONGEST_PASSAGE = 0.75  # m of path that are taken at a time
_PATH_POINTS = 40  # of a path that are looked at
_RIDGE_BEND = 0.6  # cells: the clearance's second difference across a ridge is below minus this
_PLACES = 6  # to each side of a cell's centre, at which the body is tried


class NarrowPassages:
    """The layer `narrow` on a grid that has `clearance` and `cost`."""

    def __init__(self, grid: LogOddsGrid, body: float, min_clearance: float, unknown: float) -> None:
        """`body` is the robot's bare radius, `min_clearance` that of an ordinary path, and `unknown` the cost
        of a cell never seen.
        """
        self._grid, self._radii, self._unknown = grid, (body + _NARROW_GAP, min_clearance), unknown
        grid.add_layer("narrow", np.False_)
        grid.add_layer("floor", np.False_)  # `Movers` keeps it up
        self._closed, self.has_any = list[Point](), False

    def entered_by(self, path: Points, position: Point) -> tuple[Point, Point] | None:
        """If a path is about to enter a narrow passage: a point in that, and the point to manoeuvre to."""
        if not self.has_any:
            return None
        inside, end = _passage_on(self._grid["narrow"], self._grid.frame.plain, path, position)
        return None if inside < 0 else (tuple(path[inside].tolist()), tuple(path[end].tolist()))

    def close(self, point: Point) -> None:
        """For one that the robot has tried, and found too narrow."""
        self._closed.append(point)
        self._shut(point)

    def reopen(self) -> None:
        for point in self._closed:
            self._grid.include(widened(point * 2, _CLOSING))
        self._closed = []

    def refresh(self, window: Window) -> None:
        grid = self._grid
        layers = (grid["narrow"], grid["cost"], grid["clearance"], grid["odds"], grid["returns"], grid["floor"])
        self.has_any |= _mark_narrow(layers, window, grid.frame.size, self._radii, self._unknown)
        for point in self._closed:
            self._shut(point)

    def _shut(self, point: Point) -> None:
        bottom, top, left, right = self._grid.window(point * 2, _CLOSING)
        narrow = self._grid["narrow"][bottom:top, left:right]
        self._grid["cost"][bottom:top, left:right][narrow] = np.inf
        narrow[:] = False


@kernel
def _passage_on(narrow: Array, frame: tuple[float, float, float], path: Points, position: Point) -> tuple[int, int]:
    """The indices of the first point in a passage that is near ahead, or -1; and of the point to manoeuvre to."""
    start, least = 0, np.inf
    for i in range(min(len(path), _PATH_POINTS)):
        square = (path[i, 0] - position[0]) ** 2 + (path[i, 1] - position[1]) ** 2
        if square < least:
            start, least = i, square
    inside, along, wanted, end = -1, 0.0, _LONGEST_PASSAGE, min(start + _PATH_POINTS, len(path)) - 1
    for i in range(start, end + 1):
        if i > start:
            along += math.sqrt((path[i, 0] - path[i - 1, 0]) ** 2 + (path[i, 1] - path[i - 1, 1]) ** 2)
        if along >= _LONGEST_PASSAGE or (inside < 0 and along > _LEAD_IN):
            break
        row, column = int((path[i, 1] - frame[1]) / frame[2]), int((path[i, 0] - frame[0]) / frame[2])
        if 0 <= row < narrow.shape[0] and 0 <= column < narrow.shape[1] and narrow[row, column]:
            inside, wanted = i if inside < 0 else inside, min(along + _LEAD_OUT, _LONGEST_PASSAGE)
    along = 0.0
    for i in range(start + 1, end + 1):
        along += math.sqrt((path[i, 0] - path[i - 1, 0]) ** 2 + (path[i, 1] - path[i - 1, 1]) ** 2)
        if along >= wanted:
            return inside, i
    return inside, end


@kernel
def _mark_narrow(layers: tuple[Array, ...], window: Window, size: float, radii: Point, unknown: float) -> bool:
    """Open the blocked cells that lie on a ridge of the clearance, if the body fits on the ridge itself.

    In a passage barely wider than the body, no cell's centre need have room though the middle line has.
    """
    (narrow, cost, clearance, odds, returns, floor), (least, min_clearance), has_any = layers, radii, False
    lowest, highest = np.float32(least - _OFF_RIDGE * size), np.float32(min_clearance)
    for row in range(window[0], window[1]):
        for place in range(unsigned(window[2]), unsigned(window[3])):
            narrow[unsigned(row), place] = False
        for column in range(window[2], window[3]):
            room = clearance[unsigned(row), unsigned(column)]
            if not ((lowest < room) & (room < highest)) or odds[row, column] > 0:
                continue
            for up, across in ((0, 1), (1, 0), (1, 1), (1, -1)):
                bend = clearance[row + up, column + across] + clearance[row - up, column - across] - 2 * room
                if bend < -_RIDGE_BEND * size and _fits_on_ridge(
                    (odds, returns, floor), row, column, up, across, least / size
                ):
                    cost[row, column] = (unknown if odds[row, column] == 0 else 1.0) + _NARROW
                    narrow[row, column] = has_any = True
                    break
    return has_any


@kernel
def _fits_on_ridge(layers: tuple[Array, ...], row: int, column: int, up: int, across: int, radius: float) -> bool:
    """Whether a disc fits somewhere on a short line through a cell's centre. Lengths are in cells.

    Beside a person it never does: they will move on, and should not be brushed past.
    """
    odds, returns, floor = layers
    span, step = math.ceil(radius + _OFF_RIDGE) + 1, _OFF_RIDGE / _PLACES / math.sqrt(up * up + across * across)
    blocked = 0  # a bit for each place on the line
    for v in range(max(row - span, 0), min(row + span + 1, odds.shape[0])):
        for u in range(max(column - span, 0), min(column + span + 1, odds.shape[1])):
            if odds[v, u] > 0:
                if floor[v, u]:
                    return False
                x, y = u - column + returns[v, u, 0], v - row + returns[v, u, 1]
                for k in range(-_PLACES, _PLACES + 1):
                    blocked |= ((x - k * step * across) ** 2 + (y - k * step * up) ** 2 < radius**2) << (k + _PLACES)
    return blocked != (1 << (2 * _PLACES + 1)) - 1
