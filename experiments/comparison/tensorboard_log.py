"""A comparison in TensorBoard. Every agent has the same tags."""

from collections.abc import Iterator
from pathlib import Path

from ..output.event_log import CURVE_TAGS, Point, run_names, write_run
from .analysis import Analysis


def write_tensorboard(folder: Path, analysis: Analysis) -> None:
    for agent, name in enumerate(run_names(agent.label for agent in analysis.results.suite.agents)):
        write_run(folder / name, _points(analysis, agent))


def _points(analysis: Analysis, agent: int) -> Iterator[Point]:
    suite = analysis.results.suite
    for tag, curves in zip(CURVE_TAGS, analysis.curves, strict=False):
        yield from ((tag, int(step), value) for step, value in zip(curves.along, curves.mean[agent], strict=True))
    for row in analysis.summary[: len(suite.agents) * len(analysis.results.names)]:
        if row["agent"] == suite.agents[agent].label and row["mean"] is not None:
            levels = {row["measure"]: row["mean"]}
            if row["measure"] == "success":
                levels |= {"success_low": row["low"], "success_high": row["high"]}
            # A level line is easier to see than a point.
            yield from ((f"summary/{name}", step, level) for name, level in levels.items() for step in (0, 1))
    for (case, seed), thumbnails in analysis.gallery.items():
        yield f"trajectories/{suite.cases[case].name}, seed {seed}", 0, thumbnails[agent].picture
