"""`social-force`: the social force model (Helbing and Molnár 1995), among the people that it tracks with the lidar.

The goal pulls, and people and walls push. It has no map or brake.
"""

import numpy as np

from ...baselines.control.situation import Situation
from ...baselines.tracking.tracker import RADIUS, VX, VY, X, Y
from ...envs.avoidance.social_force import social_force_velocity
from ...envs.geometry import Point, Twist, points_to_local, to_local, to_world
from ..agent import Overlay
from .as_pedestrian import body_radius, preferred_velocity, steered, wall_points
from .goal_agent import GoalAgent


class SocialForce(GoalAgent):
    can_manoeuvre = False

    def begin(self) -> None:
        self.track_movers()
        # The model keeps its own, in the pose's frame: the measured one never points where the robot has yet to turn.
        self._velocity = np.zeros(2)

    def drive_to(self, now: Situation, goal: Point) -> Twist:
        movers, axes = now.movers, (0.0, 0.0, now.pose[2])
        places, velocities = points_to_local(now.pose, movers[:, [X, Y]]), points_to_local(axes, movers[:, [VX, VY]])
        forward, left = to_local(axes, self._velocity)
        forward, left = social_force_velocity(
            (forward, left),
            preferred_velocity(now, goal),
            body_radius(self.robot),
            self.robot.max_speed,
            np.ascontiguousarray(np.column_stack([places, velocities, movers[:, RADIUS]])),
            wall_points(now, places, movers[:, RADIUS], self.margin),
            now.dt,
        )
        self._velocity = to_world(axes, np.array([forward, left]))
        return steered(now, forward, left)

    def overlay(self) -> Overlay:
        return Overlay(target=self.goal, tracks=self.tracks if self.has_acted else None)
