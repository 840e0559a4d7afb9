"""The stretches of a path that call for a manoeuvre."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....envs.geometry import Point, Points, Pose, arc_lengths, to_local
from ...mapping.costmap import CostMap

_STRETCH = 0.75  # m of its path that a stalled robot drives as a manoeuvre
_TOLERANCE = 0.08  # m from the end of a stretch at which the usual controller takes over again


class Passage(NamedTuple):
    """A tight place that an agent wants to get to or through."""

    target: Point  # metres forward and left
    tolerance: float  # m from the target at which it is done
    on_failure: Callable[[], None] = lambda: None


def next_stretch(path: Points | None, pose: Pose) -> Passage | None:
    """The start of a path, unless the robot is as good as at its end."""
    if path is None:
        return None
    x, y = path[min(int(np.searchsorted(arc_lengths(path), _STRETCH)), len(path) - 1)].tolist()
    return Passage(to_local(pose, (x, y)), _TOLERANCE) if math.dist((x, y), pose[:2]) > 2 * _TOLERANCE else None


def narrow_passage(costs: CostMap, path: Points | None, pose: Pose) -> Passage | None:
    """The narrow passage that a path is about to enter. If the robot fails to pass, it is closed on the cost map."""
    if path is None or (found := costs.passages.entered_by(path, pose[:2])) is None:
        return None
    inside, beyond = found
    if math.dist(beyond, pose[:2]) < _TOLERANCE:
        return None
    return Passage(to_local(pose, beyond), _TOLERANCE, lambda: costs.passages.close(inside))
