"""Subgoals: points along a path, each in sight of the one before."""

import math

from pydantic import Field

from ...configs.settings import Settings
from ...envs.geometry import Point, Points
from ..mapping.costmap import CostMap
from .sight_line import corners_of, is_in_sight


class SubgoalSettings(Settings):
    apart: float = Field(1.0, gt=0)  # m between subgoals, at most
    reached: float = Field(0.25, gt=0)  # m
    jump: float = Field(0.75, ge=0)  # m within which a later subgoal is taken at once


class Subgoals:
    def __init__(self, path: Points, costs: CostMap, settings: SubgoalSettings) -> None:
        self._costs, self._settings, self._path = costs, settings, path
        self._marks = corners_of(costs, path, settings.apart)
        self.points: list[Point] = [(x, y) for x, y in path[self._marks].tolist()]
        self.index = 0

    @property
    def is_done(self) -> bool:
        return self.index == len(self.points)

    @property
    def current(self) -> Point:
        return self.points[self.index]

    @property
    def ahead(self) -> Points:
        """The path from the last subgoal passed."""
        return self._path[self._marks[max(self.index - 1, 0)] :]

    def advance(self, position: Point) -> bool:
        """Move on to a later subgoal if it is time, unless a wall is in the way. Returns whether it did."""
        settings, before = self._settings, self.index
        distance = math.dist(position, self.current)
        if distance < self._costs.grid.frame.size / 2 or (
            before == len(self.points) - 1 and distance < settings.reached
        ):
            self.index += 1
        for later in range(before + 1, len(self.points)):
            if math.dist(position, self.points[later]) > settings.jump and (
                later > before + 1 or distance > settings.reached
            ):
                break
            if self._is_in_sight(position, later):
                self.index = later
        return self.index > before

    def _is_in_sight(self, position: Point, later: int) -> bool:
        as_planned = self._costs.clearance_along(self.points[later - 1], self.points[later])
        return is_in_sight(self._costs, position, self.points[later], as_planned)
