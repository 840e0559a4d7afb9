"""SLAM with submaps and a pose graph, after Cartographer (Hess and others 2016).

The front end tracks each scan in the present submap. The back end matches that submap with old ones. A match closes
a loop: the pose graph then moves every submap's frame, and with it the scans taken there. Unlike Cartographer's, a
submap holds surfels and not a probability grid, and loops are closed between submaps and not from single scans.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pydantic import Field

from ...configs.settings import Settings
from ...envs.geometry import Array, Pose, composed, relative
from ..perception.scan import Scan
from .back_end import BackEnd
from .local_slam import ORIGIN, Doubts, LocalSlam
from .refinement import refine_keyframes
from .submap import Submap
from .surfels import SurfelExtractor

_KEYFRAME_SHIFT, _KEYFRAME_TURN = 0.15, 0.15  # m and rad from one keyframe to the next
_KEYFRAME_OVERLAP = 10  # surfels that a submap must hold before a scan at the same place is left out


class SlamSettings(Settings):
    closes_loops: bool = True  # whether a place that is seen again corrects the path since
    submap: float = Field(4.0, ge=1, le=30)  # m driven from the start of one submap to that of the next
    farthest: float = Field(25.0, gt=0, le=50)  # m of a scan that are used
    redraw: float = Field(0.05, gt=0)  # m by which past poses must move for the map to be drawn again


class Anchor(NamedTuple):
    """A pose that moves with its keyframe when a loop is closed."""

    keyframe: int
    offset: Pose


class _Keyframe(NamedTuple):
    node: int
    pose: Pose  # in the front end's frame
    surfels: Array  # as float32, to save memory
    scan: Scan  # likewise: no points, and ranges as float32 shares of `range_max`


class GraphSlam:
    _commanded: Pose | None = None  # of the last scan

    def __init__(self, settings: SlamSettings) -> None:
        self._settings, self._extract, self._front = settings, SurfelExtractor(), LocalSlam()
        self._submaps: list[Submap] = []  # the last two are being filled, and scans are tracked in the older of them
        self._back = BackEnd(self._submaps, settings.submap)
        self._keyframes: list[_Keyframe] = []
        self._odometry: Pose | None = None
        self._last_keyframe = ORIGIN  # as the front end had it
        self._driven = self._next_submap = self._next_loop = 0.0  # m
        self.anchor = Anchor(0, ORIGIN)  # of the last update
        self.revision = 0  # rises whenever the map should be drawn again from `history`

    def update(self, odometry: Pose | None, scan: Scan) -> Pose:
        """The pose in the frame of the first odometry. With None for that, it goes by the scans alone."""
        front, reach = self._front, min(scan.lidar.range_max, self._settings.farthest)
        surfels = self._extract(scan, reach)
        if self._keyframes:
            move = relative(self._odometry, odometry) if odometry and self._odometry else None
            asked = relative(self._commanded, scan.commanded) if scan.commanded and self._commanded else None
            front.track(move, surfels, self._submaps[self._back.node], asked)
        else:
            front.pose = self._last_keyframe = odometry or ORIGIN
        self._odometry, self._commanded = odometry, scan.commanded
        offset = relative(self._last_keyframe, front.pose)
        shift = math.hypot(*offset[:2])
        if shift > _KEYFRAME_SHIFT or abs(offset[2]) > _KEYFRAME_TURN or self._is_blank(surfels):
            self._driven, offset = self._driven + shift, ORIGIN
            self._add_keyframe(surfels, scan, reach)
            self._close_loops()
        self.anchor = Anchor(len(self._keyframes) - 1, offset)
        return composed(self._back.frame(self._back.node), front.pose)

    def pose_of(self, anchor: Anchor) -> Pose:
        """As now believed."""
        keyframe = self._keyframes[anchor.keyframe]
        return composed(composed(self._back.frame(keyframe.node), keyframe.pose), anchor.offset)

    def history(self, first: int = 0) -> Iterator[tuple[Pose, Scan]]:
        """The keyframes' scans from the `first` on, without their points, at the poses now believed."""
        for node, pose, _, scan in self._keyframes[first:]:
            yield composed(self._back.frame(node), pose), scan._replace(ranges=scan.ranges * scan.lidar.range_max)

    def surfels(self) -> Iterator[Array]:
        """Of each scan of the `history`."""
        return (keyframe.surfels.astype(float) for keyframe in self._keyframes)

    def refine(self) -> None:
        """Optimise every keyframe's pose. It costs about as much as the tracking did, so it is for the end of a log."""
        if len(self._keyframes) < 2:
            return
        back, (nodes, poses, surfels, _) = self._back, zip(*self._keyframes, strict=True)
        found = refine_keyframes(back, self._submaps, np.array(nodes), np.array(poses), surfels)
        pairs = zip(self._keyframes, found.tolist(), strict=True)
        self._keyframes = [keyframe._replace(pose=tuple(pose)) for keyframe, pose in pairs]
        self.revision += 1

    def _is_blank(self, surfels: Array) -> bool:
        """Whether there is as yet nothing to match with, as when a lidar's first scans are empty."""
        return not self._submaps or len(self._submaps[self._back.node].surfels) < min(len(surfels), _KEYFRAME_OVERLAP)

    def _add_keyframe(self, surfels: Array, scan: Scan, reach: float) -> None:
        pose, length = self._front.pose, self._settings.submap
        if self._driven >= self._next_submap:
            self._next_submap = self._driven + length
            self._submaps.append(Submap(pose[:2], reach + 2 * length))
            if len(self._submaps) > 2:
                self._submaps[self._back.node].finish()
                self._back.add_node(pose, self._front.doubts)
                self._front.doubts = Doubts()
        for submap in self._submaps[-2:]:
            submap.add(pose, surfels)
        packed = scan._replace(ranges=(scan.ranges / scan.lidar.range_max).astype(np.float32), points=np.empty((0, 2)))
        self._keyframes.append(_Keyframe(self._back.node, pose, surfels.astype(np.float32), packed))
        self._last_keyframe = pose
        if len(self._keyframes) == 1:
            self._back.start_at(pose)

    def _close_loops(self) -> None:
        if self._settings.closes_loops and self._driven >= self._next_loop:
            self._next_loop = self._driven + self._settings.submap / 2
            if self._back.close_loops(self._front.pose) and self._back.has_moved(self._settings.redraw):
                self.revision += 1
