"""Choosing the places to look from, as a greedy weighted set cover."""

import numpy as np

from ...envs.geometry import Array
from ...envs.jit import kernel, unsigned
from ..planning.coarse_search import UNREACHABLE
from .visibility import Visibility

_MIN_GAIN = 1e-3  # m²; less is what rounding has left over


@kernel
def greedy_cover(
    nodes: Array, costs: Array, visibility: Visibility, areas: Array, max_count: int, lead_in: float
) -> tuple[Array, Array]:
    """Up to `max_count` nodes, each the one that sees most new area for the cost of reaching it plus `lead_in`.

    Also, for each sample, the m² of its pocket: the whole gain of the viewpoint that covered it, or 0 if none did.
    """
    gains, pockets = np.zeros(len(costs), np.float32), np.zeros(len(areas))
    for sample in range(len(areas)):
        _add_gain(gains, visibility, sample, areas[sample])
    chosen, count = np.empty(max_count, np.int64), 0
    while count < max_count:
        best, best_ratio = -1, 0.0
        for node in nodes:
            gain, cost = gains[unsigned(node)], costs[unsigned(node)] + lead_in
            if gain > best_ratio * cost and gain > _MIN_GAIN and cost < UNREACHABLE:
                best, best_ratio = node, gain / cost
        if best < 0:
            break
        chosen[count], count, pocket = best, count + 1, gains[best]
        for sample in range(len(areas)):
            if not pockets[sample] and visibility.bits[best, sample // 64] >> np.uint64(sample % 64) & np.uint64(1):
                pockets[sample] = pocket
                _add_gain(gains, visibility, sample, -areas[sample])
    return chosen[:count], pockets


@kernel
def _add_gain(gains: Array, visibility: Visibility, sample: int, area: float) -> None:
    """To every node from which a sample is visible."""
    _, starts, viewers = visibility
    for k in range(unsigned(starts[sample]), unsigned(starts[sample + 1])):
        gains[unsigned(viewers[k])] += np.float32(area)
