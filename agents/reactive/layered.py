"""The base of the agents that are a subsumption stack of behaviours."""

from ...baselines.control.behaviours.subsumption import Subsumption
from ...baselines.control.situation import Situation
from ...envs.geometry import Twist
from ..agent import Agent, Overlay


class LayeredAgent(Agent):
    layers: Subsumption

    def decide(self, now: Situation) -> Twist:
        return self.layers(now)

    def overlay(self) -> Overlay:
        return Overlay(state=self.layers.active if self.has_acted else "")
