"""The feature `trail`: where the robot has been on average, over each of some spans of time, from where it is."""

import numpy as np

from ...envs.geometry import Array
from ...envs.spec.briefing import Observation
from .feature import Episodes, Feature


class Trail(Feature):
    """Forward, left and in all. 1 is as far as it could have come in that time."""

    def __init__(self, spans: tuple[float, ...], episodes: Episodes) -> None:
        self._spans, self._facts, self.size = np.array(spans), episodes.facts, 3 * len(spans)
        self._places = np.zeros((2, episodes.count, len(spans)))

    def __call__(self, rows: Array, obs: Observation) -> Array:
        facts, poses, spans = self._facts, obs["pose"], self._spans
        here = poses.T[:2, :, None]
        kept = np.where(facts["is_new"][rows, None], 0.0, np.exp(-facts["period"][rows, None] / spans))
        self._places[:, rows] = places = here + kept * (self._places[:, rows] - here)
        dx, dy = (places - here) / (spans * facts["max_speed"][rows, None])
        cos, sin = np.cos(poses[:, 2:]), np.sin(poses[:, 2:])
        return np.hstack([cos * dx + sin * dy, cos * dy - sin * dx, np.hypot(dx, dy)])
