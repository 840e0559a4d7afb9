"""How far to trust a robot's odometry, learnt from the scan matches as it drives. Nothing is assumed of the robot."""

import math

import numpy as np

from ...envs.geometry import Pose, wrap

_SHIFT_SIGMA = (0.003, 0.04, 0.02)  # m: at rest, for each metre driven, and for each radian turned
_TURN_SIGMA = (0.004, 0.03, 0.06)  # rad, likewise
_FIRST_FACTOR, _MOST_FACTOR = 3.0, 12.0  # by which a robot's errors are taken to exceed those
_LEARNING_RATE = 0.02  # of the factors, for each match
_STRETCH = 1.0  # m driven and rad turned over which one sample of the biases is summed, so that jitter cancels
_BIAS_PRIOR = 0.3  # such samples that the guess of no bias counts as
_SLIP = 0.25  # the share by which a sample may be off and still be a bias


class OdometryModel:
    def __init__(self) -> None:
        self._variances = [_FIRST_FACTOR**2] * 2  # of the shift and of the turn, in units of the least
        self._scale, self._turn_scale, self._drift = 1.0, 1.0, 0.0  # the last in rad/m
        self._sample = np.zeros(5)  # distance, forward and turn by odometry; the errors in distance and turn
        self._distance_sums = np.array([_BIAS_PRIOR, 0.0])
        self._turn_sums = np.array([[_BIAS_PRIOR, 0.0, 0.0], [0.0, _BIAS_PRIOR, 0.0]])

    def corrected(self, move: Pose) -> Pose:
        """A move by the odometry, without its biases."""
        return move[0] * self._scale, move[1] * self._scale, move[2] * self._turn_scale + move[0] * self._drift

    def sigmas(self, move: Pose) -> tuple[float, float]:
        """Of the corrected move, in metres and radians."""
        shift, turn = _least_sigmas(move)
        return shift * math.sqrt(self._variances[0]), turn * math.sqrt(self._variances[1])

    def learn(self, move: Pose, matched: Pose) -> None:
        """`matched` is the same move as a scan match has found it, in a place that leaves no direction open."""
        expected, distance = self.corrected(move), math.hypot(*move[:2])
        errors = math.dist(matched[:2], expected[:2]), abs(wrap(matched[2] - expected[2]))
        if distance or move[2]:
            for i, (error, sigma) in enumerate(zip(errors, _least_sigmas(move), strict=True)):
                # Twice the error, as the match was drawn towards the odometry
                seen = min(2 * error / sigma, _MOST_FACTOR) ** 2
                self._variances[i] = max(self._variances[i] + _LEARNING_RATE * (seen - self._variances[i]), 1.0)
        along = (matched[0] * move[0] + matched[1] * move[1]) / distance if distance else 0.0
        self._sample += (distance, move[0], move[2], along - distance, wrap(matched[2] - move[2]))
        if self._sample[0] + abs(self._sample[2]) > _STRETCH:
            self._fit_biases()

    def _fit_biases(self) -> None:
        """By least squares over all the samples so far."""
        distance, forward, turn, distance_error, turn_error = self._sample.tolist()
        self._sample[:] = 0
        if max(abs(distance_error), abs(turn_error)) < _SLIP * _STRETCH:
            self._distance_sums += (distance * distance, distance * distance_error)
            self._turn_sums += np.outer((turn, forward), (turn, forward, turn_error))
            turn_bias, self._drift = np.linalg.solve(self._turn_sums[:, :2], self._turn_sums[:, 2]).tolist()
            self._scale, self._turn_scale = 1 + float(self._distance_sums[1] / self._distance_sums[0]), 1 + turn_bias


def _least_sigmas(move: Pose) -> tuple[float, float]:
    distance, turn = math.hypot(*move[:2]), abs(move[2])
    return (
        _SHIFT_SIGMA[0] + _SHIFT_SIGMA[1] * distance + _SHIFT_SIGMA[2] * turn,
        _TURN_SIGMA[0] + _TURN_SIGMA[1] * distance + _TURN_SIGMA[2] * turn,
    )
