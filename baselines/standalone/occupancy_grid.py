"""Mapping with known poses."""

import math

from numpy.typing import ArrayLike

from ...envs.geometry import Array, Point, Points
from ...envs.geometry.raster import Cell
from ..checks import as_coordinates, as_finite, as_number, as_pose
from ..mapping.layered_grid import joined, widened
from ..mapping.occupancy import GridSettings, LogOddsGrid
from ..perception.scan import Scan, as_scan

_MAX_CELLS = 100_000_000  # 1.3 GB
_ANY_BEAM_GAP = 1e6  # m between beams, so that a sparse scan too is used to its full range


class OccupancyGrid:
    """A log-odds occupancy grid (Moravec and Elfes 1985), which grows to hold the scans that are added.

    `resolution` is a cell's side in metres, from 0.01 to 0.5. Beams are used up to `max_range` metres.
    As the grid grows its `origin` moves, so a (row, column) holds only until the next `add`.
    """

    def __init__(self, resolution: float = 0.05, max_range: float = 30.0) -> None:
        cell, farthest = as_number(resolution, "resolution", 0.01, 0.5), as_number(max_range, "max_range", 0.01, 1000)
        self._grid = LogOddsGrid(GridSettings(cell=cell, farthest=farthest, widest=_ANY_BEAM_GAP), body_radius=0.0)

    def add(self, pose: ArrayLike, scan: Scan) -> None:
        """Add a scan that was taken with the robot at `pose`, an (x, y, yaw) in the map's frame."""
        at, scan = as_pose(pose, "pose"), as_scan(scan)
        reach = min(self._grid.reach(scan), scan.ranges.max()) + math.hypot(*scan.origin)
        left, bottom, right, top = joined(self._grid.known, widened(at[:2] * 2, reach))
        if (right - left) * (top - bottom) > _MAX_CELLS * self.resolution**2:
            raise ValueError(
                f"with a scan at {at} the map would span {right - left:,.0f} m by {top - bottom:,.0f} m, which is over "
                f"{_MAX_CELLS:,} cells; is the pose in metres? If so, use a coarser resolution"
            )
        self._grid.add(at, scan)

    @property
    def values(self) -> Array:
        """A new array (rows, columns): 1 for occupied, 0 for free and NaN for unknown. Row 0 is the lowest y."""
        return self._grid.picture()

    @property
    def occupied(self) -> Array:
        """A new array of bools, like `values`. Unknown cells are not occupied."""
        return self._grid["odds"] > 0

    @property
    def resolution(self) -> float:
        return self._grid.frame.size

    @property
    def origin(self) -> Point:
        """The (x, y) of the lower-left corner of the cell (0, 0)."""
        return self._grid.frame.x, self._grid.frame.y

    def to_cell(self, point: ArrayLike) -> Cell:
        """The (row, column) in which an (x, y) lies. A point outside the grid is an error."""
        x, y = as_coordinates(point, "point", "x", "y").tolist()
        (row, column), (rows, columns) = self._grid.frame.cell((x, y)), self._grid.shape
        if not (0 <= row < rows and 0 <= column < columns):
            left, right, bottom, top = self._grid.frame.extent(self._grid["odds"])
            raise ValueError(f"({x:g}, {y:g}) is outside the grid: x {left:g} to {right:g}, y {bottom:g} to {top:g}")
        return row, column

    def to_world(self, cells: ArrayLike) -> Points:
        """The (x, y) of the centre of one (row, column), or of each of (n, 2)."""
        array = as_finite(cells, "cells")
        if array.ndim not in (1, 2) or array.shape[-1] != 2:
            raise ValueError(f"cells should be a (row, column) or (n, 2), but has shape {array.shape}")
        return self._grid.frame.centres(array.reshape(-1, 2)).reshape(array.shape)
