"""When a scan's beams were really taken, and de-skewing: undoing the robot's motion during the sweep.

Drivers cannot be taken at their word. Many stamp a scan when it arrives, and lidars that spin clockwise list their
beams from the last to the first. So the timing is fitted to the log: it is the one under which scans that are placed
by the odometry agree best with each other, and it is used only where they agree clearly better than without it.
"""

import heapq
import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...baselines.consistency.scan_pairs import size
from ...baselines.perception.scan import NO_READING, Scan, mounted_scan
from ...envs.geometry import Array, Points, Pose, composed, relative, wrap
from ...envs.jit import kernel
from .beams import Beams
from .clocks import Track

SAMPLE_PERIOD = 0.7  # s between the scans to which the timing is fitted
_DELAYS = np.arange(-25, 11) * 0.02  # s; those that are tried
_MIN_PAIRS, _MAX_PAIRS = 5, 30  # of scans that are compared
_MAX_APART = 3.0  # s between the two of a pair
_MIN_RATE_CHANGE = 0.1  # rad/s between them; in a steady turn, every timing fits as well
_RATE_WINDOW = 0.4  # s over which a turn rate is measured
_RETURNS, _COMPARED = 400, 60  # of a scan: at most so many are kept, and so many are compared with the other's
_UNMATCHED = 0.15  # m; the most that a return counts as off
_JUMP = 0.4  # m or rad by which the motion in a sweep may exceed that before and after; more is a jump of the odometry
_MAX_MOTION = 2.0  # m or rad in a sweep
_DELAY_GAIN, _DESKEW_GAIN = 0.9, 0.95  # the share of the misfit to which a correction must bring it, to be used


class Timing(NamedTuple):
    delay: float = 0.0  # s from a scan's stamp to the start of its sweep, by the odometry's clock
    order: int = 0  # 1 if the beams were taken as they are listed, -1 if in reverse, 0 to take them as simultaneous


def deskewed(beams: Beams, mount: Pose, motion: Pose, order: int) -> Scan:
    """The scan in the robot's frame at the start of the sweep. `motion` is the robot's pose at the end, in it."""
    angles = beams.angles + mount[2]
    ranges, true_angles = _rebinned(beams.ranges, angles, _shares(beams, order), beams.range_max, mount, motion)
    return mounted_scan(ranges, angles, beams.range_max, mount[:2], true_angles)


def timed_scan(beams: Beams, time: float, timing: Timing, track: Track, mount: Pose) -> tuple[Scan, Pose]:
    """The scan that has this stamp, de-skewed; and the pose on the `track` at the start of its sweep."""
    poses = list(map(tuple, track.at(time + timing.delay + beams.duration * np.arange(-2, 4)).tolist()))
    if not timing.order:
        return beams.scan(mount), poses[2]
    earlier, motion, later = (relative(*poses[i : i + 2]) for i in (0, 2, 4))
    if size(motion) > max(size(earlier), size(later)) + _JUMP:
        motion = min(earlier, later, key=size)
    return deskewed(beams, mount, motion if size(motion) < _MAX_MOTION else (0.0, 0.0, 0.0), timing.order), poses[2]


def beam_ends(beams: Beams, mount: Pose, motion: Pose, order: int) -> Points:
    """In the robot's frame at the end of the sweep. A beam with no reading ends at the lidar's range."""
    ranges, end = np.where(beams.ranges > NO_READING, beams.ranges, beams.range_max), (0.0, 0.0, 0.0)
    starts, ends = np.array([relative(motion, end)]), np.array([end])
    return _swept(ranges, beams.angles + mount[2], _shares(beams, order), mount, starts, ends)[0]


def fit_timing(times: Array, samples: Sequence[Beams], track: Track, mount: Pose) -> Timing:
    """From some of a log's scans, in order, with their stamps by the clock of the odometry's `track`."""
    misfits = [_pair_misfits(times[i : i + 2], samples[i : i + 2], track, mount) for i in telling_pairs(times, track)]
    return _best_timing(np.mean(misfits, axis=0), Timing()) if misfits else Timing()


def telling_pairs(times: Array, track: Track) -> list[int]:
    """The first of each two samples between which the turn rate changes most; none if they are too few."""
    changes = _rate_changes(times, track)
    firsts = [int(i) for i in np.argsort(-changes, kind="stable")[:_MAX_PAIRS] if changes[i] > _MIN_RATE_CHANGE]
    return firsts if len(firsts) >= _MIN_PAIRS else []


class LiveTiming:
    """The same fit for a robot that is driving. It takes one pair of scans at a time, and keeps the most telling."""

    SPAN = _MAX_APART + 2 * SAMPLE_PERIOD  # s of odometry that `learn` needs

    def __init__(self, mount: Pose) -> None:
        self._mount = mount
        self._samples = deque[tuple[float, Beams]](maxlen=3)  # the odometry has yet to get well past the last
        self._pairs: list[tuple[float, Array]] = []  # the change of the turn rate, and the misfits
        self._misfits: Array | None = None

    def timing(self, stated: Timing) -> Timing:
        return stated if self._misfits is None else _best_timing(self._misfits, stated)

    def learn(self, time: float, beams: Beams, track: Track) -> None:
        if self._samples and time < self._samples[-1][0] + SAMPLE_PERIOD:
            return
        self._samples.append((time, beams))
        if len(self._samples) < 3 or self._samples[0][0] + _DELAYS[0] < track.times[0]:
            return
        (first, one), (second, other), _ = self._samples
        times = np.array([first, second])
        change, misfits = _rate_changes(times, track)[0], _pair_misfits(times, (one, other), track, self._mount)
        if change > _MIN_RATE_CHANGE:
            self._pairs = heapq.nlargest(_MAX_PAIRS, [*self._pairs, (change, misfits)], key=lambda pair: pair[0])
            if len(self._pairs) >= _MIN_PAIRS:
                self._misfits = np.mean([misfits for _, misfits in self._pairs], axis=0)


def _rate_changes(times: Array, track: Track) -> Array:
    """Of the turn rate, from each time to the next."""
    turns = track.at(times + _RATE_WINDOW / 2)[:, 2] - track.at(times - _RATE_WINDOW / 2)[:, 2]
    changes = np.abs(np.diff((turns + math.pi) % math.tau - math.pi)) / _RATE_WINDOW
    return np.where(np.abs(np.diff(times)) > _MAX_APART, 0.0, changes)


def _pair_misfits(times: Array, pair: Sequence[Beams], track: Track, mount: Pose) -> Array:
    """For each order, which is its own index, and each delay."""

    def under(order: int) -> Array:
        return _misfits(*(_placed(beams, time, order, track, mount) for time, beams in zip(times, pair, strict=True)))

    at_once = under(0)
    return np.array([at_once, under(1), under(-1)] if any(beams.duration for beams in pair) else [at_once] * 3)


def _best_timing(misfits: Array, stated: Timing) -> Timing:
    """The `stated` one, unless another is clearly better."""
    least = misfits.min(axis=1)
    order = min((0, 1, -1), key=lambda order: least[order] * (_DESKEW_GAIN if order == stated.order else 1.0))
    if least[order] < _DELAY_GAIN * misfits[stated.order, np.abs(_DELAYS - stated.delay).argmin()]:
        return Timing(float(_DELAYS[misfits[order].argmin()]), order)
    return stated


def _shares(beams: Beams, order: int) -> Array:
    """How far through the sweep each beam was taken."""
    count = len(beams.ranges)
    return np.linspace(0, 1, count)[::order].copy() if order else np.zeros(count)


def _placed(beams: Beams, time: float, order: int, track: Track, mount: Pose) -> Array:
    """The returns in the odometry's frame under each of the delays: (delays, n, 2)."""
    kept = np.flatnonzero(beams.has_return)
    kept = kept[:: len(kept) // _RETURNS + 1]
    starts, ends = track.at(time + _DELAYS), track.at(time + _DELAYS + beams.duration)
    return _swept(beams.ranges[kept], beams.angles[kept] + mount[2], _shares(beams, order)[kept], mount, starts, ends)


@kernel
def _end_of_beam(length: float, angle: float, share: float, mount: Pose, motion: Pose) -> Pose:
    """In the robot's frame at the start of the sweep."""
    robot = (share * motion[0], share * motion[1], share * motion[2])
    return composed(robot, (mount[0] + length * math.cos(angle), mount[1] + length * math.sin(angle), 0.0))


@kernel
def _swept(ranges: Array, angles: Array, shares: Array, mount: Pose, starts: Array, ends: Array) -> Array:
    points = np.empty((len(starts), len(ranges), 2))
    for k in range(len(starts)):
        start = (starts[k, 0], starts[k, 1], starts[k, 2])
        motion = relative(start, (ends[k, 0], ends[k, 1], ends[k, 2]))
        for i in range(len(ranges)):
            end = composed(start, _end_of_beam(ranges[i], angles[i], shares[i], mount, motion))
            points[k, i, 0], points[k, i, 1] = end[0], end[1]
    return points


@kernel
def _misfits(one: Points, other: Points) -> Array:
    """For each delay, the mean distance from a return of one scan to the nearest of the other."""
    misfits, compared = np.zeros(len(one)), range(0, one.shape[1], one.shape[1] // _COMPARED + 1)
    for k in range(len(one)):
        for i in compared:
            nearest = _UNMATCHED**2
            for j in range(other.shape[1]):
                nearest = min(nearest, (one[k, i, 0] - other[k, j, 0]) ** 2 + (one[k, i, 1] - other[k, j, 1]) ** 2)
            misfits[k] += math.sqrt(nearest) / len(compared)
    return misfits


@kernel
def _rebinned(
    ranges: Array, angles: Array, shares: Array, range_max: float, mount: Pose, motion: Pose
) -> tuple[Array, Array]:
    """Each reading moves to the beam that points nearest to it from where the lidar was at the start of the sweep."""
    moved, true_angles = np.full(len(ranges), NO_READING), angles.copy()
    step = angles[1] - angles[0] if len(angles) > 1 else math.tau
    for i in range(len(ranges)):
        if ranges[i] == NO_READING:
            continue
        x, y, _ = _end_of_beam(ranges[i], angles[i], shares[i], mount, motion)
        x, y = x - mount[0], y - mount[1]
        angle = math.atan2(y, x)
        place = i + wrap(angle - angles[i]) / step
        if not -0.5 < place < len(ranges) - 0.5:  # round the circle, if the lidar sees that far
            place -= math.copysign(math.tau / step, place)
        if -0.5 < place < len(ranges) - 0.5:
            beam = int(place + 0.5)
            moved[beam], true_angles[beam] = math.hypot(x, y) if ranges[i] < range_max else range_max, angle
    return moved, true_angles
