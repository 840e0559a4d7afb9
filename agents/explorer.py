"""The classical explorers: map, choose a target, plan, drive. They differ in how they choose and drive."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from ..baselines.control.avoidance import ORIGINAL_LIMIT, avoidance
from ..baselines.control.brake import braked
from ..baselines.control.drivers import Driver, Driving, PursuitDriver, SchemaDriver
from ..baselines.control.situation import Situation
from ..baselines.exploration.survey import Survey
from ..baselines.exploration.targets import STRATEGIES, Choosing, Question
from ..baselines.mapping.costmap import Inflation
from ..baselines.mapping.occupancy import Mapping
from ..baselines.planning.astar import astar
from ..envs.core.geometry import Array, Point, Points, Twist
from .agent import Agent, Overlay


class Exploring(Choosing, Driving):
    strategy: Literal["random", "nearest-node", "cost-based", "frontier"]
    driver: Literal["motor-schema", "pure-pursuit"] = "motor-schema"
    mapping: Mapping = Mapping()
    inflation: Inflation = Inflation()
    scan_period: float = Field(0.25, ge=0)  # s between scans that go into the map; the brake sees every one
    review: float = Field(0.5, gt=0)  # s between looks at the target and the path
    commit: bool = True  # keep a target until it is covered; if false, choose again at each review
    lead: float = Field(0.0, ge=0)  # m ahead of the robot from which paths are measured, to break ties by heading
    # These three are for a robot of 0.3 m/s and 0.3 rad/s, and scale with the limits.
    patience: float = Field(23.0, gt=0)  # s without progress after which a target is dropped
    wander_time: float = Field(13.0, ge=0)  # s of driving by avoidance alone after that
    wander_speed: float = Field(0.2, ge=0)  # m/s


class Explorer(Agent):
    takes = Exploring
    tasks = ("explore", "cover")
    settings: Exploring

    def begin(self) -> None:
        settings, robot = self.settings, self.robot
        self.survey = Survey(
            settings.mapping, settings.inflation, robot.outer_radius, self.margin, self.briefing.cover_radius
        )
        self._slowness = ORIGINAL_LIMIT / min(robot.max_speed, robot.max_turn_rate)
        self._driver: Driver | None = None
        self._target: Point = (0.0, 0.0)
        self._nodes: Points | None = None
        self._next_scan = self._next_review = self._wander_until = self._progress_time = 0.0
        self._progress_place: Point = (math.inf, math.inf)
        self._has_wandered = False

    def decide(self, now: Situation) -> Twist:
        if now.time >= min(self._next_scan, self._next_review) - 1e-9:
            self.survey.add(now.pose, now.scan)
            self._next_scan = now.time + self.settings.scan_period
        self._watch_progress(now)
        if now.time < self._wander_until:
            return braked(self._wander(now), now, self.margin)
        if now.time >= self._next_review - 1e-9:
            self._review(now)
        twist = self._driver.drive(now) if self._driver else self._wander(now)
        if twist is None:
            twist = self._arrive(now)
        return braked(twist, now, self.margin)

    @property
    def route(self) -> Points | None:
        return self._driver.ahead if self._driver else None

    def overlay(self) -> Overlay:
        if self._steps <= 0:
            return Overlay()
        grid, driver = self.survey.grid, self._driver
        return Overlay(
            map=grid.picture(),
            extent=grid.frame.extent(grid["odds"]),
            frontiers=grid.frame.centres(np.argwhere(grid["frontier"])),
            nodes=self._nodes,
            path=driver.ahead if driver else None,
            target=self._target if driver else None,
            state="driving to a target" if driver else "wandering",
        )

    def _review(self, now: Situation) -> None:
        survey, frame = self.survey, self.survey.grid.frame
        survey.refresh()
        self._next_review = now.time + self.settings.review
        start = survey.costs.entry(self._lead_point(now))
        if start is None:
            self._driver = None
            return
        if self._driver and self.settings.commit and survey.is_worth_driving_to(self._target):
            if not self._driver.is_off_course(now):
                return
            if self._take(astar(survey.grid["cost"], start, frame.cell(self._target))):
                return
        path, self._nodes = STRATEGIES[self.settings.strategy](
            Question(survey, start, now.pose, self.rng, self.settings)
        )
        if not self._take(path) and self._is_mapped_enough(now):
            survey.look_again()

    def _is_mapped_enough(self, now: Situation) -> bool:
        """At the start, and in a nook, there may be no target only because the robot has not looked round."""
        return now.time > math.tau / self.robot.max_turn_rate

    def _lead_point(self, now: Situation) -> Point:
        x, y, yaw = now.pose
        costs, grid = self.survey.costs, self.survey.grid
        for lead in (self.settings.lead, self.settings.lead / 2):
            point = (x + lead * math.cos(yaw), y + lead * math.sin(yaw))
            is_roomy = lead and costs.clearance_along((x, y), point) > costs.ample
            if is_roomy and np.isfinite(grid["cost"][grid.frame.cell(point)]):
                return point
        return x, y

    def _take(self, cells: Array | None) -> bool:
        self._driver = None
        if cells is not None:
            frame = self.survey.grid.frame
            kind = SchemaDriver if self.settings.driver == "motor-schema" else PursuitDriver
            self._driver, self._target = (
                kind(frame.centres(cells), self.survey.costs, self.settings),
                frame.centre(cells[-1]),
            )
        return cells is not None

    def _arrive(self, now: Situation) -> Twist:
        """A target that is still open from right beside it cannot be done from here."""
        self.survey.refresh()
        if self.survey.is_open(self.survey.grid.frame.cell(self._target)):
            self.survey.set_aside(self._target)
        self._driver, self._next_review = None, now.time
        return 0.0, 0.0, 0.0

    def _watch_progress(self, now: Situation) -> None:
        settings = self.settings
        if math.dist(now.position, self._progress_place) > settings.subgoals.reached:
            self._progress_place, self._progress_time = now.position, now.time
            self._has_wandered &= self._driver is None
        elif now.time - self._progress_time > settings.patience * self._slowness:
            if self._driver:
                self.survey.set_aside(self._target)
            self._driver, self._progress_time = None, now.time
            self._has_wandered = not self._has_wandered  # never twice in a row
            if self._has_wandered:
                self._progress_time = self._wander_until = now.time + settings.wander_time * self._slowness

    def _wander(self, now: Situation) -> Twist:
        speed, _, turn = avoidance(now, self.settings.avoidance)
        if speed <= 0:
            return 0.0, 0.0, self.robot.max_turn_rate
        return min(speed, self.settings.wander_speed / ORIGINAL_LIMIT * self.robot.max_speed), 0.0, turn
