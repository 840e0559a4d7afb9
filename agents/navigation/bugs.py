"""The bug algorithms as agents: one agent, and a line for each method that it can run."""

from typing import ClassVar

import numpy as np

from ...baselines.bugs.bug import BoundarySettings, Bug0, BugSettings, State
from ...baselines.bugs.bug1 import Bug1
from ...baselines.bugs.bug2 import Bug2
from ...baselines.bugs.tangent_bug import TangentBug
from ...baselines.control.situation import Situation
from ...configs.errors import ConfigError
from ...configs.settings import Settings
from ...envs.geometry import Point, Twist
from ..agent import Overlay
from .goal_agent import GoalAgent


class Bug0Agent(GoalAgent):
    takes: ClassVar[type[Settings]] = BugSettings
    method: ClassVar[type[Bug0]] = Bug0

    def begin(self) -> None:
        if getattr(self.settings, "sensing", None) == "bumper" and self.briefing.on_collision != "slide":
            raise ConfigError(f'the agent {self.name} can go by the bumper only with on_collision="slide"')
        self._bug = self.method(self.robot, self.margin, self.briefing.goal_radius or 0.0, self.settings)

    def drive_to(self, now: Situation, goal: Point) -> Twist:
        twist = self._bug(now, goal)
        self.gave_up = "unreachable" if self._bug.state is State.GIVEN_UP else None
        return twist

    def overlay(self) -> Overlay:
        if not self.has_acted:
            return Overlay()
        bug = self._bug
        trail = None if bug.state is State.TO_GOAL else np.array(bug.trail.points)
        return Overlay(path=trail, target=self.goal, state=bug.state.value)


class Bug1Agent(Bug0Agent):
    method = Bug1


class Bug2Agent(Bug0Agent):
    method = Bug2


class TangentBugAgent(Bug0Agent):
    takes = BoundarySettings
    method = TangentBug
