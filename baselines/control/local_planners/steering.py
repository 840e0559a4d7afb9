"""Driving in a chosen direction."""

import math

from ....envs.geometry import Twist
from ..situation import Situation
from .rollouts import INSTANT

_TURN_TIME = 0.25  # s in which a heading error is meant to close


def steer(now: Situation, angle: float, speed: float, cone: float = 1.0) -> Twist:
    """Turn by `angle`. The speed falls as that grows, and from `cone` radians on the robot turns on the spot."""
    return speed * max(1 - (angle / cone) ** 2, 0.0), 0.0, now.stoppable_turn_rate(angle / _TURN_TIME, angle)


def stopping_speed(now: Situation, distance: float) -> float:
    """The speed from which the robot can stop within a distance, at most its top speed."""
    robot, distance = now.robot, max(distance, 0.0)
    return min(robot.max_speed, distance / now.dt, math.sqrt(2 * distance * (robot.max_acceleration or INSTANT)))
