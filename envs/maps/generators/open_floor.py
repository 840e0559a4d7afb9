"""The `open-floor` generator."""

import math

import numpy as np

from ...geometry import Point, rectangle
from ...spec.plan import FloorPlan
from .generator import LEAST_GAP, Generator

_SIDE = 32.0  # m: from within 6 m of the centre, a lidar of 10 m sees no wall


class OpenFloor(Generator):
    """An empty square, the same for every seed, for crossing a crowd."""

    centre: Point = (0.0, 0.0)

    def draw(self, rng: np.random.Generator, gap: float = LEAST_GAP) -> FloorPlan:
        side = math.sqrt(self.area) if self.area else _SIDE
        return FloorPlan.from_polygons(rectangle((*self.centre, 0.0), side, side))
