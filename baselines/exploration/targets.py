"""Target selection strategies. Each gives a path to it as cells, or None when nothing is left."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from pydantic import Field

from ...configs.settings import Settings
from ...envs.geometry import Array, Points, Pose
from ...envs.geometry.dijkstra import dijkstra
from ...envs.geometry.raster import Cell
from ..mapping.brushfire import brushfire
from ..mapping.skeleton import NodeSettings, ends_and_junctions, spread_out
from ..planning.astar import astar
from .exploration_map import ExplorationMap
from .frontiers import large_patches
from .node_costs import CostWeights, path_measures, weighted_costs

_BRUSHFIRE_RADIUS = 0.5  # m round a node over which the brushfire is averaged
_BELOW_CAP = 0.99  # clearance is known only up to a cap, so a threshold must stay under that


class TargetSettings(Settings):
    nodes: NodeSettings = NodeSettings()
    weights: CostWeights = CostWeights()
    least_frontier: float = Field(0.5, ge=0)  # m; shorter borders wait until no other is left
    sliver: float = Field(0.15, ge=0)  # m along the walls in which a border does not count towards that


class TargetQuery(NamedTuple):
    known: ExplorationMap
    start: Cell
    pose: Pose
    rng: np.random.Generator
    settings: TargetSettings


class Choice(NamedTuple):
    path: Array | None
    nodes: Points | None = None  # of the skeleton, covered or not


def random_target(query: TargetQuery) -> Choice:
    known = query.known
    field = dijkstra(known.grid["cost"], query.start)
    cells = np.argwhere(known.wanted() & np.isfinite(field.costs))
    return Choice(field.path_to(query.rng.choice(cells)) if len(cells) else None)


def nearest_frontier(query: TargetQuery) -> Choice:
    known, grid, settings = query.known, query.known.grid, query.settings
    wanted = known.wanted()
    clear_of_walls = grid["clearance"] > known.costs.min_clearance + settings.sliver
    large = large_patches(wanted & clear_of_walls, math.ceil(settings.least_frontier / grid.frame.size))
    for cells in (large, wanted):
        if cells.any() and (field := dijkstra(grid["cost"], query.start, cells)).found:
            return Choice(field.path_to(field.found))
    return Choice(None)


def nearest_node(query: TargetQuery) -> Choice:
    grid, (nodes, cells) = query.known.grid, _nodes(query)
    if not len(cells):
        return Choice(nearest_frontier(query).path, nodes)
    row, column = cells[np.hypot(*(grid.frame.centres(cells) - query.pose[:2]).T).argmin()].tolist()
    path = astar(grid["cost"], query.start, (row, column))
    if path is None:
        query.known.blacklist(grid.frame.centre((row, column)))
        path = random_target(query).path
    return Choice(path, nodes)


def cheapest_node(query: TargetQuery) -> Choice:
    grid, (nodes, cells) = query.known.grid, _nodes(query)
    if len(cells):
        field = dijkstra(grid["cost"], query.start)
        cells = cells[np.isfinite(field.costs[cells[:, 0], cells[:, 1]])]
    if not len(cells):
        return Choice(nearest_frontier(query).path, nodes)
    paths = [path for path in map(field.path_to, cells) if path is not None]
    measures = np.array([path_measures(path, grid["covered"], grid.frame.size, query.pose[2]) for path in paths])
    costs = weighted_costs(np.column_stack([_topological_costs(query, cells), measures]), query.settings.weights)
    return Choice(paths[costs.argmin()], nodes)


STRATEGIES: dict[str, Callable[[TargetQuery], Choice]] = {
    "random": random_target,
    "nearest-node": nearest_node,
    "cost-based": cheapest_node,
    "frontier": nearest_frontier,
}


def _stride(query: TargetQuery) -> int:
    return max(round(query.settings.nodes.cell / query.known.grid.frame.size), 1)


def _nodes(query: TargetQuery) -> tuple[Points, Array]:
    """Where all the nodes are, and the cells of those that are open."""
    known, grid, settings, stride = (query.known, query.known.grid, query.settings.nodes, _stride(query))
    cells = stride * ends_and_junctions(np.isfinite(grid["cost"][::stride, ::stride]))
    cells = cells[grid["clearance"][cells[:, 0], cells[:, 1]] > min(settings.clearance, _BELOW_CAP * known.costs.reach)]
    left = cells[[known.is_open((row, column)) for row, column in cells.tolist()]]
    return grid.frame.centres(cells), left[spread_out(grid.frame.centres(left), settings.spacing)]


def _topological_costs(query: TargetQuery, cells: Array) -> list[float]:
    """The mean brushfire value round each node."""
    grid, stride = query.known.grid, _stride(query)
    rows, columns = (length // stride * stride for length in grid.shape)
    occupied = grid["odds"][:rows, :columns] > 0
    coarse = np.any([occupied[i::stride, j::stride] for i in range(stride) for j in range(stride)], axis=0)
    distances, span = brushfire(coarse, stride * grid.frame.size), round(_BRUSHFIRE_RADIUS / (stride * grid.frame.size))
    return [
        distances[max(row - span, 0) : row + span + 1, max(column - span, 0) : column + span + 1].mean()
        for row, column in (cells // stride).tolist()
    ]
