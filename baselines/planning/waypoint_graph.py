"""A graph of waypoints on a plan, whose links grow dearer while something is seen across them."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import shapely
from pydantic import Field
from scipy.spatial import KDTree
from skimage.morphology import skeletonize

from ...configs.errors import ConfigError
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
    def __init__(
        self,
        plan: FloorPlan,
        radius: float,
        stands: list[Point],
        settings: WaypointGraphSettings,
        waypoints: Sequence[Point] = (),
        links: Sequence[tuple[int, int]] = (),
    ) -> None:
        """`stands` become the first waypoints. With none of a user's own, the rest are drawn from the plan."""
        self._radius, self._settings, self._is_given = radius, settings, bool(waypoints)
        self._frame, shape = frame_around(*plan.wall_box, _CELL)
        self._clearance = clearance_of(plan.walls, self._frame, shape, radius + _MAX_CLEARANCE)
        self.points = np.vstack([stands, waypoints or self._drawn_waypoints()])
        if waypoints:
            pairs = self._given_pairs(plan, len(stands), links)
        else:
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

    @property
    def costs(self) -> Array:
        """Of each link, in metres."""
        return self._lengths + _CUT * np.minimum(self.blocked / self._settings.cut_after, 1) ** _CUT_STEEPNESS

    def are_joined(self, one: int, other: int) -> bool:
        links = [[(to, 1.0) for to, _ in touching] for touching in self._touching]
        return search(links.__getitem__, one, other, "astar", lambda _: 0) is not None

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
        points, count, costs = self.points.tolist(), len(self.points), self.costs.tolist()
        reach = math.inf if self._is_given else self._settings.reach
        near = np.flatnonzero(np.hypot(*(self.points - position).T) < reach)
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
        if self._is_given and entries:  # it keeps to the user's links, and takes no short cut to a far waypoint
            gaps = shapely.distance(shapely.linestrings(self.points[self.pairs]), shapely.Point(position))
            ends = self.pairs[gaps.argmin()]
            entries = [entry for entry in entries if entry[0] in ends] or [min(entries, key=lambda entry: entry[1])]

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

    def _drawn_waypoints(self) -> Points:
        """The skeleton gives those through doors, and the rest lie abreast."""
        middle = np.argwhere(skeletonize(self._clearance > self._radius))
        middle = middle[np.argsort(self._clearance[tuple(middle.T)], kind="stable")]
        middle = middle[self._clearance[tuple(middle.T)] > self._radius + _SKELETON_MARGIN]
        abreast = 2 * np.argwhere(self._clearance[::2, ::2] > self._radius + _OPEN_MARGIN)
        points = self._frame.centres(np.vstack([middle, abreast]))
        return points[spread_out(points, self._settings.spacing)]

    def _given_pairs(self, plan: FloorPlan, first: int, links: Sequence[tuple[int, int]]) -> Array:
        """The user's links, or else all that are clear; and one from each stand to the nearest waypoint in sight."""
        points, own = self.points, range(first, len(self.points))

        def is_clear(a: int, b: int) -> bool:
            return self._clearance_along(points[a], points[b]) > self._radius

        for i in own:
            if not (plan.is_free(*points[i]) and is_clear(i, i)):
                place = "({:g}, {:g})".format(*points[i])
                raise ConfigError(f"waypoint {i - first} at {place} needs {self._radius:.2f} m of floor all round")
        for a, b in links:
            if not is_clear(first + a, first + b):
                raise ConfigError(f"the link from waypoint {a} to {b} comes within {self._radius:.2f} m of a wall")
        pairs = [(first + a, first + b) for a, b in links] or list(itertools.combinations(own, 2))
        for stand in range(first):
            in_sight = sorted((math.dist(points[stand], points[i]), i) for i in own if is_clear(stand, i))
            pairs += [(stand, i) for _, i in in_sight[:1]]
        return np.array(pairs, int).reshape(-1, 2)

    def _clearance_along(self, a: Point | Array, b: Point | Array) -> float:
        return line_clearance(self._clearance, self._frame.plain, a[0], a[1], b[0], b[1])


@kernel
def _crossed(links: Array, points: Points, position: Point, watch: float, width: float) -> Array:
    crossed = np.zeros(len(links), np.bool_)
    for i in range(len(links)):
        ax, ay, bx, by = links[i, 0], links[i, 1], links[i, 2], links[i, 3]
        if is_within(ax - position[0], ay - position[1], bx - position[0], by - position[1], watch):
            for x, y in points:
                crossed[i] |= is_within(ax - x, ay - y, bx - x, by - y, width)
    return crossed
