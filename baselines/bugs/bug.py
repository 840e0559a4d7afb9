"""Bug 0, and what the others share with it: head for the goal, and follow what is in the way."""

import enum
import math
from typing import Literal

from pydantic import Field

from ...configs.settings import Settings
from ...envs.geometry import Point, Twist, wrap
from ...envs.spec.robot import Robot
from ..control.local_planners.steering import steer, stopping_speed
from ..control.safety.brake import braked
from ..control.situation import STILL, Situation
from ..control.state_machine import StateMachine
from .boundary_following import PROBE, BoundaryFollower, BumperFollower, LidarFollower

_SETTLE = 0.3  # m along a boundary after which a bug is surely on the line that it will come round on
_TRAIL_SPACING = 0.04  # m between the points of its trail
DIRECTION_POINTS = 3  # points back along a trail from which its direction is taken
_SHORTEST_LOOP = 5  # times the tolerance with which a loop is closed
_LOOP_TOLERANCE = 0.6  # of the radius at which it follows a boundary
_BRAKE_SPARE = 0.05  # m that it keeps beyond the brake's margin, at least
_ARRIVAL = 0.8  # of the goal's radius, within which it aims to stop
LEAST_DRIVE = 1e-3  # m
OVERSHOOT = 0.02  # m beyond a point at which it could stop, so that it does not creep up to it
_DRIVE_CONE = 0.4  # rad off its heading beyond which it turns on the spot


class BoundarySettings(Settings):
    distance: float = Field(0.08, ge=0.05)  # m that it keeps between the disc round its body and the boundary


class BugSettings(BoundarySettings):
    sensing: Literal["lidar", "bumper"] = "lidar"  # how it finds an obstacle


class State(enum.Enum):
    TO_GOAL = "heading for the goal"
    FOLLOWING = "following the boundary"
    RETURNING = "returning to the nearest point"
    LEAVING = "leaving the boundary"
    GIVEN_UP = "unreachable"


class Trail:
    """A bug's trail along one boundary, from the hit point on."""

    def __init__(self, hit: Point) -> None:
        self.points, self.lengths = [hit], [0.0]
        self.start: int | None = None  # the point at which the loop is closed, once it has come round

    def add(self, position: Point) -> None:
        if (step := math.dist(position, self.points[-1])) >= _TRAIL_SPACING:
            self.points.append(position)
            self.lengths.append(self.lengths[-1] + step)

    def has_closed(self, tolerance: float) -> bool:
        """Whether it is back where it was, going the same way: the far side of a thin wall is not."""
        points, lengths = self.points, self.lengths
        for i in range(DIRECTION_POINTS, len(points)):
            if lengths[i] > 2 * _SETTLE or lengths[-1] - lengths[i] < _SHORTEST_LOOP * tolerance:
                return False
            if lengths[i] >= _SETTLE and math.dist(points[i], points[-1]) < tolerance:
                (ax, ay), (bx, by) = points[i - DIRECTION_POINTS], points[i]
                (cx, cy), (dx, dy) = points[-1 - DIRECTION_POINTS], points[-1]
                if (bx - ax) * (dx - cx) + (by - ay) * (dy - cy) > 0:
                    self.start = i
                    return True
        return False


class Bug0(StateMachine):
    """Follows the boundary until the way to the goal is open. It can loop for ever."""

    def __init__(self, robot: Robot, margin: float, goal_radius: float, settings: BoundarySettings) -> None:
        self.radius = robot.outer_radius + max(settings.distance, margin + _BRAKE_SPARE)
        by_bumper = isinstance(settings, BugSettings) and settings.sensing == "bumper"
        self.follower: BoundaryFollower = (
            BumperFollower(robot.outer_radius) if by_bumper else LidarFollower(self.radius)
        )
        self.state, self.side, self.trail = State.TO_GOAL, 1, Trail((0.0, 0.0))
        self._margin, self._goal_radius = margin, goal_radius

    def __call__(self, now: Situation, goal: Point) -> Twist:
        self.follower.sense(now)
        self.goal, self.distance = goal, math.dist(now.position, goal)
        self.heading = heading_to(now.position, goal)
        self.to_drive = max(self.distance - _ARRIVAL * self._goal_radius, LEAST_DRIVE)  # m
        twist = self.run(now)
        if isinstance(self.follower, BumperFollower):
            self.follower.is_pushing = twist[0] > 0
            return twist
        return braked(twist, now, self._margin)

    def to_goal(self, now: Situation) -> Twist:
        return self.move_towards(now, self.heading, self.to_drive)

    def following(self, now: Situation) -> Twist:
        self.trail.add(now.position)
        if self.follower.is_open(self.heading, self.to_drive, self.side):
            return self.leave()
        return self.follow_boundary(now)

    def given_up(self, now: Situation) -> Twist:
        return STILL

    def move_towards(self, now: Situation, heading: float, distance: float) -> Twist:
        if self.follower.is_blocked(heading, distance):
            self.hit(now, heading)
            return self.follow_boundary(now)
        speed = stopping_speed(now, min(PROBE, distance + OVERSHOOT))
        return steer(now, wrap(heading - now.pose[2]), speed, _DRIVE_CONE)

    def hit(self, now: Situation, heading: float) -> None:
        self.state, self.trail = State.FOLLOWING, Trail(now.position)
        self.follower.begin(heading, self.side)

    def follow_boundary(self, now: Situation) -> Twist:
        return self.follower.follow(now, self.side) or self.leave()

    def leave(self) -> Twist:
        self.state = State.TO_GOAL
        return STILL

    def give_up(self) -> Twist:
        self.state = State.GIVEN_UP
        return STILL

    def has_circled(self) -> bool:
        return self.trail.has_closed(_LOOP_TOLERANCE * self.radius)


def heading_to(position: Point, point: Point) -> float:
    return math.atan2(point[1] - position[1], point[0] - position[0])
