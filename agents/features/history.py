"""The setting `history`: some features as they were at the last few decisions, the newest first."""

import numpy as np

from ...envs.geometry import Array
from ...envs.spec.briefing import Observation
from ...envs.spec.robot import Lidar
from .feature import Episodes, Feature


class History(Feature):
    def __init__(self, length: int, parts: list[Feature], episodes: Episodes) -> None:
        self._length, self._parts, self._facts = length, parts, episodes.facts
        self._frames = np.zeros((episodes.count, length, sum(part.size for part in parts)), np.float32)
        self.size = length * self._frames.shape[2]

    def __call__(self, rows: Array, obs: Observation) -> Array:
        frame = np.concatenate([part(rows, obs) for part in self._parts], axis=1, dtype=np.float32)[:, None]
        earlier = np.where(self._facts["is_new"][rows, None, None], frame, self._frames[rows, :-1])
        self._frames[rows] = frames = np.concatenate([frame, earlier], axis=1)
        return frames.reshape(len(rows), -1)

    def bearings(self, lidar: Lidar) -> list[Array]:
        return self._length * [run for part in self._parts for run in part.bearings(lidar)]
