"""The last few steps of an imperfect robot, for commands that arrive late and scans that were taken earlier."""

import math
from typing import Any

import numpy as np

from ..geometry import Array, Pose
from ..jit import lean_kernel
from ..spec.realism import Realism
from .state import Body

MOMENT = np.dtype(
    [
        *((name, "f8") for name in ("x", "y", "yaw")),  # the true pose between two steps
        *((name, "f8") for name in ("forward", "left", "turn")),  # the true velocity of the step before
        *((name, "f8") for name in ("asked_forward", "asked_left", "asked_turn")),  # the action of the step after
    ]
)
_SPARE_MOMENTS = 3  # for the parts of steps at either end


def history_at_rest(realism: Realism, dt: float, start: Pose) -> Array:
    """A ring buffer in which the robot has stood at the start for ever."""
    oldest_beam = 2 / realism.scan_rate[0] if realism.scan_rate else 0.0  # s: a scan's age, and its sweep
    history = np.zeros(math.ceil(max(realism.delay[1] + realism.jitter[1], oldest_beam) / dt) + _SPARE_MOMENTS, MOMENT)
    history["x"], history["y"], history["yaw"] = start
    return history


@lean_kernel
def steps_ago(body: Body, history: Array, steps: int) -> Any:
    return history[(body.steps - steps) % len(history)]


@lean_kernel
def remember_motion(body: Body, history: Array) -> None:
    now = steps_ago(body, history, 0)
    now.x, now.y, now.yaw, now.forward, now.left, now.turn = (
        body.x,
        body.y,
        body.yaw,
        body.forward,
        body.left,
        body.turn,
    )
