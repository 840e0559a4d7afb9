"""Path following: turn towards the subgoal, and drive only as the turn dies down."""

import math

from pydantic import Field

from ....configs.settings import Settings
from ....envs.geometry import Point, Twist, bearing
from ..behaviours.avoidance import ORIGINAL_LIMIT
from ..controller import Course
from ..safety.brake import clear_aim_point
from ..situation import Situation


class PathFollowingSettings(Settings):
    gain: float = Field(1.0, gt=0)  # ω = gain · Δθ / π. A known variant has 0.3, with an exponent of 5
    exponent: float = Field(20.0, ge=0)  # v = 0.3 (1 − |ω|) to this power


class PathFollowing:
    def __init__(self, margin: float, settings: PathFollowingSettings) -> None:
        self._margin, self._settings = margin, settings

    def __call__(self, now: Situation, course: Course) -> Twist:
        return follow(now, clear_aim_point(now, course.point, self._margin), self._settings)


def follow(now: Situation, subgoal: Point, settings: PathFollowingSettings) -> Twist:
    robot, angle = now.robot, bearing(now.pose, subgoal)
    turn = min(max(settings.gain * angle / math.pi, -ORIGINAL_LIMIT), ORIGINAL_LIMIT)
    speed = robot.max_speed * (1 - abs(turn)) ** settings.exponent
    return speed, 0.0, now.stoppable_turn_rate(turn / ORIGINAL_LIMIT * robot.max_turn_rate, angle)
