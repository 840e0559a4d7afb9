"""`gap-seeker`: look for an opening between the lines of the scan, and follow the walls until one is seen."""

import enum
import math

import numpy as np
from pydantic import Field

from ...baselines.control.situation import Situation
from ...baselines.control.state_machine import StateMachine
from ...baselines.perception.lines import CONCAVE, find_gap, find_shapes
from ...envs.geometry import Twist, to_world
from .wall_follower import EscapeSettings, WallFollower

_GAP_SPARE = 0.1  # m by which a gap must be wider than the body
_SAME_GAP = 0.2  # m within which its posts must stay from one scan to the next
_SIGHTINGS = 2  # scans in a row that must show it
_SPIN_SHARE = 1.2  # times the blind sector that it turns through at the start
_PATIENCE = 2.0  # half turns' time for which it may come no nearer to a gap
_CUT = 1.2  # m before a corner at which it crosses to the next wall, and how far along that one it lands
_CROSSING = 1.5 * _CUT  # m at top speed for which it looks for no other corner
_ENTRY_DEPTH, _AT_ENTRY = 0.25, 0.2  # m beyond its radius that it aims off the gap's middle, and how near it must get


class GapSeekerSettings(EscapeSettings):
    widest_exit: float = Field(1.7, gt=0)  # m; a wider opening is not taken for the exit


class State(enum.Enum):
    FIND_WALL = "looking for a wall"
    FOLLOW_WALL = "following the wall"
    CROSS_TO_WALL = "crossing to the next wall"
    GO_TO_GAP = "going to the gap"
    GO_TO_FINISH = "going to the finish"


class GapSeeker(WallFollower, StateMachine):
    takes = GapSeekerSettings
    settings: GapSeekerSettings

    def begin(self) -> None:
        super().begin()
        self.state, self.since = State.FIND_WALL, 0.0
        self._gap, self._sightings = np.zeros((2, 2)), 0
        self._nearest, self._last_gain = math.inf, 0.0  # m from the gap, and when it last came nearer

    def decide(self, now: Situation) -> Twist:
        self.find_walls(now)
        if self.state is not State.GO_TO_FINISH and now.is_new_scan:
            self._shapes = find_shapes(now.scan.points, self.settings.lines)
            self._track_gap(now)
        return self.run(now)

    def _track_gap(self, now: Situation) -> None:
        narrowest = 2 * self.robot.inner_radius + _GAP_SPARE
        if not (gap := find_gap(now.scan.points, self._shapes, narrowest, self.settings.widest_exit)):
            return
        posts = to_world(now.pose, np.array(gap))
        self._sightings = self._sightings + 1 if np.abs(posts - self._gap).max() < _SAME_GAP else 1
        if self.state is not State.GO_TO_GAP or self._sightings >= _SIGHTINGS:
            self._gap = posts
        if self._sightings == _SIGHTINGS and self.state is not State.GO_TO_GAP:
            self._nearest = math.inf
            self.enter(State.GO_TO_GAP, now)

    @property
    def activity(self) -> str:
        return self.state.value

    def find_wall(self, now: Situation) -> Twist | None:
        """Look into the blind sector first: the exit may be there."""
        if now.time - self.since < _SPIN_SHARE * (math.tau - now.scan.lidar.fov) / self.robot.max_turn_rate:
            return self.spin(now)
        self.enter(State.FOLLOW_WALL, now)
        return None

    def follow_wall(self, now: Situation) -> Twist | None:
        for x, y, kind in self._shapes.corners.tolist() if self.carrot else ():
            if kind == CONCAVE and _CUT / 2 < x < _CUT and -_CUT / 2 < y < 0:
                points = now.scan.points[now.scan.points[:, 1] > y]
                landing = points[np.abs(np.hypot(*(points - (x, y)).T) - _CUT).argmin()]
                self.take_wall(now, tuple(to_world(now.pose, landing)))
                self.enter(State.CROSS_TO_WALL, now)
                return None
        return self.along_wall(now)

    def cross_to_wall(self, now: Situation) -> Twist:
        if now.time - self.since > _CROSSING / self.robot.max_speed:
            self.enter(State.FOLLOW_WALL, now)
        return self.along_wall(now)

    def go_to_gap(self, now: Situation) -> Twist | None:
        right, left = self._gap
        across = (left - right) / math.dist(right, left)
        normal = np.array([-across[1], across[0]])
        x, y = ((right + left) / 2 + (self.robot.outer_radius + _ENTRY_DEPTH) * normal).tolist()
        distance = math.dist(now.position, (x, y))
        if distance < self._nearest - _AT_ENTRY:
            self._nearest, self._last_gain = distance, now.time
        elif now.time - self._last_gain > _PATIENCE * math.pi / self.robot.max_turn_rate:  # it was no gap
            self.carrot = None
            self.enter(State.FOLLOW_WALL, now)
            return None
        if distance > _AT_ENTRY:
            return self.towards(now, (x, y))
        self.take_wall(now, tuple(right), tuple(left))
        self.enter(State.GO_TO_FINISH, now)
        return None

    def go_to_finish(self, now: Situation) -> Twist:
        return self.along_wall(now)
