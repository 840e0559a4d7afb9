"""The decorator of every numba kernel."""

import contextlib
import sys
import time
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event

from .cache import KernelCache
from .digest import kernel_digest
from .notice import notice

_TESTED_NUMBA = (0, 68)  # any other version compiles in the plain way, which is slower

if numba.version_info.short == _TESTED_NUMBA and not numba.config.DISABLE_JIT:
    from .linking import dispatcher_for
else:
    dispatcher_for = numba.njit

F = TypeVar("F", bound=Callable[..., Any])

# An index of this type needs no check for a negative value, so that a loop over it can vectorise.
unsigned: Any = np.uint64

_NAME_DIGITS = 8  # of the digest that tells apart the kernels made from one function
_modules: set[str] = set()  # those that have kernels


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
    _modules.add(function.__module__)
    if _may_have_twins(function):  # numba names machine code after the function, and links by that name
        function.__qualname__ += "_" + kernel_digest(function)[:_NAME_DIGITS]
    dispatcher = dispatcher_for(function, error_model="numpy", **options)
    if dispatcher is not function:  # as it is under NUMBA_DISABLE_JIT
        with contextlib.suppress(RuntimeError):  # it has no source file
            dispatcher._cache = KernelCache(dispatcher)  # as `cache=True` does with numba's own class
    return dispatcher


def _may_have_twins(function: Callable[..., Any]) -> bool:
    """Whether it is a closure, or a copy with globals of its own."""
    module = sys.modules.get(function.__module__)
    return bool(function.__closure__) or function.__globals__ is not getattr(module, "__dict__", None)


class _Notice(event.Listener):
    """Says why the first run is slow."""

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"].py_func.__module__ in _modules:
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
