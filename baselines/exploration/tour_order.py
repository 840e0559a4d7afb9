"""The order in which to visit viewpoints, and where to stop: a prize-collecting travelling-salesman path.

A tour costs its length, its latency (the mean wait until a square metre is seen), and a penalty for what it leaves
unseen. The length keeps corners from being left for a long trip back; the latency puts large rooms before small
pockets. The search is local: from a nearest-neighbour order, by 2-opt and by moving single stops.
"""

from typing import NamedTuple

import numpy as np

from ...envs.geometry import Array
from ...envs.jit import kernel, lean_kernel
from ..planning.coarse_search import BLOCK_COST, TurnCosts, backtrack, direction, turn_cost

_HEADING_NODES = 4  # over which a leg's direction at each end is taken
_MAX_PASSES = 6
_TWO_OPT, _FIRST_TO_LAST, _LAST_TO_FIRST = range(3)  # the changes that are tried on a stretch of the order


class Legs(NamedTuple):
    """The paths between stops. Each array is indexed by the stop left, and the stop reached."""

    costs: Array
    headings: Array  # rad, on leaving
    seen: Array  # the samples that are visible on the way, as bits in uint64 words


class Objective(NamedTuple):
    latency_weight: float  # the share by which driving costs more, for each m² that is still unseen
    unseen_penalty: float  # for each m² that the tour never sees
    turn_costs: TurnCosts
    first_stop_bonus: float  # for going to stop 1 first


@kernel
def measure_legs(stops: Array, costs: Array, came_by: Array, visible: Array, columns: int) -> Legs:
    """Row i of `costs` and `came_by` is the search from stop i. `visible` is `Visibility.bits`."""
    count = len(stops)
    leg_costs, headings = np.zeros((count, count)), np.zeros((count, count))
    seen = np.zeros((count, count, visible.shape[1]), np.uint64)
    for i in range(count):
        for k in range(i + 1, count):
            path = backtrack(stops[k], costs[i], came_by[i], columns)
            ahead = min(_HEADING_NODES, len(path) - 1)
            leg_costs[i, k] = leg_costs[k, i] = costs[i, stops[k]]
            headings[i, k] = direction(path[-1], path[-1 - ahead], columns)
            headings[k, i] = direction(path[0], path[ahead], columns)
            for word in range(visible.shape[1]):
                for node in path:
                    seen[i, k, word] |= visible[node, word]
                seen[k, i, word] = seen[i, k, word]
    return Legs(leg_costs, headings, seen)


@kernel
def best_order(legs: Legs, prizes: Array, objective: Objective, kept: int) -> Array:
    """The stops to visit after stop 0. Stops 1 to `kept` are what is left of the last tour, in its order."""
    count, tables, total = len(legs.costs), _tables(legs, prizes, objective), prizes.sum()
    best, best_cost, best_visits = np.arange(1, count), np.inf, 1
    for attempt in range(1 + (kept > 0)):  # from the last tour, and then from scratch
        order = np.arange(1, count)
        _sort_by_nearest(order, legs.costs, kept * (attempt == 0))
        cost, visits = _local_search(order, tables, total, objective)
        if cost < best_cost - BLOCK_COST:  # so that a near tie keeps the last tour
            best, best_cost, best_visits = order, cost, visits
    return best[:best_visits]


@kernel
def tours_by_first_stop(legs: Legs, prizes: Array, objective: Objective, tour: Array) -> tuple[Array, Array, Array]:
    """For each stop after stop 0, a good tour that goes there first: its order, its cost and its number of stops.

    That is `tour` with the stop moved to its front, or the nearest-neighbour order from there, whichever costs less.
    """
    count, tables, total = len(legs.costs) - 1, _tables(legs, prizes, objective), prizes.sum()
    orders, costs, visits = np.empty((count, count), np.int64), np.full(count, np.inf), np.ones(count, np.int64)
    order = np.arange(1, count + 1)
    for i in range(count):
        for fixed in (len(tour), 0):
            placed = _place(order, i + 1, 0)
            for k in range(fixed):
                placed = _place(order, tour[k], placed)
            _sort_by_nearest(order, legs.costs, placed)
            cost, its_visits = _tour_cost(order, tables, total, objective)
            if cost < costs[i] or fixed:
                costs[i], visits[i] = cost, its_visits
                for k in range(count):
                    orders[i, k] = order[k]
    return orders, costs, visits


@lean_kernel
def _place(order: Array, stop: int, placed: int) -> int:
    """Put a stop next after the first `placed` of an order, unless it is among them. Returns how many are placed."""
    for k in range(placed, len(order)):
        if order[k] == stop:
            order[placed], order[k] = stop, order[placed]
            return placed + 1
    return placed


@kernel
def _tables(legs: Legs, prizes: Array, objective: Objective) -> tuple[Array, ...]:
    """What `_tour_cost` looks up, and its scratch space."""
    count, words = len(legs.costs), legs.seen.shape[2]
    turns = np.zeros((count, count, count))  # the cost of turning at stop k, between stops i and m
    for i in range(count):
        for k in range(1, count):
            for m in range(1, count):
                turns[i, k, m] = turn_cost(legs.headings[k, m] - legs.headings[k, i] + np.pi, objective.turn_costs)
    return legs.costs, turns, legs.seen, _sums_by_byte(prizes, words), np.empty(words, np.uint64)


@kernel
def _sums_by_byte(prizes: Array, words: int) -> Array:
    """A look-up table: for each byte of a bit set of samples, and each value of it, the sum of their prizes."""
    sums = np.zeros((8 * words, 256), np.float32)
    for i in range(len(prizes)):
        bit = 1 << i % 8
        for pattern in range(bit):
            sums[i // 8, bit + pattern] = sums[i // 8, pattern] + prizes[i]
    return sums


@kernel
def _sort_by_nearest(order: Array, leg_costs: Array, fixed: int) -> None:
    """Make it the nearest-neighbour order. The first `fixed` stops stay as they are."""
    for i in range(fixed, len(order)):
        last = order[i - 1] if i else 0
        for k in range(i + 1, len(order)):
            if leg_costs[last, order[k]] < leg_costs[last, order[i]]:
                order[i], order[k] = order[k], order[i]


@kernel
def _local_search(order: Array, tables: tuple[Array, ...], total: float, objective: Objective) -> tuple[float, int]:
    """Improve an order in place for as long as a change helps. Returns as `_tour_cost` does."""
    trial = order.copy()
    best_cost, visits = _tour_cost(order, tables, total, objective)
    for _ in range(_MAX_PASSES):
        before = best_cost
        for first in range(len(order)):
            for last in range(first + 1, len(order) if first <= visits else 0):
                for change in range(3 if last > first + 1 else 1):  # on two stops, all three are the same
                    _apply(change, order, first, last, trial)
                    cost, trial_visits = _tour_cost(trial, tables, total, objective)
                    if cost < best_cost - 1e-6:
                        best_cost, visits = cost, trial_visits
                        for i in range(len(order)):
                            order[i] = trial[i]
        if best_cost == before:
            break
    return best_cost, visits


@lean_kernel
def _apply(change: int, order: Array, first: int, last: int, trial: Array) -> None:
    """Write into `trial` the order with its stretch from `first` to `last` changed."""
    for i in range(len(order)):
        if not first <= i <= last:
            trial[i] = order[i]
        elif change == _TWO_OPT:
            trial[i] = order[first + last - i]
        elif change == _FIRST_TO_LAST:
            trial[i] = order[i + 1 if i < last else first]
        else:
            trial[i] = order[i - 1 if i > first else last]


@lean_kernel
def _tour_cost(order: Array, tables: tuple[Array, ...], total: float, objective: Objective) -> tuple[float, int]:
    """The cost of an order if it is driven only as far as pays, and how many stops that is."""
    leg_costs, turns, seen, prize_sums, collected = tables
    for word in range(len(collected)):
        collected[word] = 0
    before = here = 0
    spent, unseen, best_cost, visits = -objective.first_stop_bonus * (order[0] == 1), total, np.inf, 1
    for i in range(len(order)):
        there, gain = order[i], 0.0
        spent += (leg_costs[here, there] + turns[before, here, there]) * (1 + objective.latency_weight * unseen)
        if spent >= best_cost:
            break
        for word in range(len(collected)):
            new, byte = seen[here, there, word] & ~collected[word], 8 * word
            collected[word] |= new
            while new:
                gain, new, byte = gain + prize_sums[byte, new & np.uint64(255)], new >> np.uint64(8), byte + 1
        unseen -= gain
        cost = spent + objective.unseen_penalty * unseen
        if cost < best_cost and unseen < total:
            best_cost, visits = cost, i + 1
        before, here = here, there
    return best_cost, visits
