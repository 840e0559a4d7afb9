"""The expected information gain: the area that is left to be seen, as weighted samples.

Unseen space may be floor, wall or outside. Its probability of being floor falls with its depth, which is the length
of the path to it from known floor.
"""

import math

import numpy as np

from ...envs.geometry import Array
from ...envs.geometry.dijkstra import MOVES
from ...envs.jit import kernel, unsigned
from ..planning.coarse_graph import FLOOR, UNSEEN

_DIAGONAL = 1.4  # blocks
_MIN_IMPROVEMENT = 0.3  # blocks by which a depth must fall for its node to be expanded again
_UPSTREAM = 0.5  # blocks by which a neighbour must be less deep to pass its probability on
_FULL_INFLOW = 2.8  # such neighbours that keep it whole; behind a wide frontier a node has three


@kernel
def depths_beyond_floor(
    start: int,
    layers: tuple[Array, ...],
    columns: int,
    horizon: int,
    min_remaining: float,
    max_depth: float,
    wall_depth: float,
) -> tuple[Array, Array]:
    """The nodes worth planning on, and for every node how many blocks it lies beyond known floor.

    A breadth-first search takes in known floor until it has `horizon` nodes, with `min_remaining` m² still to do
    among and beside them. A second search goes on from their border into the unknown. A predicted wall adds
    `wall_depth` blocks.
    """
    kind, links, remaining, predicted_wall = layers
    depths, nodes = np.full(len(kind), np.float32(np.inf)), np.empty(len(kind), np.int32)
    queue = np.empty(4 * len(kind), np.int32)
    depths[start], nodes[0], done, count, queued, found = 0, start, 0, 1, 0, 0.0
    while done < count and (count < horizon or found < min_remaining):
        here, done = nodes[done], done + 1
        found, is_border = found + remaining[here], False
        for move in range(8):
            there = unsigned(here + MOVES[move][0] * columns + MOVES[move][1])
            if depths[there] and links[here] >> move & 1:
                if kind[there] == FLOOR:
                    depths[there], nodes[count], count = 0, there, count + 1
                else:
                    found, is_border = found + remaining[there], True
        queue[queued], queued = here, queued + is_border
    done = 0
    while done < queued < len(queue) - 8:
        here, done = queue[done], done + 1
        for move in range(8):
            there = here + MOVES[move][0] * columns + MOVES[move][1]
            enters_wall = predicted_wall[there] and kind[there] == UNSEEN and not predicted_wall[here]
            step = (1.0 if move < 4 else _DIAGONAL) + wall_depth * enters_wall
            depth = depths[here] + np.float32(step)
            if depth < min(depths[there] - _MIN_IMPROVEMENT, max_depth) and links[here] >> move & 1:
                nodes[count], count = there, count + (depths[there] == np.inf)
                depths[there], queue[queued], queued = depth, there, queued + 1
    return nodes[:count], depths


@kernel
def floor_probabilities(nodes: Array, depths: Array, links: Array, columns: int, decay: float) -> Array:
    """How likely each node is to be floor. It diffuses outwards, so it is low behind a narrow gap."""
    probabilities, shares = np.ones(len(nodes)), np.zeros(len(depths), np.float32)
    for i, node in enumerate(nodes):
        shares[node] = 1
        if depths[node]:
            total = 0.0
            for move in range(8):
                there = unsigned(node + MOVES[move][0] * columns + MOVES[move][1])
                total += shares[there] * ((depths[there] < depths[node] - _UPSTREAM) & (links[node] >> move & 1))
            shares[node] = min(total / _FULL_INFLOW, 1.0)
            probabilities[i] = shares[node] * math.exp(-depths[node] / decay)
    return probabilities


@kernel
def sample_unseen_area(
    nodes: Array, weights: Array, shape: tuple[int, int], corner: tuple[int, int], patch: int
) -> tuple[Array, Array]:
    """One node for each patch of blocks, and the m² that it stands for. `corner` keeps patches fixed in the world.

    The first pass finds each patch's centroid, and the second a heavy node near that.
    """
    columns, across = shape[1], shape[1] // patch + 2
    slots, most = np.full((shape[0] // patch + 2) * across, -1, np.int32), np.count_nonzero(weights)
    areas, row_sums, column_sums, best_scores = np.zeros(most), np.zeros(most), np.zeros(most), np.zeros(most)
    chosen, count = np.empty(len(nodes), np.int64), 0
    for is_choosing in (False, True):
        for node, weight in zip(nodes, weights):  # noqa: B905 (numba has no `strict`)
            if weight > 0:
                row, column = divmod(node, columns)
                place = (row + corner[0]) // patch * across + (column + corner[1]) // patch
                if slots[place] < 0:
                    slots[place], count = count, count + 1
                i = slots[place]
                if is_choosing:
                    score = weight / (
                        1 + (row - row_sums[i] / areas[i]) ** 2 + (column - column_sums[i] / areas[i]) ** 2
                    )
                    if score > best_scores[i]:
                        best_scores[i], chosen[i] = score, node
                else:
                    areas[i] += weight
                    row_sums[i] += weight * row
                    column_sums[i] += weight * column
    return chosen[:count], areas[:count]
