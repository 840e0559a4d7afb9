"""`apf`, `vfh` and `dwa`: a local planner alone, with no map, which chases the goal itself."""

import numpy as np

from ...baselines.control.controller import Course
from ...baselines.control.selection import ControllerSettings, make_controller
from ...baselines.control.situation import Situation
from ...baselines.planning.sight_line import filled_in
from ...envs.geometry import Point, Twist
from .goal_agent import GoalAgent

_POINT_SPACING = 0.05  # m along the straight line that stands in for a path


class LocalNavigator(GoalAgent):
    takes = ControllerSettings

    def begin(self) -> None:
        self._controller = make_controller(self.robot, self.margin, self.rng, self.settings)

    def drive_to(self, now: Situation, goal: Point) -> Twist:
        line = filled_in(np.array([now.position, goal]), _POINT_SPACING)
        return self._controller(now, Course(goal, line, self.briefing.goal_radius or 0.0))
