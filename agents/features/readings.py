"""Features of one observation, with no memory. Each takes a batch, and gives numbers within ±1."""

import numpy as np

from ...envs.core.geometry import Array
from ...envs.core.jit import kernel
from ...envs.core.robot import Robot

GOAL_SIZE, MOTION_SIZE = 3, 4
_FINE = 0.2  # m of gap below which the scale of ranges is about linear; beyond, it is logarithmic
_MIDWAY = 3.0  # m to the goal that read as a half


def pooled_lidar(robot: Robot, lidar: Array, sectors: int) -> Array:
    """The nearest return in each sector: 0 at the body, and nearly 1 for none."""
    reach = robot.lidar.range_max
    return np.log1p(np.maximum(_least(lidar, sectors) * reach - robot.inner_radius, 0) / _FINE) / np.log1p(
        reach / _FINE
    )


def nearness(robot: Robot, lidar: Array, sectors: int) -> Array:
    """1 for a return at the body, and nearly 0 from half a metre on. A thin post stands out far more than by range."""
    return np.exp(-np.maximum(_least(lidar, sectors) * robot.lidar.range_max - robot.inner_radius, 0) / _FINE)


def goal_bearing(goal: Array) -> Array:
    """The goal's range, squashed, and the cosine and sine of its bearing."""
    distance = np.hypot(goal[:, :1], goal[:, 1:]) + 1e-6
    return np.hstack([distance / (distance + _MIDWAY), goal / distance])


def motion(robot: Robot, velocity: Array, bumper: Array) -> Array:
    """The velocity as shares of the limits, and the bumper."""
    return np.hstack([(velocity / (robot.max_speed, robot.max_speed, robot.max_turn_rate)).clip(-1, 1), bumper])


@kernel
def _least(readings: Array, sectors: int) -> Array:
    """With fewer beams than sectors, a beam serves several."""
    beams, least = readings.shape[1], np.ones((len(readings), sectors), np.float32)
    for i in range(len(readings)):
        for sector in range(sectors):
            first = sector * beams // sectors
            for beam in range(first, max((sector + 1) * beams // sectors, first + 1)):
                least[i, sector] = min(least[i, sector], readings[i, beam])
    return least
