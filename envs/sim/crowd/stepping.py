"""A step of the robot and its crowd. People move first, so that nobody knows what the robot is about to do."""

import math
from typing import Any

from ...core.geometry import Array
from ...core.jit import kernel
from ..actuation import drive_late
from ..motion import NOT_A_NUMBER, TOUCHING, drive, has_nan
from .replay import replay
from .touches import judge_touches
from .walking import walk


@kernel
def step_among_walkers(bodies: Array, action: Array, walls: Array, crowd: Array, history: Array, *arrays: Any) -> int:
    """As `motion.drive`. If that leaves a contact to resolve, the caller judges the touches afterwards."""
    if has_nan(action):
        return NOT_A_NUMBER
    walk_round_robot(crowd, bodies, arrays)
    return _drive_among(bodies, action, walls, crowd, history)


@kernel
def step_among_recorded(bodies: Array, action: Array, walls: Array, crowd: Array, history: Array, *arrays: Any) -> int:
    """The same, with the arrays of a `Replay`."""
    if has_nan(action):
        return NOT_A_NUMBER
    replay(crowd, bodies, *arrays)
    return _drive_among(bodies, action, walls, crowd, history)


@kernel
def walk_round_robot(crowd: Array, bodies: Array, arrays: Any) -> None:
    """Walkers take the robot for the disc round it, at the velocity of its last step."""
    body = bodies[0]
    cos, sin = math.cos(body.yaw), math.sin(body.yaw)
    vx, vy = cos * body.forward - sin * body.left, sin * body.forward + cos * body.left
    core = min(body.half_length, body.half_width) + body.rounding
    walk(crowd, arrays, (body.x, body.y, vx, vy, body.outer_radius), body.dt, core)


@kernel
def _drive_among(bodies: Array, action: Array, walls: Array, crowd: Array, history: Array) -> int:
    if bodies[0].is_imperfect:
        result = drive_late(bodies, action, walls, crowd, history)
    else:
        result = drive(bodies, action, walls, crowd)
    if result != TOUCHING:
        judge_touches(bodies, crowd)
    return result
