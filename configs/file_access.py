"""Watching which files this process opens, whoever's code opens them, by Python's audit events."""

import contextlib
import functools
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

Watcher = Callable[[Path, bool], None]  # it gets the file, and whether that is opened for writing

_watchers: list[Watcher | None] = []  # only the last is told


@contextlib.contextmanager
def watching_files(watcher: Watcher | None) -> Iterator[None]:
    """Tell `watcher` before each file is opened, and no earlier watcher. None hides the block's files from all."""
    if watcher:
        _add_hook()
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.pop()


@functools.cache
def _add_hook() -> None:
    """Once, as a hook cannot be removed."""
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in ("open", "import") or not _watchers or not (watcher := _watchers[-1]):
        return
    # A compiled extension is not opened by Python, but its import names its file.
    file, flags = (arguments[0], arguments[2]) if event == "open" else (arguments[1], os.O_RDONLY)
    if isinstance(file, str | bytes | os.PathLike):
        with watching_files(None):
            watcher(Path(os.fsdecode(file)), bool(flags & (os.O_WRONLY | os.O_RDWR)))
