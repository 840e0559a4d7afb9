"""The straight line through some points, by total least squares."""

import math

from ...envs.geometry import Points
from ...envs.jit import lean_kernel


@lean_kernel
def fit_line(points: Points, low: int, high: int) -> tuple[float, float, float, float]:
    """Of the points from `low` to `high`: the centroid, the line's direction, and the scatter about it."""
    n, x, y, xx, xy, yy = high - low + 1, 0.0, 0.0, 0.0, 0.0, 0.0
    for k in range(low, high + 1):
        x, y = x + points[k, 0] / n, y + points[k, 1] / n
    for k in range(low, high + 1):
        dx, dy = points[k, 0] - x, points[k, 1] - y
        xx, xy, yy = xx + dx * dx, xy + dx * dy, yy + dy * dy
    least = max((xx + yy) / 2 - math.sqrt((xx - yy) ** 2 / 4 + xy * xy), 0.0)
    return x, y, math.atan2(2 * xy, xx - yy) / 2, math.sqrt(least / max(n - 2, 1))
