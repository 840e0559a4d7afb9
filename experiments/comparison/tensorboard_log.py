"""A comparison in TensorBoard. Every agent has the same tags."""

import contextlib
import csv
import zipfile
from collections.abc import Iterator
from pathlib import Path

from ...agents.learned.sb3_model import steps_learnt
from ...agents.registry import SB3, model_files
from ..output.event_log import Point, run_names, write_run
from .analysis import Analysis
from .suite import ALL

_USUAL_RUN = 1_000_000  # training steps that level lines span if no agent tells of a run


def write_tensorboard(folder: Path, analysis: Analysis) -> None:
    agents = analysis.results.suite.agents
    span = max(_training_steps(agent.name) for agent in agents) or _USUAL_RUN
    for agent, name in enumerate(run_names(agent.label for agent in agents)):
        write_run(folder / name, _points(analysis, agent, span))


def _training_steps(name: str) -> int:
    """0 if that is not known."""
    with contextlib.suppress(OSError, ValueError, LookupError, zipfile.BadZipFile):
        path = model_files(name)[0]
        if name.startswith(SB3):
            return steps_learnt(path)
        with path.with_name("evaluations.csv").open(encoding="utf-8") as table:
            return max(int(row["steps"]) for row in csv.DictReader(table))
    return 0


def _points(analysis: Analysis, agent: int, span: int) -> Iterator[Point]:
    suite = analysis.results.suite
    for curve in analysis.curves:
        for line in (line for line in curve.lines if line.agent == agent):
            yield from ((curve.tag, step, value) for step, value in zip(line.x, line.mean, strict=True))
    for row in analysis.summary:
        if (row["agent"], row["map"]) == (suite.agents[agent].label, ALL) and row["mean"] is not None:
            levels = {row["measure"]: row["mean"]}
            if row["measure"] == "success":
                levels |= {"success_low": row["low"], "success_high": row["high"]}
            yield from ((f"summary/{name}", step, level) for name, level in levels.items() for step in (0, span))
    for (case, seed), pictures in analysis.thumbnails.items():
        yield f"trajectories/{suite.cases[case].name}, seed {seed}", 0, pictures[agent]
