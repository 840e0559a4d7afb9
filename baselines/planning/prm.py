"""The probabilistic roadmap (Kavraki, Švestka, Latombe and Overmars 1996), searched by A*.

Unlike the paper's, the roadmap serves one query, and an edge is checked only when the search comes to it.
"""

import math

import numpy as np
from pydantic import Field
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ...configs.settings import Settings
from ...envs.geometry import Array
from ...envs.geometry.raster import Cell
from ...envs.jit import kernel
from .graph_search import search
from .segments import is_clear


class PrmSettings(Settings):
    spacing: float = Field(0.25, gt=0)  # m between vertices, at least
    reach: float = Field(1.0, gt=0)  # m of an edge, at most
    density: float = Field(3.0, gt=0)  # samples for each m² in the first round; each later one has twice as many
    rounds: int = Field(5, ge=1, le=10)  # of sampling, before it gives up


class Roadmap:
    """Given to a search, it keeps what that drew, for pictures."""

    def __init__(self) -> None:
        self.cost, self.vertices, self.reach = np.empty((0, 0)), np.empty((0, 2)), 0.0  # in cells

    def edges(self) -> Array:
        """(n, 2 ends, row and column), as far as they are joined to the start. Samples fall behind walls too."""
        if not (count := len(self.vertices)):
            return np.empty((0, 2, 2))
        pairs = KDTree(self.vertices).query_pairs(self.reach, output_type="ndarray")
        pairs = pairs[[is_clear(self.cost, *a, *b) for a, b in self.vertices[pairs].tolist()]]
        parts = connected_components(coo_matrix((np.ones(len(pairs)), pairs.T), (count, count)), directed=False)[1]
        return self.vertices[pairs[parts[pairs[:, 0]] == parts[0]]]


def prm(
    cost: Array,
    cell: float,
    start: Cell,
    goal: Cell,
    rng: np.random.Generator,
    settings: PrmSettings,
    roadmap: Roadmap | None = None,
) -> Array | None:
    free = np.flatnonzero(np.isfinite(cost))
    vertices, taken = np.array([start, goal], float), np.zeros(cost.shape, bool)
    for doubling in range(settings.rounds if len(free) else 0):
        samples = rng.choice(free, math.ceil(len(free) * cell**2 * settings.density * 2**doubling))
        vertices = np.vstack([vertices, _spaced(samples, taken, settings.spacing / cell)])
        if roadmap:
            roadmap.cost, roadmap.vertices, roadmap.reach = cost, vertices, settings.reach / cell
        if (path := _search(cost, vertices, settings.reach / cell)) is not None:
            return path
    return None


def _search(cost: Array, vertices: Array, reach: float) -> Array | None:
    """Edges are checked as the search comes to them."""
    tree, points = KDTree(vertices), vertices.tolist()

    def links(one: int) -> list[tuple[int, float]]:
        near = tree.query_ball_point(points[one], reach)
        return [(i, math.dist(points[one], points[i])) for i in near if is_clear(cost, *points[one], *points[i])]

    route = search(links, 0, 1, "astar", lambda i: math.dist(points[i], points[1]))
    return None if route is None else vertices[route]


@kernel
def _spaced(samples: Array, taken: Array, spacing: float) -> Array:
    """The samples that are not too near an earlier one. `taken` marks the cells that are."""
    kept, count, span = np.empty((len(samples), 2)), 0, int(spacing)
    for sample in samples:
        row, column = divmod(sample, taken.shape[1])
        if not taken[row, column]:
            kept[count, 0], kept[count, 1], count = row, column, count + 1
            for v in range(max(row - span, 0), min(row + span + 1, taken.shape[0])):
                for u in range(max(column - span, 0), min(column + span + 1, taken.shape[1])):
                    taken[v, u] |= (v - row) ** 2 + (u - column) ** 2 < spacing**2
    return kept[:count]
