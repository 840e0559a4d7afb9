"""Whether a place near the robot is in sight, by its present scan."""

import math
from typing import Any

import numpy as np

from ...envs.geometry import Array
from ...envs.geometry.rays import rough_angle
from ...envs.jit import lean_kernel, unsigned


def whole_circle(sectors: int) -> Array:
    """The bearings of `sector_of`."""
    return np.arange(sectors) * math.tau / sectors


@lean_kernel
def sector_of(ahead: float, left: float, sectors: int) -> int:
    """The first is centred straight ahead, and they go counter-clockwise."""
    place = rough_angle(left, ahead) * sectors / math.tau + 0.5
    place += sectors * (place < 0)
    return int(place) if 0 <= place < sectors else 0


@lean_kernel
def range_towards(fact: Any, scans: Array, i: int, ahead: float, left: float) -> tuple[float, float]:
    """Metres from the lidar to a place, and along the longer of the beams beside it; -1 where there are none."""
    ahead, left, beams = ahead - fact.mount[0], left - fact.mount[1], scans.shape[1]
    turns = (rough_angle(left, ahead) - fact.first_beam) * (1 / math.tau)
    place, distance = (turns - np.floor(turns)) * math.tau / fact.spacing, math.sqrt(ahead * ahead + left * left)
    if not place < beams:
        return distance, -1.0
    beam = unsigned(int(place))
    return distance, max(scans[i, beam], scans[i, min(beam + unsigned(1), unsigned(beams - 1))]) * fact.range_max
