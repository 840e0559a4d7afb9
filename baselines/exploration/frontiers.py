"""Frontiers (Yamauchi 1997): where known floor meets unknown space."""

import math

import numpy as np

from ...envs.geometry import Array
from ...envs.jit import kernel, unsigned
from ..mapping.layered_grid import Window

_RAYS = 48
_RAY_CLEARANCE = 0.06  # m from a wall at which a ray stops, so that it cannot slip between two returns


@kernel
def mark_frontiers(frontier: Array, odds: Array, clearance: Array, cost: Array, window: Window, radius: float) -> None:
    """Within a window, mark each passable cell that borders on an unknown one where the robot might fit."""
    for row in range(window[0], window[1]):
        for column in range(unsigned(window[2]), unsigned(window[3])):
            west, east = column - unsigned(1), column + unsigned(1)
            frontier[row, column] = (cost[row, column] < np.inf) & (
                ((odds[row, west] == 0) & (clearance[row, west] > radius))
                | ((odds[row, east] == 0) & (clearance[row, east] > radius))
                | ((odds[row - 1, column] == 0) & (clearance[row - 1, column] > radius))
                | ((odds[row + 1, column] == 0) & (clearance[row + 1, column] > radius))
            )


@kernel
def large_patches(marked: Array, least: int) -> Array:
    """The marked cells that lie in 8-connected components of `least` cells or more."""
    rows, columns = marked.shape
    large, unvisited, queue = np.zeros_like(marked), marked.copy(), np.empty(marked.size, np.int32)
    for row in range(rows):
        for column in range(columns):
            if not unvisited[row, column]:
                continue
            queue[0], unvisited[row, column], done, count = row * columns + column, False, 0, 1
            while done < count:
                y, x = divmod(queue[done], columns)
                done += 1
                for v in range(max(y - 1, 0), min(y + 2, rows)):
                    for u in range(max(x - 1, 0), min(x + 2, columns)):
                        if unvisited[v, u]:
                            queue[count], unvisited[v, u], count = v * columns + u, False, count + 1
            if count >= least:
                for k in range(count):
                    large[queue[k] // columns, queue[k] % columns] = True
    return large


@kernel
def unknown_in_view(odds: Array, clearance: Array, row: int, column: int, reach: float, radius: float) -> float:
    """The share of directions in which unknown floor is in sight from a cell, within `reach` cells."""
    count = 0
    for ray in range(_RAYS):
        dx, dy = math.cos(ray * math.tau / _RAYS), math.sin(ray * math.tau / _RAYS)
        for step in range(1, int(reach)):
            v, u = int(row + 0.5 + step * dy), int(column + 0.5 + step * dx)
            if not (0 <= v < odds.shape[0] and 0 <= u < odds.shape[1]) or clearance[v, u] < min(radius, _RAY_CLEARANCE):
                break
            if odds[v, u] == 0:
                count += clearance[v, u] > radius
                break
    return count / _RAYS
