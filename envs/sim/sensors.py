"""Lidar, sonars, and the observation that they are written into."""

import math

import numpy as np

from ..core.briefing import RANGE_NOISE
from ..core.geometry import Array, squared_distance
from ..core.jit import kernel, unsigned
from ..core.rays import cast
from ..core.robot import Robot
from .noise import HALF_NORMALS, normal, two_places
from .state import Body

POSITION_LIMIT = 10_000.0  # m
MOST_VISITS = 100
SPEED_MARGIN = 2.0  # a reported velocity is clipped to this many times the robot's limit
_FARTHEST = 1 - 2.0**-24  # the reading of a return, at most: 1 is kept for no return


def layout_of(robot: Robot, extras: tuple[str, ...]) -> dict[str, slice]:
    """Where each sensor's numbers lie in one flat observation."""
    sizes = {"pose": 3, "velocity": 3, "bumper": 1, "lidar": robot.lidar.beams, "sonar": len(robot.sonars)}
    sizes |= {"goal": 2 * ("goal" in extras), "visited": int("visited" in extras)}
    ends = np.cumsum(list(sizes.values())).tolist()
    return {key: slice(end - size, end) for (key, size), end in zip(sizes.items(), ends, strict=True) if size}


def sonar_table(robot: Robot) -> Array:
    return np.array([(s.angle, s.cone, s.range_min, s.range_max) for s in robot.sonars]).reshape(-1, 4)


@kernel
def sense(bodies: Array, walls: Array, fan: Array, sonars: Array, out: Array) -> None:
    """Write an observation as `layout_of` has it."""
    body = bodies[0]
    pose = (body.x, body.y, body.yaw) if body.exact_pose else (body.odometry_x, body.odometry_y, body.odometry_yaw)
    out[0], out[1], out[2] = _within(pose[0], POSITION_LIMIT), _within(pose[1], POSITION_LIMIT), pose[2]
    out[3] = _within(body.felt_forward, SPEED_MARGIN * body.max_speed)
    out[4] = _within(body.felt_left, SPEED_MARGIN * body.max_speed)
    out[5] = _within(body.felt_turn, SPEED_MARGIN * body.max_turn_rate)
    out[6] = body.touched
    ranges = cast(walls, body.x, body.y, body.yaw, fan, body.first_beam, body.beam_spacing, body.range_max)
    one, other = two_places(body)
    spread, least, most = body.noise * RANGE_NOISE, body.range_min, body.range_max
    for beam in range(unsigned(len(ranges))):
        error = spread * (HALF_NORMALS[one + beam] + HALF_NORMALS[other + beam])
        out[unsigned(7) + beam] = _reading(ranges[beam], error, least, most)
    for i in range(len(sonars)):
        echo = _nearest_in_cone(body, walls, body.yaw + sonars[i, 0], sonars[i, 1] / 2, sonars[i, 3])
        out[7 + len(ranges) + i] = _reading(echo, spread * normal(body), sonars[i, 2], sonars[i, 3])
    goal = 7 + len(ranges) + len(sonars)
    if (out.size - goal) % 2:
        out[-1] = body.visited
    if goal + 1 < out.size:
        cos, sin, dx, dy = math.cos(pose[2]), math.sin(pose[2]), body.goal_x - pose[0], body.goal_y - pose[1]
        out[goal], out[goal + 1] = (
            _within(cos * dx + sin * dy, POSITION_LIMIT),
            _within(cos * dy - sin * dx, POSITION_LIMIT),
        )


@kernel
def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@kernel
def _reading(distance: float, error: float, least: float, most: float) -> float:
    reading = min(max(distance + error, least) / most, _FARTHEST)
    return reading if distance < most else 1.0


@kernel
def _nearest_in_cone(body: Body, walls: Array, axis: float, half: float, reach: float) -> float:
    # The cone is where two half-planes meet; these are their inward normals.
    normals = ((-math.sin(axis - half), math.cos(axis - half)), (math.sin(axis + half), -math.cos(axis + half)))
    nearest = reach * reach
    for i in range(walls.shape[1]):
        ax, ay, bx, by = (walls[0, i] - body.x, walls[1, i] - body.y, walls[2, i] - body.x, walls[3, i] - body.y)
        enters, leaves = 0.0, 1.0
        for x, y in normals:
            a, b = ax * x + ay * y, bx * x + by * y
            if a < 0 and b < 0:
                leaves = -1.0
                break
            if a < 0:
                enters = max(enters, a / (a - b))
            elif b < 0:
                leaves = min(leaves, a / (a - b))
        if enters <= leaves:
            dx, dy = bx - ax, by - ay
            part = squared_distance(ax + enters * dx, ay + enters * dy, ax + leaves * dx, ay + leaves * dy)
            nearest = min(nearest, part)
    return math.sqrt(nearest) if nearest < reach * reach else reach
