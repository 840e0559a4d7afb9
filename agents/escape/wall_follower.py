"""`wall-follower`: keep the wall on the right until it leads out of the room."""

import numpy as np

from ...baselines.control.behaviours.chase import ChaseSettings, chase
from ...baselines.control.behaviours.wall_following import WallCarrot, WallFollowingSettings
from ...baselines.control.local_planners.rollouts import downsampled
from ...baselines.control.situation import Situation
from ...baselines.perception.lines import SplitAndMergeSettings, find_shapes
from ...configs.settings import Settings
from ...envs.geometry import Point, Twist, to_world
from ..agent import Agent, Overlay

_REACH, _SPACING = 1.2, 0.012  # m beyond the body within which it looks at walls, and m between their points


class EscapeSettings(Settings):
    wall: WallFollowingSettings = WallFollowingSettings()
    field: ChaseSettings = ChaseSettings()
    lines: SplitAndMergeSettings = SplitAndMergeSettings()


class WallFollower(Agent):
    takes = EscapeSettings
    tasks = ("escape",)
    settings: EscapeSettings

    def begin(self) -> None:
        self.carrot: WallCarrot | None = None
        self._target: Point | None = None

    def decide(self, now: Situation) -> Twist:
        self.find_walls(now)
        return self.along_wall(now)

    def find_walls(self, now: Situation) -> None:
        self._near = downsampled(now.obstacles, _REACH + self.robot.outer_radius, _SPACING)  # in the robot's frame
        self._walls = to_world(now.pose, self._near)

    def along_wall(self, now: Situation) -> Twist:
        points = now.scan.points
        # A carrot that went round the edge of the field of view may turn out to be behind a wall.
        if self.carrot is None or self.carrot.is_walled_off(now.position, self._walls):
            if not len(points):
                return self.robot.max_speed, 0.0, 0.0
            self.take_wall(now, tuple(to_world(now.pose, points[np.hypot(*points.T).argmin()])))
        assert self.carrot
        return self.towards(now, self.carrot.advance(now.position, self._walls))

    def take_wall(self, now: Situation, wall: Point, viewer: Point | None = None) -> None:
        self.carrot = WallCarrot(wall, viewer or now.position, self.robot.outer_radius, self.settings.wall)

    def towards(self, now: Situation, point: Point) -> Twist:
        self._target = point
        return chase(now, self._near, point, self.margin, self.settings.field)

    @property
    def activity(self) -> str:
        return "following the wall"

    def overlay(self) -> Overlay:
        if not self.has_acted:
            return Overlay()
        pose, shapes = self.situation.pose, find_shapes(self.situation.scan.points, self.settings.lines)
        lines, corners = to_world(pose, shapes.lines.reshape(-1, 2)), to_world(pose, shapes.corners[:, :2])
        return Overlay(lines=lines.reshape(-1, 4), corners=corners, target=self._target, state=self.activity)
