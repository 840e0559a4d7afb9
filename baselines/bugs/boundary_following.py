"""How a bug senses an obstacle and follows it: by the returns at its body, or by the bumper alone.

Directions are headings in the frame of the pose. `side` is 1 for the obstacle on the right, -1 for the left.
"""

import math
from typing import Protocol

import numpy as np

from ...envs.geometry import Array, Points, Twist, to_world, wrap
from ...envs.jit import kernel
from ..control.local_planners.rollouts import downsampled, free_distance
from ..control.local_planners.steering import steer, stopping_speed
from ..control.situation import Situation

PROBE = 0.1  # m ahead of the following distance at which a bug meets an obstacle
_SEARCH_STEP = 0.04  # rad between the directions tried
_POINT_SPACING = 0.008  # m between the returns that are used
_HIT_DEPTH, _LEAVE_DEPTH = 0.035, 0.025  # m by which a return may reach into the disc before it hits, and as it leaves
_DRIVE_CONE = 0.7  # rad off its heading beyond which it turns on the spot
_BUMP_TURN = 0.5  # rad that it turns away after a bump
_ALIGNED = 0.1  # rad within which that turn is done
_CURVE_SPARE = 0.04  # m by which the curve back to the wall is wider than the body
_LOST_TURN = 1.2 * math.tau  # rad of curving without a bump after which the boundary has gone


class BoundaryFollower(Protocol):
    def sense(self, now: Situation) -> None: ...

    def is_blocked(self, heading: float, distance: float) -> bool:
        """Whether a bug that is under way to a point at that distance has met an obstacle."""

    def is_open(self, heading: float, distance: float, side: int) -> bool:
        """Whether a bug on a boundary could leave it that way."""

    def begin(self, heading: float, side: int) -> None:
        """Start to follow the boundary that lies that way."""

    def follow(self, now: Situation, side: int) -> Twist | None:
        """None if the boundary has gone."""


class LidarFollower:
    """A disc, larger than the body by the following distance, rolls along the returns next to it."""

    def __init__(self, radius: float) -> None:
        self.radius = radius
        self._around: Points = np.empty((0, 2))  # from the robot, along the axes of the pose's frame
        self._heading = 0.0

    def sense(self, now: Situation) -> None:
        near = downsampled(now.obstacles, self.radius + 1.5 * PROBE, _POINT_SPACING)
        self._around = to_world((0.0, 0.0, now.pose[2]), near)

    def is_blocked(self, heading: float, distance: float) -> bool:
        return free_distance(self._around, heading, self.radius - _HIT_DEPTH) < min(PROBE / 2, distance)

    def is_open(self, heading: float, distance: float, side: int) -> bool:
        return free_distance(self._around, heading, self.radius - _LEAVE_DEPTH) >= min(PROBE, distance)

    def begin(self, heading: float, side: int) -> None:
        self._heading = heading + side * math.pi / 2

    def follow(self, now: Situation, side: int) -> Twist | None:
        if not len(self._around):
            return None
        self._heading = along_boundary(self._around, self._heading, side, self.radius)
        return steer(now, wrap(self._heading - now.pose[2]), stopping_speed(now, PROBE / 2), _DRIVE_CONE)


@kernel
def along_boundary(points: Points, last: float, side: int, radius: float) -> float:
    """Of the places one step away, that at the edge of the free ones, on the obstacle's side."""
    heading = last - side * math.pi / 2
    starts_free = _fits(points, heading, radius)
    for _ in range(int(math.tau / _SEARCH_STEP)):
        turned = heading + (-side if starts_free else side) * _SEARCH_STEP
        if _fits(points, turned, radius) != starts_free:
            return wrap(heading if starts_free else turned)
        heading = turned
    nearest = np.argmin(points[:, 0] ** 2 + points[:, 1] ** 2)  # all free, or none: make for it, or away
    return math.atan2(points[nearest, 1], points[nearest, 0]) + (0 if starts_free else math.pi)


@kernel
def _fits(points: Array, heading: float, radius: float) -> bool:
    x, y, fits = PROBE * math.cos(heading), PROBE * math.sin(heading), True
    for i in range(len(points)):
        fits &= (points[i, 0] - x) ** 2 + (points[i, 1] - y) ** 2 >= radius * radius
    return fits


class BumperFollower:
    """Curve towards the wall, and turn away at each bump."""

    def __init__(self, radius: float) -> None:
        self._curve = radius + _CURVE_SPARE  # m
        self._turning_to: float | None = None
        self._has_hit, self._yaw, self._curved = False, 0.0, 0.0
        self.is_pushing = False  # whether the last command drove forward; a bump while turning is the old one

    def sense(self, now: Situation) -> None:
        self._has_hit, self._yaw = now.bumped and self.is_pushing, now.pose[2]

    def is_blocked(self, heading: float, distance: float) -> bool:
        return self._has_hit

    def is_open(self, heading: float, distance: float, side: int) -> bool:
        """It cannot feel that far, so it goes by whether the way lies on the side away from the wall."""
        return self._turning_to is None and -_BUMP_TURN / 2 < side * wrap(heading - self._yaw) < math.pi - _BUMP_TURN

    def begin(self, heading: float, side: int) -> None:
        self._turning_to, self._curved = heading + side * _BUMP_TURN, 0.0

    def follow(self, now: Situation, side: int) -> Twist | None:
        if self._has_hit:
            self.begin(self._yaw, side)
        if self._turning_to is not None:
            if abs(angle := wrap(self._turning_to - self._yaw)) > _ALIGNED:
                return steer(now, angle, 0.0)
            self._turning_to = None
        speed = min(stopping_speed(now, PROBE / 2), self._curve * now.robot.max_turn_rate)
        self._curved += speed / self._curve * now.dt
        return None if self._curved > _LOST_TURN else (speed, 0.0, -side * speed / self._curve)
