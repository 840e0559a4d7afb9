"""Checks of a user's arguments. Kernels check no bounds, so nothing may reach them that has not passed these."""

import reprlib

import numpy as np
from numpy.typing import ArrayLike

from ..envs.geometry import Array, Pose
from ..envs.geometry.raster import Cell

_FARTHEST = 1e8  # m from the origin; ample for UTM coordinates


def as_numbers(values: ArrayLike, name: str) -> Array:
    """A new, contiguous array of floats. The masked entries of a masked array become NaN."""
    try:
        array = np.asanyarray(values)
    except ValueError:
        raise ValueError(f"{name} should have rows of one length") from None
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} should hold real numbers, but is {reprlib.repr(values)}")
    return np.array(np.ma.filled(array.astype(float), np.nan), order="C")


def as_finite(values: ArrayLike, name: str) -> Array:
    array = as_numbers(values, name)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} should be finite, but holds NaN or inf")
    return array


def as_number(value: float, name: str, least: float, most: float) -> float:
    number = as_numbers(value, name)
    if number.shape or not least <= number <= most:
        raise ValueError(f"{name} is {reprlib.repr(value)}, but should be a number from {least:g} to {most:g}")
    return float(number)


def as_coordinates(values: ArrayLike, name: str, *parts: str) -> Array:
    """One point or pose, with a number for each of `parts`."""
    array = as_finite(values, name)
    if array.shape != (len(parts),):
        raise ValueError(f"{name} should be ({', '.join(parts)}), but has shape {array.shape}")
    if np.abs(array).max() > _FARTHEST:
        raise ValueError(f"{name} is {array.tolist()}, which is over {_FARTHEST:g} from the origin")
    return array


def as_pose(pose: ArrayLike, name: str) -> Pose:
    x, y, yaw = as_coordinates(pose, name, "x", "y", "yaw").tolist()
    return x, y, yaw


def as_angles(angles: ArrayLike) -> Array:
    array = as_finite(angles, "angles")
    if array.ndim != 1 or not len(array):
        raise ValueError(f"angles should have one number for each beam, but has shape {array.shape}")
    if np.ptp(array) > 3 * np.pi:  # a spinning lidar's scan may overlap itself a little
        raise ValueError(f"angles span {np.ptp(array):g}, which is far more than a full circle; are they in radians?")
    return array


def as_grid(grid: ArrayLike, name: str) -> Array:
    array = as_numbers(grid, name)
    if array.ndim != 2 or not array.size:
        raise ValueError(f"{name} should be a 2D grid with at least one cell, but has shape {array.shape}")
    return array


def as_occupied(occupied: ArrayLike, name: str = "occupied") -> Array:
    """A grid of bools. Any other value than 0 or 1 could mean a wall, a cost or the unknown, so none is guessed at."""
    grid = as_grid(occupied, name)
    if len(others := grid[(grid != 0) & (grid != 1)]):
        raise ValueError(
            f"{name} should hold only bools, or 0 and 1, but holds {others[0]:g}; "
            "say which cells are occupied, as in `grid > 0.5` or `grid != 0`"
        )
    return grid == 1


def as_cell(cell: ArrayLike, name: str, grid: Array) -> Cell:
    row, column = as_coordinates(cell, name, "row", "column").tolist()
    if row % 1 or column % 1:
        raise ValueError(f"{name} is ({row:g}, {column:g}), but should be a (row, column) of whole numbers")
    if not (0 <= row < grid.shape[0] and 0 <= column < grid.shape[1]):
        raise ValueError(f"{name} is ({row:g}, {column:g}), which is outside a grid of shape {grid.shape}")
    return int(row), int(column)
