"""`roamgym localize`: a robot's path on a known map, from its log."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ...baselines.consistency.motion_check import MotionCheck
from ...baselines.localization.likelihood_field import LikelihoodField
from ...baselines.localization.trajectory import ON_WALL, Trajectory
from ...baselines.mapping.trinary_map import TrinaryMap
from ...configs.errors import ConfigError, LogError
from ...envs.geometry import Pose
from ...envs.jit import compiler
from ...envs.maps.load import load_map
from ...envs.spec.plan import FloorPlan
from ..output.progress import with_progress
from ..output.tum import write_tum
from ..recordings.read import read_log

_POOR_FIT = 0.7  # the share of returns on walls under which it warns


def localize_log(
    path: Path, choices: dict[str, Any], map_file: Path, start: Pose | None, poses_file: Path | None, plot: Path | None
) -> dict[str, Any]:
    """The run's facts. `choices` are arguments of `read_log`. `start` and the poses are in the map file's frame."""
    plan = load_map(map_file)
    offset = np.array([*plan.offset, 0.0])
    if start:
        start = (start[0] - plan.offset[0], start[1] - plan.offset[1], start[2])
        left, bottom, right, top = plan.bounds
        if not (left <= start[0] <= right and bottom <= start[1] <= top):
            x1, y1, x2, y2 = np.add(plan.bounds, plan.offset * 2)
            raise ConfigError(f"--start is outside the map, which spans x {x1:g} to {x2:g} and y {y1:g} to {y2:g}")
    started, log = compiler.clock(), read_log(path, **choices)
    trajectory, check, times = Trajectory(LikelihoodField(plan), start), MotionCheck(), []
    for time, scan, odometry in with_progress(log, "localising"):
        trajectory.update(*check.update(odometry, scan))
        times.append(time)
    if not trajectory.has_returns:
        raise LogError(f"{path}: no scan has enough returns to localise by; is it the right --scan-topic?")
    poses = trajectory.poses
    if poses_file:
        write_tum(poses_file, times, poses + offset)
    duration, seconds = log.duration, compiler.clock() - started
    returns, distances = trajectory.returns()
    share = float(np.mean(distances < ON_WALL))
    trajectory.check_fit(check.faults)
    log.warn_of(check.faults)
    if share < _POOR_FIT:
        warnings.warn(
            f"only {share:.0%} of the returns lie on the map's walls, so the poses may be wrong; "
            "check the map and the lidar's --mount, and look at a --plot",
            stacklevel=2,
        )
    if plot:
        from ..visualization.trajectory import save_trajectory_picture

        caption = f"{len(times):,} scans in {duration:,.0f} s; {share:.0%} of returns within {ON_WALL} m of a wall"
        save_trajectory_picture(_as_drawn(plan), poses, path.resolve().name, caption, plot, returns)
    return {
        "scans": len(times),
        "duration": duration,
        "times_real_time": duration / seconds,
        "odometry_agreement": check.agreement,
        "returns_on_walls": share,
        "median_wall_distance": float(np.median(distances)),
        "start": (poses[0] + offset).tolist(),
        "end": (poses[-1] + offset).tolist(),
    }


def _as_drawn(plan: FloorPlan) -> FloorPlan | TrinaryMap:
    """A map with unknown cells as its image, cropped to what is known, so that the edge of the unknown is no wall."""
    image = plan._image
    if image is None or image.unknown is None or image.origin[2]:
        return plan
    rows, columns = (np.flatnonzero(~image.unknown.all(axis=axis)) for axis in (1, 0))
    known = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    x, y = np.subtract(image.origin[:2], plan.offset) + image.resolution * np.array([columns[0], rows[0]])
    return TrinaryMap(image.free[known], ~(image.free | image.unknown)[known], image.resolution, (x, y))
