"""A route keeps the robot's place on a planned path, and gives a controller its course at each step.

The kinds differ in how they choose the look-ahead point.
"""

import math
from typing import Protocol

import numpy as np

from ....envs.geometry import Point, Points
from ...mapping.blind_sector import hidden_obstacles
from ...mapping.costmap import CostMap
from ...planning.sight_line import farthest_in_sight, rest_of, straightened
from ...planning.smoothing import SmoothingSettings, kept_clear, smooth
from ...planning.subgoals import Subgoals, SubgoalSettings
from ..controller import Course
from ..situation import Situation

_SIGHT_TOLERANCE = 0.01  # m of clearance that the line to a subgoal may lose before it counts as blocked
_SEARCH_LENGTH = 0.8  # m of path in which the point nearest the robot is looked for
_AT_POINT = 0.6  # cells from a point of the path within which it is passed
_HORIZON_POINTS = 160  # points of the path that a predictive controller is given
_GEAR_POINTS = 8  # points ahead at which it chooses between forward and reverse
_END_POINTS = 3  # with fewer points left, it has arrived
_LANE_LOOK_AHEAD, _LANE_ROOM = 0.1, 0.02  # m ahead that the robot aims on a lane, and m that it may stray
_LANE_LEAD = 0.3  # cells before a point of a lane at which it is passed


class Route(Protocol):
    @property
    def ahead(self) -> Points:
        """What is left of the path."""

    def is_blocked(self, now: Situation) -> bool:
        """Whether the path needs planning again."""

    def course(self, now: Situation) -> Course | None:
        """None at the end of the path."""


class SubgoalRoute:
    """Aims at subgoals on the smoothed path, one after the other."""

    def __init__(self, path: Points, costs: CostMap, smoothing: SmoothingSettings, subgoals: SubgoalSettings) -> None:
        grid, path = costs.grid, straightened(costs, path)
        path = kept_clear(smooth(path, smoothing), path, grid["clearance"], grid.frame, costs.min_clearance)
        self._costs, self._subgoals = costs, Subgoals(path, costs, subgoals)

    @property
    def ahead(self) -> Points:
        return self._subgoals.ahead

    def is_blocked(self, now: Situation) -> bool:
        costs, here = self._costs, now.position
        enough = min(costs.min_clearance, costs.clearance_along(here, here)) - _SIGHT_TOLERANCE
        return costs.is_blocked(self.ahead) or costs.clearance_along(here, self._subgoals.current) < enough

    def course(self, now: Situation) -> Course | None:
        self._subgoals.advance(now.position)
        return None if self._subgoals.is_done else Course(self._subgoals.current, self.ahead)


class _PlainRoute:
    def __init__(self, path: Points, costs: CostMap) -> None:
        self.ahead, self._costs = path, costs

    def is_blocked(self, now: Situation) -> bool:
        return self._costs.is_blocked(self.ahead)


class LineOfSightRoute(_PlainRoute):
    """Aims at the farthest point of the path that can be driven straight to, within `sight` metres."""

    def __init__(self, path: Points, costs: CostMap, sight: float) -> None:
        super().__init__(path, costs)
        self._sight = sight

    def course(self, now: Situation) -> Course | None:
        costs, here, cell = self._costs, now.position, self._costs.grid.frame.size
        distances = np.hypot(*(self.ahead[: math.ceil(_SEARCH_LENGTH / cell)] - here).T)
        passed = int(distances.argmin())
        passed += int(distances[passed] < _AT_POINT * cell)
        if passed == len(self.ahead):
            return None
        self.ahead = self.ahead[passed:]
        x, y = self.ahead[farthest_in_sight(costs, self.ahead, 0, here, self._sight)].tolist()
        # The robot strays from the line only while it turns on to it, which takes one turning radius.
        share = min(1.0, now.robot.max_speed / now.robot.max_turn_rate / max(math.dist(here, (x, y)), 1e-6))
        clearance = costs.clearance_along(here, (here[0] + share * (x - here[0]), here[1] + share * (y - here[1])))
        return Course((x, y), self.ahead, room=clearance - costs.min_clearance)


class HorizonRoute(_PlainRoute):
    """Hands over the next stretch of the path whole, with what the map shows in the blind sector."""

    def __init__(self, path: Points, costs: CostMap, start: Point) -> None:
        """`start` is where the episode began."""
        super().__init__(path, costs)
        self._start = start

    def course(self, now: Situation) -> Course | None:
        self.ahead = rest_of(self.ahead, now.position)
        if len(self.ahead) < _END_POINTS:
            return None
        unseen = hidden_obstacles(self._costs.grid, now.robot, now.pose, self._start)
        x, y = self.ahead[min(_GEAR_POINTS, len(self.ahead) - 1)].tolist()
        return Course((x, y), self.ahead[:_HORIZON_POINTS], unseen=unseen)


class LaneRoute(_PlainRoute):
    """Keeps to a line that runs along x, to the centimetre."""

    def __init__(self, path: Points, costs: CostMap) -> None:
        super().__init__(path, costs)
        self._direction = math.copysign(1.0, path[-1, 0] - path[0, 0])

    def course(self, now: Situation) -> Course | None:
        cell = self._costs.grid.frame.size
        passed = max(math.floor(self._direction * (now.pose[0] - self.ahead[0, 0]) / cell + (1 + _LANE_LEAD)), 0)
        if passed >= len(self.ahead):
            return None
        self.ahead = self.ahead[passed:]
        x, y = self.ahead[min(math.ceil(_LANE_LOOK_AHEAD / cell), len(self.ahead) - 1)].tolist()
        return Course((x, y), self.ahead, room=_LANE_ROOM)
