"""The ray kernel. It loops over walls, not beams: each wall shortens the span of beams that it covers."""

import math

import numpy as np

from ..jit import kernel, lean_kernel, unsigned
from . import Array

ANGLE_SLACK = 3e-4  # rad: more than the error of `rough_angle`


@kernel
def cast(walls: Array, x: float, y: float, yaw: float, fan: Array, first: float, spacing: float, reach: float) -> Array:
    """The range along each beam from a pose to walls (4, n), or `reach` if there is none nearer.

    `fan` holds the cosines and sines of the beams' angles, which are `first + i * spacing`.
    """
    beams, density, count = fan.shape[1], 1 / spacing, walls.shape[1]
    cos, sin = math.cos(yaw), math.sin(yaw)
    lows, highs = wall_angles(walls, x, y, cos, sin, first)
    chosen, kept = np.empty(count + 1, np.uint32), 0
    for i in range(count):
        chosen[kept] = i
        kept += (np.floor(highs[i] * density) >= lows[i] * density) | (highs[i] >= math.tau)
    ranges = np.full(beams, reach)
    for k in range(kept):
        i = chosen[k]
        ax, ay, bx, by = walls[0, i] - x, walls[1, i] - y, walls[2, i] - x, walls[3, i] - y
        area, low, high = ax * by - ay * bx, lows[i], highs[i]
        ax, ay, bx, by = cos * ax + sin * ay, cos * ay - sin * ax, cos * bx + sin * by, cos * by - sin * bx
        while high >= 0:
            start, stop = max(math.ceil(low * density), 0), min(int(high * density) + 1, beams)
            shorten(ranges, fan, start, stop, ax, ay, bx, by, area)
            low, high = low - math.tau, high - math.tau
    return ranges


@kernel
def wall_angles(walls: Array, x: float, y: float, cos: float, sin: float, first: float) -> tuple[Array, Array]:
    """The angles of each wall's ends, from `first` off a heading. The higher is -1 for a wall that faces away."""
    count = walls.shape[1]
    lows, highs = np.empty(count), np.empty(count)
    for i in range(count):  # free of branches, so that it vectorises
        ax, ay, bx, by = walls[0, i] - x, walls[1, i] - y, walls[2, i] - x, walls[3, i] - y
        low = rough_angle(cos * ay - sin * ax, cos * ax + sin * ay) - first - ANGLE_SLACK
        high = rough_angle(cos * by - sin * bx, cos * bx + sin * by) - first + ANGLE_SLACK
        high += math.tau * (high < low - 1)
        shift = math.tau * (low < -math.pi - first)
        lows[i], highs[i] = low + shift, high + shift if ax * by - ay * bx > 1e-12 else -1.0
    return lows, highs


@lean_kernel
def shorten(
    ranges: Array, fan: Array, start: int, stop: int, ax: float, ay: float, bx: float, by: float, area: float
) -> None:
    """End those beams at a wall, if they hit it. It is given in the fan's frame, with its ends' cross product."""
    for beam in range(unsigned(start), unsigned(stop)):
        after = ax * fan[1, beam] - ay * fan[0, beam]
        before = fan[0, beam] * by - fan[1, beam] * bx
        hit = area / (after + before)
        nearer = (after >= -1e-13) & (before >= -1e-13) & (hit > 0) & (hit < ranges[beam])
        ranges[beam] = hit if nearer else ranges[beam]


@kernel
def rough_angle(y: float, x: float) -> float:
    """atan2 to within 1e-4, by the polynomial of Abramowitz and Stegun, 4.4.47."""
    is_steep = abs(y) > abs(x)
    ratio = (abs(x) if is_steep else abs(y)) / ((abs(y) if is_steep else abs(x)) + 1e-300)
    square = ratio * ratio
    angle = ratio * (0.999866 + square * (-0.3302995 + square * (0.180141 + square * (-0.085133 + square * 0.0208351))))
    angle = math.pi / 2 - angle if is_steep else angle
    return math.copysign(math.pi - angle if x < 0 else angle, y)
