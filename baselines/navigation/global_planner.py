"""The global planner: one path in metres across a cost map, by whichever grid search the settings name."""

import typing
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np

from ...envs.geometry import Array, Point, Points, arc_lengths
from ...envs.geometry.dijkstra import dijkstra
from ...envs.geometry.raster import Cell
from ..mapping.costmap import CostMap
from ..planning.astar import astar
from ..planning.planners import WEIGHS_COSTS, Planner, PlannerSettings, plan
from ..planning.prm import Roadmap
from ..planning.sight_line import filled_in, straightened
from ..plugins import name_or_plugin
from .user_planner import PLANNER_ARGUMENTS, UserPlanner

_BUILT_IN = typing.get_args(Planner)
_SAMPLING = ("prm", "rrt")
_KEEP_OUT_REACH = 0.25  # m from the middle of a keep-out zone to its sides
_POINT_SPACING = 1.5  # cells between the points of a path before it is pulled taut, at most
_BLOCKED_COST = 30.0  # of a blocked cell that a path grazes, when two paths are compared; an open one costs 1


class GlobalPlannerSettings(PlannerSettings):
    # the search that finds a path: astar, dijkstra, wavefront, breadth-first, depth-first, prm, rrt or your function
    planner: Annotated[Any, name_or_plugin("planner", _BUILT_IN, PLANNER_ARGUMENTS)] = "astar"


class GlobalPlanner:
    def __init__(
        self, costs: CostMap, goal_radius: float, rng: np.random.Generator, settings: GlobalPlannerSettings
    ) -> None:
        self._costs, self._grid, self._goal_radius = costs, costs.grid, goal_radius
        self._rng, self._settings = rng, settings
        self._user_planner = None if settings.planner in _BUILT_IN else UserPlanner(settings.planner)
        self._roadmap, self._roadmap_frame = Roadmap(), costs.grid.frame
        self.is_cut_off = False  # whether the last search showed that there is no path
        self.tolerance = 0.0  # m beyond the goal's radius at which a path may end, if none comes nearer

    def plan(self, position: Point, goal: Point, keep_out: Sequence[Point] = ()) -> Points | None:
        """A taut path with its points a cell apart, which avoids a zone round each point of `keep_out`."""
        grid = self._grid
        grid.hold(goal * 2)
        start = self._costs.entry(position)
        end = start and self._end_cell(goal, start)
        if not (start and end):
            self.is_cut_off = True
            return None
        cost = self._cost_without(keep_out)
        cells = self._search_with_room(cost, start, end)
        # A sampling planner that finds nothing has not shown that there is nothing. Nor has a user's.
        is_in_doubt = self._user_planner is not None or self._settings.planner in _SAMPLING
        self.is_cut_off = cells is None and not (is_in_doubt and astar(cost, start, end) is not None)
        if cells is None:
            return None
        path = straightened(self._costs, filled_in(grid.frame.centres(cells), _POINT_SPACING * grid.frame.size))
        return np.vstack([path, goal]) if end == grid.frame.cell(goal) else path

    def roadmap(self) -> Array | None:
        """The edges that the last search could take, as (n, 4), if it drew a roadmap."""
        edges = self._roadmap.edges()
        return self._roadmap_frame.centres(edges.reshape(-1, 2)).reshape(-1, 4) if len(edges) else None

    def cost_of(self, path: Points) -> float:
        """A path's length, with each piece weighted by the cost of its cell."""
        frame = self._grid.frame
        columns, rows = ((path[1:] - frame[:2]) / frame.size).astype(int).T
        return float(np.minimum(self._grid["cost"][rows, columns], _BLOCKED_COST) @ np.diff(arc_lengths(path)))

    def _cost_without(self, keep_out: Sequence[Point]) -> Array:
        cost = self._grid["cost"].copy() if keep_out else self._grid["cost"]
        for point in keep_out:
            bottom, top, left, right = self._grid.window(point * 2, _KEEP_OUT_REACH)
            cost[bottom:top, left:right] = np.inf
        return cost

    def _search_with_room(self, cost: Array, start: Cell, end: Cell) -> Array | None:
        """A search that only tells blocked from free would hug the walls, so it is first shown them thicker."""
        if self._settings.planner not in WEIGHS_COSTS:
            if (cells := self._search(self._roomy_part(cost, start, end), start, end)) is not None:
                return cells
            if self._costs.passages.has_any:  # it would take a narrow passage for a shortcut
                wide = np.where(self._grid["narrow"], np.float32(np.inf), cost)
                cost = cost if astar(wide, start, end) is None else wide
        return self._search(cost, start, end)

    def _search(self, cost: Array, start: Cell, end: Cell) -> Array | None:
        if self._user_planner:
            return self._user_planner(cost, start, end)
        self._roadmap_frame = self._grid.frame
        return plan(cost, self._grid.frame.size, start, end, self._rng, self._settings, self._roadmap)

    def _end_cell(self, goal: Point, start: Cell) -> Cell | None:
        """The goal's cell, or else the best that can be reached within its radius."""
        grid = self._grid
        bottom, top, left, right = grid.window(goal * 2, self._goal_radius + self.tolerance)
        if not self.is_cut_off and np.isfinite(grid["cost"][cell := grid.frame.cell(goal)]):
            return cell
        cells = np.argwhere(np.isfinite(dijkstra(grid["cost"], start).costs[bottom:top, left:right])) + (bottom, left)
        distances = np.hypot(*(grid.frame.centres(cells) - goal).T)
        if not len(cells) or distances.min() > max(self._goal_radius, grid.frame.size) + self.tolerance:
            return None
        return int(cells[distances.argmin(), 0]), int(cells[distances.argmin(), 1])

    def _roomy_part(self, cost: Array, start: Cell, end: Cell) -> Array:
        """The costs with the cells near walls blocked, but for those round the two ends."""
        grid, ample = self._grid, self._costs.shortcut_clearance
        roomy = np.where(grid["clearance"] >= ample, cost, np.float32(np.inf))
        for cell in (start, end):
            bottom, top, left, right = grid.window(grid.frame.centre(cell) * 2, ample)
            roomy[bottom:top, left:right] = cost[bottom:top, left:right]
        return roomy
