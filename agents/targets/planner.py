"""`tour`'s planner, with its choice of the first stop laid open, and with a learned guess of the unseen floor."""

import math
from typing import Any

import numpy as np

from ...baselines.exploration.tour import TourPlanner, TourProblem
from ...baselines.exploration.tour_order import best_order, tours_by_first_stop
from ...envs.geometry import Array, Points, Pose
from .features import REGRET_RANGE, table_of
from .floor_guess import guessed_floor
from .policy import TargetsPolicy

_GUESS_DECAY = 4.0  # m beyond known floor over which guessed floor is discounted by e: the way to it is ever less sure


class CandidatePlanner(TourPlanner):
    """After a `plan`, `candidates` describes the stops that it could go to first, and `choose` takes one."""

    def __init__(self, *arguments: Any, policy: TargetsPolicy | None) -> None:
        """Without a `policy` it guesses the floor as `tour` does."""
        super().__init__(*arguments)
        self._policy, self._is_committed = policy, False

    def plan(self, pose: Pose) -> Points | None:
        self._pose, current = pose, self.stops[:1]
        if (problem := self._problem(pose)) is None:
            return None
        self._last, self._tour = problem, best_order(problem.legs, problem.prizes, problem.objective, problem.kept)
        self._has_current = bool(problem.kept) and problem.stops[1] == self._graph.node_at(current[0])
        self._is_committed &= self._has_current
        if self._is_committed and self._tour[0] != 1:
            return self._follow(problem, self._tours(problem)[0][0])
        return self._follow(problem, self._tour)

    def candidates(self) -> tuple[Array, Points]:
        """Their table and their places, by rising regret. The first is the planner's own choice."""
        problem, best = self._last, self._tour[0] - 1
        tours, costs = self._tours(problem)
        regrets = np.maximum(costs - costs[best], 0) / self._cost_per_metre
        ranks = np.lexsort((np.arange(len(costs)) != best, regrets))
        self._ranked = [tours[i] for i in ranks]
        return self._table(problem, regrets)[ranks], self._graph.places(problem.stops[1:][ranks])

    def choose(self, rank: int) -> Points:
        """The path to a candidate. Any but the first stays the target for as long as there is anything to see there."""
        self._is_committed = rank > 0
        return self._follow(self._last, self._ranked[rank])

    def _tours(self, problem: TourProblem) -> tuple[list[Array], Array]:
        """For each stop the tour that goes there first, and its cost."""
        orders, costs, visits = tours_by_first_stop(problem.legs, problem.prizes, problem.objective, self._tour)
        tours = [order[:count] for order, count in zip(orders, visits, strict=True)]
        tours[self._tour[0] - 1] = self._tour
        return tours, costs

    def _table(self, problem: TourProblem, regrets: Array) -> Array:
        legs, prizes, stops = problem.legs, problem.prizes, np.arange(1, len(problem.stops))
        is_seen = np.unpackbits(legs.seen[0, 1:].view(np.uint8), axis=1, count=len(prizes), bitorder="little")
        metres = legs.costs / self._cost_per_metre
        paths, between, gains = metres[0, 1:], metres[1:, 1:], is_seen @ prizes
        others = max(len(stops) - 1, 1)
        values = {
            "is_candidate": 1.0,
            "regret": regrets / REGRET_RANGE,
            "path": paths,
            "turn": np.abs((legs.headings[0, 1:] - self._pose[2] + math.pi) % math.tau - math.pi) / math.pi,
            "gain": gains,
            "gain_rate": gains / paths,
            "own_gain": is_seen @ (prizes * (is_seen.sum(axis=0) == 1)),
            "isolation": np.sort(between, axis=1)[:, min(1, len(stops) - 1)],
            "detour": (between.sum(axis=1) - (paths.sum() - paths)) / others,
            "is_current": (stops == 1) & self._has_current,
            "is_planned": np.isin(stops, self._tour),
            "unseen": prizes.sum(),
            "known": self._map.area_done(),
        }
        return table_of(values, len(stops))

    def _floor_probabilities(self, nodes: Array, depths: Array) -> Array:
        probabilities = super()._floor_probabilities(nodes, depths)
        # When covering, what is left round a node on known floor is known floor.
        is_asked = (self._graph.flat("remaining")[nodes] > 0) & ((depths[nodes] > 0) | (not self._map.is_covering))
        if self._policy and is_asked.any():
            asked = nodes[is_asked]
            guess = guessed_floor(self._policy, self._map.grid, self._radius, self._pose[:2], self._graph.places(asked))
            guess *= np.exp(-depths[asked] * self._block / _GUESS_DECAY)
            probabilities[is_asked] = np.where(np.isnan(guess), probabilities[is_asked], guess)
        return probabilities
