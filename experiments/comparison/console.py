"""A comparison's results in the terminal."""

import shlex
import shutil
import sys
from collections import Counter
from pathlib import Path
from typing import Any

from ..output.terminal import print_table
from .measures import MEASURES, headline_of
from .run import Comparison
from .suite import ALL
from .versions import this_version, version_notice

_ERRORS_SHOWN, _MAPS_NAMED = 5, 8


def print_comparison(result: Comparison) -> None:
    has_people = any(row["measure"] == "at_fault" for row in result.summary)
    names, by_agent = headline_of(result.task, has_people), dict[str, dict[str, Any]]()
    for row in result.summary:  # the rows over all maps come first
        by_agent.setdefault(row["agent"], {}).setdefault(row["measure"], row)
    table = [[agent, *(_cell(rows[name]) for name in names)] for agent, rows in by_agent.items()]
    print_table(["agent", *(MEASURES[name].title for name in names)], table, numbers=len(names))
    has_limits = any(MEASURES[name].missing.endswith("limit") for name in names)
    print("Means with 95% intervals." + " *n: so many episodes fell short, and count at their time limit." * has_limits)
    if has_people:
        maps = dict.fromkeys(row["map"] for row in result.summary if row["map"] != ALL)
        print(f"Over {', '.join(maps)}.\n" * (0 < len(maps) <= _MAPS_NAMED), end="")
    for note in result.notes:
        print(note)
    print(version_notice(result.versions) or f"Played by roamgym {this_version()}.")
    for (agent, reason), count in Counter(result.errors).most_common(_ERRORS_SHOWN):
        print(f"{agent} lost {count} episode{'s' * (count > 1)} to an error: {reason}")
    board = "tensorboard" if shutil.which("tensorboard") else str(Path(sys.executable).with_name("tensorboard"))
    print(f"\nReport: {result.report.absolute()}")
    print(f"Curves: {shlex.join([board, '--logdir', str((result.out / 'tensorboard').absolute())])}")


def _cell(row: dict[str, Any]) -> str:
    measure = MEASURES[row["measure"]]
    short = f" *{row['unreached']}" if row["unreached"] and measure.missing.endswith("limit") else ""
    interval = "\n" + measure.show_interval(row["low"], row["high"], "–") if row["low"] is not None else ""
    return measure.show(row["mean"]) + short + interval
