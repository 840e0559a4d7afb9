"""Mapping and localisation at once."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from ...envs.geometry import Array, Pose, composed, relative
from ..checks import as_pose
from ..consistency.faults import Faults
from ..consistency.map_check import MapCheck
from ..consistency.motion_check import MotionCheck
from ..consistency.visibility import View
from ..perception.scan import Scan, as_scan
from ..slam.graph_slam import Anchor, GraphSlam, SlamSettings
from .occupancy_grid import OccupancyGrid


class Slam:
    """2D SLAM by scan matching, with loop closure on a pose graph. `resolution` is a cell of `map`, in metres.

    Poses and the map are in the frame of the first odometry: the first pose is the first odometry itself.
    Odometry that the scans contradict is left out, with a warning, and `refine` warns if the map contradicts itself.
    """

    def __init__(self, resolution: float = 0.05) -> None:
        self._slam = GraphSlam(SlamSettings())
        self._start: Pose = (0.0, 0.0, 0.0)  # the SLAM works relative to it, as its float32 is too coarse far from zero
        self._anchors: list[Anchor] = []
        self._map = OccupancyGrid(resolution)
        self._map_revision = self._mapped_scans = 0

    def update(self, odometry: ArrayLike | None, scan: Scan) -> Pose:
        """Take in a scan and the odometry's (x, y, yaw) at that moment, and return the corrected (x, y, yaw).

        For a robot with no odometry give None: the scans are then matched alone, and the first pose is (0, 0, 0).
        """
        measured, scan = None if odometry is None else as_pose(odometry, "odometry"), as_scan(scan)
        pose = self._track(*self._check.update(measured, scan))
        self._check.faults.warn()
        return pose

    def refine(self) -> None:
        """Optimise all the poses once more, each by itself. It takes seconds, so call it once, after the last scan."""
        self._slam.refine()
        self._check_map(faults := Faults())
        faults.warn()

    @property
    def poses(self) -> Array:
        """A new array (n, 3) with the pose at each update so far, as now believed: closing a loop moves past poses."""
        return np.array([composed(self._start, self._slam.pose_of(anchor)) for anchor in self._anchors]).reshape(-1, 3)

    @property
    def map(self) -> OccupancyGrid:
        """The map so far. Read it again after further updates: closing a loop replaces it."""
        if self._map_revision != self._slam.revision:
            self._map = OccupancyGrid(self._map.resolution)
            self._map_revision, self._mapped_scans = self._slam.revision, 0
        for pose, scan in self._slam.history(self._mapped_scans):
            self._map.add(composed(self._start, pose), scan)
            self._mapped_scans += 1
        return self._map

    @functools.cached_property
    def _check(self) -> MotionCheck:
        """Made on first use, since a pickle may hold none."""
        return MotionCheck(first=len(self._anchors))

    def _track(self, odometry: Pose | None, scan: Scan) -> Pose:
        if odometry and not self._anchors:
            self._start = odometry
        pose = self._slam.update(odometry and relative(self._start, odometry), scan)
        self._anchors.append(self._slam.anchor)
        return composed(self._start, pose)

    def _check_map(self, faults: Faults) -> float | None:
        check = MapCheck(faults)
        _, firsts = np.unique([anchor.keyframe for anchor in self._anchors], return_index=True)
        for index, (pose, scan), surfels in zip(firsts, self._slam.history(), self._slam.surfels(), strict=True):
            check.add(int(index), pose, View(scan, surfels))
        return check.fit.agreement


class LogSlam(Slam):
    """For the commands, which tell of a log's faults at its end, when the whole stretch of each is known."""

    def add(self, odometry: Pose | None, scan: Scan) -> Scan:
        """Returns what can be believed of the scan."""
        odometry, scan = self._check.update(odometry, scan)
        self._track(odometry, scan)
        return scan

    def finish(self, *, refine: bool) -> tuple[Faults, dict[str, float | None]]:
        """The faults, and the measures of agreement by their printed names."""
        if refine:
            self._slam.refine()
        faults = self._check.faults
        return faults, {"odometry_agreement": self._check.agreement, "map_agreement": self._check_map(faults)}
