"""The motion between two scans as the scans themselves show it. The odometry only says where to look first."""

import math
from typing import NamedTuple

from ...envs.geometry import Pose, relative
from ..slam.correlative import CorrelativeSearch, Window
from ..slam.local_slam import FIRM_SUPPORT, ORIGIN
from ..slam.scan_matcher import align
from ..slam.submap import Submap
from .visibility import Overlap, View, overlap

REACH = 15.0  # m of a scan that are matched
LEAST_SURFELS = 20  # in a scan that is worth matching

_LOOSE = (0.5, 0.5)  # m and rad: a prior that holds a match only where the scans leave a direction open
_SEARCH = Window(0.8, 0.9)
_GOOD_AGREEMENT, _GOOD_FIT = 0.95, 0.8  # with which no other match is sought; the second as a share of the usual
POOR_AGREEMENT, _POOR_FIT = 0.8, 0.65  # under both of which two scans are not of one place; likewise
_CONFLICT_COST = 3  # surfels that fit, which one in conflict outweighs
_BETTER = 0.1  # the share of the surfels by which another match must be better
_FIT_RATE = 0.05  # at which the usual fit follows each match's


class Pair(NamedTuple):
    move: Pose  # from the reference scan
    fit: float  # the share of the scan's surfels that lie on the reference's
    is_firm: bool  # whether the scans leave no direction open
    overlap: Overlap


class PairMatcher:
    """Matches scans with one reference scan."""

    def __init__(self) -> None:
        self._usual_fit = 0.9

    def refer_to(self, view: View) -> None:
        self._reference, self._submap = view, Submap((0.0, 0.0), REACH + 1)
        self._submap.add(ORIGIN, view.surfels)

    def match(self, view: View, guess: Pose, last: Pose) -> Pair | None:
        """Near the `guess`, or else near the `last` scan's move. None if the scan shows another place."""
        starts = [guess] if math.hypot(*guess[:2]) < REACH else []
        if not starts or size(relative(last, guess)) > _SEARCH.metres / 4:
            starts.append(last)
        best = self._aligned(view, starts[0])
        for start in starts:
            if best.overlap.agreement > _GOOD_AGREEMENT and best.fit > _GOOD_FIT * self._usual_fit:
                break
            found = CorrelativeSearch(self._reference.surfels[:, :2], view.surfels[:, :2], start, _SEARCH).best(0.0)
            if found and self._score(view, other := self._aligned(view, found[0])) > self._score(view, best) + _BETTER:
                best = other
        if best.overlap.agreement < POOR_AGREEMENT and best.fit < _POOR_FIT * self._usual_fit:
            return None
        self._usual_fit += _FIT_RATE * (best.fit - self._usual_fit)
        return best

    def _aligned(self, view: View, start: Pose) -> Pair:
        pose, _, fit, support = align(self._submap.index, view.surfels, start, start, _LOOSE)
        return Pair(pose, fit, support > FIRM_SUPPORT, overlap(self._reference, view, pose))

    def _score(self, view: View, pair: Pair) -> float:
        return pair.fit - _CONFLICT_COST * pair.overlap.conflicting / (len(self._reference.surfels) + len(view.surfels))


def size(move: Pose) -> float:
    """In metres or radians, whichever is more."""
    return max(math.hypot(*move[:2]), abs(move[2]))
