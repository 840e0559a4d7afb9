"""Bug 1 (Lumelsky and Stepanov 1987): all round an obstacle, and back to its point nearest the goal."""

import math

from ...envs.core.geometry import Twist
from ..control.situation import Situation
from .bug import Bug0, Lap, State, heading_to

_AT = 0.08  # m from the nearest point at which it counts as there


class Bug1(Bug0):
    def following(self, now: Situation) -> Twist:
        lap = self.lap
        lap.add(now.position)
        if not self.is_round():
            return self.crawl(now)
        assert lap.start is not None
        best = min(range(lap.start, len(lap.points)), key=lambda i: math.dist(lap.points[i], self.goal))
        onward, back = lap.lengths[best] - lap.lengths[lap.start], lap.lengths[-1] - lap.lengths[best]
        if back < onward:
            self.side = -self.side
            self.touch.meet(heading_to(lap.points[-1], lap.points[-4]) - self.side * math.pi / 2, self.side)
        self._nearest, self._way_there = lap.points[best], min(onward, back)
        self.state, self.lap = State.RETURNING, Lap(now.position)
        return self.returning(now)

    def returning(self, now: Situation) -> Twist:
        self.lap.add(now.position)
        gone, apart = self.lap.lengths[-1], math.dist(now.position, self._nearest)
        # The second way round is never quite the first, so it leaves once it is about as near as it was then.
        is_there = apart < 4 * _AT and self.distance < math.dist(self._nearest, self.goal) + _AT / 2
        if is_there and self.touch.is_open(self.heading, self.to_drive, self.side):
            self.side = 1
            return self.leave()
        if gone > 1.15 * self._way_there + 6 * _AT:
            return self.give_up()
        return self.crawl(now)
