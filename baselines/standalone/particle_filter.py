"""Localisation on a known map."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from ...envs.geometry import Array, Pose, relative
from ...envs.spec.plan import FloorPlan
from ..checks import as_pose
from ..consistency.motion_check import MotionCheck
from ..localization.likelihood_field import LikelihoodField
from ..localization.particle_filter import MonteCarloLocalizer, ParticleFilterSettings
from ..perception.scan import Scan, as_scan
from .occupancy_grid import OccupancyGrid


class ParticleFilter:
    """Monte Carlo localisation on a `FloorPlan`, or on an `OccupancyGrid` as it is now.

    `start` is roughly where the robot is at the first update, as (x, y, yaw) on the map. Without it the whole map is
    searched, as it is whenever the scans stop fitting. The same `seed` and updates give the same estimates.
    Odometry that the scans contradict is left out, with a warning.
    """

    def __init__(self, map: FloorPlan | OccupancyGrid, start: ArrayLike | None = None, *, seed: int = 0) -> None:
        if isinstance(map, OccupancyGrid):
            if not (is_free := map.values == 0).any():
                raise ValueError("the map has no free cells: add scans to it first")
            # A plan's first row is the highest y. It lies at its own origin, where float32 is precise.
            plan = FloorPlan.from_array(is_free[::-1], map.resolution)._with_unknown(np.isnan(map.values)[::-1])
            self._offset = np.array([*map.origin, 0.0])
        elif isinstance(map, FloorPlan):
            plan, self._offset = map, np.zeros(3)
        else:
            raise ValueError(
                f"map is a {type(map).__name__}, but should be a FloorPlan or an OccupancyGrid; "
                "see roamgym.load_map and FloorPlan.from_array"
            )
        if not isinstance(seed, int | np.integer) or seed < 0:
            raise ValueError(f"seed is {seed!r}, but should be a whole number, 0 or more")
        rng, self._field = np.random.default_rng(seed), LikelihoodField(plan)
        self._localizer = MonteCarloLocalizer(self._field, None, self._field, rng, ParticleFilterSettings())
        self._first_odometry: Pose | None = None
        if start is not None:
            x, y, yaw = (as_pose(start, "start") - self._offset).tolist()
            if not plan.is_free(x, y):
                raise ValueError(f"start is {start!r}, which is not on the map's free floor")
            self._localizer.start_at((x, y, yaw))

    def update(self, odometry: ArrayLike | None, scan: Scan) -> Pose | None:
        """Take in a scan and the odometry's (x, y, yaw) at that moment, and return `estimate`.

        The odometry may have any frame of its own: only its changes count. With None, the scans alone tell the motion.
        """
        pose, scan = None if odometry is None else as_pose(odometry, "odometry"), as_scan(scan)
        pose, scan = self._check.update(pose, scan)
        self._check.faults.warn()
        first = self._first_odometry = self._first_odometry or pose
        self._localizer.update(first and pose and relative(first, pose), scan)
        return self.estimate

    @property
    def estimate(self) -> Pose | None:
        """The likeliest (x, y, yaw) on the map. With no `start`, it is None until a scan has had a few returns."""
        if self._localizer.estimate is None:
            return None
        x, y, yaw = (self._localizer.estimate + self._offset).tolist()
        return x, y, yaw

    @property
    def particles(self) -> Array:
        """A new array (n, 3) of the poses that it thinks possible. Their number varies."""
        return self._localizer.particles + self._offset

    @functools.cached_property
    def _check(self) -> MotionCheck:
        """Made on first use, since a pickle may hold none."""
        return MotionCheck()
