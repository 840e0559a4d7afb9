"""Odometry: the real motion, with a bias for each episode and noise that grows with the motion.

`odometry_error` scales both. Over 1, a wheel also slips now and then, and wheels that spin against a wall are counted.
Under forces it always counts what the wheels do.
"""

import math

from ..geometry import along_arc
from ..jit import kernel
from .noise import normal, realism_uniform, uniform
from .state import Body

_HEADING_WALK = 0.25  # rad of turning that add as much to the heading's random walk as a metre of driving
_BIAS = (0.01, 0.03)  # share of the distance, and of the turn
_DRIFT = (0.002, 0.008)  # rad/m of heading on a straight run
_WALK = 0.005  # m/√m and rad/√rad: a random walk, so that it does not depend on dt
_SLIP_RATE = 0.03  # slips a metre, for each unit of `odometry_error` over 1
_SLIP_DISTANCE = (0.01, 0.05)  # m that a slip adds in the direction of travel
_SLIP_TURN = (0.02, 0.08)  # rad that it adds to either side


@kernel
def _with_random_sign(share: float, limits: tuple[float, float]) -> float:
    draw = 2 * share - 1
    return math.copysign(limits[0] + abs(draw) * (limits[1] - limits[0]), draw)


@kernel
def draw_bias(body: Body) -> None:
    scale = body.noise * body.odometry_error
    body.distance_bias = scale * _with_random_sign(uniform(body), _BIAS)
    body.turn_bias = scale * _with_random_sign(uniform(body), _BIAS)
    body.heading_drift = scale * _with_random_sign(uniform(body), _DRIFT)


@kernel
def update_odometry(body: Body) -> None:
    """Add the last step to the odometry."""
    forward, left, turn = body.forward * body.dt, body.left * body.dt, body.turn * body.dt
    if body.is_dynamic or (body.touched and body.odometry_error > 1):
        forward, left, turn = body.wheel_forward * body.dt, body.wheel_left * body.dt, body.wheel_turn * body.dt
    distance, walk = math.sqrt(forward**2 + left**2), body.noise * body.odometry_error * _WALK
    turning = abs(turn)
    turn += turn * body.turn_bias + forward * body.heading_drift
    turn += walk * math.sqrt(turning + distance * _HEADING_WALK) * normal(body)
    forward += forward * body.distance_bias + walk * math.sqrt(abs(forward)) * normal(body)
    left += left * body.distance_bias + walk * math.sqrt(abs(left)) * normal(body)
    if body.odometry_error > 1:
        rolled = distance + turning * body.outer_radius  # m, by the outer wheel
        if realism_uniform(body) < _SLIP_RATE * (body.odometry_error - 1) * rolled:
            extra = abs(_with_random_sign(realism_uniform(body), _SLIP_DISTANCE)) / rolled
            forward, left = forward * (1 + extra), left * (1 + extra)
            turn += _with_random_sign(realism_uniform(body), _SLIP_TURN)
    body.odometry_forward, body.odometry_left, body.odometry_turn = forward / body.dt, left / body.dt, turn / body.dt
    body.odometry_x, body.odometry_y, body.odometry_yaw = along_arc(
        body.odometry_x, body.odometry_y, body.odometry_yaw, forward, left, turn
    )
