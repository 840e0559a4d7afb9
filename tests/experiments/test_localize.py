"""`roamgym localize`."""

import itertools
import json
import os
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from roamgym import FloorPlan, LogError, load_map, read_log
from roamgym.baselines import ParticleFilter
from roamgym.configs.errors import ConfigError
from roamgym.experiments.cli.commands import app

REAL = Path(os.environ.get("ROAMGYM_REAL_LOGS", ""))
needs_real_logs = pytest.mark.skipif("ROAMGYM_REAL_LOGS" not in os.environ, reason="ROAMGYM_REAL_LOGS is not set")
TRUTH = np.column_stack([2 + 0.05 * np.arange(30), np.full(30, 1.5), np.zeros(30)])


def localize(*arguments):
    result = CliRunner().invoke(app, ["localize", *map(str, arguments), "--json"], catch_exceptions=False)
    return json.loads(result.stdout)


def write_log(path, scale=1.0):
    """A drive through a bare room of 6 m by 4 m, with ranges times `scale`."""
    angles, lines = np.radians(np.arange(180) - 90), []
    for i, (x, y, _) in enumerate(TRUTH):
        with np.errstate(divide="ignore"):
            ranges = np.minimum((6 - x) / np.cos(angles), np.where(angles < 0, y, 4 - y) / np.abs(np.sin(angles)))
        lines.append(
            f"FLASER 180 {' '.join(f'{r:.3f}' for r in scale * ranges)} {x} 0 0 {x} 0 0 {i / 5} host {i / 5}\n"
        )
    path.write_text("".join(lines))
    return path


def write_map(path, origin=(0, 0)):
    FloorPlan.from_array(np.pad(np.ones((80, 120)), 4), 0.05, np.subtract(origin, 0.2)).save(path)
    return path


@pytest.mark.filterwarnings("ignore:.*far from its origin")
@pytest.mark.parametrize("origin", [(0, 0), (-400_000, 5_000_000)])
def test_the_poses_are_in_the_frame_of_the_maps_file(tmp_path, origin):
    log, plan, poses = write_log(tmp_path / "a.clf"), write_map(tmp_path / "m.yaml", origin), tmp_path / "p.tum"
    start = f"{origin[0] + 2.1},{origin[1] + 1.4},0.1"
    facts = localize(log, "--map", plan, "--start", start, "--poses", poses, "--plot", tmp_path / "a.png")
    assert (facts["scans"], facts["returns_on_walls"]) == (30, 1)
    assert np.loadtxt(poses)[:, 1:3] - origin == pytest.approx(TRUTH[:, :2], abs=0.04)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_what_does_not_fit_is_named(tmp_path):
    log, plan = tmp_path / "a.clf", write_map(tmp_path / "m.yaml")
    with pytest.warns(UserWarning, match="poses may be wrong|0.4 times the distance") as caught:
        localize(write_log(log, 2.5), "--map", plan)
    assert "poses may be wrong" in str(caught[-1].message)
    with pytest.raises(ConfigError, match="outside the map"):
        localize(log, "--map", plan, "--start", "50,0,0")
    with pytest.raises(ConfigError, match="write over"):
        localize(log, "--map", plan, "--plot", tmp_path / "m.png")
    with pytest.raises(LogError, match="returns"):
        localize(write_log(log, 0), "--map", plan)


@needs_real_logs
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("bag", "plan", "start"),
    [("turtlebot4", "mac_1st_floor_9_23", (6.4, -8.88, 1.71)), ("pioneer.bag", "5th_floor", (-17.9, -2.25, 1.29))],
)
def test_real_scans_lie_on_the_walls(bag, plan, start):
    facts = localize(REAL / "bags" / bag, "--map", REAL / "bags" / "maps" / f"{plan}.yaml")
    assert facts["returns_on_walls"] > 0.93
    assert facts["start"] == pytest.approx(start, abs=0.2)


@needs_real_logs
def test_it_follows_the_intel_reference_across_a_cut_of_300_scans():
    reference = {round(time, 3): (x, y) for time, x, y, *_ in np.loadtxt(REAL / "carmen" / "intel_reference.tum")}
    scans = list(itertools.islice(read_log(REAL / "carmen" / "intel.clf.bz2"), 1500))
    particle_filter, errors = ParticleFilter(load_map(REAL / "carmen" / "intel_map.yaml")), []
    for time, scan, odometry in scans[:600] + scans[900:]:
        estimate = particle_filter.update(odometry, scan)
        if place := reference.get(round(time, 3)):
            errors.append(np.hypot(*np.subtract(estimate[:2], place)))
    assert len(errors) > 40
    assert max(errors) < 0.2
