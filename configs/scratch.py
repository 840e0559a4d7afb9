"""Scratch files and folders. Each is named after its process, so that a later one can clear up after a kill."""

import contextlib
import shutil
import signal
import sys
import tempfile
import threading
import uuid
from collections.abc import Iterator
from pathlib import Path

from .processes import is_abandoned, process_mark

_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_KILLED = 128  # plus the signal's number, the exit status that a shell reports
_PREFIX = ".roamgym-scratch"
_EXPIRY = 24 * 3600.0  # s without a change, after which another machine's scratch is taken to be abandoned


def scratch_path(folder: Path | None = None, suffix: str = "") -> Path:
    """A new name in a folder, by default the system's temporary one. What killed processes left there is removed."""
    folder = folder or Path(tempfile.gettempdir())
    for other in folder.glob(f"{_PREFIX},*,*,*,*"):
        with contextlib.suppress(OSError):  # it is another user's, or has just gone
            if is_abandoned(other, _EXPIRY):
                shutil.rmtree(other) if other.is_dir() else other.unlink()
    return folder / f"{_PREFIX},{process_mark()},{uuid.uuid4().hex}{suffix}"


@contextlib.contextmanager
def cleaning_up_when_killed() -> Iterator[None]:
    """A signal that would end the process on the spot raises `SystemExit` instead, so that scratch is removed."""
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [number for number in _ENDINGS if is_main and signal.getsignal(number) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, lambda received, _: sys.exit(_KILLED + received))
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


@contextlib.contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    folder = scratch_path(parent)
    folder.mkdir(mode=0o700)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
