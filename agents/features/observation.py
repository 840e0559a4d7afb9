"""The feature `observations`: one that a user's task adds, whatever its range, squashed by the softsign function."""

import numpy as np

from ...configs.errors import ConfigError
from ...envs.geometry import Array
from ...envs.spec.briefing import Observation
from .feature import Feature


class UserObservation(Feature):
    def __init__(self, key: str, size: int) -> None:
        self._key, self.size = key, size

    def __call__(self, rows: Array, obs: Observation) -> Array:
        key, size = self._key, self.size
        if key not in obs or obs[key].shape[1:] != (size,):
            raise ConfigError(f"the features need an observation {key!r} of size {size}, which the task does not have")
        return obs[key] / (1 + np.abs(obs[key]))
