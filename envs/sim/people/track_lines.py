"""The lines of a track file and their cells, as people and spreadsheets write them."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

COMMENT_MARKS = ("#", "%", "//")
NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_BLOCK = 1 << 16  # characters that are split into lines at a time


class Line(NamedTuple):
    number: int
    text: str
    cells: list[str]
    delimiter: str | None  # None for blanks

    @property
    def is_comment(self) -> bool:
        return self.text.startswith(COMMENT_MARKS)

    @property
    def is_row(self) -> bool:
        """Whether it is meant as data, even if broken. What comes before the first such line is a title or a header."""
        numbers = sum(bool(NUMBER.fullmatch(cell)) for cell in self.cells)
        return numbers >= max(2, len(self.cells) / 2) and not self.is_comment


def blocks(text: str) -> Iterator[list[tuple[int, str]]]:
    """The lines with their numbers, some at a time, so that a long file is never all split up."""
    start, number = 0, 1
    while start < len(text):
        end = found if (found := text.find("\n", start + _BLOCK)) >= 0 else len(text)
        lines = text[start:end].replace("\u2212", "-").split("\n")
        yield list(enumerate(lines, number))
        start, number = end + 1, number + len(lines)


def split(number: int, line: str) -> Line:
    text = line.strip()
    bare = text.lstrip("#%/ ") if text.startswith(COMMENT_MARKS) else line.partition(" #")[0]
    delimiter = _delimiter(bare)
    return Line(number, text, _cells(bare, delimiter), delimiter)


def _delimiter(line: str) -> str | None:
    """Between semicolons, tabs or spaces, a comma inside a number is a decimal comma."""
    words = line.split()
    if len(words) > 2 and all(map(NUMBER.fullmatch, words)) and not any(word.endswith(",") for word in words):
        return None
    delimiter = next((mark for mark in (";", "|", ",", "\t") if mark in line), None)
    return "\t" if delimiter == "," and "\t" in line and not re.search(r",\s", line) else delimiter


def _cells(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:  # a unit in brackets belongs to the word before it
        return [word.strip("\"'") for word in re.sub(r"\s+(?=[(\[]\S*[)\]](\s|$))", "", line).split()]
    try:
        parts = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]
    cells = [part.strip().strip("\"'") for part in parts]
    while cells and not cells[-1]:
        cells.pop()
    return cells
