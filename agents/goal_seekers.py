"""Agents that drive to a goal by a local controller: alone, or along a planned path."""

import math

import numpy as np
from pydantic import Field

from ..baselines.control.controllers import Controlling, LocalController
from ..baselines.control.course import Course
from ..baselines.control.situation import STILL, Situation
from ..baselines.mapping.blind_sector import hidden_obstacles
from ..baselines.planning.sight_line import farthest_in_sight, filled_in
from ..baselines.planning.wayfinder import Wayfinder, Wayfinding
from ..envs.core.briefing import Observation
from ..envs.core.geometry import Array, Point, Points, Twist, to_world
from .agent import Agent, Overlay


class GoalSeeker(Agent):
    """The base of the agents of the goal task. `goal` is in the frame of the reported pose."""

    tasks = ("goal",)
    goal: Point | None = None

    def act(self, obs: Observation) -> Array:
        x, y = to_world(tuple(obs["pose"].tolist()), obs["goal"].astype(float)).tolist()
        self.goal = (x, y)
        return super().act(obs)

    def decide(self, now: Situation) -> Twist:
        assert self.goal
        return STILL if self.gave_up else self.seek(now, self.goal)

    def seek(self, now: Situation, goal: Point) -> Twist:
        raise NotImplementedError

    def overlay(self) -> Overlay:
        return Overlay(target=self.goal)


class Reactive(GoalSeeker):
    """A controller with no map, which chases the goal itself."""

    takes = Controlling

    def begin(self) -> None:
        self._controller = LocalController(self.robot, self.margin, self.rng, self.settings)

    def seek(self, now: Situation, goal: Point) -> Twist:
        line = filled_in(np.array([now.position, goal]), 0.05)
        return self._controller(now, Course(goal, line, self.briefing.goal_radius or 0.0))


class Navigating(Wayfinding, Controlling):
    scan_travel: float = Field(0.1, gt=0)  # m at top speed between scans that go into the map, within 0.3 s
    sight: float = Field(1.0, gt=0)  # m ahead on the path that a controller chases
    patience: float = Field(6.0, ge=0)  # s for which the map must show no way before it gives up


class Navigator(GoalSeeker):
    takes = Navigating
    settings: Navigating

    def begin(self) -> None:
        self._way = Wayfinder(self.briefing, self.margin, self.rng, self.settings)
        self._controller = LocalController(self.robot, self.margin, self.rng, self.settings)
        self._next_scan = self._last_way = 0.0

    def seek(self, now: Situation, goal: Point) -> Twist:
        way, settings = self._way, self.settings
        if now.time == 0:
            self._start = now.position
        way.advance(now.position)
        if now.time >= self._next_scan - 1e-9:
            self._next_scan = now.time + min(settings.scan_travel / self.robot.max_speed, 0.3)
            way.see(now.pose, now.scan)
            way.review(now.time, now.position, goal)
        if not way.is_cut_off:
            self._last_way = now.time
        elif now.time - self._last_way > settings.patience:
            self._last_way, self.gave_up = now.time, None if way.start_afresh() else "unreachable"
        return STILL if way.path is None else self._controller(now, self._course(now, way.path, goal))

    def overlay(self) -> Overlay:
        if self._steps <= 0:
            return Overlay()
        grid, path = self._way.grid, self._way.path
        state = self.gave_up or ("waiting for a way" if path is None else "following the path")
        return Overlay(
            map=grid.picture(), extent=grid.frame.extent(grid["odds"]), path=path, target=self.goal, state=state
        )

    def _course(self, now: Situation, path: Points, goal: Point) -> Course:
        costs, here = self._way.costs, now.position
        x, y = path[farthest_in_sight(costs, path, min(3, len(path) - 1), here, self.settings.sight)].tolist()
        arrival = 0.8 * max((self.briefing.goal_radius or 0.0) - math.dist(path[-1], goal), 0.0)
        hidden = hidden_obstacles(costs.grid, self.robot, now.pose, self._start)
        return Course((x, y), path, arrival, costs.clearance_along(here, (x, y)) - costs.turning, hidden)
