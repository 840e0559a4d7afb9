"""Bug 1 (Lumelsky and Stepanov 1987): all round an obstacle, and back to its point nearest the goal.

The paper's robot is a point that retraces a boundary exactly. This one is a disc that does not, so it leaves once it is
about as near the goal as it was, and takes the goal to be unreachable if it passes that point without a way to leave.
"""

import math

from ...envs.geometry import Twist
from ..control.situation import Situation
from .bug import DIRECTION_POINTS, Bug0, State, Trail, heading_to

_LEAVE_RADIUS = 0.32  # m from the leave point within which it may leave
_LEAVE_TOLERANCE = 0.04  # m by which it may then be farther from the goal than that point
_OVERRUN_SHARE, _OVERRUN = 1.15, 0.48  # it gives up after that share of the way to the leave point, plus so many m


class Bug1(Bug0):
    def following(self, now: Situation) -> Twist:
        trail = self.trail
        trail.add(now.position)
        if not self.has_circled():
            return self.follow_boundary(now)
        assert trail.start is not None
        best = min(range(trail.start, len(trail.points)), key=lambda i: math.dist(trail.points[i], self.goal))
        onward, back = trail.lengths[best] - trail.lengths[trail.start], trail.lengths[-1] - trail.lengths[best]
        if back < onward:
            self.side = -self.side
            backwards = heading_to(trail.points[-1], trail.points[-1 - DIRECTION_POINTS])
            self.follower.begin(backwards - self.side * math.pi / 2, self.side)
        self._leave_point, self._return_length = trail.points[best], min(onward, back)
        self.state, self.trail = State.RETURNING, Trail(now.position)
        return self.returning(now)

    def returning(self, now: Situation) -> Twist:
        self.trail.add(now.position)
        gone, apart = self.trail.lengths[-1], math.dist(now.position, self._leave_point)
        # The second way round is never quite the first, so it leaves once it is about as near as it was then.
        is_there = apart < _LEAVE_RADIUS and self.distance < math.dist(self._leave_point, self.goal) + _LEAVE_TOLERANCE
        if is_there and self.follower.is_open(self.heading, self.to_drive, self.side):
            self.side = 1
            return self.leave()
        if gone > _OVERRUN_SHARE * self._return_length + _OVERRUN:
            return self.give_up()
        return self.follow_boundary(now)
