"""Curves: progress through the mean episode, and a measure against a swept setting."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ...envs.geometry import Array
from .measures import MEASURES, Measure
from .record import Record
from .statistics import Results
from .suite import ALL, Suite, Swept, point_name

_POINTS = 300
_BEYOND = 1.5  # times the longest success at which a curve is cut off
_Z = 1.96  # standard errors to each side
_AXES = {"time": "time, s", "distance": "distance, m"}
_PROGRESS_AXES = {"coverage": ("time", "distance"), "visited": ("time",)}
CURVE_TAGS = [f"{name}/by_{axis}" for name, axes in _PROGRESS_AXES.items() for axis in axes]


class Line(NamedTuple):
    label: str
    agent: int  # whose colour it has
    x: list[Any]
    mean: Array
    low: Array
    high: Array


class Curve(NamedTuple):
    tag: str
    along: str  # the title of its x axis
    measure: Measure
    lines: list[Line]
    is_sweep: bool = False

    def rows(self) -> Iterator[dict[str, Any]]:
        for line in self.lines:
            for x, *numbers in zip(line.x, line.mean.tolist(), line.low.tolist(), line.high.tolist(), strict=True):
                known = [None if np.isnan(number) else number for number in numbers]
                yield dict(zip(COLUMNS, (line.label, self.tag, x, *known), strict=True))


COLUMNS = ["agent", "curve", "x", "mean", "low", "high"]


def progress_curves(results: Results, records: Iterable[Record]) -> list[Curve]:
    """In whole seconds and metres, as TensorBoard needs them. An episode that has ended keeps its last value."""
    suite, name = results.suite, next((name for name in _PROGRESS_AXES if name in results.names), "")
    if not name:
        return []
    grids = {axis: _grid(results, axis) for axis in _PROGRESS_AXES[name]}
    sums = {axis: np.zeros((2, len(suite.agents), len(grid))) for axis, grid in grids.items()}
    unknown = set[int]()  # agents with episodes of an earlier release, which kept no curve in the hospital
    for record in records:
        unknown |= {record.key[0]} if record.measures.get(name) and not record.curve else set()
        points = np.array(record.curve or [[0, 0, 0]])
        for column, (axis, grid) in enumerate(grids.items()):
            values = np.interp(grid, points[:, column], points[:, 2])
            sums[axis][:, record.key[0]] += values, values**2
    count, measure, curves = len(suite.cases) * suite.episodes, MEASURES[name], []
    most = 1 if measure.is_share else results.values[name].max()
    for axis, grid in grids.items():
        mean, squares = sums[axis] / count
        margin = _Z * np.sqrt(np.maximum(squares - mean**2, 0) / max(count - 1, 1))
        low, high = np.maximum(mean - margin, 0), np.minimum(mean + margin, most)
        shown = [i for i in results.ranking if i not in unknown]
        lines = [Line(suite.agents[i].label, i, grid.tolist(), mean[i], low[i], high[i]) for i in shown]
        curves += [Curve(f"{name}/by_{axis}", _AXES[axis], measure, lines)] * bool(lines)
    return curves


def _grid(results: Results, axis: str) -> Array:
    """Not far beyond the longest success: an agent that never finishes would squeeze the others aside."""
    ends, won = results.values[axis], results.values["success"] == 1
    end = min(np.nanmax(ends, initial=1), _BEYOND * np.nanmax(ends[won], initial=1) if won.any() else np.inf)
    return np.unique(np.linspace(0, np.ceil(end), _POINTS).round().astype(int))


def sweep_curves(suite: Suite, summary: list[dict[str, Any]], names: list[str]) -> list[Curve]:
    """For each swept setting and each of those measures."""
    rows = {(row["agent"], row["map"], row["measure"]): row for row in summary}
    of_cases = {point_name(case.swept): case.swept for case in suite.cases if case.swept}
    # By setting and by a line's label: its agent, and for each point where the summary has it.
    series: dict[str, dict[str, list[tuple[Swept, int, str]]]] = {}
    for i, agent in enumerate(suite.agents):
        points = [(agent.swept.of, agent.swept, ALL)] if agent.swept else []
        for label, point, part in [*points, *((agent.label, point, part) for part, point in of_cases.items())]:
            series.setdefault(point.setting, {}).setdefault(label, []).append((point, i, part))
    curves = []
    for setting, by_label in series.items():
        for name in names:
            lines = []
            for label, places in by_label.items():
                if all(isinstance(point.value, int | float) for point, _, _ in places):
                    places = sorted(places, key=lambda place: place[0].value)
                found = [rows[suite.agents[i].label, part, name] for _, i, part in places]
                numbers = np.array([[row[key] for row in found] for key in ("mean", "low", "high")], float)
                lines.append(Line(label, places[0][1], [point.value for point, _, _ in places], *numbers))
            curves.append(Curve(f"{name}/by_{setting}", setting, MEASURES[name], lines, is_sweep=True))
    return curves
