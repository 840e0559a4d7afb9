"""Wall following by a carrot: a point to chase that is a set distance out from the wall, and a set distance ahead.

Points are in the frame of the odometry. Give it a situation's `obstacles`, and it follows a wall in the blind sector.
"""

import math

import numpy as np
from pydantic import Field

from ....configs.settings import Settings
from ....envs.geometry import Point, Points
from ....envs.jit import kernel
from ...bugs.boundary_following import PROBE, along_boundary
from ..local_planners.rollouts import free_distance

_DISC_SHRINK = 0.01  # m by which the rolling disc is smaller than the robot, so that noise does not close a corridor
_SIGHT_RADIUS = 0.04  # m to each side of the line to the carrot that must be free
_MOST_ROLLS = 4  # moves of the disc in one step
_EASING_STEP = 0.01  # m


class WallFollowingSettings(Settings):
    out: float = Field(0.18, gt=0)  # m from the wall to the disc round the body, where there is that much room
    ahead: float = Field(0.4, gt=0)  # m


class WallCarrot:
    """Keeps the wall on the right."""

    def __init__(self, wall: Point, viewer: Point, radius: float, settings: WallFollowingSettings) -> None:
        """`wall` is a point of the wall to follow, as seen from `viewer`; `radius` is the robot's."""
        self._radius, self._settings = max(radius - _DISC_SHRINK, 1.5 * PROBE), settings
        away = math.atan2(viewer[1] - wall[1], viewer[0] - wall[0])
        self._on_wall = np.array(wall) + self._radius * np.array([math.cos(away), math.sin(away)])
        self._heading = away - math.pi / 2
        self.point: Point = (float(self._on_wall[0]), float(self._on_wall[1]))

    def is_walled_off(self, position: Point, points: Points) -> bool:
        heading = math.atan2(self.point[1] - position[1], self.point[0] - position[0])
        return free_distance(points - position, heading, _SIGHT_RADIUS) < math.dist(position, self.point)

    def advance(self, position: Point, points: Points) -> Point:
        """A disc that just fits the narrowest corridor rolls along the wall; the point is that, eased off it."""
        for _ in range(_MOST_ROLLS):
            near = points[np.hypot(*(points - self._on_wall).T) < 2 * (self._radius + self._settings.out)]
            self.point = _eased(near, self._on_wall[0], self._on_wall[1], self._radius + self._settings.out)
            if math.dist(position, self.point) > self._settings.ahead or not len(near):
                break
            self._heading = along_boundary(near - self._on_wall, self._heading, 1, self._radius)
            self._on_wall += PROBE * np.array([math.cos(self._heading), math.sin(self._heading)])
        return self.point


@kernel
def _eased(points: Points, x: float, y: float, room: float) -> Point:
    """Step away from the nearest point until there is that much room, or the middle between two walls is reached."""
    for _ in range(int(room / (2 * _EASING_STEP))):
        least, dx, dy = room, 0.0, 0.0
        for px, py in points:
            distance = math.sqrt((x - px) ** 2 + (y - py) ** 2) + 1e-9
            if distance < least:
                least, dx, dy = distance, (x - px) / distance, (y - py) / distance
        x, y = x + _EASING_STEP * dx, y + _EASING_STEP * dy
    return x, y
