"""The nodes of the coarse graph from which each sample is visible.

In place of casting rays, a visibility from 1 to 0 is propagated outwards from the sample, one octant at a time. Each
node interpolates it from the two nodes between it and the sample, if they are linked. Unseen space weakens it.
"""

import math
from typing import NamedTuple

import numpy as np

from ...envs.geometry import Array
from ...envs.geometry.dijkstra import MOVES
from ...envs.jit import kernel, lean_kernel, unsigned
from ..planning.coarse_graph import UNSEEN

_VISIBLE = 0.6  # the visibility from which a node counts as seeing the sample
_CUTOFF = 0.25  # the visibility under which it is propagated no further
_RANGE_CUT = 0.7  # share of its distance to which a sample's view range is cut, if it stays unseen
_THROUGH_WALL = 0.25  # share of the visibility that passes a predicted wall
_THROUGH_UNSEEN = 0.81  # share of the visibility that passes a metre of unseen space
_OCTANTS = tuple(  # the straight move, the diagonal move, and the step to the side in rows and columns
    (MOVES.index(straight), MOVES.index((straight[0] + side[0], straight[1] + side[1])), *side)
    for straight in MOVES[:4]
    for side in ((straight[1], straight[0]), (-straight[1], -straight[0]))
)


class Visibility(NamedTuple):
    """Which nodes see which samples, both ways round."""

    bits: Array  # for each node, the samples that it sees, as bits in uint64 words
    starts: Array  # sample i is seen by the nodes `viewers[starts[i] : starts[i + 1]]`
    viewers: Array


@kernel
def visibility_of(
    samples: Array, start: int, layers: tuple[Array, ...], node_costs: Array, columns: int, reach: float, size: float
) -> Visibility:
    """`reach` is the view range in blocks, and `size` is a block in metres.

    The robot stands at `start`. If a sample seems visible from there, the coarse graph is wrong about it, for the
    lidar would have seen it. So that sample's own view range is cut for good, and the robot must go closer.
    """
    view_ranges, span, transmission = layers[3], int(reach) + 1, _THROUGH_UNSEEN**size
    bits = np.zeros((len(node_costs), (len(samples) + 63) // 64), np.uint64)
    starts, viewers = np.zeros(len(samples) + 1, np.int64), np.empty(len(samples) * (2 * span + 3) ** 2, np.int32)
    front = np.empty((2, span + 2), np.float32)  # the visibility in an octant's last row, and in its next
    row, column = start // columns, start % columns
    for i, sample in enumerate(samples):
        end = _propagate(
            sample,
            min(reach, view_ranges[sample]),
            layers,
            node_costs,
            columns,
            front,
            viewers,
            starts[i],
            transmission,
        )
        if _contains(viewers, starts[i], end, start):
            view_ranges[sample] = _RANGE_CUT * math.hypot(sample // columns - row, sample % columns - column)
            end = _propagate(
                sample, view_ranges[sample], layers, node_costs, columns, front, viewers, starts[i], transmission
            )
        kept, bit = starts[i], np.uint64(1) << np.uint64(i % 64)
        for k in range(starts[i], end if sample != start else 0):
            node = unsigned(viewers[k])
            if not bits[node, i // 64] & bit:  # octants share their edges
                bits[node, i // 64] |= bit
                viewers[kept], kept = node, kept + 1
        starts[i + 1] = kept
    return Visibility(bits, starts, viewers)


@lean_kernel
def _contains(viewers: Array, first: int, end: int, node: int) -> bool:
    count = 0
    for k in range(unsigned(first), unsigned(end)):
        count += viewers[k] == node
    return count > 0


@lean_kernel
def _propagate(
    source: int,
    reach: float,
    layers: tuple[Array, ...],
    node_costs: Array,
    columns: int,
    front: Array,
    viewers: Array,
    count: int,
    transmission: float,
) -> int:
    """Append to `viewers`, from `count` on, the nodes that see `source`. Returns the new count."""
    kind, links, predicted_wall, _ = layers
    viewers[count], count = source, count + (node_costs[source] > 0)
    for straight, diagonal, up, across in _OCTANTS:
        ahead, aside = MOVES[straight][0] * columns + MOVES[straight][1], up * columns + across
        front[0, 0], low, high = 1.0, 0, 0  # the stretch of the last row that is over the cutoff
        for out in range(1, int(reach) + 1):
            old, new, share = unsigned(out - 1 & 1), unsigned(out & 1), np.float32(1 / out)
            first, last = out + 1, -1
            for side in range(low, min(high + 1, int(math.sqrt(reach * reach - out * out))) + 1):
                node, value = source + out * ahead + side * aside, np.float32(0)
                if not columns < node < len(links) - columns - 1:
                    break
                if side <= high and links[unsigned(node - ahead)] >> straight & 1:
                    value += front[old, unsigned(side)] * (1 - np.float32(side) * share)
                if side > low and links[unsigned(node - ahead - aside)] >> diagonal & 1:
                    value += front[old, unsigned(side - 1)] * np.float32(side) * share
                if kind[unsigned(node)] == UNSEEN and out > 1:
                    value *= np.float32(_THROUGH_WALL if predicted_wall[unsigned(node)] else transmission)
                front[new, unsigned(side)] = value
                if value > _CUTOFF:
                    first, last = min(first, side), side
                viewers[unsigned(count)], count = node, count + ((value >= _VISIBLE) & (node_costs[unsigned(node)] > 0))
            if last < 0:
                break
            low, high = first, last
    return count
