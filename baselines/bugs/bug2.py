"""Bug 2 (Lumelsky and Stepanov 1987): along an obstacle until back on the line from start to goal, and nearer."""

import math

from ...envs.core.geometry import Point, Pose, Twist, to_local
from ..control.situation import Situation
from .bug import Bug0, heading_to

_ON_LINE = 0.04  # m
_NEARER = 0.03  # m
_LOOK = 0.3  # m ahead on the line that it steers for


class Bug2(Bug0):
    _line: Pose | None = None  # the start, facing the goal

    def to_goal(self, now: Situation) -> Twist:
        line = self._line = self._line or (*now.position, self.heading)
        along, self._off = to_local(line, now.position)
        aim: Point = (line[0] + (along + _LOOK) * math.cos(line[2]), line[1] + (along + _LOOK) * math.sin(line[2]))
        is_near_end = along + 2 * _LOOK > math.dist(line[:2], self.goal)
        return self.make_for(now, self.heading if is_near_end else heading_to(now.position, aim), self.to_drive)

    def following(self, now: Situation) -> Twist:
        assert self._line
        self.lap.add(now.position)
        before, (_, self._off) = self._off, to_local(self._line, now.position)
        is_on_line = abs(self._off) < _ON_LINE or before * self._off < 0
        is_nearer = self.distance < math.dist(self.lap.points[0], self.goal) - _NEARER
        if is_on_line and is_nearer and self.touch.is_open(self.heading, self.to_drive, self.side):
            return self.leave()
        return self.give_up() if self.is_round() else self.crawl(now)
