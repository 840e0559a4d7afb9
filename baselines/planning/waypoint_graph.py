"""A graph of waypoints on a plan, whose links grow dearer while something is seen across them."""

import math

import numpy as np
from pydantic import Field
from scipy.spatial import KDTree
from skimage.morphology import skeletonize

from ...configs.settings import Settings
from ...envs.geometry import Array, Point, Points, is_within
from ...envs.geometry.raster import clearance_of, frame_around
from ...envs.jit import kernel
from ...envs.spec.plan import FloorPlan
from ..mapping.costmap import line_clearance
from ..mapping.skeleton import spread_out
from .graph_search import search

_CUT = 500.0  # m that a link costs once it is as good as cut
_CUT_STEEPNESS = 4  # the exponent with which that cost grows with the time seen blocked
_DOOR_TIMES, _MAX_TIMES = 3, 4  # multiples of `cut_after`: from which a blockage is taken for a door, and the cap
_CELL = 0.05  # m
_JOIN_COST = 1.2  # for each m from the robot to its first waypoint
_WALL_COST = 6  # the share by which a link costs more, for each m that it lacks of `_COMFORT`

# m beyond the robot's radius:
_MAX_CLEARANCE = 0.4  # up to which clearance is measured
_COMFORT = 0.2  # that a link should have
_SKELETON_MARGIN, _OPEN_MARGIN = 0.04, 0.06  # that a waypoint needs on the skeleton, and elsewhere
_MARGIN = 0.02  # within which a return blocks a link


class WaypointGraphSettings(Settings):
    spacing: float = Field(0.35, gt=0)  # m
    reach: float = Field(0.85, gt=0)  # m of a link, at most
    cut_after: float = Field(0.7, gt=0)  # s for which a link must be seen blocked
    watch: float = Field(3.0, gt=0)  # m from the robot within which links are watched


class WaypointGraph:
    def __init__(self, plan: FloorPlan, radius: float, stands: list[Point], settings: WaypointGraphSettings) -> None:
        """`stands` become the first waypoints. The skeleton adds those through doors, and the rest lie abreast."""
        self._radius, self._settings = radius, settings
        self._frame, shape = frame_around(*plan.wall_box, _CELL)
        self._clearance = clearance_of(plan.walls, self._frame, shape, radius + _MAX_CLEARANCE)
        middle = np.argwhere(skeletonize(self._clearance > radius))
        middle = middle[np.argsort(self._clearance[tuple(middle.T)], kind="stable")]
        middle = middle[self._clearance[tuple(middle.T)] > radius + _SKELETON_MARGIN]
        others = self._frame.centres(
            np.vstack([middle, 2 * np.argwhere(self._clearance[::2, ::2] > radius + _OPEN_MARGIN)])
        )
        self.points = np.vstack([stands, others[spread_out(others, settings.spacing)]])
        pairs = KDTree(self.points).query_pairs(settings.reach, output_type="ndarray")
        clearance = np.array([self._clearance_along(self.points[a], self.points[b]) for a, b in pairs])
        self.pairs, clearance = pairs[clearance > radius], clearance[clearance > radius]
        self.links = self.points[self.pairs].reshape(-1, 4)
        self._lengths = np.hypot(*(self.links[:, 2:] - self.links[:, :2]).T) * (
            1 + _WALL_COST * np.maximum(radius + _COMFORT - clearance, 0)
        )
        self.blocked = np.zeros(len(self.pairs))  # s for which each has been seen blocked
        self._touching: list[list[tuple[int, int]]] = [[] for _ in self.points]
        for link, (a, b) in enumerate(self.pairs.tolist()):
            self._touching[a].append((b, link))
            self._touching[b].append((a, link))

    def observe(self, position: Point, unmapped: Points, dt: float) -> None:
        """`unmapped` are the returns that are not on the plan. Costs grow by time, so that dt does not matter."""
        crossed = _crossed(self.links, unmapped, position, self._settings.watch, self._radius + _MARGIN)
        self.blocked[crossed] = np.minimum(self.blocked[crossed] + dt, _MAX_TIMES * self._settings.cut_after)
        self.blocked[~crossed & (self.blocked < self._settings.cut_after)] *= math.exp(-dt)

    def reset(self, hard: bool) -> None:
        """A soft reset forgets people and noise, and keeps doors."""
        self.blocked[hard | (self.blocked < _DOOR_TIMES * self._settings.cut_after)] = 0

    def route(self, position: Point, unmapped: Points, goals: list[int]) -> list[int] | None:
        """The waypoints to the nearest of the goals. The robot joins by temporary links as wide as itself."""
        points, count = self.points.tolist(), len(self.points)
        costs = (
            self._lengths + _CUT * np.minimum(self.blocked / self._settings.cut_after, 1) ** _CUT_STEEPNESS
        ).tolist()
        near = np.flatnonzero(np.hypot(*(self.points - position).T) < self._settings.reach)
        joins = np.column_stack([np.tile(position, (len(near), 1)), self.points[near]])
        width = min(
            self._radius,
            self._clearance_along(position, position) - _MARGIN,
            np.hypot(*(unmapped - position).T).min(initial=math.inf) - _MARGIN,
        )
        is_crossed = _crossed(joins, unmapped, position, math.inf, width)
        entries = [
            (int(i), _JOIN_COST * math.dist(position, points[i]))
            for i in near[~is_crossed]
            if self._clearance_along(position, points[i]) > width
        ]

        def links(vertex: int) -> list[tuple[int, float]]:
            if vertex == count:
                return entries
            return [(other, costs[link]) for other, link in self._touching[vertex]] + [(-1, 0.0)] * (vertex in goals)

        def heuristic(vertex: int) -> float:
            return min(math.dist(points[vertex], points[goal]) for goal in goals) if vertex >= 0 else 0.0

        found = search(links, count, -1, "astar", heuristic)
        return found and found[1:-1]

    def is_cut(self, one: int, other: int) -> bool:
        return any(to == other and self.blocked[link] >= self._settings.cut_after for to, link in self._touching[one])

    def _clearance_along(self, a: Point | Array, b: Point | Array) -> float:
        return line_clearance(self._clearance, self._frame.plain, a[0], a[1], b[0], b[1])


@kernel
def _crossed(links: Array, points: Points, position: Point, watch: float, width: float) -> Array:
    crossed = np.zeros(len(links), np.bool_)
    for i in range(len(links)):
        ax, ay, bx, by = links[i, 0], links[i, 1], links[i, 2], links[i, 3]
        if (ax - position[0]) ** 2 + (ay - position[1]) ** 2 < watch**2:
            for x, y in points:
                crossed[i] |= is_within(ax - x, ay - y, bx - x, by - y, width)
    return crossed
