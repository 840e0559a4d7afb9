"""How far a run has got: by its steps, by its minutes, or by whichever is further on."""

import contextlib
import math
from collections.abc import Iterator

from ...envs.jit import compiler


class Budget:
    def __init__(self, steps: float, minutes: float | None = None) -> None:
        self.steps, self.allowed = steps, 60 * (minutes or math.inf)  # s
        self.spent = 0.0  # s of learning, which leaves out compiling, evaluating and saving

    def share_of(self, steps: int) -> float:
        return min(max(steps / self.steps, self.spent / self.allowed), 1.0)

    @property
    def left(self) -> float:
        return self.allowed - self.spent

    @contextlib.contextmanager
    def spending(self) -> Iterator[None]:
        started = compiler.clock()
        yield
        self.spent += compiler.clock() - started
