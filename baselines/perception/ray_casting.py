"""The range to the first obstacle along rays at any angles, or inf if there is none within `range_max`."""

import math

import numpy as np

from ...envs.geometry import Array
from ...envs.jit import kernel

_END_SLACK = 1e-9  # of a wall's length, so that rounding lets no ray slip through a corner


@kernel
def cast_on_walls(walls: Array, x: float, y: float, angles: Array, range_max: float) -> Array:
    """`walls` is (4, n): x1, y1, x2, y2, with the floor on the left. A wall stops only the rays that meet its face."""
    ranges = np.full(len(angles), np.inf)
    for beam in range(len(angles)):
        cos, sin = math.cos(angles[beam]), math.sin(angles[beam])
        for i in range(walls.shape[1]):
            ax, ay, dx, dy = walls[0, i] - x, walls[1, i] - y, walls[2, i] - walls[0, i], walls[3, i] - walls[1, i]
            cross = cos * dy - sin * dx
            if cross > 0:
                distance, share = (ax * dy - ay * dx) / cross, (ax * sin - ay * cos) / cross
                if 0 <= distance <= range_max and -_END_SLACK <= share <= 1 + _END_SLACK:
                    ranges[beam] = min(ranges[beam], distance)
    return ranges


@kernel
def cast_on_grid(occupied: Array, x: float, y: float, angles: Array, range_max: float) -> Array:
    """Grid traversal (Amanatides and Woo 1987). Lengths are in cells, from the grid's corner; beyond it all is free."""
    ranges, (rows, columns) = np.full(len(angles), np.inf), occupied.shape
    for beam in range(len(angles)):
        cos, sin = math.cos(angles[beam]), math.sin(angles[beam])
        row, column, distance = math.floor(y), math.floor(x), 0.0
        while distance <= range_max:
            if 0 <= row < rows and 0 <= column < columns:
                if occupied[row, column]:
                    ranges[beam] = distance
                    break
            elif _is_leaving(row, rows, sin) or _is_leaving(column, columns, cos):
                break
            to_column = (column + (cos > 0) - x) / cos if cos else np.inf
            to_row = (row + (sin > 0) - y) / sin if sin else np.inf
            if to_column < to_row:
                column, distance = column + (1 if cos > 0 else -1), abs(to_column)
            else:
                row, distance = row + (1 if sin > 0 else -1), abs(to_row)
    return ranges


@kernel
def _is_leaving(index: int, count: int, direction: float) -> bool:
    return (index < 0 and direction <= 0) or (index >= count and direction >= 0)
