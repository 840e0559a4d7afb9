"""The Kalman filter of one track: constant velocity, with white noise on the acceleration.

The noise is the same in every direction, so both axes share one 2 × 2 covariance.
"""

import numpy as np

from ...envs.jit import lean_kernel

STATE = [
    *((name, "f8") for name in ("x", "y", "vx", "vy")),  # m and m/s
    ("position_variance", "f8"),
    ("covariance", "f8"),
    ("velocity_variance", "f8"),
]

_ACCELERATION_NOISE = 0.4  # m²/s³
_UNKNOWN_SPEED = 1.0  # m/s, the standard deviation of a new track's velocity along each axis


@lean_kernel
def start(track: np.record, x: float, y: float, variance: float) -> None:
    track.x, track.y, track.vx, track.vy = x, y, 0.0, 0.0
    track.position_variance, track.covariance, track.velocity_variance = variance, 0.0, _UNKNOWN_SPEED**2


@lean_kernel
def predict(track: np.record, dt: float) -> None:
    track.x, track.y = track.x + track.vx * dt, track.y + track.vy * dt
    track.position_variance += dt * (2 * track.covariance + dt * track.velocity_variance)
    track.position_variance += _ACCELERATION_NOISE * dt**3 / 3
    track.covariance += dt * track.velocity_variance + _ACCELERATION_NOISE * dt**2 / 2
    track.velocity_variance += _ACCELERATION_NOISE * dt


@lean_kernel
def correct(track: np.record, x: float, y: float, variance: float) -> None:
    innovation_variance, dx, dy = track.position_variance + variance, x - track.x, y - track.y
    position_gain, velocity_gain = track.position_variance / innovation_variance, track.covariance / innovation_variance
    track.x, track.y = track.x + position_gain * dx, track.y + position_gain * dy
    track.vx, track.vy = track.vx + velocity_gain * dx, track.vy + velocity_gain * dy
    track.velocity_variance -= velocity_gain * track.covariance
    track.position_variance *= 1 - position_gain
    track.covariance *= 1 - position_gain
