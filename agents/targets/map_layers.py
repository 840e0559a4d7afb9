"""The agent's map as the network that guesses the unseen floor is shown it."""

import math

import numpy as np

from ...baselines.mapping.layered_grid import Box
from ...baselines.mapping.occupancy import LogOddsGrid
from ...envs.geometry import Array
from ...envs.geometry.raster import Cell, Frame
from ...envs.jit import kernel, unsigned

PIXEL = 0.2  # m
STRIDE = 16  # pixels; the network halves a picture four times, so its sides are multiples of this
LAYERS = ("free", "occupied")  # each is a share of a pixel's cells, and the rest is unknown


def frame_over(box: Box) -> tuple[Frame, Cell]:
    """A picture that holds a box. Its tiles are fixed in the world, so that a guess changes only with the map."""
    tile = STRIDE * PIXEL
    left, bottom = (math.floor(edge / tile) for edge in box[:2])
    right, top = (math.floor(edge / tile) + 1 for edge in box[2:])
    return Frame(left * tile, bottom * tile, PIXEL), (STRIDE * (top - bottom), STRIDE * (right - left))


def map_layers(grid: LogOddsGrid, frame: Frame, shape: Cell) -> Array:
    odds = grid["odds"]
    return np.stack([pooled(cells, grid.frame, frame, shape) for cells in (odds < 0, odds > 0)])


def pooled(cells: Array, fine: Frame, frame: Frame, shape: Cell) -> Array:
    """The share of each pixel that the set cells of a finer grid fill."""
    rows, columns = (
        np.floor((start + (np.arange(count) + 0.5) * fine.size - corner) / frame.size).astype(np.int64)
        for start, corner, count in zip((fine.y, fine.x), (frame.y, frame.x), cells.shape, strict=True)
    )
    return _counts(cells, rows, columns, *shape) * np.float32((fine.size / frame.size) ** 2)


@kernel
def _counts(cells: Array, rows: Array, columns: Array, height: int, width: int) -> Array:
    """`rows` and `columns` say in which pixel each cell lies."""
    counts, sums = np.zeros((height, width), np.float32), np.zeros(len(columns), np.uint8)
    for i in range(len(rows)):
        if 0 <= rows[i] < height:
            for k in range(len(columns)):
                sums[k] += cells[i, k]
            if i + 1 == len(rows) or rows[i + 1] != rows[i]:
                for k in range(len(columns)):
                    if sums[k] and 0 <= columns[k] < width:
                        counts[rows[i], unsigned(columns[k])] += sums[k]
                    sums[k] = 0
    return counts
