"""The `maze` generator."""

import itertools
import math

import numpy as np
import shapely
from pydantic import Field
from scipy.cluster.hierarchy import DisjointSet

from ...spec.plan import FloorPlan
from .generator import Generator
from .partition import draw_aspect

_WALL_THICKNESS = (0.1, 0.25)  # m, drawn evenly
_SKEWS = (0.0, 0.15, 0.3)  # m by which a post may be off the grid; a maze takes one of these
_SKEW_ALLOWANCE, _PASSAGE_SPARE = 2.5, 0.15  # a passage is wider than the least gap by so many skews, and metres
_LEAST_PITCH, _PITCH_SPARE = 1.3, (0.2, 0.7)  # m from one line of the grid to the next, and what is drawn on top
_LOOP_CHANCE = (0.05, 0.25)  # drawn evenly


class Maze(Generator):
    """Winding passages of uneven width, square or askew, with dead ends, loops and small halls."""

    areas = (80.0, 300.0)

    loops: float | None = Field(None, ge=0, le=1)  # the chance that a spare wall is left out; by default drawn

    def attempt(self, rng: np.random.Generator, area: float, gap: float) -> FloorPlan | None:
        thickness, skew = rng.uniform(*_WALL_THICKNESS), float(rng.choice(_SKEWS))
        least = gap + thickness + _SKEW_ALLOWANCE * skew + _PASSAGE_SPARE
        pitch = max(least, _LEAST_PITCH) + rng.uniform(*_PITCH_SPARE)
        gross = area * (1 + thickness / pitch)
        width = math.sqrt(gross * draw_aspect(rng, 2))
        xs, ys = _lines(rng, width, pitch, least), _lines(rng, gross / width, pitch, least)
        if min(len(xs), len(ys)) < 3:
            return None
        posts = np.stack(np.meshgrid(xs, ys), axis=-1)
        posts[1:-1, 1:-1] += rng.uniform(-skew, skew, posts[1:-1, 1:-1].shape)
        loops = rng.uniform(*_LOOP_CHANCE) if self.loops is None else self.loops
        inner = _standing_walls(rng, len(ys) - 1, len(xs) - 1, loops)
        corners = [(0, 0), (0, len(xs) - 1), (len(ys) - 1, len(xs) - 1), (len(ys) - 1, 0), (0, 0)]
        ends = np.array([*inner, *itertools.pairwise(corners)])
        lines = shapely.line_merge(shapely.multilinestrings(posts[ends[..., 0], ends[..., 1]]))
        solid = shapely.buffer(lines, thickness / 2, cap_style="square", join_style="mitre")
        floor = shapely.box(0, 0, xs[-1], ys[-1]).difference(solid)
        return FloorPlan._from_shape(shapely.simplify(floor, 1e-6, preserve_topology=False))


def _lines(rng: np.random.Generator, length: float, pitch: float, least: float) -> np.ndarray:
    """Where the grid's lines lie along a side, at least `least` apart."""
    count = max(min(round(length / pitch), int(length / least)), 1)
    shares = rng.uniform(0.2, 1, count)
    return np.concatenate([[0], np.cumsum(least + (length - count * least) * shares / shares.sum())])


def _standing_walls(
    rng: np.random.Generator, rows: int, columns: int, loops: float
) -> list[tuple[tuple[int, int], ...]]:
    """Kruskal's maze: the two posts (row, column) of each inner wall that is left."""
    cells = list(itertools.product(range(rows), range(columns)))
    # The wall below or to the left of a cell starts at the post with the cell's own row and column.
    walls = [((r, c), (r - 1, c), (r, c + 1)) for r, c in cells if r]
    walls += [((r, c), (r, c - 1), (r + 1, c)) for r, c in cells if c]
    joined, standing = DisjointSet(cells), []
    for i, chance in zip(rng.permutation(len(walls)), rng.random(len(walls)), strict=True):
        cell, neighbour, end = walls[i]
        if not joined.merge(cell, neighbour) and chance >= loops:
            standing.append((cell, end))
    return list(standing)
