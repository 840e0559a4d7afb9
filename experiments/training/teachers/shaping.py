"""The term `shaping` of the `Features` environments: a reward at every decision, where the task's own are rare."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ....envs.geometry import Array
from .frontiers import FrontierWays
from .routes import RouteWays

if TYPE_CHECKING:
    from ..decisions import Decisions

_WAY_PAY = 0.5  # for a metre along the way to the nearest frontier
_FACING_PAY, _ASTRAY_COST = 0.6, 0.05  # for a radian turned towards the route; for a decision with its back to it
_DOCK_PAY, _STAND_PAY = 1.5, 0.5  # of the potentials for coming to the dock, and for standing in its zone
_NEAR_DOCK, _AT_DOCK, _ALIGNED = 0.7, 0.2, 0.3  # m, m and rad over which parts of the first fall by a factor of e
_CROWDING_COST, _CROWDED = 0.15, 0.1  # for a decision at a wall, and m over which that falls by a factor of e
_DOCKING, _LINGERING_COST = 0.7, 0.05  # m from the dock within which a decision costs so much instead


class Shaping:
    """Call it after each decision, and after resets, with the rows that have just begun. Those earn nothing."""

    def __init__(self, decisions: "Decisions", weight: float) -> None:
        self._decisions, self._weight = decisions, weight

    def __call__(self, begun: Array) -> Array:
        rewards = self._weight * self._rewards(begun)
        rewards[begun] = 0
        return rewards

    def _rewards(self, begun: Array) -> Array:
        raise NotImplementedError


class ToFrontiers(Shaping):
    def __init__(self, decisions: "Decisions", weight: float) -> None:
        super().__init__(decisions, weight)
        self._ways = FrontierWays(decisions)
        self._poses = self._aims = np.zeros((len(decisions.batch.simulations), 3))

    def _rewards(self, begun: Array) -> Array:
        poses, aims = self._poses, self._aims
        self._poses, self._aims = self._ways()
        return _WAY_PAY * ((self._poses - poses)[:, :2] * aims[:, :2]).sum(axis=1)


class ToDocks(Shaping):
    def __init__(self, decisions: "Decisions", weight: float) -> None:
        super().__init__(decisions, weight)
        self._ways, self._potentials = RouteWays(decisions), np.zeros(len(decisions.batch.simulations))
        self._visited = self._potentials

    def _rewards(self, begun: Array) -> Array:
        batch, stack = self._decisions.batch, self._decisions.stack
        assert stack and stack.dock and stack.docking
        for row in begun.tolist():
            self._ways.begin(row)
        poses, aims = self._ways()
        headings = np.where(np.isnan(aims[:, 2]), np.arctan2(aims[:, 1], aims[:, 0]), aims[:, 2])
        astray = np.abs((headings - poses[:, 2] + math.pi) % math.tau - math.pi)
        ahead, left, turn = np.abs(stack.dock.offsets.T)
        distance = np.hypot(ahead, left)
        alignment = 2 * (1 - turn / math.pi) + np.exp(-turn / _ALIGNED)
        docked = np.exp(-distance / _NEAR_DOCK) * alignment + np.exp(-distance / _AT_DOCK)
        is_standing = stack.docking.is_docked & ~batch.actions.any(axis=1)
        potentials = _DOCK_PAY * docked + _STAND_PAY * is_standing - _FACING_PAY * astray
        # A visit takes the dock away, which must cost nothing.
        gained = np.where(batch.reports["visited"] == self._visited, potentials - self._potentials, 0)
        self._potentials, self._visited = potentials, batch.reports["visited"].copy()
        facts = stack.episodes.facts
        gaps = batch.readings[:, batch.layout["lidar"]].min(axis=1) * facts["range_max"] - facts["inner_radius"]
        crowding = _CROWDING_COST * np.exp(-np.maximum(gaps, 0) / _CROWDED)
        return gained - _ASTRAY_COST * astray / math.pi - np.where(distance > _DOCKING, crowding, _LINGERING_COST)


def shaping_for(decisions: "Decisions", weight: float) -> Shaping | None:
    """None where the features lack what it is worked out from."""
    stack = decisions.stack
    if not (weight and stack):
        return None
    if stack.maps and decisions.batch.simulations[0].task.measures_coverage:
        return ToFrontiers(decisions, weight)
    return ToDocks(decisions, weight) if stack.docking else None
