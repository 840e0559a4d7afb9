"""The setting `docking`, with which a policy can dock and stand in spite of its Gaussian noise.

A visit takes a second of standing still, and noisy actions are never zero. So actions grow finer near the dock, and
have a dead zone in it.
"""

import numpy as np

from ...envs.geometry import Array
from ...envs.jit import kernel
from ...envs.spec.briefing import Observation
from ...envs.spec.cabinet import FACING, STANDOFF, ZONE
from .dock import Dock
from .feature import Episodes, Feature
from .sight import range_towards

_COARSE, _FINE = 1.2, 0.35  # m from the dock at which actions begin to grow finer, and are finest
_FINE_SPEED, _FINE_TURN = 0.25, 0.5  # of the limits, there
_DEAD_ZONE = 0.9  # of each number of the action
_SURE = 0.85  # of the zone's sizes, within which the robot is in it although its pose is a little off


class Docking(Feature):
    """Two numbers, each 0 or 1: whether the dock is in sight, and whether the robot is in its zone and faces it."""

    size = 2

    def __init__(self, dock: Dock, episodes: Episodes) -> None:
        self._dock, self._facts = dock, episodes.facts
        self.is_docked = np.zeros(episodes.count, bool)

    def __call__(self, rows: Array, obs: Observation) -> Array:
        offsets = self._dock.offsets[rows]
        ahead, left, turn = offsets.T
        before, beside = np.cos(turn) * ahead + np.sin(turn) * left, np.cos(turn) * left - np.sin(turn) * ahead
        is_inside = (before > -STANDOFF) & (before < _SURE * (ZONE - STANDOFF)) & (np.abs(beside) < _SURE * ZONE / 2)
        self.is_docked[rows] = is_docked = is_inside & (np.abs(turn) < _SURE * FACING)
        return np.column_stack([_are_in_sight(rows, self._facts, obs["lidar"], offsets), is_docked])

    def steer(self, actions: Array, commands: Array) -> Array:
        """`commands` are what the network's actions stand for elsewhere."""
        distances = np.hypot(self._dock.offsets[:, :1], self._dock.offsets[:, 1:2])
        fineness = np.clip((_COARSE - distances) / (_COARSE - _FINE), 0, 1)
        fine = np.sign(actions) * np.maximum(np.minimum(np.abs(actions), 1) - _DEAD_ZONE * self.is_docked[:, None], 0)
        fine[:, :-1] *= _FINE_SPEED
        fine[:, -1] *= _FINE_TURN
        return (1 - fineness) * commands + fineness * fine


@kernel
def _are_in_sight(rows: Array, facts: Array, scans: Array, offsets: Array) -> Array:
    in_sight = np.empty(len(rows), np.bool_)
    for i in range(len(rows)):
        distance, free = range_towards(facts[rows[i]], scans, i, offsets[i, 0], offsets[i, 1])
        in_sight[i] = distance < free
    return in_sight
