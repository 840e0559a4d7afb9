"""Which columns of a track file hold what, and in which unit. A header is understood or refused."""

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from ....configs.errors import ConfigError
from ....configs.text import quoted
from .track_lines import Line

FIELDS = ("frame", "id", "x", "y")
EXPECTED = "'frame id x y' or 'frame id x z y vx vz vy'"
_BY_WIDTH = {4: (0, 1, 2, 3), 8: (0, 1, 2, 4)}  # the columns of the fields in a file with no header
_METRES = {"m": 1.0, "meter": 1.0, "metre": 1.0, "meters": 1.0, "metres": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
_TICKS = {"": 1.0, "s": 1.0, "sec": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}  # in a second, of a column of times
_UNIT = f"(?P<unit>{'|'.join(_METRES)}|px|pixels?)?"
# In lower case, and without punctuation.
_TIME = re.compile(r"(t|time(stamp)?)(?P<unit>s|sec|ms|us|ns)?")
_HEADINGS = (
    re.compile(r"frame(id|idx|index|number|num|nr|no)?"),
    re.compile(r"(ped(estrian)?|person|agent|track)(id|idx|index|number|num|nr|no)?|id"),
    re.compile(rf"(pos(ition)?)?x(pos)?{_UNIT}"),
    re.compile(rf"(pos(ition)?)?y(pos)?{_UNIT}"),
)
_UNIT_IN_PROSE = re.compile(r"(\b(in|units?)\W+|[(\[])(?P<unit>[cm]m|(centi|milli)met\w+|ft|feet|px|pixels?)\b", re.I)


class Layout(NamedTuple):
    columns: tuple[int, ...]  # of the fields
    width: int  # the cells of a row
    scale: tuple[float, ...] = (1.0, 1.0)  # m for each unit of x and of y
    header: Line | None = None


def layout_of(path: Path, above: list[Line], rows: list[Line], frame_rate: float) -> Layout:
    """From the lines `above` the rows, and some of those. Most rows decide the width, so the odd one is blamed."""
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    header = _header(above, width)
    if not header or not any(_named(cell, heading)[1] for cell in header.cells for heading in _HEADINGS[2:]):
        for line in above:
            if said := _UNIT_IN_PROSE.search(line.text):
                raise _refusal(path, line, f"this speaks of {said['unit']}; give the unit in a header, as x [mm]")
    if header:
        return _named_layout(path, header, frame_rate)
    if width not in _BY_WIDTH:
        odd = next(row for row in rows if len(row.cells) not in _BY_WIDTH)
        found = f"but found {len(odd.cells)} values"
        raise _refusal(path, odd, f"expected {EXPECTED}, or a header that names frame, id, x and y, {found}")
    return Layout(_BY_WIDTH[width], width)


def _header(above: list[Line], width: int) -> Line | None:
    """The last line that reads as a heading for each column. Any other is a title or a remark."""
    for line in reversed(above):
        places = [i for i, cell in enumerate(line.cells) if any(_named(cell, h)[0] for h in (*_HEADINGS, _TIME))]
        fits = len(line.cells) == width
        if not line.is_comment and (fits or len(places) > 1):
            return line
        if fits and len(places) > 1:
            return line
        if len(places) > 2 and width in _BY_WIDTH:  # a remark that lists the columns
            listed = line.cells[places[0] : places[0] + width]
            return line._replace(cells=listed + [""] * (width - len(listed)))
    return None


def _named(cell: str, heading: re.Pattern[str]) -> tuple[bool, str]:
    """Whether a cell is that heading, and its unit, as in `x [mm]`, `x_mm` or `x/mm`."""
    name, *bracketed = (re.sub(r"[\W_]", "", part) for part in re.split(r"[(\[]", cell.lower(), maxsplit=1))
    found = heading.fullmatch(name)
    return (True, "".join([found.groupdict().get("unit") or "", *bracketed])) if found else (False, "")


def _named_layout(path: Path, header: Line, frame_rate: float) -> Layout:
    def column(field: str, heading: re.Pattern[str]) -> tuple[int, str]:
        found = [(i, unit) for i, (is_it, unit) in enumerate(_named(cell, heading) for cell in header.cells) if is_it]
        if len(found) != 1:
            count = "more than one column" if found else "no column"
            remedy = "call them frame, id, x and y, or start the line with # if it is a title"
            raise _refusal(path, header, f"this header names {count} for {field}; {remedy}")
        return found[0]

    has_frames, has_times = (any(_named(cell, it)[0] for cell in header.cells) for it in (_HEADINGS[0], _TIME))
    headings = (_TIME, *_HEADINGS[1:]) if has_times and not has_frames else _HEADINGS
    columns, units = zip(*map(column, FIELDS, headings), strict=True)
    if headings[0] is _TIME and frame_rate != (ticks := _TICKS.get(units[0])):
        remedy = f"give frame_rate {ticks:g}, or " if ticks else ""
        raise _refusal(path, header, f"it has times and no frames; {remedy}call that column frame")
    if units[2] != units[3] and not all(units[2:]):  # as in `x y [mm]`
        units = (*units[:2], *[units[2] or units[3]] * 2)
    if unknown := [unit for unit in units[2:] if unit and unit not in _METRES]:
        raise _refusal(path, header, f"x and y are in {unknown[0]}, but should be in m, cm, mm or ft")
    return Layout(columns, len(header.cells), tuple(_METRES[unit or "m"] for unit in units[2:]), header)


def _refusal(path: Path, line: Line, reason: str) -> ConfigError:
    return ConfigError(f"{path}, line {line.number}: {reason}{quoted(line.text)}")
