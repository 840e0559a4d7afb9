"""Brushfire: each cell's distance to the nearest obstacle.

It is an exact Euclidean distance transform, where the classical brushfire counts steps between neighbours.
"""

import numpy as np
from scipy import ndimage

from ...envs.geometry import Array


def brushfire(occupied: Array, cell: float) -> Array:
    """In metres. With no obstacle at all, every cell is as far as the grid is long."""
    if not occupied.any():
        return np.full(occupied.shape, cell * max(occupied.shape))
    return cell * ndimage.distance_transform_edt(~occupied)
