"""Drawing a turned occupancy grid again on one that lies along the axes. Row 0 is the lowest y."""

import math

import numpy as np
from scipy import ndimage

from ...configs.errors import MapError
from . import Array, Points, Pose, to_world

_NEGLIGIBLE = 0.1  # cells by which the grid's far corner may move when its yaw is rounded to a right angle


def without_yaw(
    free: Array, occupied: Array, resolution: float, origin: Pose, most_cells: int
) -> tuple[Array, Array, Pose]:
    """The same map at the same resolution: its free and occupied cells, and an origin whose yaw is 0.

    Quarter turns are exact. At other angles an edge moves by less than a cell, and no wall gets a gap.
    """
    x, y, yaw = origin
    quarters = round(yaw / (math.pi / 2))
    if abs(yaw - quarters * math.pi / 2) * math.hypot(*free.shape) <= _NEGLIGIBLE:
        rows, columns = free.shape
        left, bottom = [(0, 0), (-rows, 0), (-columns, -rows), (0, -columns)][quarters % 4]
        free, occupied = np.rot90(free, -quarters), np.rot90(occupied, -quarters)
    else:
        (left, bottom), shape = _box_round(free | occupied, yaw)
        if math.prod(shape) > most_cells:
            raise MapError(f"drawn along the axes, the map would be over the limit of {most_cells:,} pixels")
        pose = (-left, -bottom, yaw)
        free, occupied = ~_resampled(~free, True, pose, shape), _resampled(occupied, False, pose, shape)
    return free, occupied, (x + left * resolution, y + bottom * resolution, 0.0)


def _box_round(cells: Array, yaw: float) -> tuple[tuple[int, int], tuple[int, int]]:
    """The lower-left corner (x, y) and the shape of a grid that holds the set cells once they are turned."""
    rows = np.flatnonzero(cells.any(axis=1))
    if not len(rows):
        return (0, 0), (1, 1)
    first, last = cells.argmax(axis=1)[rows], cells.shape[1] - 1 - cells[:, ::-1].argmax(axis=1)[rows]
    ends = to_world((0.0, 0.0, yaw), np.column_stack([np.append(first, last), np.tile(rows, 2)]) + 0.5)
    (left, bottom), (right, top) = np.floor(ends.min(axis=0)) - 1, np.ceil(ends.max(axis=0)) + 1
    return (int(left), int(bottom)), (int(top - bottom), int(right - left))


def _resampled(solid: Array, outside: bool, pose: Pose, shape: tuple[int, int]) -> Array:
    """Nearest-neighbour resampling that loses no thin wall. `pose` is the old grid's on the new one, in cells."""
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    to_old = np.array([[cos, -sin], [sin, cos]])  # of (row, column)
    offset = to_old @ (0.5 - pose[1], 0.5 - pose[0]) - 0.5
    result: Array = ndimage.affine_transform(
        solid.astype(np.uint8), to_old, offset, shape, order=0, mode="grid-constant", cval=outside
    ).astype(bool)
    columns, rows = np.floor(to_world(pose, _spine(solid))).astype(int).T
    inside = (rows >= 0) & (rows < shape[0]) & (columns >= 0) & (columns < shape[1])
    result[rows[inside], columns[inside]] = True
    return result


def _spine(solid: Array) -> Points:
    """Points (x, y) at most a cell apart along every wall, so that the cells which they fall in touch each other.

    They are the centres of the solid's outermost cells, and the corners at which two of its cells only just meet.
    """
    centres = np.argwhere(solid & ~ndimage.binary_erosion(solid, border_value=1)) + 0.5
    a, b, c, d = solid[:-1, :-1], solid[:-1, 1:], solid[1:, :-1], solid[1:, 1:]
    corners = np.argwhere((a == d) & (b == c) & (a != b)) + 1.0
    return np.vstack([centres, corners])[:, ::-1]
