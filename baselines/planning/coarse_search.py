"""The cheapest paths on the coarse graph, in whole units of cost, with the cost of turning onto them."""

import math

import numpy as np

from ...envs.geometry import Array
from ...envs.geometry.dijkstra import MOVES
from ...envs.jit import kernel, unsigned

OPEN_FLOOR = 2  # the cost of a node with room all round
_STRAIGHT, _DIAGONAL = 5, 7  # a move costs this times the node that it enters; 7 / 5 is about √2
BLOCK_COST = OPEN_FLOOR * _STRAIGHT  # of one block's length of open floor, and the width of a bucket
UNREACHABLE = np.int32(1 << 30)  # the cost of a node that cannot be reached
_BUCKETS = 256
_MAX_TURN_COST = BLOCK_COST * (_BUCKETS - 32)  # so that a move with its turn stays within the ring of buckets

TurnCosts = tuple[float, float]  # of a radian lost to turning, and of a change of gear


@kernel
def dijkstra_on_graph(
    start: int,
    links: Array,
    node_costs: Array,
    columns: int,
    turning: tuple[float, TurnCosts, int],
    costs: Array,
    came_by: Array,
    ends: Array,
) -> None:
    """Dijkstra with Dial's buckets: fill in each node's cost and the move that reaches it, up to `ends` if any.

    A node's own cost is `OPEN_FLOOR` or more, or 0 where no path may go. `turning` is the heading at the start, the
    costs of turning, and the path cost at which a path's direction is judged and the turn onto it is charged.
    """
    heading, turn_costs, judged_at = turning
    costs[:] = UNREACHABLE
    heads, queue = np.full(_BUCKETS, -1, np.int32), np.empty((4 * len(links) + 8, 2), np.int32)
    costs[start], heads[0], queue[0, 0], queue[0, 1], count, waiting, level = 0, 0, start, -1, 1, 1, 0
    while waiting:
        entry = heads[unsigned(level % _BUCKETS)]
        if entry < 0:
            level, farthest = level + 1, 0
            for end in ends:
                farthest = max(farthest, costs[end])
            if len(ends) and farthest < level * BLOCK_COST:
                return
            continue
        here, heads[unsigned(level % _BUCKETS)], waiting = queue[entry, 0], queue[entry, 1], waiting - 1
        so_far, open_moves = costs[unsigned(here)], links[unsigned(here)]
        if so_far < level * BLOCK_COST:
            continue
        for move in range(8):
            there = unsigned(here + MOVES[move][0] * columns + MOVES[move][1])
            total = so_far + (_STRAIGHT if move < 4 else _DIAGONAL) * node_costs[there]
            if total < costs[there] and open_moves >> move & 1 and total > so_far:
                if so_far < judged_at <= total:
                    total += turn_cost(direction(start, int(there), columns) - heading, turn_costs)
                    if total >= costs[there]:
                        continue
                bucket = total // BLOCK_COST
                if bucket != costs[there] // BLOCK_COST and count < len(queue):
                    queue[count, 0], queue[count, 1], heads[bucket % _BUCKETS] = there, heads[bucket % _BUCKETS], count
                    count, waiting = count + 1, waiting + 1
                costs[there], came_by[there] = total, move


@kernel
def turn_cost(angle: float, turn_costs: TurnCosts) -> int:
    """A robot that turns while it drives loses θ − sin θ of the turn's time. It may change gear instead."""
    angle = abs((angle + math.pi) % math.tau - math.pi)
    per_radian, reversal = turn_costs
    cost = min(per_radian * (angle - math.sin(angle)), reversal + per_radian * (math.pi - angle - math.sin(angle)))
    return min(int(cost), _MAX_TURN_COST)


@kernel
def direction(node: int, other: int, columns: int) -> float:
    return math.atan2(other // columns - node // columns, other % columns - node % columns)


@kernel
def backtrack(end: int, costs: Array, came_by: Array, columns: int) -> Array:
    """The nodes from one that was reached back to the start."""
    path, count = np.empty(costs[end] // BLOCK_COST + 1, np.int64), 1
    path[0] = end
    while costs[end]:
        end -= MOVES[came_by[end]][0] * columns + MOVES[came_by[end]][1]
        path[count], count = end, count + 1
    return path[:count]
