"""How a lidar sits on its robot, from the same moves as the odometry and the scans show them (Censi and others 2013).

With points as complex numbers, a move (a, α) of the robot is a move (b, β) of a frame at (t, φ) on it, where
a = s·exp(iφ)·b + (1 − exp(iβ))·t, and s is the odometry's scale. That is linear in s·exp(iφ) and t.
"""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...envs.geometry import Array, Pose, wrap

SCALES = (0.6, 1.55)  # of the odometry, between which the SLAM can live with it

_CLEAR_TURN, _CLEAR_SHIFT = 0.12, 0.15  # rad and m of a move, from which its direction and size mean something
_LEAST_VOTES, _MAJORITY = 3, 0.8  # turns, and the share of them that must go the other way in a mirror image
_DIRECTED = 0.08  # m of a move, under which the skew of a scan may turn it any way
_LEAST_RATIOS = 8  # moves from which a scale is measured
_SLIDING = math.radians(25)  # between the two directions of a move, beyond which the robot slid along a wall
_ANY_YAW, _SLIDES = math.radians(60), 3.5  # rad that no sliding explains; rad that it may, summed over the moves
_LEAST_SHIFTS = 20  # moves from which a lidar's place is measured
_LEAST_SIGMA = 0.02  # m of error in a move
_OFFSET_SIGMA = 1.0  # m from a robot's centre to its lidar, before any move is known
_CAUCHY_SIGMAS, _ITERATIONS = 2.5, 4
_STEADY_YAW = math.radians(2)
_SIGNIFICANT = 4.0  # standard deviations


class Moves(NamedTuple):
    """One short stretch of driving."""

    odometry: Pose
    scans: Pose
    is_firm: bool  # whether the scans left no direction open; they always tell the turn


class MountFit(NamedTuple):
    pose: Pose  # where the frame that the scans are given in truly lies on the robot
    shift_sigma: float  # m
    yaw_sigma: float  # rad
    moves: int

    def clear_part(self, metres: float, radians: float) -> Pose:
        """The pose, with 0 for a shift or a yaw that is smaller than these, or may be chance."""
        x, y, yaw = self.pose
        is_shifted = self.moves >= _LEAST_SHIFTS and math.hypot(x, y) > max(metres, _SIGNIFICANT * self.shift_sigma)
        is_turned = abs(yaw) > max(radians, _SIGNIFICANT * self.yaw_sigma, min(_SLIDES / self.moves, _ANY_YAW))
        return x * is_shifted + 0.0, y * is_shifted + 0.0, yaw * is_turned + 0.0


def is_mirrored(moves: Sequence[Moves]) -> bool:
    """Whether the scans and the odometry turn opposite ways."""
    turns = [(one.odometry[2], one.scans[2]) for one in moves]
    votes = [a * b < 0 for a, b in turns if min(abs(a), abs(b)) > _CLEAR_TURN]
    return sum(votes) >= max(_LEAST_VOTES, _MAJORITY * len(votes))


def scales(moves: Sequence[Moves]) -> tuple[float, float]:
    """The odometry's distance and turn ÷ the scans'; 1 where too few moves show it."""
    distances, turns = [], []
    for odometry, scans, is_firm in moves:
        distance = math.hypot(*scans[:2])
        is_sliding = abs(cmath.phase(complex(*odometry[:2]) * complex(*scans[:2]).conjugate())) > _SLIDING
        if is_firm and distance > max(_CLEAR_SHIFT, abs(scans[2])) and not (is_sliding and any(odometry[:2])):
            distances.append(math.hypot(*odometry[:2]) / distance)
        if abs(scans[2]) > max(_CLEAR_TURN, distance / 2):
            turns.append(abs(odometry[2] / scans[2]))
    return _steady_ratio(distances), _steady_ratio(turns)


def _steady_ratio(ratios: list[float]) -> float:
    """Late odometry gives ratios that scatter to both sides of 1."""
    if len(ratios) < _LEAST_RATIOS:
        return 1.0
    ratios = sorted(ratios)
    low, middle, high = (ratios[len(ratios) * quarter // 4] for quarter in (1, 2, 3))
    return middle if high - low < abs(middle - 1) / 2 else 1.0


def fit_mount(moves: Sequence[Moves]) -> MountFit | None:
    """By least squares with Cauchy weights. None if too few firm moves go far enough to have a direction."""
    rows = np.array([(*one.odometry, *one.scans) for one in moves if one.is_firm]).reshape(-1, 6)
    if np.count_nonzero(np.abs(_complex(rows)) > _DIRECTED) < _LEAST_VOTES:
        return None
    counted, terms = _complex(rows), np.column_stack([_complex(rows[:, 3:]), 1 - np.exp(1j * rows[:, 5])])
    weights, sigma = np.ones(len(rows)), _LEAST_SIGMA
    for _ in range(_ITERATIONS):
        weighted = terms.conj().T * weights / sigma**2
        covariance = np.linalg.inv(weighted @ terms + np.diag([1e-6, _OFFSET_SIGMA**-2]))
        solution = covariance @ weighted @ counted
        errors = np.abs(counted - terms @ solution)
        sigma = max(float(np.median(errors)), _LEAST_SIGMA)
        weights = 1 / (1 + (errors / sigma / _CAUCHY_SIGMAS) ** 2)
    (turn, shift), (turn_sigma, shift_sigma) = solution.tolist(), np.sqrt(covariance.diagonal().real).tolist()
    if abs(turn) < _SIGNIFICANT * turn_sigma:  # it has only turned on the spot, or gone round one circle
        return None
    return MountFit((shift.real, shift.imag, cmath.phase(turn)), shift_sigma, turn_sigma / abs(turn), len(rows))


def steady_mount(moves: Sequence[Moves]) -> MountFit | None:
    """The fit, if it holds in both halves of the moves and the odometry's turns can be believed."""
    fit, halves = fit_mount(moves), (fit_mount(moves[: len(moves) // 2]), fit_mount(moves[len(moves) // 2 :]))
    if fit is None or not SCALES[0] < scales(moves)[1] < SCALES[1]:
        return None
    apart = (abs(wrap(half.pose[2] - fit.pose[2])) - 2 * half.yaw_sigma for half in halves if half)
    return fit if max(apart, default=0.0) < _STEADY_YAW else None


def _complex(poses: Array) -> Array:
    return poses[:, 0] + 1j * poses[:, 1]
