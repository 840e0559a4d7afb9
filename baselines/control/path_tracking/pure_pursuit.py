"""Pure pursuit (Coulter 1992): drive the arc that meets a look-ahead point.

The report takes that point on the path, and keeps the speed constant. Here it lies on the straight line to the point
of the course. The robot slows where the arc would swing into a wall, and turns on the spot to a point behind it.
"""

import math

from pydantic import Field

from ....configs.settings import Settings
from ....envs.geometry import Point, Twist, to_local
from ..controller import Course
from ..safety.brake import clear_aim_point
from ..situation import Situation

_LEAST_LOOK_AHEAD = 1e-3  # m
_LEAST_STRAY = 0.002  # m off the line that are always allowed, so that the robot never quite stops
_ALIGNED = 0.02  # rad off the line within which it does not slow down


class PurePursuitSettings(Settings):
    look_ahead: float = Field(0.3, gt=0)  # s at top speed


class PurePursuit:
    def __init__(self, margin: float, settings: PurePursuitSettings) -> None:
        self._margin, self._settings = margin, settings

    def __call__(self, now: Situation, course: Course) -> Twist:
        return pursue(now, clear_aim_point(now, course.point, self._margin), course.room, self._settings)


def pursue(now: Situation, point: Point, room: float, settings: PurePursuitSettings) -> Twist:
    """Chase along the straight line to a point. `room` is how far the robot may stray from that line."""
    robot = now.robot
    forward, left = to_local(now.pose, point)
    angle, distance = math.atan2(left, forward), math.hypot(forward, left)
    if forward <= 0:
        return 0.0, 0.0, now.stoppable_turn_rate(math.copysign(robot.max_turn_rate, angle), angle)
    look = max(min(settings.look_ahead * robot.max_speed, distance), _LEAST_LOOK_AHEAD)
    turn = now.stoppable_turn_rate(robot.max_speed * 2 * math.sin(angle) / look, angle)
    # Turning by the angle on a circle of radius v / ω takes the robot (v / ω)(1 − cos angle) off the line.
    stray = min(max(room, _LEAST_STRAY), distance * math.sin(abs(angle) / 2) ** 2 + _LEAST_STRAY)
    speed = min(robot.max_speed, distance / now.dt)
    if abs(angle) > _ALIGNED:
        speed = min(speed, abs(turn) * stray / (1 - math.cos(angle)))
    return speed, 0.0, turn
