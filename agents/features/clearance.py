"""The feature `clearance`: how far the whole body could drive in each of some directions.

A gap that is too narrow for the robot reads as shut, which a network is slow to learn from ranges.
"""

import math

import numpy as np

from ...envs.geometry import Array
from ...envs.jit import kernel, unsigned
from ...envs.spec.briefing import Briefing, Observation
from ...envs.spec.robot import Lidar
from .feature import Episodes, Feature

_WIDEST = 1.6  # rad to each side
_MARGIN = 0.01  # m round the body
_FINE, _FARTHEST = 0.15, 6.0  # m below which the scale is about linear, and m that read as 1


class Clearance(Feature):
    """From -1 at a touch to 1 in the open. The directions lie closer together straight ahead."""

    def __init__(self, count: int, episodes: Episodes) -> None:
        self.size, self._episodes, self._radii = count, episodes, np.zeros(episodes.count)
        even = np.linspace(-1, 1, count) if count > 1 else np.zeros(1)
        self._angles = _WIDEST * even * (1 + np.abs(even)) / 2

    def begin(self, row: int, briefing: Briefing) -> None:
        self._radii[row] = briefing.robot.outer_radius + _MARGIN

    def __call__(self, rows: Array, obs: Observation) -> Array:
        free = _free_ways(rows, self._episodes.facts, self._episodes.fans, self._radii, obs["lidar"], self._angles)
        return 2 * np.log1p(free / _FINE) / math.log1p(_FARTHEST / _FINE) - 1

    def bearings(self, lidar: Lidar) -> list[Array]:
        return [self._angles]


@kernel
def _free_ways(rows: Array, facts: Array, fans: Array, radii: Array, scans: Array, angles: Array) -> Array:
    free, cosines, sines = np.full((len(rows), len(angles)), _FARTHEST), np.cos(angles), np.sin(angles)
    for i in range(len(rows)):
        fact, radius = facts[rows[i]], radii[rows[i]]
        fan, cos, sin = fans[fact.fan], math.cos(fact.mount[2]), math.sin(fact.mount[2])
        for beam in range(unsigned(scans.shape[1])):
            if scans[i, beam] < 1:
                distance = scans[i, beam] * fact.range_max
                x = fact.mount[0] + distance * (cos * fan[0, beam] - sin * fan[1, beam])
                y = fact.mount[1] + distance * (sin * fan[0, beam] + cos * fan[1, beam])
                for k in range(unsigned(len(angles))):
                    along, across = x * cosines[k] + y * sines[k], y * cosines[k] - x * sines[k]
                    if abs(across) < radius and 0 < along < free[i, k] + radius:
                        free[i, k] = min(free[i, k], max(along - math.sqrt(radius**2 - across**2), 0.0))
    return free
