"""The ray kernel. It loops over walls, not beams: each wall shortens the span of beams that it covers."""

import math

import numpy as np

from .geometry import Array, squared_distance
from .jit import kernel

_SLACK = 3e-4  # rad: more than the error of `_rough_angle`


@kernel
def _rough_angle(y: float, x: float) -> float:
    """atan2 to within 1e-4, by the polynomial of Abramowitz and Stegun, 4.4.47."""
    ratio = min(abs(x), abs(y)) / (max(abs(x), abs(y)) + 1e-300)
    square = ratio * ratio
    angle = ratio * (0.999866 + square * (-0.3302995 + square * (0.180141 + square * (-0.085133 + square * 0.0208351))))
    angle = math.pi / 2 - angle if abs(y) > abs(x) else angle
    return math.copysign(math.pi - angle if x < 0 else angle, y)


@kernel
def _beams_between(low: float, high: float, first: float, density: float, beams: int) -> tuple[int, int]:
    """The range of beams whose angle may lie between two. Unsigned, so that a loop over it vectorises."""
    start = min(max(math.ceil((low - _SLACK - first) * density), 0), beams)
    stop = min(max(math.floor((high + _SLACK - first) * density) + 1, 0), beams)
    return np.uint64(start), np.uint64(stop)  # type: ignore[return-value]


@kernel
def cast(
    walls: Array, x: float, y: float, yaw: float, fan: Array, first: float, spacing: float, reach: float
) -> Array:
    """The range along each beam from a pose to walls (4, n), or `reach` if there is none nearer.

    `fan` holds the cosines and sines of the beams' angles, which are `first + i * spacing`.
    """
    beams, density = fan.shape[1], 1 / spacing
    ranges = np.full(beams, reach)
    cos, sin = math.cos(yaw), math.sin(yaw)
    for i in range(walls.shape[1]):
        ax, ay, bx, by = walls[0, i] - x, walls[1, i] - y, walls[2, i] - x, walls[3, i] - y
        area = ax * by - ay * bx
        if area <= 1e-12 or squared_distance(ax, ay, bx, by) >= reach * reach:
            continue
        ax, ay, bx, by = cos * ax + sin * ay, cos * ay - sin * ax, cos * bx + sin * by, cos * by - sin * bx
        low, high = _rough_angle(ay, ax), _rough_angle(by, bx)
        if high < low - 1:
            high += math.tau
        elif low < _SLACK - math.pi:
            low, high = low + math.tau, high + math.tau
        while high > first - _SLACK:
            start, stop = _beams_between(low, high, first, density, beams)
            for beam in range(start, stop):
                after = ax * fan[1, beam] - ay * fan[0, beam]
                before = fan[0, beam] * by - fan[1, beam] * bx
                hit = area / (after + before)
                nearer = (after >= -1e-13) & (before >= -1e-13) & (hit < ranges[beam])
                ranges[beam] = hit if nearer else ranges[beam]
            low, high = low - math.tau, high - math.tau
    return ranges
