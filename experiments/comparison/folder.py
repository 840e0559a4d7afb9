"""The results folder. Its journal holds one line for each finished episode, and all else is made from that."""

import contextlib
import json
import os
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Self

from ...configs.atomic import sync, write_text
from ...configs.errors import ConfigError
from ...configs.locking import only_writer
from ...configs.text import yaml_text
from ..output.tables import csv_line, write_csv
from .identity import changed_keys, described, with_present_names
from .jobs import Key, Workload
from .provenance import USES, Provenance
from .record import Record
from .suite import FORMAT_VERSION
from .versions import this_version

# The header names the roamgym that began the folder. From format 2 on, an episode that another played says so
# among its measures, and from format 3 on those list the user's code and files that it used. Earlier readers pass over
# both, so an earlier journal goes on as it stands.
JOURNAL_VERSION = 3
_FIRST_WITH_USES = 3
_HEADER_START = b'{"version":'
_JOURNAL = "journal.jsonl"
_OUTPUTS = ("suite.yaml", "episodes.csv", "summary.csv", "differences.csv", "report.html", "tensorboard")


class ResultsFolder:
    def __init__(self, path: Path, workload: Workload, columns: list[str]) -> None:
        self.path, self._suite, self._columns = path, workload.suite, columns
        self._described = described(self._suite)
        self._version = this_version()
        self._header: dict[str, Any] = {
            "version": JOURNAL_VERSION,
            "roamgym": self._version,
            "suite": {key: value for key, value in self._described.items() if key != "about"},
            "contents": workload.contents,
        }
        self.places: dict[Key, int] = {}  # where each finished episode's line starts
        self._begun_by = self._version
        self._played_by: dict[Key, str] = {}
        self._workload, self._provenance = workload, Provenance(path)

    @property
    def versions(self) -> dict[str, int]:
        """How many episodes each version of roamgym has played."""
        return dict(Counter(self._played_by.values()))

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            try:
                self._open(stack)
            except OSError as cause:
                raise ConfigError(f"cannot use {self.path} for results: {cause.strerror}") from None
            self._closing = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(OSError):  # closing tries a write that has failed once more
            self._closing.close()

    def add(self, record: Record) -> None:
        agent = record.key[0]
        if uses := self._provenance.added(agent, record.measures.pop(USES, {}), self._workload.scripts[agent]):
            record.measures[USES] = uses
        if self._begun_by != self._version:
            record = record._replace(measures=record.measures | {"roamgym": self._version})
        try:
            self.places[record.key], self._played_by[record.key] = self._append(record._asdict()), self._version
            with (self.path / "episodes.csv").open("ab", buffering=0) as table:
                table.write(csv_line(self.row(record).values()).encode())
        except OSError as cause:
            raise ConfigError(f"cannot write to {self.path}: {cause.strerror}; run again to go on") from None

    def read(self, key: Key) -> Record:
        self._journal.seek(self.places[key])
        return Record(**{**json.loads(self._journal.readline()), "key": key})

    def records(self) -> Iterator[Record]:
        """By agent, case and seed."""
        return map(self.read, sorted(self.places))

    def row(self, record: Record) -> dict[str, Any]:
        suite, (agent, case, seed) = self._suite, record.key
        names = {
            "task": suite.task_name,
            "map": suite.cases[case].name,
            "agent": suite.agents[agent].label,
            "seed": seed,
        }
        return names | {column: record.measures.get(column) for column in self._columns}

    def write_episodes(self) -> None:
        write_csv(
            self.path / "episodes.csv", ["task", "map", "agent", "seed", *self._columns], map(self.row, self.records())
        )

    def _open(self, stack: contextlib.ExitStack) -> None:
        journal = self.path / _JOURNAL
        if not journal.exists():
            self._check_is_free(_OUTPUTS)
        self.path.mkdir(parents=True, exist_ok=True)
        self._journal = stack.enter_context(journal.open("ab+"))
        stack.enter_context(only_writer(self._journal, f"another comparison is writing to {self.path} right now"))
        self._journal.seek(0)
        first = self._journal.readline()
        if first.endswith(b"\n"):
            version = self._check_header(first)
            self._index()
            self._check_uses(version)
        elif b"\r" in first:
            raise ConfigError(f"{journal} has lines that end in a carriage return; save it with Unix line ends")
        else:  # new, or its header was cut short by a kill
            self._check_is_free(_OUTPUTS if _HEADER_START.startswith(first[: len(_HEADER_START)]) else [_JOURNAL])
            self._journal.truncate(0)
            self._append(self._header)
        if not (self.path / "suite.yaml").exists():
            values = {"version": FORMAT_VERSION, **self._described}
            write_text(self.path / "suite.yaml", yaml_text(values))
        self.write_episodes()

    def _check_is_free(self, names: Iterable[str]) -> None:
        if taken := [name for name in names if (self.path / name).exists()]:
            raise ConfigError(f"{self.path} already holds {taken[0]}, which would be overwritten; choose another --out")

    def _check_header(self, line: bytes) -> int:
        """Returns the version of the journal's format."""
        header = _parsed(line)
        if isinstance(header.get("version"), int) and header["version"] > JOURNAL_VERSION:
            raise ConfigError(f"{self.path} was written by a later roamgym (format {header['version']})")
        if not all(isinstance(header.get(key), type(value)) for key, value in self._header.items()):
            raise ConfigError(f"{self.path / _JOURNAL}, line 1 is damaged or missing; choose another --out")
        header = with_present_names(header)
        self._begun_by, old, new = header["roamgym"], header["contents"], self._header["contents"]
        if changed := changed_keys(header["suite"], self._suite):
            hint = f", or give {self.path / 'suite.yaml'} as the suite to go on with that one"
        else:
            changed = sorted(key for key in old.keys() | new.keys() if old.get(key) != new.get(key))
            is_ours = self._begun_by == self._version
            hint = "" if is_ours else f". If no file has changed, roamgym {self._begun_by} read it differently"
        self._refuse_if(changed, hint)
        return int(header["version"])

    def _check_uses(self, version: int) -> None:
        changed = (name for it in enumerate(self._workload.scripts) for name in self._provenance.changed(*it))
        self._refuse_if(list(dict.fromkeys(changed)))
        if version < _FIRST_WITH_USES and self.places and self._workload.has_users_code:
            warnings.warn(
                f"the roamgym that began {self.path} did not note your script's code, nor what your modules import "
                "and read; if any of that has changed, choose another --out",
                stacklevel=1,
            )

    def _refuse_if(self, changed: list[str], hint: str = "") -> None:
        if changed:
            raise ConfigError(
                f"{self.path} holds a different suite ({', '.join(changed)} changed); choose another --out{hint}"
            )

    def _index(self) -> None:
        place = self._journal.tell()
        for number, line in enumerate(self._journal, 2):
            if not line.endswith(b"\n"):  # cut short by a kill
                self._journal.truncate(place)
                break
            if line.isspace():  # left by an editor
                place += len(line)
                continue
            entry = _parsed(line)
            if not (isinstance(entry.get("key"), list) and isinstance(entry.get("measures"), dict)):
                raise ConfigError(
                    f"{self.path / _JOURNAL}, line {number} is damaged; delete that line to play it again"
                )
            key = tuple(entry["key"])
            self.places[key], self._played_by[key] = place, entry["measures"].get("roamgym", self._begun_by)
            self._provenance.restore(key[0], entry["measures"].get(USES, {}))
            place += len(line)

    def _append(self, entry: dict[str, Any]) -> int:
        place = self._journal.seek(0, os.SEEK_END)
        self._journal.write(json.dumps(entry, separators=(",", ":")).encode() + b"\n")
        sync(self._journal)
        return place


def _parsed(line: bytes) -> dict[str, Any]:
    """A line of the journal; empty if it is damaged."""
    with contextlib.suppress(ValueError):
        if isinstance(entry := json.loads(line), dict):
            return entry
    return {}
