"""Cost-based target selection.

A simpler form of Tsardoulias, Iliakopoulou, Kargakos and Petrou, J. Intell. Robot. Syst. 87, 2017. This form
and its weights come from a student project, and not from that paper.
"""

import math

import numpy as np
from pydantic import Field

from ...configs.settings import Settings
from ...envs.geometry import Array, wrap
from ...envs.jit import kernel

_LEG = 0.5  # m of path taken as straight, so that the grid's zigzag does not count as turning


class CostWeights(Settings):
    topology: float = Field(8.0, ge=0)  # prefers nodes near walls
    distance: float = Field(4.0, ge=0)  # prefers near nodes
    coverage: float = Field(2.0, ge=0)  # prefers paths over fresh floor
    rotation: float = Field(1.0, ge=0)  # prefers straight runs


def weighted_costs(measures: Array, weights: CostWeights) -> Array:
    """One cost for each row of (topology, distance, coverage, rotation), each scaled to 0..1 over the rows."""
    spread = np.ptp(measures, axis=0)
    scaled = (measures - measures.min(axis=0)) / np.where(spread > 1e-9, spread, np.inf)
    return scaled @ (weights.topology, weights.distance, weights.coverage, weights.rotation)


@kernel
def path_measures(path: Array, covered: Array, cell: float, yaw: float) -> tuple[float, float, float]:
    """A path's length in metres, the share of it that is covered, and its turns in radians from `yaw`."""
    length, done, turns = 0.0, 0, 0.0
    for i in range(len(path)):
        done += covered[path[i, 0], path[i, 1]]
        if i:
            length += cell * math.sqrt((path[i, 0] - path[i - 1, 0]) ** 2 + (path[i, 1] - path[i - 1, 1]) ** 2)
    stride = max(round(_LEG / cell), 1)
    for i in range(0, len(path) - 1, stride):
        j = min(i + stride, len(path) - 1)
        heading = math.atan2(path[j, 0] - path[i, 0], path[j, 1] - path[i, 1])
        turns, yaw = turns + abs(wrap(heading - yaw)), heading
    return length, done / len(path), turns
