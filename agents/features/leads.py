"""The feature `leads`: `frontiers` and `crumbs` boiled down to three bearings, which a small network can steer by."""

import numpy as np

from ...envs.geometry import Array
from ...envs.spec.briefing import Briefing, Observation
from .crumbs import Crumbs
from .feature import Episodes, Feature
from .frontiers import Frontiers
from .map_pyramid import MapPyramids
from .sight import whole_circle

_SECTORS = 32
_BEARINGS = whole_circle(_SECTORS)
_DIRECTIONS = np.column_stack([np.cos(_BEARINGS), np.sin(_BEARINGS)])
_FAR_WEIGHT = 0.3  # of a frontier that is far off, beside 1.3 for one at the robot
_AHEAD_WEIGHTS = 1 + 0.3 * _DIRECTIONS[:, 0]  # so that two alike do not take turns


class Leads(Feature):
    """The cosine and sine of the bearing of the oldest crumb in sight. Then those, and the size, of the largest and
    nearest frontier in sight; and the same for one behind walls. Zeros where there is none.
    """

    size = 8

    def __init__(self, maps: MapPyramids, episodes: Episodes) -> None:
        self._crumbs, self._frontiers = Crumbs(_SECTORS, episodes), Frontiers(_SECTORS, maps, episodes)

    def begin(self, row: int, briefing: Briefing) -> None:
        self._crumbs.begin(row, briefing)

    def __call__(self, rows: Array, obs: Observation) -> Array:
        ages = self._crumbs(rows, obs)[:, :_SECTORS]
        sizes, nearness = self._frontiers(rows, obs).reshape(len(rows), 2, 2, _SECTORS).transpose(2, 0, 1, 3)
        best = (sizes * (_FAR_WEIGHT + nearness) * _AHEAD_WEIGHTS).argmax(2)
        size = sizes[np.arange(len(rows))[:, None], (0, 1), best, None]
        frontiers = np.concatenate([_DIRECTIONS[best] * (size > 0), size], axis=2).reshape(len(rows), -1)
        return np.concatenate([_DIRECTIONS[ages.argmax(1)] * ages.any(1, keepdims=True), frontiers], axis=1)
