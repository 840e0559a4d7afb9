"""Which returns are of the robot itself, such as its posts or a load: they stay as they are while the view changes."""

import math

import numpy as np

from ...envs.geometry import Array
from ..perception.scan import NO_READING

_SECTORS = 360
_REACH = 0.6  # m from the lidar within which the body is looked for
_SAME = 0.03  # m by which two ranges of it may differ
_CHANGED, _NEW_VIEW = 0.1, 0.5  # the share by which a range changes; and of the farther ranges that must, in a new view
_LEAST_VIEWS = 8  # in which a sector must have had a return
_STEADY = 0.85  # the share of those in which it must have stayed


class OwnBody:
    """`learn` takes any of a lidar's scans, in order. Angles are in the lidar's frame, and ranges are not de-skewed."""

    def __init__(self) -> None:
        self._last: Array | None = None  # each sector's nearest return, in the latest new view
        self._views = 0
        self._seen, self._stayed, self._summed = np.zeros((3, _SECTORS))
        self._reach: Array | None = None  # m of each sector that the body fills; None while none is known

    def learn(self, ranges: Array, angles: Array, range_max: float) -> None:
        view, has_return = np.full(_SECTORS, np.nan), (ranges > NO_READING) & (ranges < range_max)
        np.fmin.at(view, _sectors(angles[has_return]), ranges[has_return])
        if self._last is not None and np.isfinite(self._last).any():
            change = np.abs(view - self._last)
            is_far = np.isfinite(change) & (view > _REACH)
            if np.count_nonzero(change[is_far] > _CHANGED * view[is_far]) <= _NEW_VIEW * np.count_nonzero(is_far):
                return
            stays = (change < _SAME) & ~is_far
            self._views += 1
            self._seen += np.isfinite(change)
            self._stayed += stays
            self._summed[stays] += view[stays]
            is_body = (self._seen >= max(_LEAST_VIEWS, self._views / 4)) & (self._stayed > _STEADY * self._seen)
            self._reach = is_body * (self._summed / self._stayed.clip(1) + 2 * _SAME) if is_body.any() else None
        self._last = view

    def without(self, ranges: Array, angles: Array) -> Array:
        """The ranges, with no reading for the body's."""
        return ranges if self._reach is None else np.where(ranges < self._reach[_sectors(angles)], NO_READING, ranges)


def _sectors(angles: Array) -> Array:
    return np.rint(angles * _SECTORS / math.tau).astype(int) % _SECTORS
