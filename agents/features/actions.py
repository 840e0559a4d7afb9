"""From a network's actions to a robot's: the settings `hold` and `slowest`."""

import numpy as np

from ...envs.geometry import Array


def steps_held(hold: float, dt: float) -> int:
    return max(round(hold / dt), 1)


def commands_for(actions: Array, slowest: float) -> Array:
    """The forward action is stretched, so that -1 stands for `slowest`."""
    commands = np.clip(actions, -1.0, 1.0, dtype=float)
    commands[:, 0] = commands[:, 0] * (1 - slowest) / 2 + (1 + slowest) / 2
    return commands
