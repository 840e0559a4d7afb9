"""Bug 2 (Lumelsky and Stepanov 1987): along an obstacle until back on the m-line, nearer the goal than at the hit.

The m-line runs from the start to the goal.
"""

import math

from ...envs.geometry import Point, Pose, Twist, to_local
from ..control.situation import Situation
from .bug import Bug0, heading_to

_ON_LINE = 0.04  # m from the m-line within which it is on it
_NEARER = 0.03  # m by which a leave point must be nearer the goal than the hit point
_LOOK_AHEAD = 0.3  # m ahead on the line that it steers for


class Bug2(Bug0):
    _m_line: Pose | None = None  # the start, facing the goal

    def to_goal(self, now: Situation) -> Twist:
        line = self._m_line = self._m_line or (*now.position, self.heading)
        along, self._offset = to_local(line, now.position)
        aim: Point = (
            line[0] + (along + _LOOK_AHEAD) * math.cos(line[2]),
            line[1] + (along + _LOOK_AHEAD) * math.sin(line[2]),
        )
        is_near_end = along + 2 * _LOOK_AHEAD > math.dist(line[:2], self.goal)
        return self.move_towards(now, self.heading if is_near_end else heading_to(now.position, aim), self.to_drive)

    def following(self, now: Situation) -> Twist:
        assert self._m_line
        self.trail.add(now.position)
        before, (_, self._offset) = self._offset, to_local(self._m_line, now.position)
        is_on_line = abs(self._offset) < _ON_LINE or before * self._offset < 0
        is_nearer = self.distance < math.dist(self.trail.points[0], self.goal) - _NEARER
        if is_on_line and is_nearer and self.follower.is_open(self.heading, self.to_drive, self.side):
            return self.leave()
        return self.give_up() if self.has_circled() else self.follow_boundary(now)
