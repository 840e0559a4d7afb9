"""A user's planner, behind checks of the path that it returns."""

import math

import numpy as np

from ...envs.geometry import Array
from ...envs.geometry.raster import Cell
from ..planning.sight_line import filled_in
from ..plugins import Plugin

PLANNER_ARGUMENTS = ("occupied", "start", "goal")

_END_TOLERANCE = 1.5  # cells by which a path's ends may be off, so that it may leave out the start or the goal
_CHECK_SPACING = 0.5  # cells between the points at which a path is checked


class UserPlanner:
    """Calls `planner(occupied, start, goal)`, which is the form of `astar`.

    `occupied` is a bool grid, already inflated by the robot's size, and the two ends are (row, column). The answer is
    points (n, 2) as (row, column) from start to goal, joined by straight lines, or None if it finds no path.
    """

    def __init__(self, supplied: object) -> None:
        self._plugin = Plugin("planner", supplied, PLANNER_ARGUMENTS)

    def __call__(self, cost: Array, start: Cell, goal: Cell) -> Array | None:
        plugin, occupied = self._plugin, np.isinf(cost)
        if occupied[start] or occupied[goal] or (answer := plugin(occupied.copy(), start, goal)) is None:
            return None
        expected = "points (n, 2) as (row, column), or None"
        path = plugin.as_numbers(answer, expected)
        if not path.size:
            return None
        if path.ndim != 2 or path.shape[1] != 2:
            raise plugin.wrong_answer(answer, expected)
        if max(math.dist(path[0], start), math.dist(path[-1], goal)) > _END_TOLERANCE:
            raise plugin.error(
                f"returned a path from {_shown(path[0])} to {_shown(path[-1])}, but was asked for one from {start} "
                f"to {goal}, as (row, column)"
            )
        if (outside := ((path < 0) | (path > np.subtract(occupied.shape, 1))).any(axis=1)).any():
            raise plugin.error(f"returned the point {_shown(path[outside][0])}, outside the grid of {occupied.shape}")
        if len(inside := _in_obstacles(path, occupied)):
            raise plugin.error(f"returned a path that runs through an obstacle at {_shown(inside[0].round())}")
        return path


def _in_obstacles(path: Array, occupied: Array) -> Array:
    """The points along a path that have only occupied cells round them. To graze a corner is allowed."""
    points = filled_in(path, _CHECK_SPACING)
    (below, left), (above, right) = np.floor(points).astype(int).T, np.ceil(points).astype(int).T
    return points[occupied[below, left] & occupied[below, right] & occupied[above, left] & occupied[above, right]]


def _shown(point: Array) -> str:
    return f"({point[0]:g}, {point[1]:g})"
