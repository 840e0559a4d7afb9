"""Whether a lidar still measures. One that has failed sends empty scans, or the same one again and again."""

import numpy as np

from ...envs.geometry import Pose, relative
from ..perception.scan import Scan
from .faults import Cause, Faults
from .scan_pairs import size

_NEAR = 0.6  # of the lidar's range, within which a wall cannot be out of reach by the next scan
_WALL, _STRAYS = 20, 2  # returns that are a wall at least, and that an empty scan has at most
_LEAST_BLIND = 5  # scans in a row that are a fault
_LEAST_MOVE = 0.5  # m or rad by the odometry, over which a scan that stays the same is a fault
_NOISY = 0.1  # the share of a scan's beams that are out of line with their neighbours, at least, if it has any noise


class LidarCheck:
    def __init__(self, faults: Faults) -> None:
        self._faults = faults
        self._last: tuple[int, Pose | None, Scan] | None = None  # the latest scan that was new
        self.cause: Cause | None = None  # why the latest scan is no measurement

    def update(self, index: int, odometry: Pose | None, scan: Scan) -> None:
        self.cause = None
        if self._last:
            first, then, last = self._last
            if len(scan.points) <= _STRAYS and _sees_walls(last):
                self.cause = Cause.BLIND
                if index - first >= _LEAST_BLIND:
                    self._faults.note(self.cause, first + 1, index)
                return
            if odometry and then and _is_repeat(last, scan):
                moved = size(relative(then, odometry))
                self.cause = Cause.FROZEN_SCANS if moved else None
                if moved > _LEAST_MOVE:
                    self._faults.note(Cause.FROZEN_SCANS, first + 1, index)
                return
        self._last = index, odometry, scan


def _sees_walls(scan: Scan) -> bool:
    return int(np.sum(np.hypot(*(scan.points - scan.origin).T) < _NEAR * scan.lidar.range_max)) >= _WALL


def _is_repeat(last: Scan, scan: Scan) -> bool:
    """A simulated lidar with no noise repeats itself too, along a bare corridor or while the wheels spin."""
    if len(scan.points) < _WALL or not np.array_equal(last.ranges, scan.ranges):
        return False
    slopes = np.diff(scan.ranges)
    return bool(np.mean(slopes[1:] * slopes[:-1] < 0) > _NOISY)
