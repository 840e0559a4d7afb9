"""A whole path on a known map: the particle filter's estimates, mended with hindsight.

The filter needs some scans to find the robot, at the start and after it has been carried off. So whenever its estimate
jumps, the robot is followed backwards from the new place, and that path replaces the old as far as it fits better.
"""

import math
from typing import NamedTuple

import numpy as np

from ...envs.geometry import Array, Point, Points, Pose, composed, relative, to_world
from ..consistency.faults import Cause, Faults
from ..consistency.map_check import FitCheck
from ..perception.scan import Scan
from .likelihood_field import LikelihoodField
from .particle_filter import MonteCarloLocalizer, ParticleFilterSettings
from .pose_search import best_near

ON_WALL = 0.1  # m from a wall within which a return lies on it

_JUMP = 0.5  # m or rad by which an estimate differs from what the odometry foretold
_GIVE_UP = 5.0  # summed misfit by which the backward path may fall behind its best lead
_JUMP_COST = 1.0  # the summed misfit that a jump in the path counts as
_REJOINED = 0.1  # m and rad within which it has met the old path
_MAX_BACKTRACK = 5000  # scans
_NEW_VIEW = 0.15  # m or rad from one scan that is checked to the next, so that a standstill counts once
_NEAR_WALL, _LEAST_NEAR = 0.2, 0.55  # m from a wall, and the share of a scan's returns that must be so near
_STILL: Pose = (0.0, 0.0, 0.0)


class _View(NamedTuple):
    odometry: Pose | None
    points: Points | None  # the few dozen returns that the filter used
    origin: Point


class Trajectory:
    def __init__(self, field: LikelihoodField, start: Pose | None) -> None:
        self._field, self._settings, self._rng = field, ParticleFilterSettings(), np.random.default_rng(0)
        self._filter = MonteCarloLocalizer(field, None, field, self._rng, self._settings)
        if start:
            self._filter.start_at(start)
        self._views: list[_View] = []
        self._poses: list[Pose] = []  # for each view, once there is an estimate
        self._first_odometry: Pose | None = None

    def update(self, odometry: Pose | None, scan: Scan) -> None:
        first = self._first_odometry = self._first_odometry or odometry
        self._filter.update(first and odometry and relative(first, odometry), scan)
        self._views.append(_View(odometry, self._field.read(scan), scan.origin))
        if self._filter.estimate is None:
            return
        pose, last = self._field.matched(self._filter.estimate, scan), len(self._views) - 1
        if not self._poses:
            self._poses = [composed(pose, self._step(last, i)) for i in range(last)]
        self._poses.append(pose)
        if last and _differ(composed(pose, self._step(last, last - 1)), self._poses[-2], _JUMP):
            self._backtrack()

    @property
    def has_returns(self) -> bool:
        return any(view.points is not None for view in self._views)

    @property
    def poses(self) -> Array:
        """(n, 3), one for each update. It is empty while there is no estimate."""
        return np.array(self._poses).reshape(-1, 3)

    def returns(self) -> tuple[Points, Array]:
        """Some returns of each scan, on the map; and each one's distance from the nearest wall, up to 0.6 m."""
        pairs = zip(self._poses, self._views, strict=True)
        points = np.vstack([to_world(pose, view.points) for pose, view in pairs if view.points is not None])
        return points, np.abs(self._field.distances_at(points))

    def check_fit(self, faults: Faults) -> None:
        """Note the stretches in which the scans lie off the walls."""
        check, last = FitCheck(faults, Cause.OFF_THE_MAP, _LEAST_NEAR), None
        for index, (pose, view) in enumerate(zip(self._poses, self._views, strict=True)):
            if view.points is not None and (last is None or _differ(pose, last, _NEW_VIEW)):
                is_near = np.abs(self._field.distances_at(to_world(pose, view.points))) < _NEAR_WALL
                check.add(index, int(is_near.sum()), len(is_near))
                last = pose

    def _step(self, start: int, end: int) -> Pose:
        """The motion between two views, by odometry."""
        before, after = self._views[start].odometry, self._views[end].odometry
        return relative(before, after) if before and after else _STILL

    def _backtrack(self) -> None:
        pose, last = self._poses[-1], len(self._poses) - 1
        path, lead, best_lead, best_length = [], 0.0, 0.0, 0
        for i in range(last - 1, max(last - _MAX_BACKTRACK, -1), -1):
            pose, (_, points, origin) = composed(pose, self._step(i + 1, i)), self._views[i]
            if points is not None:
                pose = best_near(self._field, pose, points, self._settings.sigma, self._rng)
                old, new = self._field.misfits(np.array([self._poses[i], pose]), points, origin)[0]
                lead += old - new
            path.append(pose)
            has_rejoined = not _differ(pose, self._poses[i], _REJOINED)
            # A path with no jump in it is the likelier, even where it fits a little worse.
            if lead >= best_lead - (_JUMP_COST if has_rejoined or i == 0 else 0):
                best_lead, best_length = max(lead, best_lead), len(path)
            if has_rejoined or lead < best_lead - _GIVE_UP:
                break
        self._poses[last - best_length : last] = path[:best_length][::-1]


def _differ(a: Pose, b: Pose, tolerance: float) -> bool:
    x, y, yaw = relative(a, b)
    return max(math.hypot(x, y), abs(yaw)) > tolerance
