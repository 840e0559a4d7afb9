"""A batch as a learner sees it: features in, held actions out, and arrays throughout. It makes no dict for a row."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...agents.features.settings import Features
from ...agents.features.stack import Shown, Stack, rows_of
from ...envs.batch import Batch
from ...envs.geometry import Array

FIRST_SEED = 2**40  # of training environments: far beyond those of evaluations and suites


class Ended(NamedTuple):
    """The episodes that a decision ended."""

    rows: Array
    shown: Shown  # last
    reports: Array  # their last, as records of REPORT
    returns: Array
    lengths: Array  # decisions


class Decisions:
    """Call `hold`, and then `restart`. With no features, it shows the observations and an action lasts one step."""

    shown: Shown  # now, for every row

    def __init__(self, task: object, count: int, features: Features | None, arguments: Mapping[str, Any]) -> None:
        self.batch, self.features = Batch.of_many(task, count, arguments), features
        self.stack = Stack(features, count, self.batch.threads.run) if features else None
        self._returns, self._lengths = np.zeros(count), np.zeros(count, int)

    def reset(self, seeds: Sequence[int | None], options: Sequence[Mapping[str, Any] | None] = ()) -> Shown:
        everyone = self.batch.everyone
        for row, seed in enumerate(seeds):
            self.batch.reset(everyone[row : row + 1], [seed], options[row] if options else None)
        self.shown = self._first_shown(everyone)
        return self.shown

    def hold(self, actions: Array) -> Array:
        """Returns the rewards."""
        batch, stack = self.batch, self.stack
        batch.take_actions(actions)
        if stack:
            batch.actions[:] = stack.steer(batch.actions)
        batch.step(batch.everyone, self.features.hold if self.features else 0.0)
        self.shown = (
            stack(batch.everyone, batch.observations(np.s_[:])) if stack else batch.observations(batch.everyone)
        )
        rewards = batch.reports["reward"] + (stack.guides.rewards if stack and stack.guides else 0.0)
        self._returns += rewards
        self._lengths += 1
        return rewards

    def restart(self) -> Ended:
        """Begin a new episode in each row whose last one is over."""
        reports, shown = self.batch.reports, self.shown
        rows = np.flatnonzero(reports["terminated"] | reports["truncated"])
        ended = Ended(rows, rows_of(shown, rows), reports[rows], self._returns[rows], self._lengths[rows])
        if len(rows):
            self.batch.reset(rows)
            first = self._first_shown(rows)
            for old, new in (
                [(shown[key], first[key]) for key in shown] if isinstance(shown, dict) else [(shown, first)]
            ):
                old[rows] = new
        return ended

    def _first_shown(self, rows: Array) -> Shown:
        self._returns[rows] = self._lengths[rows] = 0
        if not self.stack:
            return self.batch.observations(rows)
        for row in rows.tolist():
            self.stack.begin(row, self.batch.simulations[row].briefing)
        return self.stack(rows, self.batch.observations(rows))
