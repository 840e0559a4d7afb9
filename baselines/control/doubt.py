"""How far a robot strays from what was predicted of it, and what a driver should then count on. No law is fitted.

The measure is a time: the error of the predicted place, over the change of velocity that caused it. It is the extra
delay of a late robot, and half the time that weak motors or spinning wheels take to get up to speed. Any drive follows
a slow enough ramp, so the answer to all of those is the same: slow down, change speed gently, and keep more room.
"""

import math

import numpy as np

from ...envs.geometry import Array
from ...envs.jit import kernel
from ...envs.spec.robot import Robot

Pair = tuple[float, float]  # for driving, and for turning

# Measuring it.
WINDOW = 3.0  # s of driving that are judged
LATELY = 3  # steps whose median error counts as the present one, so that a single slip does not
_HORIZON = 0.6  # s over which the errors of a prediction add up
_HARMLESS = (0.015, 0.04)  # m and rad of such an error that an ordinary margin allows for
_SIGMAS = 2.0  # of the odometry's noise, that are excused as well
_LEAST_CHANGE = 0.15  # s for which the velocity must have changed by its top value, for half of the error to count
_UNSURPRISING = (0.1, 0.25)  # m/s and rad/s by which the velocity may be off at present
_SURPRISE = 1.0  # s of doubt at once, if it is off by the top speed more than that
_SHARED = 0.7  # of the doubt in driving or in turning that holds for the other, as the same wheels do both
_GROWTH, _MEMORY = 1.0, 60.0  # s in which a doubt grows by an error that remains; and in which it fades to a third
_NEGLIGIBLE, _MOST, _STEP = 0.04, 0.6, 0.01  # s of doubt; it is rounded to the last

# Acting on it.
_RAMP = 3.5  # times the doubt that a change by the top speed is to take
_IN_A_BEND = 0.6  # share of that acceleration which a bend may take
_SLIGHT, _SLOWING = 0.08, 2.5  # s of doubt from which the top speeds are divided by 1 and so much more for each s
_WARINESS = 0.4  # m of margin for each m/s and each second of doubt
_UNTRIED = 0.3  # s of doubt, for the margin alone, before the motors have been tried
_TRIAL = 2.0  # changes by a top speed in which that fades to a third


class Doubt:
    def __init__(self, robot: Robot, dt: float, first: float = 0.0) -> None:
        """`first` is the least doubt until the motors have been tried."""
        self._tops, self._dt, self._first = (robot.max_speed, robot.max_turn_rate), dt, first
        self._seconds, self._untried = np.zeros(2), _UNTRIED
        self.linear = self.angular = 0.0  # s

    def __bool__(self) -> bool:
        return bool(self.linear or self.angular)

    @property
    def wariness(self) -> float:
        """Metres more margin for each m/s."""
        return _WARINESS * max(self.linear, self.angular, self._untried)

    @property
    def pace(self) -> float:
        """The share of its top speeds that the robot should keep to."""
        return 1 / (1 + _SLOWING * max(self.linear - _SLIGHT, self.angular - _SLIGHT, 0.0))

    @property
    def accelerations(self) -> Pair:
        """The most to ask for, in m/s² and rad/s²."""
        linear = self._tops[0] / (_RAMP * self.linear) if self.linear else math.inf
        return linear, self._tops[1] / (_RAMP * self.angular) if self.angular else math.inf

    def judge(self, stated: Array, in_use: Array, measured: Array) -> None:
        """From the velocities (n, 3) of the last `WINDOW`, the oldest first. Call it at each step.

        They are those of the best model within the stated ranges, of the one that predicts, and as measured or NaN.
        The doubt is at least the error of the first, and it grows for as long as the second errs.
        """
        forward, left, turn = (stated[-1] - stated[-2]).tolist()
        self._untried *= math.exp(-(math.hypot(forward, left) / self._tops[0] + abs(turn) / self._tops[1]) / _TRIAL)
        _update(self._seconds, stated, in_use, measured, self._tops, self._dt)
        seconds = np.maximum(self._seconds, self._first * self._untried / _UNTRIED).tolist()
        self.linear, self.angular = (round(s / _STEP) * _STEP * (s > _NEGLIGIBLE) for s in seconds)

    def slowed(self, wanted: Array) -> Array:
        """On the same arc, as slowly as the pace and the bend call for."""
        speed, turn_rate = math.hypot(*wanted[:2]), abs(wanted[2])
        haste = max(speed / self._tops[0], turn_rate / self._tops[1]) / self.pace
        return wanted / max(math.sqrt(speed * turn_rate / (_IN_A_BEND * self.accelerations[0])), haste, 1.0)


@kernel
def _update(seconds: Array, stated: Array, in_use: Array, measured: Array, tops: Pair, dt: float) -> None:
    misses, own_misses = _misses(stated, measured), _misses(in_use, measured)
    noise, present = _noise(own_misses), _medians(misses[-LATELY:])
    least, left = _unexplained(stated, misses, noise, tops, dt), _unexplained(in_use, own_misses, noise, tops, dt)
    for kind in range(2):
        grown = seconds[kind] + (max(left[kind] - _NEGLIGIBLE, 0.0) / _GROWTH - seconds[kind] / _MEMORY) * dt
        surprise = (present[kind] - _UNSURPRISING[kind] - _SIGMAS * noise[kind]) / tops[kind] * _SURPRISE
        seconds[kind] = min(max(grown, least[kind], surprise), _MOST)
    seconds[0], seconds[1] = max(seconds[0], _SHARED * seconds[1]), max(seconds[1], _SHARED * seconds[0])


@kernel
def _misses(predicted: Array, measured: Array) -> Array:
    misses = np.zeros_like(predicted)
    for step in range(len(misses)):
        for axis in range(3):
            if not math.isnan(measured[step, axis]):
                misses[step, axis] = measured[step, axis] - predicted[step, axis]
    return misses


@kernel
def _noise(misses: Array) -> Pair:
    """About the standard deviation of a measured velocity. Unlike a motor's error, noise is new at every step."""
    bends = np.empty((len(misses) - 2, 3))
    for step in range(len(bends)):
        for axis in range(3):
            bends[step, axis] = abs(misses[step + 1, axis] - (misses[step, axis] + misses[step + 2, axis]) / 2)
    return _medians(bends)


@kernel
def _medians(rows: Array) -> Pair:
    """The size of the median velocity, in driving and in turning. It ranks by counting, as the rows are few."""
    medians = np.zeros(3)
    for axis in range(3):
        for value in rows[:, axis]:
            below = above = 0
            for other in rows[:, axis]:
                below, above = below + (other < value), above + (other > value)
            if max(below, above) <= len(rows) // 2:
                medians[axis] = value
                break
    return math.hypot(medians[0], medians[1]), abs(medians[2])


@kernel
def _unexplained(predicted: Array, misses: Array, noise: Pair, tops: Pair, dt: float) -> Array:
    """The least-squares ratio of the error in place to the change in velocity, each as far back as the horizon."""
    fading, error, change = math.exp(-dt / _HORIZON), np.zeros(3), np.zeros(3)
    products, squares, walk = np.zeros(2), np.zeros(2), math.sqrt(_HORIZON * dt / 2)  # s for which noise adds up
    for step in range(1, len(predicted)):
        for axis in range(3):
            error[axis] = fading * error[axis] + misses[step, axis] * dt
            change[axis] = fading * change[axis] + predicted[step, axis] - predicted[step - 1, axis]
        change[0] -= predicted[step, 1] * predicted[step, 2] * dt  # a bend changes the velocity too
        change[1] += predicted[step, 0] * predicted[step, 2] * dt
        errors = math.hypot(error[0], error[1]), abs(error[2])
        changes = math.hypot(change[0], change[1]), abs(change[2])
        for kind in range(2):
            excess = max(errors[kind] - _HARMLESS[kind] - _SIGMAS * noise[kind] * walk, 0.0)
            products[kind] += excess * changes[kind] / tops[kind] ** 2 * dt
            squares[kind] += (changes[kind] / tops[kind]) ** 2 * dt
    for kind in range(2):
        products[kind] /= squares[kind] + _LEAST_CHANGE
    return products
