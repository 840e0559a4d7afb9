"""`orca`: optimal reciprocal collision avoidance (van den Berg and others 2011), as CrowdNav runs it for a robot.

It is told where people are and how they move, and counts on them to do half of the avoiding. It has no map or brake.
"""

import math
from collections import deque

import numpy as np
from pydantic import Field

from ...baselines.control.situation import Situation
from ...configs.errors import ConfigError
from ...configs.settings import Settings
from ...envs.core.briefing import Observation
from ...envs.core.geometry import Array, Point, Points, Twist, to_local, to_world
from ...envs.core.orca import orca_velocity
from ..agent import Overlay
from .goal_agent import GoalAgent

_ARRIVAL_TIME = 1.0  # s: it prefers the speed that would reach the goal in this time, if it can go so fast
_TURN_TIME = 0.25  # s in which a robot means to face along its velocity
_TRACKING_ERROR = 0.05  # m by which a differential robot may stray from that velocity's line
_RADII = (0.05, 1.0)  # m, between which a person's measured radius is believed
_USUAL_RADIUS = 0.3  # m, until one has been measured
_RADII_KEPT = 200
_ON_PERSON = 0.15  # m beyond a person's radius within which a return is theirs


class OrcaSettings(Settings):
    horizon: float = Field(5.0, gt=0)  # s for which a velocity must keep clear of people
    wall_horizon: float = Field(1.0, gt=0)  # s, likewise of walls
    neighbours: int = Field(10, ge=0)  # the nearest so many people count
    reach: float = Field(10.0, gt=0)  # m within which they do
    padding: float = Field(0.01, ge=0)  # m added to the robot's radius, and to each person's
    person_radius: float | None = Field(None, gt=0)  # m; by default measured with the lidar


class Orca(GoalAgent):
    takes = OrcaSettings
    can_manoeuvre = False

    def begin(self) -> None:
        self._people = self._tracks = np.empty((0, 4))  # x, y, vx and vy: in the robot's frame, and in the pose's
        self._radii: deque[float] = deque(maxlen=_RADII_KEPT)

    def read_task(self, obs: Observation) -> None:
        if "people" not in obs:
            raise ConfigError(
                f"the agent {self.name} needs the observation `people`: give the environment observe_people=10, "
                "as with --set observe_people=10"
            )
        super().read_task(obs)
        rows = np.reshape(obs["people"], (-1, 5)).astype(float)
        self._people = rows[rows[:, 4] > 0, :4]

    def drive_to(self, now: Situation, goal: Point) -> Twist:
        settings, robot, people = self.settings, self.robot, self._people
        self._tracks = np.hstack([to_world(now.pose, people[:, :2]), to_world((0, 0, now.pose[2]), people[:, 2:])])
        person_radius = settings.person_radius or self._measured_radius(now)
        near = people[np.hypot(people[:, 0], people[:, 1]) < settings.reach][: settings.neighbours]
        x, y = to_local(now.pose, goal)
        scale = min(1 / _ARRIVAL_TIME, robot.max_speed / max(math.hypot(x, y), 1e-9))
        forward, left = orca_velocity(
            (now.velocity[0], now.velocity[1]),
            (x * scale, y * scale),
            robot.outer_radius + settings.padding + (0.0 if robot.holonomic else _TRACKING_ERROR),
            robot.max_speed,
            np.column_stack([near, np.full(len(near), person_radius + settings.padding)]),
            self._walls(now.obstacles, person_radius),
            settings.horizon,
            settings.wall_horizon,
            now.dt,
        )
        return _steered(now, forward, left)

    def overlay(self) -> Overlay:
        return Overlay(target=self.goal, tracks=self._tracks)

    def _measured_radius(self, now: Situation) -> float:
        """The observation has no sizes, but the return nearest to a person's centre lies on their outline."""
        if len(now.scan.points):
            radii = _distances(now.scan.points, self._people).min(axis=0)
            self._radii.extend(radii[(radii > _RADII[0]) & (radii < _RADII[1])].tolist())
        return float(np.median(self._radii)) if self._radii else _USUAL_RADIUS

    def _walls(self, returns: Points, person_radius: float) -> Array:
        """The returns that are on nobody, as walls of no length, brought nearer by the margin for the lidar's noise."""
        points = returns[(_distances(returns, self._people) > person_radius + _ON_PERSON).all(axis=1)]
        ranges = np.maximum(np.hypot(points[:, :1], points[:, 1:]), 2 * self.margin)
        return np.tile(points * (1 - self.margin / ranges), 2)


def _distances(points: Points, people: Array) -> Array:
    return np.hypot(points[:, :1] - people[:, 0], points[:, 1:] - people[:, 1])


def _steered(now: Situation, forward: float, left: float) -> Twist:
    """Turn towards a velocity. A robot that cannot move or see that way drives only as fast as keeps near its line."""
    robot, angle = now.robot, math.atan2(left, forward)
    if robot.holonomic and robot.lidar.full_circle:
        return forward, left, 0.0
    turn = now.stoppable_turn_rate(angle / _TURN_TIME, angle)
    if robot.holonomic and abs(angle) < robot.lidar.fov / 2:
        return forward, left, turn
    turning_time = max(_TURN_TIME, abs(angle) / robot.max_turn_rate)
    speed = min(max(forward, 0.0), _TRACKING_ERROR / (turning_time * max(abs(math.sin(angle)), 1e-9)))
    return speed, 0.0, turn
