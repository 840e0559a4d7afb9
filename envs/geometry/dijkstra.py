"""The cheapest way from one cell to every other: Dijkstra (1959) with Dial's buckets.

A cost is at least 1, and infinite for a blocked cell. A move goes to one of eight neighbours, costs its length
times the mean of the two cells, and never cuts the corner of a blocked cell. As no move costs less than 1, the
cells within one unit of each other can be settled in any order, and there is no heap to keep.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit import kernel, unsigned
from . import Array
from .raster import Cell

MOVES = ((0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1))

_BUCKETS = 64
_FIRST_CAPACITY = 1024  # cells in a bucket, before it grows
_NOWHERE = np.zeros(0, bool)


class CostField(NamedTuple):
    costs: Array  # to each cell, in cells; infinite where the search did not come
    parents: Array  # the flat index of the cell before, for those that it came to
    found: Cell | None = None  # the wanted cell at which it stopped

    def path_to(self, cell: Cell | Array) -> Array | None:
        """The cells (n, 2) from the start to this one."""
        row, column = int(cell[0]), int(cell[1])
        return _backtrack(self.parents, row, column) if np.isfinite(self.costs[row, column]) else None


def check_inside(grid: Array, cell: Cell) -> None:
    if grid.ndim != 2 or not (0 <= cell[0] < grid.shape[0] and 0 <= cell[1] < grid.shape[1]):
        raise ValueError(f"the cell {cell} is outside a grid of shape {grid.shape}")


def dijkstra(cost: Array, start: Cell, wanted: Array | None = None) -> CostField:
    """Search until the cheapest `wanted` cell is found, or else everywhere."""
    check_inside(cost, start)
    if wanted is not None and wanted.shape != cost.shape:
        raise ValueError(f"wanted has shape {wanted.shape}, but the grid has {cost.shape}")
    flat, columns = np.ascontiguousarray(cost, np.float32).ravel(), cost.shape[1]
    costs, parents, found = _search(
        flat, columns, start[0] * columns + start[1], _NOWHERE if wanted is None else wanted.ravel()
    )
    return CostField(
        costs.reshape(cost.shape), parents.reshape(cost.shape), divmod(found, columns) if found >= 0 else None
    )


@kernel
def _search(cost: Array, columns: int, start: int, wanted: Array) -> tuple[Array, Array, int]:
    best, parents = np.full(len(cost), np.float32(np.inf)), np.empty(len(cost), np.int32)
    buckets, sizes = np.empty((_BUCKETS, _FIRST_CAPACITY), np.int32), np.zeros(_BUCKETS, np.int64)
    level, waiting, found = 0, 0, -1
    if cost[start] < np.inf:
        best[start], parents[start], buckets[0, 0], sizes[0], waiting = 0, -1, start, 1, 1
    while waiting and found < 0:
        most = 0
        for size in sizes:
            most = max(most, size + 8 * sizes[level % _BUCKETS])
        if most > buckets.shape[1]:
            old, buckets = buckets, np.empty((_BUCKETS, 2 * most), np.int32)
            for bucket in range(_BUCKETS):
                for slot in range(sizes[bucket]):
                    buckets[bucket, slot] = old[bucket, slot]
        found, added = _settle(cost, columns, wanted, best, parents, buckets, sizes, level)
        waiting += added - sizes[level % _BUCKETS]
        sizes[level % _BUCKETS], level = 0, level + 1
    return best, parents, found


@kernel
def _settle(
    cost: Array, columns: int, wanted: Array, best: Array, parents: Array, buckets: Array, sizes: Array, level: int
) -> tuple[int, int]:
    """Expand the cells of one bucket. Returns the cheapest wanted one among them, and how many were queued."""
    found, added, blocked = -1, 0, np.float32(np.inf)
    for slot in range(sizes[level % _BUCKETS]):
        here = int(buckets[level % _BUCKETS, slot])
        so_far, own = best[unsigned(here)], cost[unsigned(here)]
        if so_far < level:  # it was queued again by a cheaper way
            continue
        if so_far >= level + 1:  # it lay beyond the last bucket
            added += _queue(buckets, sizes, level, so_far, here)
            continue
        if len(wanted) and wanted[here] and (found < 0 or so_far < best[found]):
            found = here
        column = np.uint32(here) % np.uint32(columns)
        east = cost[unsigned(here + 1)] if column + 1 < columns else blocked
        west = cost[unsigned(here - 1)] if column else blocked
        north = cost[unsigned(here + columns)] if here + columns < len(cost) else blocked
        south = cost[unsigned(here - columns)] if here >= columns else blocked
        sides = (east, north, west, south, east + north, west + north, east + south, west + south)
        for move in range(8):
            if sides[move] < blocked:
                there = unsigned(here + MOVES[move][0] * columns + MOVES[move][1])
                total = so_far + (own + cost[there]) * np.float32(0.5 if move < 4 else math.sqrt(0.5))
                if total < best[there]:
                    if best[there] >= np.floor(total) + 1:
                        added += _queue(buckets, sizes, level, total, there)
                    best[there], parents[there] = total, here
    return found, added


@kernel
def _queue(buckets: Array, sizes: Array, level: int, total: float, cell: int) -> int:
    bucket = unsigned(min(max(int(total), level + 1), level + _BUCKETS - 1) % _BUCKETS)
    buckets[bucket, unsigned(sizes[bucket])] = cell
    sizes[bucket] += 1
    return 1


@kernel
def _backtrack(parents: Array, row: int, column: int) -> Array:
    columns = parents.shape[1]
    count, cell = 0, row * columns + column
    while cell >= 0:
        count, cell = count + 1, parents[cell // columns, cell % columns]
    path, cell = np.empty((count, 2), np.int64), row * columns + column
    for i in range(count - 1, -1, -1):
        path[i, 0], path[i, 1] = divmod(cell, columns)
        cell = parents[cell // columns, cell % columns]
    return path
