"""`avoid`: laser and sonar avoidance alone."""

from ...baselines.control.behaviours.avoidance import AvoidanceSettings, avoidance, without_blind_reversing
from ...baselines.control.safety.brake import braked
from ...baselines.control.situation import Situation
from ...envs.geometry import Twist
from ..agent import Agent


class Avoider(Agent):
    takes = AvoidanceSettings

    def decide(self, now: Situation) -> Twist:
        return braked(without_blind_reversing(avoidance(now, self.settings), now), now, self.margin)
