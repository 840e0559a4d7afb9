"""Finding where the present submap lies on an old one, however far the pose has drifted since."""

import math
from typing import NamedTuple

import numpy as np

from ...envs.geometry import Array, Pose, points_to_local
from .correlative import CorrelativeSearch, Window
from .local_slam import FIRM_SUPPORT
from .scan_matcher import Match, align
from .submap import SEARCH_RADIUS, SIGHTINGS, Submap
from .surfels import NORMAL_X, NORMAL_Y, SIGMA, X, Y

_DRIFT = Window(0.05, 0.002)  # for each metre driven, at most
_LEAST_WINDOW, _WIDEST_WINDOW = Window(0.1, 0.03), Window(25.0, 0.7)
_VIEW = 14.0  # m round the robot of the present submap that are matched
_MOST_SURFELS, _LEAST_SURFELS = 500, 25
_SURE = 2  # sightings
_LEAST_OVERLAP, _GOOD_OVERLAP = 0.3, 0.55
_LEAST_SCORE = 0.35  # of the correlative search
_MOST_CONTRADICTIONS = 0.14  # for each surfel that fits; people and doors explain some
_RIVAL = 0.93  # the share of the best score at which another pose makes the match ambiguous


class Closure(NamedTuple):
    match: Match
    is_leap: bool  # whether it lies beyond the reach of ICP from the guess, and so may be a place that only looks alike


def window_after(metres_driven: float) -> Window:
    sides = zip(_LEAST_WINDOW, _DRIFT, _WIDEST_WINDOW, strict=True)
    return Window(*(min(least + drift * metres_driven, most) for least, drift, most in sides))


def driving_for(metres: float, radians: float) -> float:
    """The metres of driving that can drift so far."""
    return max(metres / _DRIFT.metres, radians / _DRIFT.radians)


def view_from(pose: Pose, submap: Submap) -> Array:
    """The submap's surfels round a pose, as if they were one scan from there."""
    surfels = submap.surfels
    surfels = surfels[(surfels[:, SIGHTINGS] >= _SURE) & (np.hypot(*(surfels[:, :2] - pose[:2]).T) < _VIEW)]
    view = surfels[:: len(surfels) // _MOST_SURFELS + 1, : SIGMA + 1].copy()
    view[:, X : Y + 1] = points_to_local(pose, view[:, X : Y + 1])
    view[:, NORMAL_X : NORMAL_Y + 1] = points_to_local((0.0, 0.0, pose[2]), view[:, NORMAL_X : NORMAL_Y + 1])
    return view


def is_contradicted(old: Submap, present: Submap, pose: Pose, view: Array, match: Match) -> bool:
    """Whether the match would put too many walls of either submap on floor that the other saw to be empty."""
    count = old.contradictions(old.index, match.pose, view)
    count += present.contradictions(present.index, pose, view_from(match.pose, old))
    return count > _MOST_CONTRADICTIONS * match.overlap * len(view)


def find_closure(old: Submap, view: Array, guess: Pose, window: Window) -> Closure | None:
    points = old.surfels[old.surfels[:, SIGHTINGS] >= _SURE, :2]
    if min(len(view), len(points)) < _LEAST_SURFELS:
        return None
    index = old.index
    near = align(index, view, guess, guess, window)
    is_near = window.metres < 4 * SEARCH_RADIUS
    if is_near and near.overlap > _GOOD_OVERLAP and near.support > FIRM_SUPPORT:
        return Closure(near, False)
    search = CorrelativeSearch(points, view[:, :2], guess, window)
    if found := search.best(_LEAST_SCORE):
        far = align(index, view, found[0], found[0], window)
        is_firm = far.overlap > _LEAST_OVERLAP and far.support > FIRM_SUPPORT
        if is_firm and not search.best(_RIVAL * found[1], apart_from=found[0]):
            return Closure(far, math.dist(far.pose[:2], guess[:2]) > SEARCH_RADIUS)
    return Closure(near, False) if is_near and near.overlap > _LEAST_OVERLAP else None
