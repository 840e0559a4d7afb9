"""Filtering out dynamic obstacles: what stands where open floor was seen before has moved in, and will move on."""

import numpy as np
from scipy import ndimage

from ...envs.geometry import Array, Pose
from ...envs.jit import kernel, unsigned
from ..perception.scan import Scan
from .layered_grid import Box, Window, joined
from .occupancy import LogOddsGrid

_NEAR = 2.5  # m within which beams lie close enough together to be sure of open floor
_MIN_MOVER_CELLS = 5  # cells of open floor that must be occupied at once to show that things move here
_SURELY_FREE, _FREE = -3, -2  # the log-odds that open floor must be down to, and the cells round it


class Movers:
    """The grid holds a mover only where the last scan saw it, so that a path goes round it but not round its trail."""

    def __init__(self, grid: LogOddsGrid, max_size: float = 0.7) -> None:
        """A blob of returns that is `max_size` metres across, or more, is never taken for a mover as a whole."""
        self._grid, self._max_size = grid, max_size
        grid.add_layer("floor", np.False_)  # once seen to be open floor
        self.have_been_seen = False
        self._scanned: Box | None = None  # since movers were last cleared

    @property
    def cells(self) -> Array:
        return self._grid["floor"] & (self._grid["odds"] > 0)

    def picture(self) -> Array:
        """The grid's picture without the movers, for drawing and saving."""
        picture = self._grid.picture()
        if self.have_been_seen:
            picture[self.cells] = 0
            blobs, span = (
                ndimage.label(self._grid["odds"] > 0, np.ones((3, 3)))[0],
                self._max_size / self._grid.frame.size,
            )
            for label, box in enumerate(ndimage.find_objects(blobs), 1):  # someone may stand only partly on such floor
                if max(blobs[box].shape) < span and (self._grid["floor"][box] & (blobs[box] == label)).any():
                    picture[box][blobs[box] == label] = 0
        return picture

    def add(self, pose: Pose, scan: Scan) -> None:
        """Add a scan to the grid."""
        grid = self._grid
        self.have_been_seen |= scan.on_movers is not None
        if self.have_been_seen and self._scanned:
            _clear_movers(
                grid["floor"], grid["odds"], grid.window(self._scanned)
            )  # the scan puts back those still there
            grid.include(self._scanned)
            self._scanned = None
        box = grid.add(pose, scan, self.have_been_seen)
        self._scanned = joined(self._scanned, box)
        window = grid.window(box) if self.have_been_seen else grid.window(pose[:2] * 2, _NEAR)
        self.have_been_seen |= _mark_floor(grid["floor"], grid["odds"], window) > _MIN_MOVER_CELLS


@kernel
def _clear_movers(floor: Array, odds: Array, window: Window) -> None:
    for row in range(window[0], window[1]):
        for column in range(unsigned(window[2]), unsigned(window[3])):
            odds[row, column] = -1 if floor[row, column] & (odds[row, column] > 0) else odds[row, column]


@kernel
def _mark_floor(floor: Array, odds: Array, window: Window) -> int:
    """Mark the cells with free ones two cells out all round, which no wall can turn out to run through.

    Returns how many marked cells are occupied now.
    """
    count = 0
    for row in range(max(window[0], 2), min(window[1], odds.shape[0] - 2)):
        for column in range(max(window[2], 2), min(window[3], odds.shape[1] - 2)):
            if floor[row, column]:
                count += odds[row, column] > 0
            elif odds[row, column] <= _SURELY_FREE:
                is_open = True
                for v in range(row - 2, row + 3):
                    for u in range(column - 2, column + 3):
                        is_open &= odds[v, u] <= _FREE
                floor[row, column] = is_open
    return count
