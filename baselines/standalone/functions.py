"""The algorithms that keep no state."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ...envs.geometry import Array, Points
from ...envs.spec.plan import FloorPlan
from ..checks import as_angles, as_cell, as_finite, as_grid, as_number, as_occupied, as_pose
from ..exploration.frontiers import large_patches
from ..mapping import brushfire as distance_transform
from ..perception.ray_casting import cast_on_grid, cast_on_walls
from ..planning import astar as grid_search
from ..planning.smoothing import SmoothingSettings, gradient_descent
from .occupancy_grid import OccupancyGrid

_RESOLUTIONS = (1e-4, 1e4)  # m, the least and the most
_ROS_UNKNOWN, _ROS_OCCUPIED = -1, 100
_SMOOTHING = SmoothingSettings()


def astar(occupied: ArrayLike, start: ArrayLike, goal: ArrayLike) -> Array | None:
    """The shortest path on a grid, as cells (n, 2) from `start` to `goal`, both included.

    `occupied` holds bools, or 0 and 1. A cell is a (row, column). A move goes to one of eight neighbours, and never
    cuts the corner of an occupied cell. The robot is a point: to give it a size, pass `brushfire(...) < radius`.
    Returns None if there is no path, as when the start or the goal is itself occupied.
    """
    grid = as_occupied(occupied)
    cost = np.where(grid, np.float32(np.inf), np.float32(1))
    return grid_search.astar(cost, as_cell(start, "start", grid), as_cell(goal, "goal", grid))


def brushfire(occupied: ArrayLike, resolution: float = 1.0) -> Array:
    """For each cell, the Euclidean distance from its centre to that of the nearest occupied cell.

    `occupied` holds bools, or 0 and 1. With `resolution`, a cell's side in metres, the distances are in metres;
    without, in cells. If nothing is occupied they are all inf.
    """
    grid, size = as_occupied(occupied), as_number(resolution, "resolution", *_RESOLUTIONS)
    return distance_transform.brushfire(grid, size) if grid.any() else np.full(grid.shape, np.inf)


def frontiers(grid: OccupancyGrid | ArrayLike, min_cells: int = 1) -> Array:
    """The free cells that share a side with an unknown one (Yamauchi 1997), as (n, 2) rows and columns.

    `grid` is an `OccupancyGrid`, or an array with 0 for free, 1 or 100 for occupied, and NaN or -1 for unknown.
    A frontier, which is such cells joined by sides or corners, is left out if it has fewer than `min_cells`.
    """
    values = grid.values if isinstance(grid, OccupancyGrid) else as_grid(grid, "grid")
    is_unknown = np.isnan(values) | (values == _ROS_UNKNOWN)
    if len(others := values[~is_unknown & ~np.isin(values, (0, 1, _ROS_OCCUPIED))]):
        raise ValueError(
            f"grid holds {others[0]:g}, but should hold 0 for free, 1 or 100 for occupied, and NaN or -1 for unknown"
        )
    least = int(np.ceil(as_number(min_cells, "min_cells", 0, 1e9)))
    return np.argwhere(large_patches((values == 0) & ndimage.binary_dilation(is_unknown), least))


def smooth(path: ArrayLike, fidelity: float = _SMOOTHING.fidelity, tension: float = _SMOOTHING.tension) -> Points:
    """A path (n, 2) with its corners rounded by gradient descent, in the same units. Its ends stay put.

    Each point is pulled towards where it was by `fidelity` (0.001 to 1), and towards its neighbours' midpoint by
    `tension` (0 to 0.45). It knows of no obstacles, so plan with some room to spare.
    """
    if path is None:
        raise ValueError("path is None, which is what astar gives when there is no path")
    points = as_finite(path, "path")
    if points.ndim != 2 or points.shape[1] != 2:
        raise ValueError(f"path should be (n, 2), but has shape {points.shape}")
    pulls = as_number(fidelity, "fidelity", 0.001, 1), as_number(tension, "tension", 0, 0.45)
    return gradient_descent(points, *pulls, _SMOOTHING.tolerance)


def raycast(
    map: FloorPlan | OccupancyGrid | ArrayLike, pose: ArrayLike, angles: ArrayLike, range_max: float,
    resolution: float | None = None,
) -> Array:  # fmt: skip
    """What a perfect lidar at `pose` (x, y, yaw) would read: metres for each of `angles`, or inf for no return.

    Angles are in radians, counter-clockwise from the robot's heading. From inside an obstacle every range is 0.
    `map` is a `FloorPlan`, an `OccupancyGrid` (whose unknown cells stop no ray), or an array of occupied cells.
    An array has the corner of its cell (0, 0) at the origin, and cells of `resolution` metres, 1 by default.
    """
    x, y, yaw = as_pose(pose, "pose")
    bearings, range_max = as_angles(angles) + yaw, as_number(range_max, "range_max", 0.001, np.inf)
    if isinstance(map, FloorPlan | OccupancyGrid) and resolution is not None:
        raise ValueError(f"resolution is only for an array: this {type(map).__name__} has its own scale")
    if isinstance(map, FloorPlan):
        if not map.is_free(x, y):
            return np.zeros(len(bearings))
        reach = min(range_max, float(np.hypot(*np.subtract(*map.wall_box))))
        return cast_on_walls(map.walls_near(x, y, reach), x, y, bearings, range_max)
    if isinstance(map, OccupancyGrid):
        occupied, size, (left, bottom) = map.occupied, map.resolution, map.origin
    else:
        occupied, left, bottom = as_occupied(map, "map"), 0.0, 0.0
        size = 1.0 if resolution is None else as_number(resolution, "resolution", *_RESOLUTIONS)
    return size * cast_on_grid(occupied, (x - left) / size, (y - bottom) / size, bearings, range_max / size)
