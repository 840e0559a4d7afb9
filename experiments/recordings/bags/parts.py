"""The files of a recording that was split, in order. Recorders name them in too many ways for names to settle it."""

import itertools
import re
from collections.abc import Callable
from pathlib import Path

from ....configs.errors import LogError
from .formats import SUFFIXES

Span = tuple[float, float]  # s: when a file's first and last messages were received

_MAX_GAP, _MAX_OVERLAP = 5.0, 1.0  # s between the end of one part and the start of the next


def part_name(name: str) -> str:
    """As metadata.yaml lists it, whether or not the file has been packed or unpacked since."""
    return Path(name).name.removesuffix(".zstd")


def parts_in(folder: Path, listed: list[str], span_of: Callable[[Path], Span | None]) -> list[Path]:
    """In the order in which metadata.yaml has `listed` them, or else by the times inside.

    The folder is searched, since a recorder that was killed leaves no metadata.yaml.
    """
    found = sorted(file for file in folder.iterdir() if file.name.lower().endswith(SUFFIXES) and file.is_file())
    found = [file for file in found if not file.name.startswith(".") and file.with_suffix("") not in found]
    if not found:
        raise LogError(f"{folder} is a folder with no .db3, .mcap or .bag file in it; name a log, or a bag's folder")
    if len(found) == 1:
        return found
    if all(part_name(file.name) in listed for file in found):
        return sorted(found, key=lambda file: listed.index(part_name(file.name)))
    spans = {file: span for file in found if (span := span_of(file))}
    by_time = sorted(spans, key=spans.__getitem__)
    gaps = [spans[later][0] - spans[earlier][1] for earlier, later in itertools.pairwise(by_time)]
    if all(gap > -_MAX_OVERLAP and (listed or gap < _MAX_GAP) for gap in gaps):
        return by_time + [file for file in found if file not in spans]
    if by_number := _numbered(found):  # a part is lost, or the clock has stepped
        return by_number
    names = ", ".join(file.name for file in found)
    raise LogError(f"{folder} holds more than one recording ({names}); name one of them")


def _numbered(files: list[Path]) -> list[Path] | None:
    """In order, if their names differ only by a number at the end."""
    parts = {file: re.fullmatch(r"(.*?)(?:_(\d+))?\.[a-z3.]+", file.name, re.I | re.S) for file in files}
    numbers = {file: int(part[2] or 0) for file, part in parts.items() if part}
    is_series = len({part[1] for part in parts.values() if part}) == 1 and len(set(numbers.values())) == len(files)
    return sorted(files, key=numbers.__getitem__) if is_series else None
