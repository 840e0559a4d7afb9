"""Reading a results journal: a header, and then a line for each episode and for each time that the suite grew."""

import contextlib
import json
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from ...configs.errors import ConfigError
from .identity import with_present_names
from .jobs import Key
from .provenance import USES

# The header names the roamgym that began the folder. From format 2 on, an episode that another played says so
# among its measures. From format 3 on those list the user's code and files that it used, and a line `grown` gives a
# new suite, with the places that the earlier agents and cases have in it. An earlier journal goes on as it stands.
JOURNAL, JOURNAL_VERSION = "journal.jsonl", 3
GROWN = "grown"
_HEADER = {"version": int, "roamgym": str, "suite": dict, "contents": dict}
_SUITE: dict[str, type] = {"agents": list, "cases": list}


class Entry(NamedTuple):
    place: int  # at which the episode's line starts
    version: str  # of the roamgym that played it
    uses: dict[str, str]


class Journal(NamedTuple):
    header: dict[str, Any]  # with the suite and the contents of the last growth
    entries: dict[Key, Entry]
    end: int  # of the last whole line; a kill may have left part of another


def read_journal(file: BinaryIO, path: Path) -> Journal | None:
    """None if it has no whole header yet."""
    file.seek(0)
    if not (first := file.readline()).endswith(b"\n"):
        if b"\r" in first:
            raise ConfigError(f"{path} has lines that end in a carriage return; save it with Unix line ends")
        return None
    header, entries, place = _parsed(first), dict[Key, Entry](), len(first)
    if isinstance(header.get("version"), int) and header["version"] > JOURNAL_VERSION:
        raise ConfigError(f"{path.parent} was written by a later roamgym (format {header['version']})")
    header = _checked(header, path, 1)
    for number, line in enumerate(file, 2):
        if not line.endswith(b"\n"):
            break
        entry = _parsed(line)
        if GROWN in entry or line.startswith(b'{"%s"' % GROWN.encode()):
            header = _checked(header | {"suite": None} | entry, path, number)
            entries = moved(entries, *header.pop(GROWN))
        elif isinstance(entry.get("key"), list) and isinstance(measures := entry.get("measures"), dict):
            version = measures.get("roamgym", header["roamgym"])
            entries[tuple(entry["key"])] = Entry(place, version, measures.get(USES, {}))
        elif not line.isspace():  # which an editor may have left
            raise ConfigError(f"{path}, line {number} is damaged; delete that line to play it again")
        place += len(line)
    return Journal(header, entries, place)


def stored_suite(folder: Path) -> dict[str, Any] | None:
    with contextlib.suppress(OSError), (folder / JOURNAL).open("rb") as file:
        if journal := read_journal(file, folder / JOURNAL):
            return dict(journal.header["suite"])
    return None


def moved(entries: dict[Key, Entry], agents: list[int | None], cases: list[int | None]) -> dict[Key, Entry]:
    keys: Any = ((agents[agent], cases[case], seed) for agent, case, seed in entries)
    return {key: entry for key, entry in zip(keys, entries.values(), strict=True) if None not in key}


def _checked(header: dict[str, Any], path: Path, number: int) -> dict[str, Any]:
    def fits(values: dict[str, Any], kinds: dict[str, type]) -> bool:
        return all(isinstance(values.get(key), kind) for key, kind in kinds.items())

    if not (fits(header, _HEADER) and fits(header["suite"], _SUITE)):
        raise ConfigError(f"{path}, line {number} is damaged or missing; choose another --out")
    return with_present_names(header)


def _parsed(line: bytes) -> dict[str, Any]:
    """Empty if it is damaged."""
    with contextlib.suppress(ValueError):
        if isinstance(entry := json.loads(line), dict):
            return entry
    return {}
