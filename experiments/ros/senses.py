"""A live robot's scans and odometry: how old they are, and the scan as any lidar would read it."""

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from ...baselines.perception.scan import NO_READING
from ...configs.errors import ConfigError
from ...envs.core.geometry import Array, Pose, Twist, composed, points_to_local
from ...envs.core.robot import Lidar
from ...logs.beams import Beams
from ...logs.messages import beams_of, frame_name, pose_of, stamp_of, twist_of
from ...logs.topics import BASE_FRAME, ODOM_FRAME

_SAME_CLOCK = 5.0  # s within which two clocks are taken to be one, so that their difference is a delay
_CLOCK_DRIFT = 1e-3  # s for each second by which a robot's clock may fall behind ours
_PERIODS = 5  # between scans, that the lidar's rate is measured on
_LONGEST_GUESS = 0.1  # s for which the odometry is carried forward
_LEAST_SHARE = 0.9  # of the robot file's field and range, that the lidar must have


class Sensed(NamedTuple):
    beams: Beams
    too_near: Array  # the angles of the beams that met something too near to measure
    scan_age: float  # s since the end of the sweep
    odometry: Pose
    velocity: Twist


class _Stream:
    """The robot's clock need not be ours, so a message is as late as it lags behind the promptest so far."""

    def __init__(self) -> None:
        self.arrival, self.lag, self.least_lag = -math.inf, 0.0, math.inf

    def add(self, stamp: float, now: float) -> None:
        self.lag = now - stamp if stamp else 0.0
        self.least_lag = min(self.least_lag + _CLOCK_DRIFT * (now - self.arrival), self.lag)
        self.arrival = now

    def age(self, now: float, other: "_Stream") -> float:
        if self.arrival == -math.inf:
            return math.inf
        known = (self.least_lag, other.least_lag, 0.0)
        return now - self.arrival + self.lag - min(lag for lag in known if abs(lag - self.least_lag) < _SAME_CLOCK)


class Senses:
    def __init__(self, lidar: Lidar, upside_down: bool) -> None:
        self._lidar, self._upside_down = lidar, upside_down
        self._scans, self._odometry = _Stream(), _Stream()
        self._stamps = deque[float](maxlen=_PERIODS + 1)
        self._sweep = 0.0  # s
        self.odom_frame, self.base_frame = ODOM_FRAME, BASE_FRAME

    def add_scan(self, message: Any, now: float) -> bool:
        """Whether it was of any use. A scan of nothing but NaN or 0 is from a lidar that has failed."""
        if (beams := beams_of(message)) is None or not (np.asarray(message.ranges) > 0).any():
            return False
        self._beams = beams = beams.flipped() if self._upside_down else beams
        self._too_near = beams.angles[np.isneginf(message.ranges)]
        if not self._stamps:
            _check_fits(beams, self._lidar)
        stamp = stamp_of(message)
        self._scans.add(stamp, now)
        self._sweep = beams.duration
        self._stamps.append(stamp or now)
        return True

    def add_odometry(self, message: Any, now: float) -> None:
        pose, twist = pose_of(message), twist_of(message.twist.twist)
        if pose and twist:
            self._pose, self._twist = pose, twist
            self.odom_frame, self.base_frame = frame_name(message.header.frame_id), frame_name(message.child_frame_id)
            self._odometry.add(stamp_of(message), now)

    def ages(self, now: float) -> dict[str, float]:
        """A scan is stamped at the start of its sweep, or by many drivers on arrival; its age counts from the end."""
        scan_age = max(self._scans.age(now, self._odometry) - self._sweep, now - self._scans.arrival)
        return {"/scan": scan_age, "/odom": self._odometry.age(now, self._scans)}

    @property
    def period(self) -> float | None:
        """Seconds from one scan to the next, once there have been a few."""
        period = float(np.median(np.diff(self._stamps))) if len(self._stamps) > _PERIODS else 0.0
        return period if period > 0 else None

    def latest(self, now: float) -> Sensed:
        ages, (forward, left, turn) = self.ages(now), self._twist
        time = min(ages["/odom"], _LONGEST_GUESS)
        pose = composed(self._pose, (forward * time, left * time, turn * time))
        return Sensed(self._beams, self._too_near, ages["/scan"], pose, self._twist)


def resampled(sensed: Sensed, mount: Pose, lidar: Lidar) -> Array:
    """The observation `lidar`, from a real one at `mount`. Each beam gets the nearest of the returns along it.

    A beam with no reading has no return, as a simulated dropout has.
    """
    beams, ranges = sensed.beams, np.full(lidar.beams, lidar.range_max)
    x, y = points_to_local(lidar.mount, beams.scan(mount).points).T
    angles = np.concatenate([np.arctan2(y, x), sensed.too_near + mount[2] - lidar.mount[2]])
    lengths = np.concatenate([np.hypot(x, y), np.zeros(len(sensed.too_near))])
    real_spacing = float(np.ptp(beams.angles)) / max(len(beams.angles) - 1, 1)
    parts = max(math.ceil(real_spacing / lidar.spacing - 0.01), 1)  # a coarse beam serves several
    for part in range(parts):
        turned = angles + real_spacing * ((part + 0.5) / parts - 0.5) - lidar.angles[0] + lidar.spacing / 2
        indices = (turned % math.tau / lidar.spacing).astype(int)
        np.minimum.at(ranges, indices[indices < lidar.beams], lengths[indices < lidar.beams])
    return (np.maximum(ranges, lidar.range_min) / lidar.range_max).astype(np.float32)


def clear_beams(sensed: Sensed, mount: Pose, lidar: Lidar) -> Array:
    """1 for each beam of `lidar` that the log reader would take for free floor. Glass gives no return either."""
    beams = sensed.beams
    if not ((beams.ranges > NO_READING) & (beams.ranges < beams.range_max)).any():
        return np.ones(lidar.beams, np.float32)
    angles = beams.angles + mount[2] - lidar.mount[2]
    return np.interp(lidar.angles, angles, beams.ranges >= beams.range_max, period=math.tau).round().astype(np.float32)


def _check_fits(beams: Beams, lidar: Lidar) -> None:
    """What the real lidar cannot see would read as free floor."""
    field, advice = float(np.ptp(beams.angles)), "`roamgym calibrate` makes a robot file that fits"
    if field < _LEAST_SHARE * lidar.fov:
        raise ConfigError(f"the scans span {field:.2f} rad, but the robot's lidar.fov is {lidar.fov:.2f}; {advice}")
    if beams.range_max < _LEAST_SHARE * lidar.range_max:
        raise ConfigError(
            f"the scans reach {beams.range_max:g} m, but the robot's lidar.range_max is {lidar.range_max:g}; {advice}"
        )
