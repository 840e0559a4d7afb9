"""The artificial potential field (Khatib 1986): the goal attracts, and obstacles repel.

Unlike in the paper, every return repels, and not only the nearest point of each obstacle. The force sets a heading and
a speed, not an acceleration, and is low-pass filtered. After a stall the robot steps aside, out of the local minimum.
"""

import math

import numpy as np
from pydantic import Field

from ....configs.settings import Settings
from ....envs.geometry import Twist, to_local, wrap
from ..controller import Course
from ..safety.progress_checker import ProgressChecker
from ..situation import Situation
from .steering import steer, stopping_speed

_LEAST_GAP = 0.01  # m; a nearer return repels no more strongly
_LEAST_REACH = 0.05  # m. Near the goal the reach shrinks to its distance, so that a wall behind it does not repel
_FULL_SPEED_FORCE = 0.5  # of the greatest attraction, at which it drives at top speed
_SPEED_PER_GAP = 4.0  # m/s for each metre to the nearest return, at most
_ASIDE_LEAN = 0.5  # the pull towards the obstacle while it steps aside, against 1 along it
_ASIDE_STEP, _LONGEST_ASIDE = 1.0, 4.0  # m that it steps aside for each stall so far, and at most
_ASIDE_SPEED, _ASIDE_TURN = 0.5, 1.0  # m/s at most, and rad of turning, from which the time for that is reckoned


class PotentialFieldSettings(Settings):
    attraction: float = Field(1.0, gt=0)  # the gain of the goal's pull
    saturation: float = Field(0.5, gt=0)  # m from the goal beyond which the pull grows no more
    repulsion: float = Field(0.002, ge=0)  # for each radian of returns, so that the number of beams does not matter
    reach: float = Field(0.5, gt=0)  # m from the body within which a return repels
    damping: float = Field(0.2, ge=0)  # s over which the force is averaged, against weaving
    steps_aside: bool = True  # out of a local minimum; false is the plain field


class PotentialField:
    def __init__(self, rng: np.random.Generator, settings: PotentialFieldSettings) -> None:
        self._rng, self._settings = rng, settings
        self._force = np.zeros(2)  # along the axes of the pose's frame
        self._progress = ProgressChecker()
        self._aside_until, self._side, self._stalls = 0.0, 0.0, 0

    def __call__(self, now: Situation, course: Course) -> Twist:
        settings, robot, points = self._settings, now.robot, now.scan.points
        aim, ranges = np.array(to_local(now.pose, course.point)), np.hypot(*points.T)
        distance = math.hypot(*aim)
        gaps = np.maximum(ranges - robot.outer_radius, _LEAST_GAP)
        strength = np.maximum(1 / gaps - 1 / min(settings.reach, max(distance, _LEAST_REACH)), 0) / gaps**2
        push = -settings.repulsion * now.scan.lidar.spacing * (strength / ranges) @ points
        pull = settings.attraction * aim * min(1.0, settings.saturation / max(distance, 1e-9))
        if settings.steps_aside and self._is_stepping_aside(now):
            away = push / np.hypot(*push) if push.any() else -pull / np.hypot(*pull)
            pull = np.hypot(*pull) * (self._side * np.array([away[1], -away[0]]) - _ASIDE_LEAN * away)
        force, (cos, sin) = pull + push, (math.cos(now.pose[2]), math.sin(now.pose[2]))
        force /= max(np.hypot(*force) / (settings.attraction * settings.saturation), 1.0)
        turned = np.array([cos * force[0] - sin * force[1], sin * force[0] + cos * force[1]])
        self._force += (turned - self._force) * now.dt / (now.dt + settings.damping)
        share = np.hypot(*self._force) / (_FULL_SPEED_FORCE * settings.attraction * settings.saturation)
        gap = gaps.min(initial=math.inf)
        speed = min(share * robot.max_speed, stopping_speed(now, gap / 2), _SPEED_PER_GAP * gap)
        return steer(now, wrap(math.atan2(self._force[1], self._force[0]) - now.pose[2]), speed)

    def _is_stepping_aside(self, now: Situation) -> bool:
        """After a stall it slides along the obstacle, to a random side, for longer each time."""
        robot, pace = now.robot, min(now.robot.max_speed, _ASIDE_SPEED)
        if self._progress.has_stalled(now):
            self._stalls += 1
            self._side = self._side if self._stalls % 2 == 0 else float(self._rng.choice((-1, 1)))
            distance = min(_ASIDE_STEP * self._stalls, _LONGEST_ASIDE)
            self._aside_until = now.time + distance / pace + _ASIDE_TURN / robot.max_turn_rate
        return now.time < self._aside_until
