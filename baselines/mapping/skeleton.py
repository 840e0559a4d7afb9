"""Topological nodes: the ends and junctions of the free space's skeleton."""

import numpy as np
from pydantic import Field
from skimage.morphology import skeletonize

from ...configs.settings import Settings
from ...envs.geometry import Array, Points


class NodeSettings(Settings):
    clearance: float = Field(0.15, ge=0)  # m from a node to the nearest obstacle, at least
    spacing: float = Field(0.25, ge=0)  # m between nodes, at least
    cell: float = Field(0.1, gt=0)  # m: the grid that is thinned


def ends_and_junctions(free: Array) -> Array:
    """The cells (n, 2) where the skeleton of `free` stops or branches."""
    skeleton = np.pad(skeletonize(free), 1)
    rows, columns = np.nonzero(skeleton)
    ring = ((0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1))
    around = np.array([skeleton[rows + up, columns + across] for up, across in ring])
    # Counting branches, and not neighbours, keeps the corner of a stair from passing for a junction.
    branches = (around & ~np.roll(around, 1, axis=0)).sum(axis=0)
    return np.column_stack([rows, columns])[branches != 2] - 1


def spread_out(points: Points, spacing: float) -> list[int]:
    """Which points to keep, first come first served, so that no two are nearer than `spacing`."""
    free, kept = np.ones(len(points), bool), []
    for i, point in enumerate(points):
        if free[i]:
            kept.append(i)
            free &= np.hypot(*(points - point).T) >= spacing
    return kept
