"""numba's cache of compiled kernels, such that a full or read-only disk or a damaged file costs only a compilation."""

import contextlib
import functools
import itertools
import pickle
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core import caching, config, serialize

from .digest import kernel_digest
from .notice import notice

# numba takes the first that it can write in: NUMBA_CACHE_DIR, `__pycache__` beside the source, or the user's cache.
_LOCATORS = _CHOSEN, _BESIDE_SOURCE, _AT_HOME = caching.CompileResultCacheImpl._locator_classes[:3]


class _ReadOnlyLocator(_BESIDE_SOURCE):  # type: ignore[misc, valid-type]
    """The last resort, since numba would not even read a cache if it can write in none."""

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> Any:
        return cls(function, source) if Path(source).is_file() else None


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = (*_LOCATORS, _ReadOnlyLocator)


class KernelCache(caching.FunctionCache):
    """Raises RuntimeError, as numba's does, if the kernel has no source file."""

    _impl_class = _Storage

    def __init__(self, kernel: Any) -> None:
        super().__init__(kernel.py_func)
        self._kernel = kernel
        self._cache_file: Any = _CheckedFiles(self._cache_file, self._read_only_files)

    def load_overload(self, signature: Any, context: Any) -> Any:
        compiled = super().load_overload(signature, context)
        if compiled is None and isinstance(self._impl.locator, _ReadOnlyLocator):
            self._tell_of_no_room("it is read-only")
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            self._tell_of_no_room(error.strerror or str(error))

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return signature, codegen.magic_tuple(), bool(config.BOUNDSCHECK), self._digest

    @functools.cached_property
    def _digest(self) -> str:
        """Taken at the first call, as the globals are then what numba will freeze."""
        return kernel_digest(self._kernel)

    def _read_only_files(self) -> list[Any]:
        """Those in the folders that numba passed over."""
        kinds = itertools.takewhile(lambda kind: kind is not type(self._impl.locator), _LOCATORS)
        source = self._py_func.__code__.co_filename
        locators = [kind(self._py_func, source) for kind in kinds if kind is not _CHOSEN or config.CACHE_DIR]
        name = self._impl.filename_base
        return [caching.IndexDataCacheFile(each.get_cache_path(), name, each.get_source_stamp()) for each in locators]

    def _tell_of_no_room(self, reason: str) -> None:
        notice.tell(
            "no room",
            f"cannot keep compiled kernels in {self.cache_path} ({reason}), so the next run compiles them again. "
            "Set NUMBA_CACHE_DIR to a folder that has room and can be written.",
        )


class _CheckedFiles:
    """Stands before numba's index and data files, and stores each kernel with a checksum and its key.

    Damaged machine code can still unpickle, and would then crash the interpreter. And numba writes the index first,
    so after a failed write the index may name a data file that was left by another kernel.
    """

    def __init__(self, files: Any, read_only: Callable[[], list[Any]]) -> None:
        self._files, self._read_only = files, read_only

    def load(self, key: Any) -> Any:
        # A damaged pickle can raise almost anything. None makes numba compile, and then save.
        for files in (self._files, *self._read_only()):
            with contextlib.suppress(Exception):
                checksum, payload = files.load(key)
                if zlib.crc32(payload) == checksum:
                    stored_key, data = pickle.loads(payload)
                    if stored_key == key:
                        return data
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
