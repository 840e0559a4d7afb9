"""A submap: the surfels of a short stretch of driving, merged, with a grid for finding the nearest."""

import math
from typing import TypeAlias

import numpy as np

from ...envs.geometry import Array, Point, Pose
from ...envs.jit import kernel, lean_kernel
from .surfels import NORMAL_X, NORMAL_Y, SIGMA, X, Y

SIGHTINGS = 5  # the column that a submap's surfels have beyond a scan's
SEARCH_RADIUS = 0.25  # m within which a surfel's counterpart is certainly found; the side of the grid's cells

_ALIKE = 0.8  # the cosine between the normals of two surfels of one wall, at least
_MERGE_RADIUS = 0.08  # m
_MEMORY = 16  # sightings after which a surfel stays where it is
_BEAM_MARGIN = 0.4  # m before its end at which a beam no longer shows empty floor
_EMPTY = 4  # beams through a cell that show it to be empty
_CAPACITY = 30_000  # surfels

# The surfels; each cell's last one, and each surfel's predecessor in its cell, or -1; and the grid's corner.
Index: TypeAlias = tuple[Array, Array, Array, Point]
Placed: TypeAlias = tuple[float, float, float, float]  # x, y and the normal, in a submap's frame


class Submap:
    def __init__(self, centre: Point, reach: float) -> None:
        self._corner, self._side = (centre[0] - reach, centre[1] - reach), math.ceil(2 * reach / SEARCH_RADIUS)
        self._table, self._count = np.zeros((_CAPACITY, 6)), 0
        self._passes = np.zeros((self._side, self._side), np.uint8)  # how many beams have gone through each cell
        self._index: Index | None = self._built_index()

    @property
    def surfels(self) -> Array:
        return self._table[: self._count]

    @property
    def index(self) -> Index:
        """A finished submap keeps none, to save memory, and builds it each time."""
        return self._index or self._built_index()

    def add(self, pose: Pose, surfels: Array) -> None:
        self._count = _add(self.index, self._count, pose, surfels)
        _trace_beams(self._passes, self._corner, pose, surfels)

    def contradictions(self, index: Index, pose: Pose, surfels: Array) -> int:
        """How many of the surfels, seen from this pose, would stand on floor that was seen to be empty."""
        return _contradictions(self._passes, index, pose, surfels)

    def finish(self) -> None:
        self._table, self._index = self.surfels.copy(), None

    def _built_index(self) -> Index:
        heads, links = np.full((self._side, self._side), -1, np.int16), np.empty(len(self._table), np.int16)
        _link_all(index := (self._table, heads, links, self._corner), self._count)
        return index


@lean_kernel
def placed(surfels: Array, i: int, x: float, y: float, cos: float, sin: float) -> Placed:
    a, b, c, d = surfels[i, X], surfels[i, Y], surfels[i, NORMAL_X], surfels[i, NORMAL_Y]
    return x + cos * a - sin * b, y + sin * a + cos * b, cos * c - sin * d, sin * c + cos * d


@lean_kernel
def counterpart(index: Index, surfel: Placed, any_kind: bool) -> int:
    """The nearest surfel of the same kind that faces the same way, or -1. With `any_kind` a point may match a wall."""
    (table, heads, links, corner), (x, y, nx, ny) = index, surfel
    row, column = int((y - corner[1]) / SEARCH_RADIUS), int((x - corner[0]) / SEARCH_RADIUS)
    best, least, is_point = -1, np.inf, nx == 0 and ny == 0
    if 0 < row < len(heads) - 1 and 0 < column < len(heads) - 1:
        for v in range(row - 1, row + 2):
            for u in range(column - 1, column + 2):
                k = int(heads[v, u])
                while k >= 0:
                    square = (table[k, X] - x) ** 2 + (table[k, Y] - y) ** 2
                    if square < least:
                        if is_point:
                            fits = any_kind or (table[k, NORMAL_X] == 0 and table[k, NORMAL_Y] == 0)
                        else:
                            fits = table[k, NORMAL_X] * nx + table[k, NORMAL_Y] * ny > _ALIKE
                        if fits:
                            best, least = k, square
                    k = int(links[k])
    return best


@lean_kernel
def _link(index: Index, k: int) -> bool:
    """Enter a surfel in the grid. False if it lies outside."""
    table, heads, links, corner = index
    row, column = int((table[k, Y] - corner[1]) / SEARCH_RADIUS), int((table[k, X] - corner[0]) / SEARCH_RADIUS)
    if not (0 < row < len(heads) and 0 < column < len(heads)):
        return False
    links[k], heads[row, column] = heads[row, column], k
    return True


@kernel
def _link_all(index: Index, count: int) -> None:
    for k in range(count):
        _link(index, k)


@kernel
def _add(index: Index, count: int, pose: Pose, surfels: Array) -> int:
    table, cos, sin = index[0], math.cos(pose[2]), math.sin(pose[2])
    for i in range(len(surfels)):
        surfel = placed(surfels, i, pose[0], pose[1], cos, sin)
        k, sigma = counterpart(index, surfel, False), surfels[i, SIGMA]
        if k >= 0 and math.hypot(table[k, X] - surfel[0], table[k, Y] - surfel[1]) < _MERGE_RADIUS:
            table[k, SIGHTINGS] += 1
            if table[k, SIGHTINGS] < _MEMORY:
                _blend(table, k, surfel, sigma)
        elif count < len(table):
            for part in range(4):
                table[count, part] = surfel[part]
            table[count, SIGMA], table[count, SIGHTINGS] = sigma, 1
            count += _link(index, count)
    return count


@lean_kernel
def _blend(table: Array, k: int, surfel: Placed, sigma: float) -> None:
    """A running mean, in which a sighting from nearer by counts for more."""
    weight = (table[k, SIGMA] / sigma) ** 2
    share = weight / (table[k, SIGHTINGS] - 1 + weight)
    for part in range(4):
        table[k, part] += share * (surfel[part] - table[k, part])
    table[k, SIGMA] += share * (sigma - table[k, SIGMA])
    length = math.sqrt(table[k, NORMAL_X] ** 2 + table[k, NORMAL_Y] ** 2)
    if length > 0:
        table[k, NORMAL_X], table[k, NORMAL_Y] = table[k, NORMAL_X] / length, table[k, NORMAL_Y] / length


@kernel
def _trace_beams(passes: Array, corner: Point, pose: Pose, surfels: Array) -> None:
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    row, column = (pose[1] - corner[1]) / SEARCH_RADIUS, (pose[0] - corner[0]) / SEARCH_RADIUS
    for i in range(len(surfels)):
        dx, dy, _, _ = placed(surfels, i, 0.0, 0.0, cos, sin)
        length = math.sqrt(dx * dx + dy * dy)
        for step in range(1, int((length - _BEAM_MARGIN) / SEARCH_RADIUS)):
            v, u = int(row + step * dy / length), int(column + step * dx / length)
            if 0 <= v < len(passes) and 0 <= u < len(passes) and passes[v, u] < _EMPTY:
                passes[v, u] += 1


@kernel
def _contradictions(passes: Array, index: Index, pose: Pose, surfels: Array) -> int:
    _, heads, _, corner = index
    cos, sin, count = math.cos(pose[2]), math.sin(pose[2]), 0
    for i in range(len(surfels)):
        x, y, _, _ = placed(surfels, i, pose[0], pose[1], cos, sin)
        row, column = int((y - corner[1]) / SEARCH_RADIUS), int((x - corner[0]) / SEARCH_RADIUS)
        if 0 < row < len(heads) - 1 and 0 < column < len(heads) - 1 and passes[row, column] >= _EMPTY:
            is_near_a_wall = False
            for v in range(row - 1, row + 2):
                for u in range(column - 1, column + 2):
                    is_near_a_wall |= heads[v, u] >= 0
            count += not is_near_a_wall
    return count
