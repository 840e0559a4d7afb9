"""What a user is told while kernels compile."""

import contextlib
import multiprocessing
import os
import sys
import threading
from collections.abc import Callable
from typing import Literal

# A kernel is being compiled; the compiler has stopped for now; the cache cannot be written.
Topic = Literal["kernel", "pause", "no room"]

_FIRST_RUN = "compiling kernels; later runs start at once."
_ERASE = "\x1b[K"  # to the end of the line
# Writes without wrapping and puts the cursor back, so that a progress bar on the same line is not disturbed.
_IN_PLACE = "\x1b7\x1b[?7l{}\x1b[K\x1b[?7h\x1b8"


class Notice:
    """Each message goes to stderr once. A terminal also shows a count, which is gone when the compiler pauses."""

    def __init__(self) -> None:
        self.relay: Callable[[Topic, str], None] | None = None  # a worker leaves the telling to its parent
        self._lock = threading.Lock()
        self._told: set[Topic] = set()
        self._kernels, self._is_count_shown = 0, False

    def tell(self, topic: Topic, message: str = _FIRST_RUN) -> None:
        if self.relay:
            self.relay(topic, message)
        elif not _is_later_worker():
            # stderr may be closed, or a file on the disk that is full.
            with self._lock, contextlib.suppress(OSError, ValueError):
                self._show(topic, message)

    def _show(self, topic: Topic, message: str) -> None:
        if topic != "kernel" and self._is_count_shown:
            self._is_count_shown = False
            _draw(_ERASE)
        if topic != "pause" and topic not in self._told:
            self._told |= {topic, "kernel"}  # with no room, later runs will not start at once
            print(f"roamgym: {message}", file=sys.stderr)
        if topic == "kernel":
            self._kernels, self._is_count_shown = self._kernels + 1, True
            _draw(_IN_PLACE.format(f" compiling kernel {self._kernels}"))


def _draw(text: str) -> None:
    terminal = sys.__stderr__  # a progress bar replaces `sys.stderr` with something that takes only whole lines
    if terminal and terminal.isatty() and os.environ.get("TERM", "dumb") != "dumb":
        terminal.write(text)
        terminal.flush()


def _is_later_worker() -> bool:
    """The workers of `AsyncVectorEnv` or `SubprocVecEnv` all compile the same, and the first speaks for them."""
    return any(number > 1 for number in multiprocessing.current_process()._identity)


notice = Notice()
