"""Files that appear whole or not at all."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from .errors import ConfigError
from .scratch import scratch_path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and move it there if the block ends well."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch = scratch_path(path.parent, path.suffix)
        try:
            yield scratch
            with scratch.open("rb+") as file:
                sync(file)
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as cause:
        raise ConfigError(f"cannot write {path}: {cause.strerror or cause}") from None


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def sync(file: IO[bytes]) -> None:
    """Get what was written onto the disk, where the file system can be asked to."""
    file.flush()
    try:
        os.fsync(file.fileno())
    except OSError as cause:
        if cause.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP):
            raise
