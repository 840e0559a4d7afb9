"""A ROS 2 bag's SQLite file."""

import contextlib
import mmap
import shutil
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from ....configs.scratch import scratch_folder
from .db3_pages import Pages, has_whole_pages
from .formats import DamageError, Record, Topic, Wanted


def records(path: Path, wanted: Wanted) -> Iterator[Record]:
    last_row = -1
    try:
        if not has_whole_pages(path):  # SQLite would fill the last one with zeros, and say nothing
            raise sqlite3.DatabaseError
        with _opened(path) as database:
            rows = database.execute("SELECT id, name, type, serialization_format FROM topics").fetchall()
            topics = {int(key): topic for key, *rest in rows if wanted(topic := Topic(*map(str, rest)))}
            chosen = f"topic_id IN ({', '.join(map(str, topics))})"
            query = f"SELECT id, topic_id, timestamp, data FROM messages NOT INDEXED WHERE {chosen} ORDER BY id"
            for row, key, received, data in database.execute(query):
                yield Record(topics[key], int(received), data)
                last_row = row
    except sqlite3.Error as error:
        if "no such" in str(error):
            raise DamageError("it is a database without the tables of a ROS 2 bag") from error
        yield from _salvaged(path, wanted, last_row)
        raise DamageError("it is cut short or damaged") from error


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[sqlite3.Connection]:
    """Nothing is written to the bag, or beside it."""
    with contextlib.ExitStack() as stack:
        uri, journal = f"{path.resolve().as_uri()}?immutable=1", path.with_name(f"{path.name}-wal")
        if journal.is_file() and journal.stat().st_size:
            # A recorder that was killed leaves its newest messages there. SQLite writes as it takes them in.
            folder = stack.enter_context(scratch_folder())
            for file in (path, journal):
                shutil.copyfile(file, folder / file.name)
            uri = (folder / path.name).as_uri()
        yield stack.enter_context(contextlib.closing(sqlite3.connect(uri, uri=True, check_same_thread=False)))


def _salvaged(path: Path, wanted: Wanted, last_row: int) -> Iterator[Record]:
    """The messages after `last_row`. A row's table is known by the types of its columns."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        pages, topics, messages = Pages(content), {}, {}
        for row, place in pages.cells():
            match pages.row(place):
                case [_, str(name), str(kind), "cdr", *_] if wanted(Topic(name, kind, "cdr")):
                    topics[row] = Topic(name, kind, "cdr")
                case [_, int(key), int(), bytes()] if row > last_row:
                    messages[row] = key, place
        for _, (key, place) in sorted(messages.items()):
            if key in topics:
                yield Record(topics[key], *pages.row(place)[2:])
