"""Depth-first and breadth-first search on a grid. They know blocked cells, but no costs."""

import numpy as np

from ...envs.geometry import Array
from ...envs.geometry.dijkstra import MOVES, CostField, check_inside
from ...envs.geometry.raster import Cell
from ...envs.jit import kernel


def search_grid(cost: Array, start: Cell, goal: Cell, depth_first: bool) -> Array | None:
    """Breadth-first finds the fewest moves. Depth-first finds some path; it tries the way to the goal first."""
    check_inside(cost, start)
    check_inside(cost, goal)
    return CostField(*_search(np.isfinite(cost), *start, *goal, depth_first)).path_to(goal)


@kernel
def _search(
    free: Array, row: int, column: int, goal_row: int, goal_column: int, depth_first: bool
) -> tuple[Array, Array]:
    rows, columns = free.shape
    moves, parents = np.full(free.shape, np.float32(np.inf)), np.empty(free.shape, np.int32)
    open_list, first, last = np.empty(free.size, np.int32), 0, 0
    if free[row, column]:
        moves[row, column], parents[row, column], open_list[0], last = 0, -1, row * columns + column, 1
    while first < last and moves[goal_row, goal_column] == np.inf:
        here = open_list[last - 1 if depth_first else first]
        first, last = first + (not depth_first), last - depth_first
        (row, column), added = divmod(here, columns), last
        for up, across in MOVES:
            v, u = row + up, column + across
            if (
                0 <= v < rows
                and 0 <= u < columns
                and moves[v, u] == np.inf
                and free[v, u] & free[v, column] & free[row, u]
            ):
                moves[v, u], parents[v, u], slot = moves[row, column] + 1, here, last
                while depth_first and slot > added:
                    y, x = divmod(open_list[slot - 1], columns)
                    if (y - goal_row) ** 2 + (x - goal_column) ** 2 >= (v - goal_row) ** 2 + (u - goal_column) ** 2:
                        break
                    open_list[slot], slot = open_list[slot - 1], slot - 1
                open_list[slot], last = v * columns + u, last + 1
    return moves, parents
