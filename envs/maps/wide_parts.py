"""The parts into which narrow gaps cut a floor: places are in one part if a disc of a given radius can go between them.

The floor's grid settles nearly all of that. Only at a neck, where the grid is too coarse to tell, are the walls
themselves asked.
"""

import math
from functools import cached_property

import numpy as np
import shapely
from scipy import ndimage
from scipy.cluster.hierarchy import DisjointSet

from ..geometry import Array, Point
from ..geometry.regions import label
from .floor import CELL, Floor

_NECK = 4  # cells round a doubtful one within which the parts that it may join are looked for


class WideParts:
    def __init__(self, floor: Floor, radius: float) -> None:
        """`radius` is at most the floor's `start_clearance`."""
        self._floor, self._radius = floor, radius
        self._pieces = label(floor.passable(radius))[0]  # certainly connected within; a part is one or more

    def are_joined(self, a: Point, b: Point) -> bool:
        """True also if either has no wide floor near it, as then there is nothing to tell by."""
        one, other = self._piece_at(a), self._piece_at(b)
        return one == other or not (one and other) or self._parts[one] == self._parts[other]

    @cached_property
    def main_point(self) -> Point:
        """A place in the part that has the most room for starts."""
        starts = self._floor.starts
        parts = self._pieces.ravel()[starts]
        if np.bincount(parts).max() <= len(parts) / 2:
            parts = self._parts[parts]
        cell = starts[(parts == np.bincount(parts).argmax()).argmax()]
        return self._floor.frame.centre(divmod(int(cell), self._pieces.shape[1]))

    def _piece_at(self, point: Point) -> int:
        if piece := int(self._pieces[self._floor.frame.cell(point)]):
            return piece
        cell = self._floor.nearest_cell(point, self._radius + 2 * CELL, self._pieces)
        return 0 if cell is None else int(self._pieces[cell])

    @cached_property
    def _parts(self) -> Array:
        """The part of each piece."""
        pieces, side = self._pieces, 2 * _NECK + 1
        highest = ndimage.maximum_filter(pieces, side)
        lowest = ndimage.minimum_filter(np.where(pieces > 0, pieces, pieces.max() + 1), side)
        may_fit = self._floor.clearance >= self._radius - CELL / math.sqrt(2)
        is_between, is_remote = highest > lowest, ~ndimage.maximum_filter(pieces > 0, side - 2)
        necks = ndimage.label(ndimage.maximum_filter(may_fit & (is_between | is_remote), side))[0]
        parts = DisjointSet(range(pieces.max() + 1))
        for rows, columns in ndimage.find_objects(necks):
            for joined in self._joined_within(rows, columns):
                for piece in joined[1:]:
                    parts.merge(joined[0], piece)
        return np.array([parts[piece] for piece in range(pieces.max() + 1)])

    def _joined_within(self, rows: slice, columns: slice) -> list[list[int]]:
        """The groups of pieces between which the disc can go without leaving a window of the grid."""
        window, floor = self._pieces[rows, columns], self._floor
        pieces = window[window > 0]
        if len(np.unique(pieces)) < 2:
            return []
        centres = floor.frame.centres(np.argwhere(window) + (rows.start, columns.start))
        low, high = floor.frame.centres(np.array([[rows.start - 1, columns.start - 1], [rows.stop, columns.stop]]))
        x, y = (low + high) / 2
        walls = floor.plan.walls_near(x, y, math.dist(low, high) / 2 + self._radius).T
        grown = shapely.line_merge(shapely.multilinestrings(walls.reshape(-1, 2, 2))).buffer(self._radius)
        spaces = shapely.get_parts(shapely.box(*low, *high).difference(grown))
        return [np.unique(pieces[shapely.contains_xy(space, centres)]).tolist() for space in spaces]
