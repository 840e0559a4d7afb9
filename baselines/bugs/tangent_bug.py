"""Tangent Bug (Kamon, Rimon and Rivlin 1998): it uses the whole scan, and heads for the edges of what it sees.

The paper builds a local tangent graph for a point robot. Here the graph's nodes are the jumps in how far a disc could
drive in each of a fixed set of directions, and the switches between the two modes have some hysteresis against noise.
"""

import math

import numpy as np

from ...envs.geometry import Array, Point, Points, Twist, to_world, wrap
from ...envs.jit import kernel
from ..control.local_planners.rollouts import POINT_SPACING, downsampled, free_distance
from ..control.local_planners.steering import steer, stopping_speed
from ..control.situation import Situation
from .bug import LEAST_DRIVE, OVERSHOOT, Bug0, State, heading_to

_DIRECTIONS = 180
_RANGE = 4.0  # m of the scan that are used, at most
_JUMP = 0.35  # m between neighbouring directions that part two obstacles
_GROWTH = 0.3  # m by which the way by the best edge may lengthen before that counts as growing
_NEARER = 0.15  # m by which a point must beat the boundary's best for the bug to leave
_AT_LEAVE_POINT = 0.05  # m
_LEAVE_SPARE = 0.05  # m before an obstacle at which a leave point lies, at least
_LEAST_RUN = 0.1  # m that a direction is taken to be free for, at least
_DISC_SHRINK = 0.02  # m by which the disc is smaller than the one that follows boundaries, so that it can leave one
_VIEW_EDGE = 0.2  # rad within the edge of the field of view that are not trusted
_SWITCH_COST = 0.2  # m added to an edge on the other side, so that two that are as good do not take turns
_STOPPING_DISTANCE = 0.3  # m, at most
_DRIVE_CONE = 0.5  # rad off its heading beyond which it turns on the spot


class TangentBug(Bug0):
    _least_heuristic = math.inf  # of d(x, O) + d(O, goal), since the way was last open
    _d_followed = math.inf  # the least distance to the goal seen on a boundary
    _edge_side = 0

    def to_goal(self, now: Situation) -> Twist:
        self._look(now)
        if (run := self._run_to_goal()) >= min(self.to_drive, self._reach):
            self._least_heuristic, self._edge_side = math.inf, 0
            return self._drive(now, self.heading, run)
        edges = self._edges(now)
        if edges and (best := min(edges))[0] < self._least_heuristic + _GROWTH:
            total, heading, run, self._edge_side = best
            self._least_heuristic = min(self._least_heuristic, total)
            return self._drive(now, heading, run)
        # A local minimum: go up to what is in the way, and along it in the direction last taken.
        self.side, self._least_heuristic = self._edge_side or self.side, -math.inf
        return self.move_towards(now, self.heading, self.to_drive)

    def hit(self, now: Situation, heading: float) -> None:
        super().hit(now, heading)
        self._d_followed = min(self._d_followed, self.distance)

    def following(self, now: Situation) -> Twist:
        self.trail.add(now.position)
        self._look(now)
        self._d_followed = min(self._d_followed, self.distance, self._nearest_on_boundary(now))
        distance, point = self._nearest_in_sight(now)
        if distance < max(self._d_followed - _NEARER, self.distance - self.to_drive + LEAST_DRIVE):
            self.state, self._leave_point = State.LEAVING, point
            return self.leaving(now)
        return self.give_up() if self.has_circled() else self.follow_boundary(now)

    def leaving(self, now: Situation) -> Twist:
        """Straight on until it is nearer the goal than the boundary ever was, so that it cannot come back."""
        left = math.dist(now.position, self._leave_point)
        if self.distance < self._d_followed - _NEARER / 2 or left < _AT_LEAVE_POINT:
            return self.leave()
        return self.move_towards(now, heading_to(now.position, self._leave_point), left)

    def leave(self) -> Twist:
        self._least_heuristic, self._edge_side = math.inf, 0
        return super().leave()

    def _look(self, now: Situation) -> None:
        """The scan as the bug's disc meets it: how far it could go in each direction."""
        lidar = now.scan.lidar
        self._reach = max(min(lidar.range_max, _RANGE) - self.radius, _LEAST_RUN)
        near = downsampled(now.scan.points, self._reach + self.radius, POINT_SPACING)
        self._points = to_world((0.0, 0.0, now.pose[2]), near)
        self._headings = self.heading + np.linspace(-math.pi, math.pi, _DIRECTIONS, endpoint=False)
        self._runs = _free_runs(self._points, self._headings, self.radius - _DISC_SHRINK, self._reach)
        self._in_view = np.cos(self._headings - now.pose[2]) >= math.cos(lidar.fov / 2 - _VIEW_EDGE) - lidar.full_circle
        directions = np.column_stack([np.cos(self._headings), np.sin(self._headings)])
        self._directions, self._ends = directions, now.position + directions * self._runs[:, None]

    def _run_to_goal(self) -> float:
        return float(self._runs[_DIRECTIONS // 2])

    def _edges(self, now: Situation) -> list[tuple[float, float, float, int]]:
        """For each edge that is nearer the goal than the bug: the sum, the heading past it, the run, and the side."""
        runs, edges = self._runs, []
        for side in (1, -1):
            beyond = np.roll(runs, -side)
            jumps = (beyond > runs + _JUMP) | ((beyond >= self._reach) & (runs < self._reach))
            for i in np.flatnonzero(jumps & np.roll(self._in_view, -side)).tolist():
                past, run = (i + side) % _DIRECTIONS, max(runs[i], _LEAST_RUN)
                onward = math.dist(now.position + run * self._directions[past], self.goal)
                if onward < self.distance:
                    change = _SWITCH_COST * (side == -self._edge_side)
                    edges.append((run + onward + change, float(self._headings[past]), float(beyond[i]), side))
        return edges

    def _nearest_in_sight(self, now: Situation) -> tuple[float, Point]:
        """The point nearest the goal that it could drive straight to, and its distance."""
        along = np.clip(
            self.distance * np.cos(self._headings - self.heading), 0, np.maximum(self._runs - _LEAVE_SPARE, 0)
        )
        points = now.position + self._directions * (along * self._in_view)[:, None]
        distances = np.hypot(*(points - self.goal).T)
        x, y = points[distances.argmin()].tolist()
        return float(distances.min()), (x, y)

    def _nearest_on_boundary(self, now: Situation) -> float:
        """The least distance to the goal along the unbroken stretch of the scan that it is following."""
        runs, least = self._runs, math.inf
        first = int(runs.argmin())
        for sense in (1, -1):
            order = (first + sense * np.arange(_DIRECTIONS)) % _DIRECTIONS
            breaks = (np.abs(np.diff(runs[order], prepend=runs[first])) > _JUMP) | (runs[order] >= self._reach)
            stretch = order[: breaks.argmax() if breaks.any() else None]
            least = min(least, np.hypot(*(self._ends[stretch] - self.goal).T).min(initial=math.inf))
        return least

    def _drive(self, now: Situation, heading: float, run: float) -> Twist:
        speed = stopping_speed(now, min(run, self.to_drive + OVERSHOOT, _STOPPING_DISTANCE))
        return steer(now, wrap(heading - now.pose[2]), speed, _DRIVE_CONE)


@kernel
def _free_runs(points: Points, headings: Array, radius: float, most: float) -> Array:
    runs = np.empty(len(headings))
    for i in range(len(headings)):
        runs[i] = min(free_distance(points, headings[i], radius), most)
    return runs
