"""The rapidly-exploring random tree (LaValle 1998), for a point with no dynamics. It adds a goal bias and shortcuts."""

import math

import numpy as np
from pydantic import Field

from ...configs.settings import Settings
from ...envs.geometry import Array
from ...envs.geometry.raster import Cell
from ...envs.jit import kernel
from .segments import is_clear, shortcut


class RrtSettings(Settings):
    step: float = Field(0.4, gt=0)  # m
    goal_bias: float = Field(0.1, ge=0, le=1)  # share of the samples that are the goal
    samples: int = Field(8000, ge=1, le=1_000_000)  # that it draws before it gives up


def rrt(
    cost: Array, cell: float, start: Cell, goal: Cell, rng: np.random.Generator, settings: RrtSettings
) -> Array | None:
    samples = rng.random((settings.samples, 2)) * (np.array(cost.shape) - 1)
    samples[rng.random(settings.samples) < settings.goal_bias] = goal
    path = _grow(cost, np.array([start, goal], float), samples, settings.step / cell)
    return shortcut(cost, path) if len(path) else None


@kernel
def _grow(cost: Array, ends: Array, samples: Array, step: float) -> Array:
    points, parents, count = np.empty((len(samples) + 2, 2)), np.empty(len(samples) + 2, np.int64), 1
    points[0, 0], points[0, 1], parents[0] = ends[0, 0], ends[0, 1], -1
    for v, u in samples:
        nearest, least = 0, np.inf
        for i in range(count):
            square = (points[i, 0] - v) ** 2 + (points[i, 1] - u) ** 2
            if square < least:
                nearest, least = i, square
        row, column, share = points[nearest, 0], points[nearest, 1], min(step / (math.sqrt(least) + 1e-9), 1.0)
        v, u = row + share * (v - row), column + share * (u - column)
        if is_clear(cost, row, column, v, u):
            points[count, 0], points[count, 1], parents[count], count = v, u, nearest, count + 1
            if (v - ends[1, 0]) ** 2 + (u - ends[1, 1]) ** 2 <= step**2 and is_clear(
                cost, v, u, ends[1, 0], ends[1, 1]
            ):
                points[count, 0], points[count, 1], parents[count] = ends[1, 0], ends[1, 1], count - 1
                return _branch(points, parents, count)
    return points[:0]


@kernel
def _branch(points: Array, parents: Array, tip: int) -> Array:
    path, first = np.empty((tip + 1, 2)), tip + 1
    while tip >= 0:
        first -= 1
        path[first, 0], path[first, 1], tip = points[tip, 0], points[tip, 1], parents[tip]
    return path[first:]
