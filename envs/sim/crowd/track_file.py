"""Reading recorded pedestrians: rows of `frame id x y`, or the `frame id x z y vx vz vy` of ETH's obsmat files."""

import csv
import functools
import math
import os
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....configs.errors import ConfigError
from ....configs.text import quoted, read_text
from ...core.geometry import Array

MAX_BYTES = 64 << 20
_MAX_COORDINATE = 1e7  # m, which leaves room for UTM
_FIELDS = ("frame", "id", "x", "y")
_LAYOUTS = {4: (0, 1, 2, 3), 8: (0, 1, 2, 4)}  # the columns of those fields, by the number of columns
_EXPECTED = "'frame id x y' or 'frame id x z y vx vz vy'"
_HEADINGS = (  # of those fields, in lower case and without punctuation
    re.compile(r"frame(id|number|num|no|index)?"),
    re.compile(r"(ped(estrian)?|person|agent|track)(id|number)?|id"),
    re.compile(r"(pos(ition)?)?x(pos)?m?"),
    re.compile(r"(pos(ition)?)?y(pos)?m?"),
)
_COMMENT_MARKS = ("#", "%", "//")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")


class Tracks(NamedTuple):
    """Everyone's recorded positions, sorted by person and then by time. The arrays are shared: do not change them."""

    times: Array  # (m,) s from the file's first frame
    points: Array  # (m, 2)
    starts: Array  # (people + 1,): the rows of person i are starts[i] up to starts[i + 1]

    @property
    def duration(self) -> float:
        return float(self.times.max())

    def __deepcopy__(self, memo: object) -> "Tracks":
        return self


class _Line(NamedTuple):
    number: int
    text: str
    cells: list[str]


def read_tracks(path: str | os.PathLike[str], frame_rate: float) -> Tracks:
    """`frame_rate` is how much the column `frame` grows in a second. A file is read again only if it has changed."""
    if not 0 < frame_rate < math.inf:
        raise ConfigError(f"{path}: frame_rate must be above 0, not {frame_rate}")
    file = Path(path).expanduser()
    try:
        status = file.stat()
    except OSError:
        return _read(file, frame_rate)  # to say what is wrong
    return _read_once(file, frame_rate, (status.st_ino, status.st_size, status.st_mtime_ns))


@functools.lru_cache(maxsize=16)
def _read_once(path: Path, frame_rate: float, _version: tuple[int, int, int]) -> Tracks:
    return _read(path, frame_rate)


def _read(path: Path, frame_rate: float) -> Tracks:
    lines = list(_lines(read_text(path, ConfigError, MAX_BYTES)))
    first = next((i for i, line in enumerate(lines) if _is_row(line)), None)
    if first is None:
        raise ConfigError(f"{path}, line {lines[-1].number if lines else 1}: found no rows of {_EXPECTED}")
    rows = [line for line in lines[first:] if not line.text.startswith(_COMMENT_MARKS)]
    header = next((line for line in reversed(lines[:first]) if _named_columns(line)), None)
    if header and header.text.startswith(_COMMENT_MARKS) and len(header.cells) != len(rows[0].cells):
        header = None  # a remark that mentions the fields
    columns, width = _columns(path, header, rows)
    table = np.array([_values(path, row, columns, width) for row in rows if not header or row.cells != header.cells])
    table = _without_repeats(path, table[np.lexsort((table[:, 0], table[:, 1]))])
    frames, ids = table[:, 0], table[:, 1]
    starts = np.flatnonzero(np.concatenate([[True], ids[1:] != ids[:-1], [True]]))
    if len(starts) > len(table):
        raise ConfigError(f"{path}, line {rows[0].number}: no id has a second row; are the columns {_EXPECTED}?")
    return Tracks((frames - frames.min()) / frame_rate, np.ascontiguousarray(table[:, 2:4]), starts)


def _lines(text: str) -> Iterator[_Line]:
    for number, line in enumerate(text.replace("\u2212", "-").split("\n"), 1):
        bare = line.strip()
        bare = bare.lstrip("#%/ ") if bare.startswith(_COMMENT_MARKS) else line.partition(" #")[0]
        if cells := _cells(bare):
            yield _Line(number, line.strip(), cells)


def _cells(line: str) -> list[str]:
    """Between semicolons, tabs or spaces, a comma inside a number is a decimal comma."""
    words = line.split()
    if len(words) > 2 and all(map(_NUMBER.fullmatch, words)) and not any(word.endswith(",") for word in words):
        return words
    delimiter = next((mark for mark in (";", "|", ",", "\t") if mark in line), None)
    if delimiter == "," and "\t" in line and not re.search(r",\s", line):
        delimiter = "\t"
    if delimiter is None:
        return [word.strip("\"'") for word in words if not re.fullmatch(r"[(\[]\S*[)\]]", word)]  # less the units
    try:
        parts = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]
    cells = [part.strip().strip("\"'") for part in parts]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_row(line: _Line) -> bool:
    """Whether it is meant as data, even if broken. What comes before the first such line is a title or a header."""
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in line.cells)
    return numbers >= max(2, len(line.cells) / 2) and not line.text.startswith(_COMMENT_MARKS)


def _named_columns(line: _Line) -> tuple[int, ...] | None:
    """Where a header puts the fields, if it names them all."""
    names = [re.sub(r"[(\[].*|[\W_]", "", cell.lower()) for cell in line.cells]
    found = [[i for i, name in enumerate(names) if heading.fullmatch(name)] for heading in _HEADINGS]
    return tuple(places[0] for places in found) if all(found) else None


def _columns(path: Path, header: _Line | None, rows: list[_Line]) -> tuple[tuple[int, ...], int]:
    """The columns of the fields, and how many a row has. Most rows decide that, so that the odd one is blamed."""
    if header and (named := _named_columns(header)):
        return named, len(header.cells)
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    if width not in _LAYOUTS:
        odd = next(row for row in rows if len(row.cells) not in _LAYOUTS)
        raise ConfigError(
            f"{path}, line {odd.number}: expected {_EXPECTED}, or a header that names frame, id, x and y, "
            f"but found {len(odd.cells)} values{quoted(odd.text)}"
        )
    return _LAYOUTS[width], width


def _values(path: Path, row: _Line, columns: tuple[int, ...], width: int) -> list[float]:
    """The row's frame, id, x and y, and the number of its line."""
    ends_in_blanks = len(row.cells) < width and row.text.endswith((",", ";"))
    if len(row.cells) != width and not ends_in_blanks:
        raise ConfigError(
            f"{path}, line {row.number}: expected {width} values, but found {len(row.cells)}{quoted(row.text)}"
        )
    values = []
    for name, column in zip(_FIELDS, columns, strict=True):
        cell = row.cells[column] if column < len(row.cells) else ""
        value = float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else math.nan
        if not math.isfinite(value):
            raise ConfigError(f"{path}, line {row.number}: {name} should be a number, not {cell[:30]!r}")
        if name in ("x", "y") and abs(value) > _MAX_COORDINATE:
            raise ConfigError(f"{path}, line {row.number}: {name} is {value:g}, which cannot be metres")
        if name == "id" and not value.is_integer():
            raise ConfigError(f"{path}, line {row.number}: id should be a whole number, not {cell[:30]!r}")
        values.append(value)
    return [*values, row.number]


def _without_repeats(path: Path, table: Array) -> Array:
    """A row may be there twice, but nobody may be in two places at once."""
    is_same = table[1:, :4] == table[:-1, :4]
    is_repeat = is_same[:, :2].all(axis=1)
    if len(clashes := np.flatnonzero(is_repeat & ~is_same.all(axis=1))):
        (frame, person, _, _, earlier), later = table[clashes[0]], table[clashes[0] + 1, 4]
        raise ConfigError(
            f"{path}, line {later:.0f}: line {earlier:.0f} puts person {person:.0f} elsewhere in frame {frame:.10g}"
        )
    return table[np.append(True, ~is_repeat)]
