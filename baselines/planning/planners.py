"""Every planner behind one function. The grid of costs is already grown by the robot's size."""

from typing import Literal

import numpy as np

from ...configs.settings import Settings
from ...envs.geometry import Array
from ...envs.geometry.dijkstra import check_inside, dijkstra
from ...envs.geometry.raster import Cell
from .astar import astar
from .prm import PrmSettings, Roadmap, prm
from .rrt import RrtSettings, rrt
from .segments import shortcut
from .uninformed import search_grid

Planner = Literal["astar", "dijkstra", "wavefront", "breadth-first", "depth-first", "prm", "rrt"]
WEIGHS_COSTS = ("astar", "dijkstra", "wavefront")  # the others only tell blocked cells from free ones


class PlannerSettings(Settings):
    planner: Planner = "astar"  # the search that finds a path on the map
    prm: PrmSettings = PrmSettings()
    rrt: RrtSettings = RrtSettings()


def plan(
    cost: Array,
    cell: float,
    start: Cell,
    goal: Cell,
    rng: np.random.Generator,
    settings: PlannerSettings,
    roadmap: Roadmap | None = None,
) -> Array | None:
    """Points (row, column) from start to goal, joined by clear straight lines; None if it finds no path."""
    check_inside(cost, start)
    check_inside(cost, goal)
    if not np.isfinite(cost[start] + cost[goal]):
        return None
    match settings.planner:
        case "astar":
            return astar(cost, start, goal)
        case "dijkstra":
            wanted = np.zeros(cost.shape, bool)
            wanted[goal] = True
            return dijkstra(cost, start, wanted).path_to(goal)
        case "wavefront":  # the distance to the goal from every cell, and then down its slope
            path = dijkstra(cost, goal).path_to(start)
            return None if path is None else path[::-1]
        case "breadth-first" | "depth-first":
            path = search_grid(cost, start, goal, settings.planner == "depth-first")
            return None if path is None else shortcut(cost, path.astype(float))
        case "prm":
            return prm(cost, cell, start, goal, rng, settings.prm, roadmap)
        case "rrt":
            return rrt(cost, cell, start, goal, rng, settings.rrt)
