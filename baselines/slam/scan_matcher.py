"""Point-to-line ICP (Censi 2008) by Gauss-Newton, with a prior on the pose and Cauchy weights against outliers."""

import math
from typing import NamedTuple

import numpy as np

from ...envs.geometry import Array, Pose, wrap
from ...envs.jit import kernel, lean_kernel
from .submap import SIGHTINGS, Index, counterpart, placed
from .surfels import NORMAL_X, NORMAL_Y, SIGMA, X, Y

_ROBUST_SCALES = (6.0, 4.0, 2.5, 1.5, 1.5, 1.5, 1.5, 1.5)  # for each iteration, the sigmas at which a match counts half
_CONVERGED = 3e-4  # m and rad of a step
_INLIER = 3.0  # sigmas
_CORRELATION = 4.0  # neighbouring surfels that share one error
_POINT_WEIGHT = 0.25  # of a point feature against a surfel: it is seen from other sides, and may be someone's leg
_TRUSTED = 3.0  # sightings from which a surfel counts in full; what was seen but once may have walked on
_PARALLEL = 0.96  # the cosine within which a normal is taken for a corridor's own
_CORRIDOR = 0.08  # the weakest direction's share of the normals, under which the place is a corridor
_NX, _NY, _LEVER_X, _LEVER_Y, _RESIDUAL, _WEIGHT = range(6)  # the columns of the linearised matches


class Match(NamedTuple):
    pose: Pose
    information: Array  # (3, 3), from the surfels alone, along the submap's axes
    overlap: float  # the share of the surfels that fit
    support: float  # how many of those hold the pose in its weakest direction; about 0 along a bare corridor


def align(index: Index, surfels: Array, start: Pose, prior: Pose, prior_sigmas: tuple[float, float]) -> Match:
    """Search from `start`. The `prior` pose is good to `prior_sigmas`, in metres and radians."""
    return Match(*_align(index, surfels, start, prior, (prior_sigmas[0], prior_sigmas[1])))


@kernel
def _align(
    index: Index, surfels: Array, start: Pose, prior: Pose, prior_sigmas: tuple[float, float]
) -> tuple[Pose, Array, float, float]:
    x, y, yaw = start
    rows, information, gradient = np.empty((2 * len(surfels), 6)), np.zeros((3, 3)), np.zeros(3)
    shift_weight, turn_weight, inliers, support = prior_sigmas[0] ** -2, prior_sigmas[1] ** -2, 0, 0.0
    for scale in _ROBUST_SCALES:
        count, inliers = _linearise(index, surfels, (x, y, yaw), scale, rows)
        support = _normal_equations(rows, count, information, gradient)
        pull = (
            gradient[0] + shift_weight * (x - prior[0]),
            gradient[1] + shift_weight * (y - prior[1]),
            gradient[2] + turn_weight * wrap(yaw - prior[2]),
        )
        dx, dy, turn = _solved(information, shift_weight, turn_weight, pull)
        x, y, yaw = x - dx, y - dy, yaw - turn
        if scale == _ROBUST_SCALES[-1] and max(abs(dx), abs(dy), abs(turn)) < _CONVERGED:
            break
    return (x, y, wrap(yaw)), information, inliers / max(len(surfels), 1), support * inliers


@lean_kernel
def _linearise(index: Index, surfels: Array, pose: Pose, scale: float, rows: Array) -> tuple[int, int]:
    """Fills in a row for each match with a wall, and two for each with a point. Returns the rows and the inliers."""
    table, cos, sin, count, inliers = index[0], math.cos(pose[2]), math.sin(pose[2]), 0, 0
    for i in range(len(surfels)):
        surfel = placed(surfels, i, pose[0], pose[1], cos, sin)
        k = counterpart(index, surfel, True)
        if k < 0:
            continue
        dx, dy, nx, ny = surfel[0] - table[k, X], surfel[1] - table[k, Y], table[k, NORMAL_X], table[k, NORMAL_Y]
        is_point, variance = nx == 0 and ny == 0, (surfels[i, SIGMA] ** 2 + table[k, SIGMA] ** 2) / 2
        square = (dx * dx + dy * dy) / 2 / variance if is_point else (nx * dx + ny * dy) ** 2 / variance
        weight = min(table[k, SIGHTINGS] / _TRUSTED, 1.0) / (1 + square / scale**2) / variance / _CORRELATION
        if surfel[2] == 0 and surfel[3] == 0:
            weight *= _POINT_WEIGHT
        inliers += square < _INLIER**2
        for axis in range(1 + is_point):
            if is_point:
                nx, ny = 1.0 - axis, float(axis)
            rows[count, _NX], rows[count, _NY], rows[count, _RESIDUAL] = nx, ny, nx * dx + ny * dy
            rows[count, _LEVER_X], rows[count, _LEVER_Y] = surfel[0] - pose[0], surfel[1] - pose[1]
            rows[count, _WEIGHT], count = weight, count + 1
    return count, inliers


@lean_kernel
def _normal_equations(rows: Array, count: int, information: Array, gradient: Array) -> float:
    """Returns the weakest direction's share of the information on the position.

    In a corridor the noise of the walls' normals would seem to tell how far along it the robot is. So there the
    normals that are nearly the corridor's own are taken to be exactly that.
    """
    xx = xy = yy = 0.0
    for i in range(count):
        nx, ny, weight = rows[i, _NX], rows[i, _NY], rows[i, _WEIGHT]
        xx, xy, yy = xx + weight * nx * nx, xy + weight * nx * ny, yy + weight * ny * ny
    across = math.atan2(2 * xy, xx - yy) / 2
    is_corridor, cos, sin = _weakest_share(xx, xy, yy) < _CORRIDOR, math.cos(across), math.sin(across)
    for a in range(3):
        gradient[a] = information[a, 0] = information[a, 1] = information[a, 2] = 0.0
    for i in range(count):
        nx, ny, weight = rows[i, _NX], rows[i, _NY], rows[i, _WEIGHT]
        side = nx * cos + ny * sin
        if is_corridor and abs(side) > _PARALLEL:
            nx, ny = math.copysign(1.0, side) * cos, math.copysign(1.0, side) * sin
        jacobian = (nx, ny, ny * rows[i, _LEVER_X] - nx * rows[i, _LEVER_Y])
        for a in range(3):
            gradient[a] += weight * jacobian[a] * rows[i, _RESIDUAL]
            for b in range(3):
                information[a, b] += weight * jacobian[a] * jacobian[b]
    return _weakest_share(information[0, 0], information[0, 1], information[1, 1])


@lean_kernel
def _weakest_share(xx: float, xy: float, yy: float) -> float:
    return max(0.5 - math.sqrt((xx - yy) ** 2 / 4 + xy * xy) / (xx + yy + 1e-12), 0.0)


@lean_kernel
def _solved(information: Array, shift_weight: float, turn_weight: float, pull: Pose) -> Pose:
    """By Cramer's rule, with the prior's weights added to the diagonal."""
    xx, yy, aa = information[0, 0] + shift_weight, information[1, 1] + shift_weight, information[2, 2] + turn_weight
    xy, xa, ya = information[0, 1], information[0, 2], information[1, 2]
    c_xx, c_xy, c_xa = yy * aa - ya * ya, xa * ya - xy * aa, xy * ya - xa * yy  # cofactors
    c_yy, c_ya, c_aa = xx * aa - xa * xa, xy * xa - xx * ya, xx * yy - xy * xy
    determinant = xx * c_xx + xy * c_xy + xa * c_xa
    return (
        (c_xx * pull[0] + c_xy * pull[1] + c_xa * pull[2]) / determinant,
        (c_xy * pull[0] + c_yy * pull[1] + c_ya * pull[2]) / determinant,
        (c_xa * pull[0] + c_ya * pull[1] + c_aa * pull[2]) / determinant,
    )
