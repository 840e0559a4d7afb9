"""One writer to a folder at a time, on any file system."""

import contextlib
import os
import sys
import threading
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from .errors import ConfigError
from .processes import is_abandoned, process_mark, this_host

_RENEWAL = 10.0  # s between touches of a claim, by which other machines see that its writer lives
_EXPIRY = 60.0  # s without a touch, after which another machine's claim is void


@contextlib.contextmanager
def only_writer(file: IO[bytes], refusal: str) -> Iterator[None]:
    """Keep other writers out of the folder of an open file. A killed process does not block the next one."""
    with contextlib.nullcontext() if _flock(file, refusal) else _claim(Path(file.name).parent, refusal):
        yield


def _flock(file: IO[bytes], refusal: str) -> bool:
    """Lock the file until it is closed. False where that cannot be done, as on many network file systems."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise ConfigError(refusal) from None
    except OSError:
        return False
    return True


@contextlib.contextmanager
def _claim(folder: Path, refusal: str) -> Iterator[None]:
    """Leave an empty file named after this process, and only then look for others: two cannot both get through."""
    claim, done = folder / f".writer,{process_mark()},{uuid.uuid4().hex[:8]}", threading.Event()

    def renew() -> None:
        while not done.wait(_RENEWAL):
            with contextlib.suppress(OSError):
                os.utime(claim)

    try:
        try:
            claim.touch()
            for other in set(folder.glob(".writer,*,*,*,*")) - {claim}:
                _clear_or_refuse(other, refusal)
        except OSError as cause:
            raise ConfigError(f"cannot write to {folder}: {cause.strerror}") from None
        threading.Thread(target=renew, daemon=True).start()
        yield
    finally:
        done.set()
        with contextlib.suppress(OSError):
            claim.unlink()


def _clear_or_refuse(claim: Path, refusal: str) -> None:
    host = claim.name.split(",")[1]
    with contextlib.suppress(FileNotFoundError):  # its writer has just finished
        if not is_abandoned(claim, _EXPIRY):
            remedy = f", on {host}; if that one was killed, try again in {_EXPIRY:.0f} s"
            raise ConfigError(refusal + remedy * (host != this_host()))
        claim.unlink()
