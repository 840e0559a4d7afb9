"""The decorator of every numba kernel."""

import contextlib
import hashlib
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event

from .kernel_cache import KernelCache
from .notice import notice

_TESTED_NUMBA = (0, 68)  # any other version compiles in the plain way, which takes twice as long

if numba.version_info.short == _TESTED_NUMBA and not numba.config.DISABLE_JIT:
    from .linking import dispatcher_for
else:
    dispatcher_for = numba.njit

F = TypeVar("F", bound=Callable[..., Any])

# An index of this type needs no check for a negative value, so that a loop over it can vectorise.
unsigned: Any = np.uint64

_digests: dict[str, str] = {}


def kernel(function: F) -> F:
    """Compile on first use, and cache on disk where there is somewhere to write.

    There is no `fastmath`, so that an episode does not depend on which instructions the processor has.
    """
    return _compiled(function, _nrt=True)


def lean_kernel(function: F) -> F:
    """A kernel that neither makes nor returns an array, and so need not count references to those it is given.

    In an inner loop that hands arrays to other kernels, the counting can cost more than the work.
    """
    return _compiled(function, _nrt=False, forceinline=True)


def nogil_kernel(function: F) -> F:
    """A kernel that loops over some rows of a batch. It releases the GIL, so that threads can share the rows."""
    return _compiled(function, _nrt=True, nogil=True)


def _compiled(function: F, **options: bool) -> F:
    # numba's cache is keyed on the kernel's name and its own file. A digest in the name makes it notice
    # changes in the kernels and constants that the file imports too.
    function.__qualname__ += "_" + _digest(function)
    dispatcher = dispatcher_for(function, error_model="numpy", **options)
    with contextlib.suppress(RuntimeError):  # there is nowhere to write
        dispatcher._cache = KernelCache(function)  # as `cache=True` does with numba's own class
    return dispatcher


def _digest(function: Callable[..., Any]) -> str:
    if function.__module__ not in _digests:
        digest = hashlib.sha256(Path(function.__code__.co_filename).read_bytes())
        for name, value in function.__globals__.items():
            if hasattr(value, "py_func"):
                digest.update(_digests.get(value.py_func.__module__, "").encode())
            elif name.isupper() and isinstance(value, int | float):
                digest.update(repr(value).encode())
        _digests[function.__module__] = digest.hexdigest()[:8]
    return _digests[function.__module__]


class _Notice(event.Listener):
    """Says why the first run is slow."""

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"].py_func.__module__ in _digests:
            notice.tell("kernel")

    def on_end(self, ended: event.Event) -> None:
        pass


class _Compiler(event.Listener):
    """Keeps count of the time that goes into compiling and loading kernels, which is no agent's thinking."""

    def __init__(self) -> None:
        self.seconds, self._depth, self._since = 0.0, 0, 0.0
        self.on_change: Callable[[bool], None] = lambda is_busy: None

    def clock(self) -> float:
        """Seconds on a clock that stands still while kernels compile."""
        return time.perf_counter() - self.seconds

    def on_start(self, started: event.Event) -> None:
        self._depth += 1
        if self._depth == 1:
            self._since = time.perf_counter()
            self.on_change(True)

    def on_end(self, ended: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.seconds += time.perf_counter() - self._since
            self.on_change(False)
            notice.tell("pause")


compiler = _Compiler()
event.register("numba:compile", _Notice())
event.register("numba:compiler_lock", compiler)
