"""Straight moves on a grid of costs, for planners that are not tied to its cells.

Points are (row, column), and whole numbers are the cells' centres.
"""

import math

import numpy as np

from ...envs.geometry import Array
from ...envs.jit import kernel


@kernel
def is_clear(cost: Array, row: float, column: float, to_row: float, to_column: float) -> bool:
    """Whether a segment between two points of the grid stays off every blocked cell."""
    parts = int(2 * max(abs(to_row - row), abs(to_column - column))) + 1
    last_v, last_u = math.floor(row + 0.5), math.floor(column + 0.5)
    for k in range(parts + 1):
        v = math.floor(row + (to_row - row) * k / parts + 0.5)
        u = math.floor(column + (to_column - column) * k / parts + 0.5)
        if cost[v, u] + cost[last_v, u] + cost[v, last_u] == np.inf:
            return False
        last_v, last_u = v, u
    return True


@kernel
def shortcut(cost: Array, path: Array) -> Array:
    """From each point straight on to the last one that is in sight."""
    kept, count, i = path.copy(), 1, 0
    while i < len(path) - 1:
        k = len(path) - 1
        while k > i + 1 and not is_clear(cost, path[i, 0], path[i, 1], path[k, 0], path[k, 1]):
            k -= 1
        kept[count, 0], kept[count, 1], count, i = path[k, 0], path[k, 1], count + 1, k
    return kept[:count]
