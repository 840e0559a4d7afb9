"""The feature `crumbs`: the places where the robot has been, as far as it can see them now.

The oldest one in sight shows the door that it came in by, and many in one direction show that it has tried that way.
"""

import math

import numpy as np

from ...envs.geometry import Array
from ...envs.jit import kernel
from ...envs.spec.briefing import Briefing, Observation
from ...envs.spec.robot import Lidar
from .feature import Episodes, Feature
from .sight import range_towards, sector_of, whole_circle

_SPACING = 0.5  # m between two crumbs, at least
_MOST = 320  # beyond which the oldest are forgotten
_BLIND_REACH = 2.5  # m within which a crumb in the lidar's blind sector stays as it was last seen
_FADING = 0.2  # by which a crumb reads less than the oldest, for each that was dropped between them
_LONG_STAY = 40.0  # s by the crumbs of one sector that read as 1
_CRUMB = np.dtype([("x", "f4"), ("y", "f4"), ("stay", "f4"), ("is_seen", "?")], align=True)


class Crumbs(Feature):
    """For each sector how old its oldest crumb is, with 1 for the oldest of all; and then for each the time spent."""

    def __init__(self, sectors: int, episodes: Episodes) -> None:
        self._sectors, self._facts, self.size = sectors, episodes.facts, 2 * sectors
        self._crumbs, self._counts = np.zeros((episodes.count, _MOST), _CRUMB), np.zeros(episodes.count, np.int64)

    def begin(self, row: int, briefing: Briefing) -> None:
        self._counts[row] = 0

    def __call__(self, rows: Array, obs: Observation) -> Array:
        out = np.zeros((len(rows), 2, self._sectors), np.float32)
        _follow(rows, self._facts, obs["pose"].astype(float), obs["lidar"], self._crumbs, self._counts, out)
        out[:, 1] = np.log1p(out[:, 1]) / math.log1p(_LONG_STAY)
        return out.reshape(len(rows), -1)

    def bearings(self, lidar: Lidar) -> list[Array]:
        return 2 * [whole_circle(self._sectors)]


@kernel
def _follow(rows: Array, facts: Array, poses: Array, scans: Array, crumbs: Array, counts: Array, out: Array) -> None:
    for i in range(len(rows)):
        row, x, y, cos, sin = rows[i], poses[i, 0], poses[i, 1], math.cos(poses[i, 2]), math.sin(poses[i, 2])
        fact, oldest, is_by_one = facts[row], -1, False
        for k in range(counts[row]):
            crumb = crumbs[row, k]
            ahead, left = cos * (crumb.x - x) + sin * (crumb.y - y), cos * (crumb.y - y) - sin * (crumb.x - x)
            distance, free = range_towards(fact, scans, i, ahead, left)
            crumb.is_seen = (crumb.is_seen and distance < _BLIND_REACH) if free < 0 else distance < free
            if crumb.is_seen and distance < _SPACING:
                crumb.stay += fact.period * (not is_by_one)
                is_by_one = True
            elif crumb.is_seen:
                oldest, sector = k if oldest < 0 else oldest, sector_of(ahead, left, out.shape[2])
                out[i, 0, sector] = max(out[i, 0, sector], 1 / (1 + _FADING * (k - oldest)))
                out[i, 1, sector] += crumb.stay
        if not is_by_one:
            if counts[row] == _MOST:
                counts[row] -= 1
                for k in range(counts[row]):
                    crumbs[row, k] = crumbs[row, k + 1]
            crumb, counts[row] = crumbs[row, counts[row]], counts[row] + 1
            crumb.x, crumb.y, crumb.stay, crumb.is_seen = x, y, fact.period, True
