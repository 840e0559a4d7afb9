"""Moving a robot by a model of a pedestrian, as `orca` and `social-force` do. All is in the robot's frame."""

import math

import numpy as np

from ...baselines.control.situation import Situation
from ...envs.geometry import Array, Point, Points, Twist, to_local
from ...envs.spec.robot import Robot

_ARRIVAL_TIME = 1.0  # s: it prefers the speed that would reach the goal in this time, if it can go so fast
_TURN_TIME = 0.25  # s in which a robot means to face along its velocity
_TRACKING_ERROR = 0.05  # m by which a differential robot may stray from that velocity's line
ON_PERSON = 0.15  # m beyond a person's radius within which a return is theirs


def body_radius(robot: Robot) -> float:
    """Of the disc that stands for the robot."""
    return robot.outer_radius + (0.0 if robot.holonomic else _TRACKING_ERROR)


def preferred_velocity(now: Situation, goal: Point) -> Point:
    x, y = to_local(now.pose, goal)
    scale = min(1 / _ARRIVAL_TIME, now.robot.max_speed / max(math.hypot(x, y), 1e-9))
    return x * scale, y * scale


def distances(points: Points, people: Array) -> Array:
    """A row for each point, and a column for each person."""
    return np.hypot(points[:, :1] - people[:, 0], points[:, 1:] - people[:, 1])


def wall_points(now: Situation, people: Array, radii: Array | float, margin: float) -> Points:
    """The returns that are on nobody, brought nearer by the margin for the lidar's noise."""
    returns = now.obstacles
    points = returns[(distances(returns, people) > radii + ON_PERSON).all(axis=1)]
    ranges = np.maximum(np.hypot(points[:, :1], points[:, 1:]), 2 * margin)
    return points * (1 - margin / ranges)


def steered(now: Situation, forward: float, left: float) -> Twist:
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
