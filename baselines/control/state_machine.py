"""A state machine: an enum, and for each of its members a method of the same name."""

import enum

from ...envs.geometry import Twist
from .situation import STILL, Situation

_MOST_TRANSITIONS = 7  # in one step, so that states which hand over in a circle cannot hang the robot


class StateMachine:
    state: enum.Enum
    since = 0.0  # when the present state began

    def enter(self, state: enum.Enum, now: Situation) -> None:
        self.state, self.since = state, now.time

    def run(self, now: Situation) -> Twist:
        """A method that has entered another state may return None, and that one drives in the same step."""
        for _ in range(_MOST_TRANSITIONS):
            if (twist := getattr(self, self.state.name.lower())(now)) is not None:
                return twist
        return STILL
