"""Grids that share one frame, and grow together as the robot finds more of the world."""

import math
from typing import Any

import numpy as np

from ...envs.geometry import Array
from ...envs.geometry.raster import Frame

Window = tuple[int, int, int, int]  # first row, row after the last, first column, column after the last
Box = tuple[float, float, float, float]  # x min, y min, x max, y max

_SPARE = 2.0  # m added beyond what is asked for, so that growing is rare


class LayeredGrid:
    """Named layers of cells that are `size` metres a side. Growing replaces the arrays, so keep none for long."""

    def __init__(self, size: float) -> None:
        self.frame = Frame(0.0, 0.0, size)
        self.shape = (0, 0)
        self._layers: dict[str, Array] = {}
        self._blanks: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Array:
        return self._layers[name]

    def add_layer(self, name: str, blank: Any) -> None:
        """`blank` is a cell of which nothing is known: a numpy scalar, or a short vector."""
        self._blanks[name] = blank
        self._layers[name] = np.full(self.shape + blank.shape, blank)

    def clear(self) -> None:
        for name, layer in self._layers.items():
            layer[:] = self._blanks[name]

    def window(self, box: Box, margin: float = 0.0) -> Window:
        """The cells of a box, as far as they are on the grid and not on its rim."""
        box = widened(box, margin)
        (bottom, left), (top, right) = self.frame.cell(box[:2]), self.frame.cell(box[2:])
        return (max(bottom, 1), min(top + 1, self.shape[0] - 1), max(left, 1), min(right + 1, self.shape[1] - 1))

    def hold(self, box: Box) -> None:
        """Grow until the box lies well inside."""
        x, y, size = self.frame
        if not self.shape[0]:
            x, y = math.floor(box[0] / size) * size, math.floor(box[1] / size) * size
        rows, columns = self.shape
        overhangs = (y - box[1], box[3] - y - rows * size, x - box[0], box[2] - x - columns * size)
        if max(overhangs) < -_SPARE / 4:
            return
        spare = _SPARE + 0.05 * size * max(rows, columns)
        below, above, left, right = (math.ceil((over + spare) / size) * (over >= -_SPARE / 4) for over in overhangs)
        self.frame = Frame(x - left * size, y - below * size, size)
        self.shape = (rows + below + above, columns + left + right)
        for name, old in self._layers.items():
            self.add_layer(name, self._blanks[name])
            self._layers[name][below : below + rows, left : left + columns] = old


def joined(one: Box | None, other: Box) -> Box:
    if one is None:
        return other
    return min(one[0], other[0]), min(one[1], other[1]), max(one[2], other[2]), max(one[3], other[3])


def widened(box: Box, by: float) -> Box:
    return box[0] - by, box[1] - by, box[2] + by, box[3] + by
