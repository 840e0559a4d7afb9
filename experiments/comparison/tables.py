"""A comparison's tables, for the terminal, for LaTeX and for Markdown. Users' text stays text."""

import re
from typing import Any, NamedTuple

from .measures import MEASURES
from .suite import ALL

_IN_LATEX = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {sign: f"{{{sign}}}" for sign in "[]*"}
_IN_LATEX |= {
    sign: f"\\text{name}{{}}"
    for sign, name in zip(
        "\\~^<>|`", ("backslash", "asciitilde", "asciicircum", "less", "greater", "bar", "asciigrave"), strict=True
    )
}
_IN_MARKDOWN = {sign: f"\\{sign}" for sign in "\\`*[]|~$"} | {"<": "&lt;", ">": "&gt;", "&": "&amp;"}


class Cell(NamedTuple):
    mean: str
    low_and_high: tuple[str, ...]  # or one word, if the interval has no width; or nothing
    short: int  # episodes that count at their time limit


class Table(NamedTuple):
    heads: list[str]  # of the columns of names
    titles: list[str]  # of the measures
    rows: list[tuple[list[str], list[Cell]]]

    @property
    def note(self) -> str:
        has_short = any(cell.short for _, cells in self.rows for cell in cells)
        return (
            "Means with 95% intervals." + " *n: so many episodes fell short, and count at their time limit." * has_short
        )


def table_of(summary: list[dict[str, Any]], names: list[str], parts: list[str] | None = None, head: str = "") -> Table:
    """The agents in their rank: over all episodes, or else for each of those parts of the summary."""
    cells: dict[str, dict[str, dict[str, Cell]]] = {}
    for row in summary:
        cells.setdefault(row["map"], {}).setdefault(row["agent"], {})[row["measure"]] = _cell(row)
    rows = [
        ([*[part * (not rank)] * bool(parts), agent], [its[name] for name in names])
        for part in parts or [ALL]
        for rank, (agent, its) in enumerate(cells[part].items())
    ]
    return Table([*[head] * bool(parts), "agent"], [MEASURES[name].title for name in names], rows)


def differences_table(rows: list[dict[str, Any]], names: list[str]) -> Table:
    cells: dict[tuple[str, str], dict[str, Cell]] = {}
    for row in rows:
        cells.setdefault((row["agent"], row["versus"]), {})[row["measure"]] = _cell(row, "+")
    lines = [(list(pair), [its[name] for name in names]) for pair, its in cells.items()]
    return Table(["agent", "less"], [MEASURES[name].title for name in names], lines)


def as_markdown(table: Table) -> str:
    def text(words: str) -> str:
        return re.sub(r"\b_|_\b", r"\\_", _escaped(words, _IN_MARKDOWN))

    def number(cell: Cell) -> str:
        interval = f" [{_between(cell, '–')}]" * (len(cell.low_and_high) > 1)
        return cell.mean + interval + f" \\*{cell.short}" * bool(cell.short)

    lines = [list(map(text, table.heads + table.titles)), ["---"] * len(table.heads) + ["--:"] * len(table.titles)]
    lines += [[*map(text, names), *map(number, cells)] for names, cells in table.rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def as_latex(table: Table) -> str:
    """A `tabular` that needs only booktabs. Each interval stands under its mean, so that it fits a page."""

    def text(words: str) -> str:
        return re.sub(r"(?<=([-',]))(?=\1)", "{}", _escaped(words, _IN_LATEX))  # which would join as ligatures

    def line(cells: list[str]) -> str:
        return " & ".join(cells) + r" \\"

    def number(words: str) -> str:
        return re.sub(r"-(?=\d)", "$-$", words).replace("–", "--")

    lines = [rf"\begin{{tabular}}{{{'l' * len(table.heads)}{'r' * len(table.titles)}}}", r"\toprule"]
    lines += [line(list(map(text, table.heads + table.titles))), r"\midrule"]
    for names, cells in table.rows:
        means = [number(cell.mean) + f"$^{{*{cell.short}}}$" * bool(cell.short) for cell in cells]
        intervals = [rf"{{\scriptsize [{number(_between(c, '–'))}]}}" * (len(c.low_and_high) > 1) for c in cells]
        lines += [line([*map(text, names), *means]) + "[-2pt]", line([""] * len(names) + intervals)]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def in_terminal(cell: Cell) -> str:
    return cell.mean + f" *{cell.short}" * bool(cell.short) + f"\n{_between(cell, '–')}" * bool(cell.low_and_high)


def _between(cell: Cell, dash: str) -> str:
    """A dash would be taken for a sign."""
    return (" to " if any(end[0] in "+-" for end in cell.low_and_high) else dash).join(cell.low_and_high)


def _cell(row: dict[str, Any], sign: str = "") -> Cell:
    measure = MEASURES[row["measure"]]
    ends = () if row["low"] is None else tuple(measure.show_interval(row["low"], row["high"], "\n", sign).split("\n"))
    return Cell(measure.show(row["mean"], sign), ends, row.get("unreached", 0) * measure.missing.endswith("limit"))


def _escaped(words: str, signs: dict[str, str]) -> str:
    return "".join(signs.get(sign, sign if sign.isprintable() else " ") for sign in words)
