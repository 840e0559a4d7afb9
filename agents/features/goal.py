"""The feature `goal`: its range, squashed, and the cosine and sine of its bearing."""

import numpy as np

from ...configs.errors import ConfigError
from ...envs.geometry import Array
from ...envs.spec.briefing import Observation
from .feature import Feature

_MIDWAY = 3.0  # m to the goal that read as a half


class GoalBearing(Feature):
    size = 3

    def __call__(self, rows: Array, obs: Observation) -> Array:
        if (goal := obs.get("goal")) is None:
            raise ConfigError(
                "goal features need the task goal, a user's task with one, or the hospital with the exact pose"
            )
        distance = np.hypot(goal[:, :1], goal[:, 1:]) + 1e-6
        return np.hstack([distance / (distance + _MIDWAY), goal / distance])
