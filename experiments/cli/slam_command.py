"""`roamgym slam`: a map and a trajectory from a robot's log."""

import contextlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...baselines.mapping.beam_store import BeamStore
from ...baselines.mapping.hit_counts import draw_map
from ...baselines.standalone.slam import LogSlam
from ...envs.jit import compiler
from ...envs.spec.export import write_ros
from ..output.progress import with_progress
from ..output.tum import write_tum
from ..recordings.read import read_log
from ..relations import read_relations, relation_errors


class Outputs(NamedTuple):
    poses: Path | None
    saved_map: Path | None
    plot: Path | None


def map_log(path: Path, choices: dict[str, Any], relations_file: Path | None, outputs: Outputs) -> dict[str, Any]:
    """The run's facts. `choices` are arguments of `read_log`.

    The files are written before the relations are matched, so that wrong ones lose no work.
    """
    poses_file, map_file, plot = outputs
    relations = read_relations(relations_file) if relations_file else None
    started, slam, stamps = compiler.clock(), LogSlam(), []
    log = read_log(path, **choices)
    with contextlib.closing(BeamStore()) as beams:
        for time, scan, odometry in with_progress(log, "mapping"):
            believed = slam.add(odometry, scan)
            stamps.append(time)
            if map_file or plot:
                beams.add(believed)
        faults, agreement = slam.finish(refine=True)
        log.warn_of(faults)
        times, poses = np.array(stamps), slam.poses
        del slam  # its memory is free for the map
        if poses_file:
            write_tum(poses_file, times, poses)
        grid = draw_map(beams, poses) if map_file or plot else None
    if grid and map_file:
        write_ros(map_file, grid.free, grid.occupied, grid.resolution, (*grid.origin, 0.0))
    duration = log.duration
    speed = duration / (compiler.clock() - started)
    facts = {"scans": len(times), "duration": duration, "times_real_time": speed, **agreement}
    if grid and plot:
        from ..visualization.trajectory import save_trajectory_picture

        save_trajectory_picture(grid, poses, path.resolve().name, f"{len(times):,} scans in {duration:,.0f} s", plot)
    return facts if relations is None else facts | relation_errors(relations, times, poses)
