"""Agents with no map and no aim."""

from ..baselines.control.avoidance import Avoidance, avoidance, without_blind_reversing
from ..baselines.control.brake import braked
from ..baselines.control.reflexes import Bounce, Caution, DontCrash, cruise
from ..baselines.control.situation import Situation
from ..baselines.control.subsumption import Subsumption
from ..envs.core.geometry import Twist
from .agent import Agent, Overlay


class _Stack(Agent):
    _layers: Subsumption | None = None

    def decide(self, now: Situation) -> Twist:
        assert self._layers
        return self._layers(now)

    def overlay(self) -> Overlay:
        return Overlay(state=self._layers.active if self._layers else "")


class RandomWalk(_Stack):
    def begin(self) -> None:
        self._layers = Subsumption(bounce=Bounce(self.rng, self.briefing.on_collision == "terminate"), cruise=cruise)


class Cautious(_Stack):
    takes = Caution

    def begin(self) -> None:
        self._layers = Subsumption(evade=DontCrash(self.settings), cruise=cruise)


class Avoider(Agent):
    takes = Avoidance

    def decide(self, now: Situation) -> Twist:
        return braked(without_blind_reversing(avoidance(now, self.settings), now), now, self.margin)
