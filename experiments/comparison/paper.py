"""The files for a paper: `curves.csv`, `table.tex`, `table.md` and `figures/`."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from ...configs.atomic import replacing, write_text
from ..output.event_log import run_names
from ..output.tables import csv_line, write_csv
from .analysis import Analysis
from .charts import curve_chart, trails_together, trajectory_sheet
from .curves import COLUMNS
from .tables import as_latex, as_markdown, differences_table, table_of

_MARK = "Written by roamgym compare"  # in each file, by which it is told from a user's own of that name
_FORMATS = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
_STYLE: Any = {"pdf.fonttype": 42, "svg.hashsalt": "roamgym"}  # publishers refuse fonts of type 3


def write_tables(folder: Path, analysis: Analysis) -> None:
    suite, summary, names = analysis.results.suite, analysis.summary, analysis.headline
    if _is_ours(folder / "curves.csv", csv_line(COLUMNS)):
        rows = (row for curve in analysis.curves + analysis.sweeps for row in curve.rows())
        write_csv(folder / "curves.csv", COLUMNS, rows)
    tables = [ranking := table_of(summary, names)]
    if len(suite.cases) > 1:
        parts = suite.swept or [case.name for case in suite.cases]
        tables.append(table_of(summary, names, parts, "with" if suite.swept else "map"))
    if analysis.behind:
        tables.append(differences_table(analysis.behind, names))
    if _is_ours(folder / "table.tex"):
        write_text(folder / "table.tex", f"% {_MARK}. It needs booktabs.\n% {ranking.note}\n{as_latex(ranking)}")
    if _is_ours(folder / "table.md"):
        note = ranking.note.replace("*", r"\*")
        write_text(folder / "table.md", "\n".join([*map(as_markdown, tables), f"{note}\n", f"<!-- {_MARK} -->\n"]))


def write_figures(folder: Path, analysis: Analysis) -> None:
    """Those that an earlier call wrote, and that this one does not, are removed."""
    stale = {path for kind in _FORMATS for path in folder.glob(f"*.{kind}") if _has(path, _MARK)}
    figures = list(_figures(analysis))
    names = run_names(re.sub(r"[^\w-]+", "_", name) for name, _ in figures)  # as \includegraphics takes them
    with matplotlib.rc_context(_STYLE):
        for name, (_, figure) in zip(names, figures, strict=True):
            for kind, metadata in _FORMATS.items():
                if _is_ours(path := folder / f"{name}.{kind}"):
                    with replacing(path) as scratch:
                        figure.savefig(scratch, metadata={"Creator": _MARK, **metadata})
                    stale.discard(path)
    for path in stale:
        path.unlink(missing_ok=True)


def _figures(analysis: Analysis) -> Iterator[tuple[str, Figure]]:
    suite, ranking = analysis.results.suite, analysis.results.ranking
    labels = [suite.agents[agent].label for agent in ranking]
    for curve in analysis.curves + analysis.sweeps:
        yield curve.tag, curve_chart(curve)
    for (case, seed), (simulation, by_agent) in analysis.gallery.items():
        name, records = f"{suite.cases[case].name[:40]}_seed_{seed}", [by_agent[agent] for agent in ranking]
        yield f"trajectories_{name}", trajectory_sheet(simulation, records, labels)
        if seed == suite.seeds_of(case)[0]:
            yield f"trails_{name}", trails_together(simulation, records, labels)


def _has(path: Path, mark: str) -> bool:
    return path.is_file() and mark.encode() in path.read_bytes()


def _is_ours(path: Path, mark: str = _MARK) -> bool:
    """Or not there yet. It warns of one that is not."""
    if not (is_ours := not path.exists() or _has(path, mark)):
        warnings.warn(f"{path} was not written by roamgym, and is left as it is; remove it to get ours", stacklevel=1)
    return is_ours
