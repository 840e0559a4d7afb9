"""Laser and sonar avoidance: every range pushes back by its inverse square."""

import math

from pydantic import Field

from ....configs.settings import Settings
from ....envs.geometry import Array, Twist
from ....envs.jit import kernel
from ..situation import Situation

# The laws are written for a disc of this radius in metres, and this limit on both m/s and rad/s. Another robot
# reads its ranges as that one would, and takes the same share of its own limits.
ORIGINAL_RADIUS, ORIGINAL_LIMIT = 0.1, 0.3

_REAR = 2.4  # rad from ahead, beyond which a sensor looks backwards
_LEAST_RANGE = 0.01  # m; a nearer reading pushes no harder


class AvoidanceSettings(Settings):
    # m that count as a range of 1. It backs out of gaps under about 1.2 times this, so 1 m would pass no door.
    scale: float = Field(0.5, gt=0)
    push: float = Field(1.0, ge=0)  # weight of the mean of cos θ / s²
    steer: float = Field(2.0, ge=0)  # weight of the mean of sin θ / s²
    summed: bool = False  # weigh the sums over the beams, in place of the means


def avoidance(now: Situation, settings: AvoidanceSettings) -> Twist:
    """The raw law, whose speed is negative where it would back away."""
    robot, lidar = now.robot, now.scan.lidar
    shrink = robot.outer_radius - ORIGINAL_RADIUS
    push, side = repulsion(now.scan.ranges, lidar.directions, shrink, settings.scale)
    weight = 1.0 if settings.summed else 1 / lidar.beams
    speed, turn = ORIGINAL_LIMIT - settings.push * weight * push, -settings.steer * weight * side
    if speed < 0 and now.sonar is not None:
        rear = [(s, float(reading)) for s, reading in zip(robot.sonars, now.sonar, strict=True) if _looks_back(s.angle)]
        for sonar, reading in rear:
            distance = max(reading * sonar.range_max - shrink, _LEAST_RANGE) / settings.scale
            speed = min(max(speed, -ORIGINAL_LIMIT) - math.cos(sonar.angle) / distance**2 / len(robot.sonars), 0.0)
    return _share(speed) * robot.max_speed, 0.0, _share(turn) * robot.max_turn_rate


def without_blind_reversing(twist: Twist, now: Situation) -> Twist:
    robot = now.robot
    senses_rear = robot.lidar.fov / 2 > _REAR or any(_looks_back(sonar.angle) for sonar in robot.sonars)
    return twist if senses_rear else (max(twist[0], 0.0), twist[1], twist[2])


def _looks_back(angle: float) -> bool:
    return math.cos(angle) < math.cos(_REAR)


def _share(value: float) -> float:
    return min(max(value / ORIGINAL_LIMIT, -1.0), 1.0)


@kernel
def repulsion(ranges: Array, directions: Array, shrink: float, scale: float) -> tuple[float, float]:
    push = side = 0.0
    for i in range(len(ranges)):
        nearness = (scale / max(ranges[i] - shrink, _LEAST_RANGE)) ** 2
        push, side = push + nearness * directions[0, i], side + nearness * directions[1, i]
    return push, side
