"""numba's cache of compiled kernels, made so that a full disk or a damaged file costs only a compilation."""

import contextlib
import pickle
import zlib
from collections.abc import Callable
from typing import Any

from numba.core import caching, serialize

from .notice import notice


class KernelCache(caching.FunctionCache):
    """Raises RuntimeError, as numba's does, if there is no folder to write in."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _CheckedFiles(self._cache_file)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            notice.tell(
                "no room",
                f"cannot keep compiled kernels in {self.cache_path} ({error.strerror or error}), so the next run "
                "compiles them again. Make room there, or set NUMBA_CACHE_DIR to another folder.",
            )


class _CheckedFiles:
    """Stands before numba's index and data files, and stores each kernel with a checksum and its key.

    Damaged machine code can still unpickle, and would then crash the interpreter. And numba writes the index first,
    so after a failed write the index may name a data file that was left by another kernel.
    """

    def __init__(self, files: Any) -> None:
        self._files = files

    def load(self, key: Any) -> Any:
        # A damaged pickle can raise almost anything. None makes numba compile, and then save.
        with contextlib.suppress(Exception):
            checksum, payload = self._files.load(key)
            if zlib.crc32(payload) == checksum:
                stored_key, data = pickle.loads(payload)
                return data if stored_key == key else None
        return None

    def save(self, key: Any, data: Any) -> None:
        payload = serialize.dumps((key, data))
        entry = (zlib.crc32(payload), payload)
        try:
            self._files.save(key, entry)
        except OSError:
            raise
        except Exception:  # the index, which numba reads before it adds to it, is damaged
            self.flush()
            self._files.save(key, entry)

    def flush(self) -> None:
        self._files.flush()
