"""The odometry at each scan's time, where the two may have been stamped by different clocks, or by none.

Times come as (n, 2): a message's stamp, and when the recorder received it.
"""

import math

import numpy as np

from ...envs.geometry import Array

_MAX_LATENCY = 1.0  # s. Stamps that are further apart, or step further back, are not from one steady clock.
_JITTER = 0.05  # s by which times may be out of order on a clock that has not stepped
_LONGEST_PERIOD = 0.5  # s between a topic's messages; after a longer wait the next one is not due at any set time
_WITNESSES = 15  # messages on each side of a step, whose latencies measure it
_GAP_PERIODS = 5  # of the odometry, beyond which a wait for it is a gap
_NEAR = 5  # messages to each side of a step in one stream, among which it is sought in another


class RecorderClock:
    """Receive times, given in the order of the file, carried on over each step back of the recorder's clock."""

    def __init__(self) -> None:
        self._offset, self._latest = 0.0, -math.inf
        self._topics: dict[str, tuple[float, float]] = {}  # the time of each one's last message, and its period

    def steady(self, topic: str, received: float) -> float:
        time = received + self._offset
        last, period = self._topics.get(topic, (-math.inf, 0.0))
        if time < last - _JITTER:  # only within a topic, as a bag that was merged may hold one after another
            time = max(self._latest, last + period)
            self._offset = time - received
        self._latest = max(self._latest, time)
        self._topics[topic] = time, time - last if 0 < time - last < _LONGEST_PERIOD else period
        return time


def own_times(times: Array) -> Array:
    """The stamps, mended from the receive times where a driver left them at 0, or did not advance them."""
    stamps, received = times.T
    is_set = stamps > 0
    is_set[0] |= len(stamps) > 1 and stamps[0] == 0 and 0 < stamps[1] < _MAX_LATENCY  # a simulator starts at 0
    if 2 * len(np.unique(stamps[is_set])) <= len(stamps):
        return received
    return np.where(is_set, stamps, received - np.median((received - stamps)[is_set]))


def steady_times(*streams: Array) -> list[Array]:
    """Each stream's own times, without the steps of their clock. A step is a lasting change in the latency.

    Streams that share a step are moved by the same amount, also one whose messages are too far apart to show it.
    """
    mended = [(own_times(times).copy(), times[:, 1]) for times in streams]
    for stamps, received in mended:
        intervals = np.diff(stamps)
        if not len(intervals):
            continue
        is_jump = (intervals < 0) | (intervals - np.diff(received) > np.median(intervals) + _JITTER)
        for first in (np.flatnonzero(is_jump) + 1).tolist():
            step = _latency_change(stamps, received, first, _WITNESSES)
            if abs(step) > _JITTER and _is_about(_latency_change(stamps, received, first, 1), step):
                for other in mended:
                    _undo_step(*other, received[first], step)
    return [stamps for stamps, _ in mended]


def _undo_step(stamps: Array, received: Array, moment: float, step: float) -> None:
    middle = int(np.searchsorted(received, moment))
    if near := range(max(middle - _NEAR, 1), min(middle + _NEAR, len(stamps))):
        first = min(near, key=lambda i: abs(_latency_change(stamps, received, i, 1) - step))
        if _is_about(_latency_change(stamps, received, first, _WITNESSES), step):
            stamps[first:] += step


def _latency_change(stamps: Array, received: Array, first: int, count: int) -> float:
    """From the `count` messages before the `first` to as many from it on."""
    before, after = np.s_[max(first - count, 0) : first], np.s_[first : first + count]
    return float(np.median(received[after] - stamps[after]) - np.median(received[before] - stamps[before]))


def _is_about(change: float, step: float) -> bool:
    return abs(change - step) < abs(step) / 2


def on_one_clock(scans: Array, odometry: Array) -> tuple[Array, Array]:
    """The times of the scans and of the odometry: their stamps if possible, and otherwise the receive times."""
    odometry_times, scan_times = steady_times(odometry, scans)
    if not (_is_steady(scan_times) and _is_steady(odometry_times)):
        return scans[:, 1], odometry[:, 1]
    order = np.argsort(odometry[:, 1], kind="stable")
    received = odometry[order, 1]
    meanwhile = (received[0] <= scans[:, 1]) & (scans[:, 1] <= received[-1])
    if not meanwhile.any():
        return scan_times, odometry_times
    # At one moment of the recorder's, how far the scans' clock is ahead of the odometry's.
    ahead = scan_times[meanwhile] - np.interp(scans[meanwhile, 1], received, odometry_times[order])
    if np.quantile(np.abs(ahead), 0.9) < _MAX_LATENCY:
        return scan_times, odometry_times
    if np.ptp(np.quantile(ahead, [0.05, 0.95])) > _MAX_LATENCY:
        return scans[:, 1], odometry[:, 1]
    return scan_times, odometry_times + np.median(ahead)


def _is_steady(times: Array) -> bool:
    return bool((np.maximum.accumulate(times) - times).max() < _MAX_LATENCY)


def elapsed(times: Array) -> Array:
    """Seconds since the first, as if the clock had gone on wherever it went back and stayed back."""
    steps = np.diff(times, prepend=times[0])
    for first in np.flatnonzero(steps < -_MAX_LATENCY):
        before, after = times[max(first - _NEAR, 0) : first], times[first : first + _NEAR]
        if np.median(before) > np.median(after) - _MAX_LATENCY / 2:
            steps[first] = np.median(steps)
    return steps.cumsum()


def held_over_gaps(times: Array, poses: Array, scan_times: Array) -> tuple[Array, Array]:
    """The odometry stands while only the scans go on. A straight line across the gap would pass for a measurement."""
    intervals = np.diff(times)
    usual = float(np.median(intervals)) if len(intervals) else 0.0
    lasts = np.flatnonzero(intervals > max(_MAX_LATENCY, _GAP_PERIODS * usual))
    starts, ends = np.searchsorted(
        np.sort(scan_times), [times[lasts] + _LONGEST_PERIOD, times[lasts + 1] - _LONGEST_PERIOD]
    )
    lasts = lasts[starts < ends]
    return np.insert(times, lasts + 1, times[lasts + 1] - usual), np.insert(poses, lasts + 1, poses[lasts], axis=0)


class Track:
    """Poses (n, 3) at known times, and in between them."""

    def __init__(self, times: Array, poses: Array) -> None:
        self.times, first = np.unique(times, return_index=True)
        self._columns = (poses[first, 0], poses[first, 1], np.unwrap(poses[first, 2]))

    def at(self, times: Array) -> Array:
        """The poses (n, 3). Before the first and after the last, the robot stands still."""
        x, y, yaw = (np.interp(times, self.times, column) for column in self._columns)
        return np.column_stack([x, y, yaw - math.tau * np.round(yaw / math.tau)])

    def count_outside(self, times: Array) -> int:
        """How many of the times are well before the first pose, or after the last."""
        return int(np.sum((times < self.times[0] - _MAX_LATENCY) | (times > self.times[-1] + _MAX_LATENCY)))
