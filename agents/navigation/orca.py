"""`orca`: optimal reciprocal collision avoidance (van den Berg and others 2011), as CrowdNav runs it for a robot.

It is told where people are and how they move, and leaves them a share of the avoiding. It has no map or brake.
"""

from collections import deque

import numpy as np
from pydantic import Field

from ...baselines.control.situation import Situation
from ...configs.errors import ConfigError
from ...configs.settings import Settings
from ...envs.avoidance.orca import RECIPROCAL, orca_velocity
from ...envs.geometry import Point, Twist, to_world
from ...envs.spec.briefing import Observation
from ..agent import Overlay
from .as_pedestrian import ON_PERSON, body_radius, distances, preferred_velocity, steered, wall_points
from .goal_agent import GoalAgent

_RADII = (0.05, 1.0)  # m, between which a person's measured radius is believed
_USUAL_RADIUS = 0.3  # m, until one has been measured
_RADII_KEPT = 200


class OrcaSettings(Settings):
    horizon: float = Field(5.0, gt=0)  # s for which a velocity must keep clear of people
    wall_horizon: float = Field(1.0, gt=0)  # s, likewise of walls
    neighbours: int = Field(10, ge=0)  # the nearest so many people count
    reach: float = Field(10.0, gt=0)  # m within which they do
    padding: float = Field(0.01, ge=0)  # m added to the robot's radius, and to each person's
    responsibility: float = Field(RECIPROCAL, gt=0, le=1)  # its own share of the avoiding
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
        forward, left = orca_velocity(
            (now.velocity[0], now.velocity[1]),
            preferred_velocity(now, goal),
            body_radius(robot) + settings.padding,
            robot.max_speed,
            np.column_stack([near, np.full(len(near), person_radius + settings.padding)]),
            np.tile(wall_points(now, people, person_radius, self.margin), 2),  # as walls of no length
            settings.horizon,
            settings.wall_horizon,
            now.dt,
            settings.responsibility,
        )
        return steered(now, forward, left)

    def overlay(self) -> Overlay:
        return Overlay(target=self.goal, tracks=self._tracks)

    def _measured_radius(self, now: Situation) -> float:
        """The observation has no sizes, but the returns nearest to a person's centre lie on their outline.

        Noise puts the very nearest inside it, by more than the padding, so it takes the median of them all.
        """
        for from_centre in distances(now.scan.points, self._people).T:
            if _RADII[0] < (nearest := from_centre.min(initial=np.inf)) < _RADII[1]:
                self._radii.append(float(np.median(from_centre[from_centre < nearest + ON_PERSON])))
        return float(np.median(self._radii)) if self._radii else _USUAL_RADIUS
