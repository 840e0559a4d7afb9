"""Points, poses and segments in the plane."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..jit import kernel

Array: TypeAlias = NDArray[Any]
Points: TypeAlias = NDArray[Any]  # (n, 2)
Point: TypeAlias = tuple[float, float]
Pose: TypeAlias = tuple[float, float, float]  # x, y, yaw
Twist: TypeAlias = tuple[float, float, float]  # m/s forward, m/s left, rad/s


@kernel
def wrap(angle: float) -> float:
    """The same direction, within ±π."""
    return angle if -math.pi <= angle <= math.pi else (angle + math.pi) % math.tau - math.pi


@kernel
def along_arc(x: float, y: float, yaw: float, forward: float, left: float, turn: float) -> Pose:
    """Where a body ends up that moves so far forward and left, in its own turning frame, while it turns."""
    half = turn / 2
    chord = math.sin(half) / half if abs(half) > 1e-9 else 1.0
    cos, sin = math.cos(yaw + half), math.sin(yaw + half)
    return (x + chord * (forward * cos - left * sin), y + chord * (forward * sin + left * cos), wrap(yaw + turn))


@kernel
def squared_distance(ax: float, ay: float, bx: float, by: float) -> float:
    """From the origin to the segment ab."""
    dx, dy = bx - ax, by - ay
    t = min(max(-(ax * dx + ay * dy) / (dx * dx + dy * dy + 1e-30), 0.0), 1.0)
    return (ax + t * dx) ** 2 + (ay + t * dy) ** 2


@kernel
def is_within(ax: float, ay: float, bx: float, by: float, reach: float) -> bool:
    """Whether the segment ab comes that near the origin. Quick to say no."""
    beside = ((ax > reach) & (bx > reach)) | ((ax < -reach) & (bx < -reach))
    if beside | ((ay > reach) & (by > reach)) | ((ay < -reach) & (by < -reach)):
        return False
    return squared_distance(ax, ay, bx, by) < reach * reach


@kernel
def crosses(x: float, y: float, ax: float, ay: float, bx: float, by: float) -> bool:
    """Whether the segment from the origin to (x, y) crosses the segment ab."""
    straddles = (x * ay - y * ax > 0) != (x * by - y * bx > 0)
    return straddles and (ax * by - ay * bx > 0) != ((ax - x) * (by - y) - (ay - y) * (bx - x) > 0)


@kernel
def box_distance(x: float, y: float, half_length: float, half_width: float) -> float:
    """From a point to a box round the origin; negative inside."""
    dx, dy = abs(x) - half_length, abs(y) - half_width
    return math.sqrt(max(dx, 0.0) ** 2 + max(dy, 0.0) ** 2) + min(max(dx, dy), 0.0)


def to_world(pose: Pose, points: Points) -> Points:
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    return points @ np.array([[cos, sin], [-sin, cos]]) + pose[:2]


def points_to_local(pose: Pose, points: Points) -> Points:
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    return (points - pose[:2]) @ np.array([[cos, -sin], [sin, cos]])


def to_local(pose: Pose, point: Point | Array) -> Point:
    """Metres forward and left from a pose to a point."""
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    dx, dy = float(point[0]) - pose[0], float(point[1]) - pose[1]
    return cos * dx + sin * dy, cos * dy - sin * dx


@kernel
def composed(base: Pose, pose: Pose) -> Pose:
    """A pose that is given in the frame of `base`, in the frame that `base` is given in."""
    cos, sin = math.cos(base[2]), math.sin(base[2])
    return base[0] + cos * pose[0] - sin * pose[1], base[1] + sin * pose[0] + cos * pose[1], wrap(base[2] + pose[2])


@kernel
def relative(base: Pose, pose: Pose) -> Pose:
    """A pose in the frame of `base`."""
    cos, sin, dx, dy = math.cos(base[2]), math.sin(base[2]), pose[0] - base[0], pose[1] - base[1]
    return cos * dx + sin * dy, cos * dy - sin * dx, wrap(pose[2] - base[2])


def bearing(pose: Pose, point: Point | Array) -> float:
    """How far to turn to face a point."""
    forward, left = to_local(pose, point)
    return math.atan2(left, forward)


def rectangle(pose: Pose, length: float, width: float) -> Points:
    """The corners of a rectangle round a pose, counter-clockwise."""
    x, y = length / 2, width / 2
    return to_world(pose, np.array([[x, -y], [x, y], [-x, y], [-x, -y]]))


def regular_polygon(centre: Point, radius: float, sides: int) -> Points:
    angles = np.arange(sides) * (math.tau / sides)
    return radius * np.column_stack([np.cos(angles), np.sin(angles)]) + centre


def arc_lengths(path: Points) -> Array:
    """Metres along a path to each of its points."""
    return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(path, axis=0).T))])
