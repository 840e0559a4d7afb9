"""Asking a network how likely the unknown space round some places is to be floor."""

import numpy as np

from ...baselines.mapping.occupancy import LogOddsGrid
from ...envs.geometry import Array, Point, Points
from .map_layers import frame_over, map_layers, pooled
from .policy import TargetsPolicy

_CONTEXT = 4.0  # m of map that it is shown beyond the places, where there is any
_FARTHEST = 20.0  # m from the robot along an axis, so that the size of a building does not decide the cost
_NEAR_SHARE = 0.75  # the weight of the guess of near floor, against that of any floor
_AROUND = np.array([(up, across) for up in (-1, 0, 1) for across in (-1, 0, 1)])  # pixels that a place stands for
_NEARNESS = 0.5 ** np.abs(_AROUND).sum(axis=1)
_LEAST_WEIGHT = 1e-6


def guessed_floor(policy: TargetsPolicy, grid: LogOddsGrid, radius: float, robot: Point, places: Points) -> Array:
    """A probability for each place; NaN for one that is too far from the robot. `radius` is the robot's."""
    assert grid.known
    low = np.maximum(np.minimum(places.min(axis=0), grid.known[:2]), np.subtract(robot, _FARTHEST))
    high = np.minimum(np.maximum(places.max(axis=0), grid.known[2:]), np.add(robot, _FARTHEST))
    low, high = np.maximum(low, places.min(axis=0) - _CONTEXT), np.minimum(high, places.max(axis=0) + _CONTEXT)
    frame, shape = frame_over((*np.minimum(low, robot), *np.maximum(high, robot)))
    any_floor, near_floor = policy.guess(map_layers(grid, frame, shape))
    floor = any_floor + _NEAR_SHARE * (near_floor - any_floor)
    unknown = pooled((grid["odds"] == 0) & (grid["clearance"] > radius), grid.frame, frame, shape)

    centres = np.floor((places - frame[:2]) / frame.size).astype(int)[:, ::-1]
    pixels = (centres @ (shape[1], 1))[:, None] + _AROUND @ (shape[1], 1)
    weights = (unknown.take(pixels, mode="clip") + _LEAST_WEIGHT) * _NEARNESS
    probabilities = (weights * floor.take(pixels, mode="clip")).sum(axis=1) / weights.sum(axis=1)
    return np.where(((centres >= 0) & (centres < shape)).all(axis=1), probabilities, np.nan)
