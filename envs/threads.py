"""Sharing the rows of a batch between threads. Only kernels that release the GIL gain from it."""

import os
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

import numpy as np

from ..configs.errors import ConfigError
from .geometry import Array

MAX_THREADS = 256
_LEAST_ROWS = 4  # for a thread; fewer are done before it has woken
# A thread takes several parts of a large batch, so that its turns in Python fall beside the others' turns in kernels.
_PART_ROWS, _MOST_PARTS = 64, 4  # rows in each such part, at least; and parts for a thread


class Threads:
    """It holds only their number, so it can be copied and pickled. The threads are the process's, made at first use."""

    def __init__(self, count: Any) -> None:
        if isinstance(count, bool) or not isinstance(count, int | np.integer) or not 1 <= count <= MAX_THREADS:
            raise ConfigError(f"threads is {count!r}, but should be a whole number from 1 to {MAX_THREADS}")
        self.count = int(count)

    def run(self, kernel: Callable[..., Any], rows: Array, *args: Any) -> bool:
        """Call `kernel(part, *args)` for parts that make up `rows`, and wait. A call may write only to its own rows.

        Returns whether any call returned something true.
        """
        count = min(self.count, len(rows) // _LEAST_ROWS)
        if count <= 1:
            return bool(kernel(rows, *args))
        parts = count * min(max(len(rows) // (count * _PART_ROWS), 1), _MOST_PARTS)
        job = _Job(kernel, [rows[len(rows) * k // parts : len(rows) * (k + 1) // parts] for k in range(parts)], args)
        _workers.offer(job, count - 1)
        job.work()
        results = [job.results.get() for _ in range(parts)]
        for error in results:
            if isinstance(error, BaseException):
                raise error
        return any(results)


class _Job:
    """Whichever thread is free takes the next part, so that the caller never waits for a worker to wake."""

    def __init__(self, kernel: Callable[..., Any], parts: list[Array], args: tuple[Any, ...]) -> None:
        self._kernel, self._parts, self._args = kernel, iter(parts), args
        self.results: SimpleQueue[Any] = SimpleQueue()  # for each part, what it returned or raised

    def work(self) -> None:
        for part in self._parts:
            try:
                self.results.put(self._kernel(part, *self._args))
            except BaseException as error:  # the caller raises it, once no thread writes any more
                self.results.put(error)


class _Workers:
    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        """A forked process has none of its parent's threads."""
        self._jobs: SimpleQueue[_Job] = SimpleQueue()
        self._count = 0

    def offer(self, job: _Job, count: int) -> None:
        while self._count < count:
            self._count += 1
            threading.Thread(target=self._serve, name=f"roamgym-{self._count}", daemon=True).start()
        for _ in range(count):
            self._jobs.put(job)

    def _serve(self) -> None:
        while True:
            self._jobs.get().work()


_workers = _Workers()
if hasattr(os, "register_at_fork"):  # Windows does not fork
    os.register_at_fork(after_in_child=_workers.forget)
