"""A live robot's scans and odometry: how old they are, and the scan as any lidar would read it."""

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from ...configs.errors import ConfigError
from ...envs.geometry import Array, Points, Pose, Twist, composed, points_to_local, relative
from ...envs.spec.robot import Lidar
from ..recordings.beams import Beams
from ..recordings.clocks import Track
from ..recordings.messages import beams_of, frame_name, pose_of, stamp_of, twist_of
from ..recordings.sweep import LiveTiming, Timing, beam_ends
from ..recordings.topics import BASE_FRAME, ODOM_FRAME

_SAME_CLOCK = 5.0  # s within which two clocks are taken to be one, so that their difference is a delay
_CLOCK_DRIFT = 1e-3  # s for each second by which a robot's clock may fall behind ours
_PERIODS = 5  # between scans, that the lidar's rate is measured on
_LONGEST_GUESS = 0.1  # s for which the odometry is carried forward
_TRACK_STEP = 0.01  # s between two poses that are kept, at least
_TURN_WINDOW = 0.1  # s over which the turn rate is measured, for a scan that is taken all at once
_MAX_SMEAR = 0.5  # turns of the robot for one of the lidar; more is a jump of the odometry
_WIDEST_GAP = 0.5  # rad over which a range stands in for those that were not measured
_LEAST_SHARE = 0.9  # of the robot file's field and range, that the lidar must have


class Sensed(NamedTuple):
    beams: Beams
    ends: Points  # of the beams, in the robot's frame at the end of the sweep
    turn_rate: float  # rad/s during the sweep
    too_near: Array  # which beams met something too near to measure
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
        self._poses = deque[tuple[float, ...]](maxlen=round(LiveTiming.SPAN / _TRACK_STEP))  # each after its time
        self._timing = LiveTiming(lidar.mount)
        self.odom_frame, self.base_frame = ODOM_FRAME, BASE_FRAME

    def add_scan(self, message: Any, now: float) -> bool:
        """Whether it was of any use. A scan of nothing but NaN or 0 is from a lidar that has failed."""
        if (beams := beams_of(message)) is None or not (np.asarray(message.ranges) > 0).any():
            return False
        self._beams = beams = beams.flipped() if self._upside_down else beams
        self._too_near = np.isneginf(message.ranges)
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
            time = now - self._odometry.age(now, self._scans)
            if not self._poses or time >= self._poses[-1][0] + _TRACK_STEP:
                self._poses.append((time, *pose))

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
        beams, (forward, left, turn) = self._beams, self._twist
        guess = min(self._odometry.age(now, self._scans), _LONGEST_GUESS)
        pose = composed(self._pose, (forward * guess, left * guess, turn * guess))
        rows, stamp = np.array([*self._poses, (now, *pose)]), now - self._scans.age(now, self._odometry)
        track = Track(rows[:, 0], rows[:, 1:])
        self._lesson = stamp, beams, track

        stated = Timing(min(self._scans.arrival - beams.duration - stamp, 0.0), int(beams.duration > 0))
        delay, order = self._timing.timing(stated)
        sweep = beams.duration if order else 0.0
        end, window = min(stamp + delay + sweep, now), sweep or _TURN_WINDOW
        motion = relative(*map(tuple, track.at(np.array([end - window, end])).tolist()))
        ends = beam_ends(beams, self._lidar.mount, motion if order else (0.0, 0.0, 0.0), order)
        return Sensed(beams, ends, motion[2] / window, self._too_near, now - end, pose, self._twist)

    def learn_timing(self) -> None:
        """From what `latest` last gave. It can take some milliseconds, so call it once the command is sent."""
        self._timing.learn(*self._lesson)


def resampled(sensed: Sensed, lidar: Lidar, period: float) -> Array:
    """The observation `lidar`, from a real one. Each beam gets the nearest of the returns along it.

    Whichever way the real one spins, the scan is smeared as that of a simulated lidar that turns once in `period`,
    since that is what agents expect. A beam with no reading has no return, as a simulated dropout has.
    """
    beams, ranges = sensed.beams, np.full(lidar.beams, np.inf)
    x, y = points_to_local(lidar.mount, sensed.ends).T
    lengths = np.tile(np.select([beams.has_return, sensed.too_near], [np.hypot(x, y), 0.0], lidar.range_max), 3)
    smear = np.clip(sensed.turn_rate * period / math.tau, -_MAX_SMEAR, _MAX_SMEAR)
    laps = np.arctan2(y, x) + math.tau * np.arange(-1, 2)[:, None]
    angles = (laps.ravel() + smear * lidar.angles[-1]) / (1 + smear)
    real_spacing = float(np.ptp(beams.angles)) / max(len(beams.angles) - 1, 1)
    parts = max(math.ceil(real_spacing / lidar.spacing - 0.01), 1)  # a coarse beam serves several
    for part in range(parts):
        turned = angles + real_spacing * ((part + 0.5) / parts - 0.5) - lidar.angles[0]
        indices = np.rint(turned / lidar.spacing).astype(int)
        is_in_view = (indices >= 0) & (indices < lidar.beams)
        np.minimum.at(ranges, indices[is_in_view], lengths[is_in_view])
    return (np.clip(_gaps_closed(ranges, lidar), lidar.range_min, lidar.range_max) / lidar.range_max).astype(np.float32)


def _gaps_closed(ranges: Array, lidar: Lidar) -> Array:
    """The robot's motion leaves bearings that no real beam took. They are not free, so each gets its neighbour's."""
    if not len(taken := np.flatnonzero(np.isfinite(ranges))):
        return ranges
    beams = np.arange(lidar.beams)
    nearest = taken[np.rint(np.interp(beams, taken, np.arange(len(taken)))).astype(int)]
    return np.where(np.abs(nearest - beams) * lidar.spacing < _WIDEST_GAP, ranges[nearest], ranges)


def clear_beams(sensed: Sensed, mount: Pose, lidar: Lidar) -> Array:
    """1 for each beam of `lidar` that the log reader would take for free floor. Glass gives no return either."""
    beams = sensed.beams
    if not beams.has_return.any():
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
