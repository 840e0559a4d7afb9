"""Whether two scans can both be true: neither may have returns where the other's beams passed."""

import math
from typing import NamedTuple

import numpy as np

from ...envs.geometry import Array, Point, Pose, relative
from ...envs.jit import kernel
from ..perception.scan import NO_READING, Scan
from ..slam.local_slam import ORIGIN

_MARGIN = (0.15, 0.04)  # m, and m for each metre of range, by which two ranges of one surface may differ
_SPREAD = math.radians(1.5)  # to each side of a bearing, within which beams are taken to have passed along it


class View(NamedTuple):
    scan: Scan
    surfels: Array


class Overlap(NamedTuple):
    """Of the surfels of two views. The rest were hidden from the other view, and say nothing."""

    agreeing: int
    conflicting: int

    @property
    def compared(self) -> int:
        return self.agreeing + self.conflicting

    @property
    def agreement(self) -> float:
        return self.agreeing / max(self.compared, 1)


def overlap(one: View, other: View, pose: Pose) -> Overlap:
    """With the `other` taken at this pose in the frame of the `one`."""
    counts = [
        _count(seer.scan.ranges, seer.scan.fan, seer.scan.origin, seer.scan.lidar.range_max, seen.surfels, at)
        for seer, seen, at in ((one, other, pose), (other, one, relative(pose, ORIGIN)))
    ]
    return Overlap(counts[0][0] + counts[1][0], counts[0][1] + counts[1][1])


@kernel
def _count(
    ranges: Array, fan: tuple[float, float, bool], origin: Point, range_max: float, surfels: Array, pose: Pose
) -> tuple[int, int]:
    """Only returns count, since a beam with none may have met glass."""
    (first, spacing, full_circle), cos, sin = fan, math.cos(pose[2]), math.sin(pose[2])
    spread, agreeing, conflicting = min(math.ceil(_SPREAD / spacing), len(ranges)), 0, 0
    for i in range(len(surfels)):
        x = pose[0] + cos * surfels[i, 0] - sin * surfels[i, 1] - origin[0]
        y = pose[1] + sin * surfels[i, 0] + cos * surfels[i, 1] - origin[1]
        middle = int((math.atan2(y, x) - first + spacing / 2) % math.tau / spacing)
        if not (full_circle or spread <= middle < len(ranges) - spread):
            continue
        length, nearest, farthest, returns = math.sqrt(x * x + y * y), np.inf, 0.0, 0
        for beam in range(middle - spread, middle + spread + 1):
            reading = ranges[beam % len(ranges)]
            if NO_READING < reading < range_max:
                nearest, farthest, returns = min(nearest, reading), max(farthest, reading), returns + 1
        margin = _MARGIN[0] + _MARGIN[1] * length
        if returns > spread and length < farthest + margin:
            agreeing += length > nearest - margin
            conflicting += length <= nearest - margin
    return agreeing, conflicting
