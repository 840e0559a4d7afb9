"""Choosing the next scene: a (μ + 1) evolution strategy that climbs from near misses.

Each way of making a scene is an arm of a bandit, played by Thompson sampling for the new failures that it yields.
"""

from collections import Counter, defaultdict
from collections.abc import Callable

import numpy as np

from ...configs.errors import ConfigError
from .ranges import Ranges
from .trial import FixedScene, Trial

Arm = tuple[str, str]  # the danger by which a parent is chosen, and the change that is made to it
RANDOM: Arm = ("", "random")

_LOST = "lost"  # in place of a danger: the parent is a failure
_FIRST = 20  # scenes that are random
_PRIOR = (0.5, 15.0)  # failures and other episodes that an arm starts with
_ELITE = 8  # parents for each danger
_CHILDREN = 10  # of a parent, at most
_EXPLORING = 0.1  # share of scenes that are random whatever the arms yield
_TRIES = 200


class Search:
    def __init__(self, ranges: Ranges, rng: np.random.Generator, climbs: bool) -> None:
        self._ranges, self._rng, self._climbs = ranges, rng, climbs
        self._changes: dict[str, Callable[[Trial], FixedScene]] = {
            "layout": ranges.on_another_layout,
            "harder": ranges.harder,
            "ends": ranges.with_other_ends,
            "nudge": ranges.nudged,
            "box": ranges.with_box_in_the_way,
        }
        self._parents = defaultdict[str, list[tuple[float, Trial]]](list)  # by danger, the worst first
        self._children, self.plays, self.yields = Counter[int](), Counter[Arm](), Counter[Arm]()

    def propose(self) -> tuple[Arm, FixedScene]:
        for tries_left in reversed(range(_TRIES)):
            arm = self._choose_arm() if tries_left > _TRIES // 2 else RANDOM
            self.plays[arm] += 1
            try:
                return arm, self._ranges.random() if arm == RANDOM else self._changes[arm[1]](self._parent(arm[0]))
            except ConfigError:
                if not tries_left:
                    raise
        raise AssertionError

    def note_won(self, trial: Trial) -> None:
        for danger, value in trial.findings.dangers.items() if trial.findings else ():
            self._offer(danger, value, trial)

    def note_failure(self, arm: Arm, trial: Trial) -> None:
        """A new one, which the witness has won."""
        self.yields[arm] += 1
        self._offer(_LOST, self.yields.total(), trial)

    def _offer(self, danger: str, value: float, trial: Trial) -> None:
        """A layout has one place among the parents, or its variants would take them all."""
        parents = sorted([*self._parents[danger], (value, trial)], key=lambda parent: -parent[0])
        firsts = {parent[1].scene[:2]: parent for parent in reversed(parents)}.values()
        self._parents[danger] = sorted(firsts, key=lambda parent: -parent[0])[:_ELITE]

    def _choose_arm(self) -> Arm:
        if not self._climbs or self.plays.total() < _FIRST or self._rng.random() < _EXPLORING:
            return RANDOM
        arms = [RANDOM, *((danger, change) for danger, its in self._parents.items() if its for change in self._changes)]
        wins, plays = np.array([(self.yields[arm], self.plays[arm]) for arm in arms]).T
        return arms[int(self._rng.beta(_PRIOR[0] + wins, _PRIOR[1] + plays - wins).argmax())]

    def _parent(self, danger: str) -> Trial:
        parents = self._parents[danger]
        place = int(len(parents) * self._rng.random() ** 2)
        trial = parents[place][1]
        self._children[number := trial.record.key[0]] += 1
        if self._children[number] >= _CHILDREN:
            del parents[place]
        return trial
