"""The feature `motion`: the velocity as shares of the limits, and the bumper."""

import numpy as np

from ...envs.geometry import Array
from ...envs.spec.briefing import Observation
from .feature import Episodes, Feature


class Motion(Feature):
    size = 4

    def __init__(self, episodes: Episodes) -> None:
        self._facts = episodes.facts

    def __call__(self, rows: Array, obs: Observation) -> Array:
        velocity, speed, turn_rate = obs["velocity"], self._facts["max_speed"][rows], self._facts["max_turn_rate"][rows]
        return np.column_stack([velocity[:, :2] / speed[:, None], velocity[:, 2] / turn_rate, obs["bumper"]])
