"""What is matched of a scan: surfels, which are small flat pieces of wall, and point features such as posts."""

import math

import numpy as np

from ...envs.geometry import Array, Point, Points
from ...envs.jit import kernel, lean_kernel
from ..perception.line_fit import fit_line
from ..perception.scan import Scan

X, Y, NORMAL_X, NORMAL_Y, SIGMA = range(5)  # the columns. A point feature has no normal, and 0 for both its parts
SPACING = 0.08  # m between a scan's surfels, at least

_FIT_RADIUS = 0.16  # m to each side of a return within which a line is fitted, at least
_FIT_SIGMAS = 7.0  # and in standard deviations of a range
_ROUGHNESS = 0.018  # m (RMS) by which returns may lie off a flat wall, at least
_ROUGH_SIGMAS = 1.8  # and in standard deviations of a range
_GRAZING_GAP = (0.2, 0.15)  # m, and m for each metre of range, between neighbouring returns on a wall seen edge-on
_TOUCHING_GAP = (0.1, 0.02)  # the same, between neighbouring returns on one small thing
_MISSING_BEAMS = 2.5  # times the usual angle between returns, beyond which something unseen lies between two
_LEAST_SIGMA = (0.02, 0.002)  # m, and m for each metre of range, by which a surfel may lie off the map's
_LEAST_NOISE, _MOST_NOISE = 0.002, 0.03  # of a range r, divided by 1 + r
_NOISE_GROWTH = 1.005  # from one scan to the next, at most
_SMOOTH_SHARE = 0.75  # of the returns that are taken to lie on smooth surfaces, when the noise is estimated
_SMOOTH_MEAN = 1.3  # standard deviations: the mean size of that share of the second differences of white noise


class SurfelExtractor:
    """It learns the lidar's noise from the scans. Clutter looks like noise too, so the smoothest scans count most."""

    def __init__(self) -> None:
        self._noise = _MOST_NOISE  # the standard deviation of a range r, divided by 1 + r

    def __call__(self, scan: Scan, reach: float) -> Array:
        """(n, 5). Normals face the lidar."""
        if len(scan.points) < 3:
            return np.zeros((0, 5))
        ranges = np.hypot(*(scan.points - scan.origin).T)
        seen = max(_range_noise(ranges), _LEAST_NOISE)
        self._noise = min(seen, self._noise * _NOISE_GROWTH, _MOST_NOISE)
        return _surfels(scan.points, scan.origin, ranges, reach, self._noise)


@kernel
def _surfels(points: Points, origin: Point, ranges: Array, reach: float, noise: float) -> Array:
    surfels, count, last = np.zeros((len(points), 5)), 0, -1
    steps = _angle_steps(points, origin, ranges)
    widest_step = _MISSING_BEAMS * _ranked(steps, 0.5)
    for i in range(len(points)):
        if ranges[i] > reach or (last >= 0 and _apart(points, i, last) < SPACING):
            continue
        sigma = noise * (1 + ranges[i])
        radius = max(_FIT_RADIUS, _FIT_SIGMAS * sigma)
        low, high = _neighbourhood(points, i, radius, _GRAZING_GAP[0] + _GRAZING_GAP[1] * ranges[i])
        x, y, along, scatter = fit_line(points, low, high)
        is_long = high - low >= 2 and _apart(points, low, high) > 0.8 * radius
        if is_long and scatter < max(_ROUGHNESS, _ROUGH_SIGMAS * sigma):
            nx, ny = -math.sin(along), math.cos(along)
            side = math.copysign(1.0, nx * (origin[0] - x) + ny * (origin[1] - y))
            off = nx * (points[i, 0] - x) + ny * (points[i, 1] - y)
            surfels[count, X], surfels[count, Y] = points[i, 0] - off * nx, points[i, 1] - off * ny
            surfels[count, NORMAL_X], surfels[count, NORMAL_Y] = side * nx, side * ny
            sigma /= math.sqrt(high - low + 1)
        elif _is_point_feature(points, ranges, steps, i, widest_step):
            surfels[count, X], surfels[count, Y] = points[i, 0], points[i, 1]
        else:
            continue
        surfels[count, SIGMA] = math.hypot(_LEAST_SIGMA[0] + _LEAST_SIGMA[1] * ranges[i], sigma)
        count, last = count + 1, i
    return surfels[:count].copy()


@lean_kernel
def _apart(points: Points, i: int, k: int) -> float:
    return math.sqrt((points[i, 0] - points[k, 0]) ** 2 + (points[i, 1] - points[k, 1]) ** 2)


@kernel
def _ranked(values: Array, share: float) -> float:
    """About the value that this share of them is under, by bisection, which compiles far sooner than a sort."""
    low, high = 0.0, values.max()
    for _ in range(16):
        middle, under = (low + high) / 2, 0
        for value in values:
            under += value <= middle
        low, high = (middle, high) if under < share * len(values) else (low, middle)
    return high


@kernel
def _angle_steps(points: Points, origin: Point, ranges: Array) -> Array:
    """From each return to the next, as the chord of a unit circle."""
    steps = np.empty(len(points) - 1)
    for i in range(len(steps)):
        here, there = 1 / max(ranges[i], 1e-9), 1 / max(ranges[i + 1], 1e-9)
        dx = (points[i + 1, 0] - origin[0]) * there - (points[i, 0] - origin[0]) * here
        dy = (points[i + 1, 1] - origin[1]) * there - (points[i, 1] - origin[1]) * here
        steps[i] = math.sqrt(dx * dx + dy * dy)
    return steps


@kernel
def _range_noise(ranges: Array) -> float:
    """The standard deviation of a range r, divided by 1 + r, as this scan itself shows it."""
    bends = np.empty(len(ranges) - 2)
    for i in range(len(bends)):
        bends[i] = abs(ranges[i] - 2 * ranges[i + 1] + ranges[i + 2]) / (1 + ranges[i + 1])
    most, total, count = _ranked(bends, _SMOOTH_SHARE), 0.0, 0
    for bend in bends:
        if bend <= most:
            total, count = total + bend, count + 1
    return total / max(count, 1) / _SMOOTH_MEAN


@lean_kernel
def _neighbourhood(points: Points, i: int, radius: float, grazing_gap: float) -> tuple[int, int]:
    """The first and last of the returns within the radius; where they are sparse, at least one on each side."""
    low = high = i
    while low > 0 and _apart(points, low - 1, i) < radius:
        low -= 1
    while high + 1 < len(points) and _apart(points, high + 1, i) < radius:
        high += 1
    if high - low < 4:
        low -= low > 0 and _apart(points, low - 1, low) < grazing_gap
        high += high + 1 < len(points) and _apart(points, high + 1, high) < grazing_gap
    return low, high


@lean_kernel
def _is_point_feature(points: Points, ranges: Array, steps: Array, i: int, widest_step: float) -> bool:
    """Whether a return stays where it is as the robot moves.

    One at the edge of a shadow, or of the lidar's range or field, moves along, as if the robot stood still.
    """
    if i == 0 or i == len(points) - 1 or (steps[i - 1] > widest_step) != (steps[i] > widest_step):
        return False
    gap = _TOUCHING_GAP[0] + _TOUCHING_GAP[1] * ranges[i]
    is_shadowed_before = ranges[i - 1] < ranges[i] and _apart(points, i, i - 1) > gap
    return not (is_shadowed_before or (ranges[i + 1] < ranges[i] and _apart(points, i, i + 1) > gap))
