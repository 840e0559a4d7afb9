"""Driving a robot that answers late: system identification, a Smith predictor (1957) and a lead compensator.

The wheels are modelled as first order plus dead time. A bank of such models runs on the commands, and the one that
best explains the measured motion is used. It tells where the robot will be when the next command arrives, and which
command gives a wanted velocity soonest. A controller can then treat the robot as one that obeys at once.

Where no model within the robot's stated ranges explains the motion, there is `Doubt`. Commands then change gently. On a
ramp, any drive looks like a dead time, so the bank then offers other dead times too.

A car's speed and steering lag each by itself. Its models' third velocity is its turn rate at top speed.
"""

import itertools
import math

import numpy as np

from ...envs.geometry import Array, Pose, Twist, along_arc
from ...envs.jit import kernel, lean_kernel
from ...envs.spec.realism import Realism
from ...envs.spec.robot import Robot
from .doubt import LATELY, WINDOW, Doubt, Pair

_DELAY_STEP, _LAG_STEP = 0.02, 0.04  # s between the models of the bank
_MOST_MODELS = 24  # along each of those two axes
_SPARE_DELAYS = np.arange(0.04, 0.61, 0.04)  # s beyond the stated range, of the models that serve in doubt
_SUBSTEP = 0.02  # s, at most, of a model's integration
_PRIOR = 0.02  # squared shares of the top speed by which a model at the edge of the ranges starts behind
_GAIN_PRIOR = 0.5  # steps at top speed that the guess of the gain counts as
_GAIN_SLACK = 0.3  # by which the measured gain may lie outside its range, as the odometry has a bias of its own
_LEAST_SLACK = 0.08  # the same when a model is judged, as a low gain would excuse a robot that is slow to start
_MISFIT_MEMORY = 5.0  # s over which models are compared in doubt, as the best one then depends on the pace
_USABLE = 0.7  # share of the acceleration that a full command gives from rest which a controller may count on
_OVERSHOOT_DOUBT = 2.0  # times the stated overshoot and lag: the doubt at first, as no model of the bank overshoots
_AT_REST = 0.01  # share of the top speed under which a robot that is to stop is left to roll out
_DELAY, _LAG = range(2)  # the columns of the bank
_LINEAR, _ANGULAR = range(2)
_Limits = tuple[float, float, float]  # the two accelerations; and a car's top speed, or else 0


class DelayCompensator:
    """At each step call `observe`, then `predict`, then `command`."""

    def __init__(self, robot: Robot, realism: Realism, dt: float) -> None:
        self._robot, self._dt, self._gain_range = robot, dt, realism.gain
        delays = _grid((realism.delay[0], realism.delay[1] + realism.jitter[1]), _DELAY_STEP)
        lags = _grid(realism.lag, _LAG_STEP)
        stated = np.array(list(itertools.product(delays, lags)))
        spread = np.ptp(stated, axis=0) / 2 + 1e-9
        self._prior = _PRIOR * (((stated - stated.mean(axis=0)) / spread) ** 2).sum(axis=1)
        self._bank = np.array([*stated, *itertools.product(delays[-1] + _SPARE_DELAYS, lags[::2])])
        self._commands = np.zeros((math.ceil(self._bank[:, _DELAY].max() / dt) + 2, 3))  # the newest first
        self._velocities = np.zeros((len(self._bank), 3))  # of each model now, at a gain of 1
        # Of model × model and model × measured, for both kinds of motion
        self._sums = np.zeros((2, len(self._bank), 2))
        self._sums[0], self._sums[1] = _GAIN_PRIOR, _GAIN_PRIOR * np.mean(realism.gain)
        self._scales = np.array([robot.max_speed, robot.max_speed, robot.max_turn_rate])
        self._best, self._gains = int(self._prior.argmin()), np.full(3, np.mean(realism.gain))
        self._on_arrival = np.zeros(3)  # the velocity when the next command reaches the wheels
        self._last_sent: Twist = (0.0, 0.0, 0.0)

        steps = math.ceil(WINDOW / dt) + LATELY
        self._modelled, self._measured = np.zeros((steps, len(self._bank), 3)), np.zeros((steps, 3))  # a ring of each
        self._steps, self._misfits = 0, np.zeros(len(self._bank))  # the recent squared error of each model
        self.doubt = Doubt(robot, dt, first=_OVERSHOOT_DOUBT * realism.overshoot[1] * realism.lag[1])
        lag = realism.lag[1]
        self._usable = [_USABLE * top / lag if lag else math.inf for top in (robot.max_speed, robot.max_turn_rate)]
        self._as_it_responds = robot

    @property
    def robot(self) -> Robot:
        """With the limits that the longest lag and the doubt leave it."""
        robot, pace = self._robot, self.doubt.pace
        linear, angular = (
            None if math.isinf(most) else most for most in map(min, self._usable, self._most_acceleration)
        )
        limits = {"max_acceleration": linear, "max_turn_acceleration": angular}
        limits |= {"max_speed": pace * robot.max_speed, "max_turn_rate": pace * robot.max_turn_rate}
        if any(getattr(self._as_it_responds, key) != value for key, value in limits.items()):
            self._as_it_responds = robot.model_copy(update=limits)
        return self._as_it_responds

    @property
    def delay(self) -> float:
        return float(self._bank[self._best, _DELAY])

    @property
    def lag(self) -> float:
        return float(self._bank[self._best, _LAG])

    @property
    def lead(self) -> float:
        """The seconds from now to the pose that `predict` gives."""
        return self.delay + self._settling

    @property
    def _settling(self) -> float:
        """The best command still takes a step to act in full."""
        return min(self.lag, self._dt / 2)

    def observe(self, measured: Twist | None) -> None:
        """The mean velocity over the step just taken; None if it tells nothing of the wheels, as in a collision."""
        self._commands[1:] = self._commands[:-1].copy()
        self._commands[0] = self._as_modelled(self._last_sent)
        means = _step_models(self._bank, self._velocities, self._commands, self._dt, self._acceleration_limits())
        self._steps += 1
        place = self._steps % len(self._measured)
        self._modelled[place], self._measured[place] = means, measured or np.nan
        if measured is None:
            return
        fading = math.exp(-self._dt / _MISFIT_MEMORY)
        _score(means, np.array(measured), self._scales, self._gains, self._sums, self._misfits, fading)
        squares, crosses = self._sums[:, : len(self._prior)]
        self._best = int((self._prior - (crosses * crosses / squares).sum(axis=1)).argmin())  # the least squared error
        oldest_first = np.arange(place + 1 - len(self._measured), place + 1)
        stated = self._modelled[oldest_first, self._best] * self._gains_within(_LEAST_SLACK)
        if self.doubt:
            self._best = int(self._misfits.argmin())
        self._gains = self._gains_within(_LEAST_SLACK if self.doubt else _GAIN_SLACK)
        self.doubt.judge(stated, self._modelled[oldest_first, self._best] * self._gains, self._measured[oldest_first])

    def note_slip(self, move: Array) -> None:
        """The robot has lately moved by so much more than its wheels counted."""
        self._measured[self._steps % len(self._measured)] += move / self._dt

    def _gains_within(self, slack: float) -> Array:
        (squares, crosses), (low, high) = self._sums[:, self._best], self._gain_range
        return (crosses / squares).clip(low * (1 - slack), high * (1 + slack))[[_LINEAR, _LINEAR, _ANGULAR]]

    def predict(self, pose: Pose) -> tuple[Pose, Twist]:
        """The pose and the velocity at which the next command will find the robot."""
        velocity, limits = self._velocities[self._best].copy(), self._acceleration_limits()
        pose = _coast(pose, velocity, self._gains, self._commands, (self.delay, self.lag, self._dt), limits)
        self._on_arrival = velocity * self._command_gains
        forward, left, turn = self._as_twist(self._on_arrival)
        settling = self._settling
        return along_arc(*pose, forward * settling, left * settling, turn * settling), (forward, left, turn)

    def command(self, wanted: Twist) -> Twist:
        """The command that brings the velocity to `wanted` within a step, as far as the limits allow."""
        robot, target = self._robot, np.array(self._robot.decode(self._robot.encode(wanted)))
        target /= max(abs(target[2]) / (self._gains[2] * robot.max_turn_rate), 1.0)  # to keep to the same arc
        target = self._ramped(self._as_modelled(self.doubt.slowed(target) if self.doubt else target))
        if any(wanted) or np.abs(self._on_arrival / self._scales).max() > _AT_REST:
            share = -math.expm1(-self._dt / self.lag) if self.lag else 1.0
            target = self._on_arrival + (target - self._on_arrival) / share
        self.note_sent(robot.decode(robot.encode(self._as_twist(target / self._command_gains))))
        return self._last_sent

    def note_sent(self, command: Twist) -> None:
        """For a command that was sent in place of its own."""
        self._last_sent = command

    @property
    def _command_gains(self) -> Array:
        return self._gains * (1, 1, 1 / self._gains[2]) if self._robot.is_car else self._gains

    def _as_modelled(self, twist: Twist | Array) -> Array:
        forward, left, turn = twist
        is_steered = self._robot.is_car and forward
        return np.array([forward, left, turn / forward * self._robot.max_speed if is_steered else turn])

    def _as_twist(self, modelled: Array) -> Twist:
        robot, (forward, left, turn) = self._robot, modelled.tolist()
        return robot.on_arc(forward, turn / robot.max_speed) if robot.is_car else (forward, left, turn)

    def _ramped(self, target: Array) -> Array:
        """Motors that are asked for more than they can give wind up, each kind in a way of its own."""
        change, (linear, angular) = target - self._on_arrival, self._most_acceleration
        change[:2] /= max(math.hypot(*change[:2]) / (linear * self._dt), 1.0)
        change[2] /= max(abs(change[2]) / (angular * self._dt), 1.0)
        return self._on_arrival + change

    @property
    def _most_acceleration(self) -> Pair:
        robot, (linear, angular) = self._robot, self.doubt.accelerations
        return min(robot.max_acceleration or math.inf, linear), min(robot.max_turn_acceleration or math.inf, angular)

    def _acceleration_limits(self) -> _Limits:
        """For models with a gain of 1."""
        robot = self._robot
        linear = float((robot.max_acceleration or math.inf) / self._gains[0])
        if robot.wheelbase:
            return linear, (robot.max_steering_rate or math.inf) * robot.max_speed / robot.wheelbase, robot.max_speed
        return linear, float((robot.max_turn_acceleration or math.inf) / self._gains[2]), 0.0


def _grid(span: tuple[float, float], step: float) -> Array:
    return np.linspace(*span, min(math.ceil((span[1] - span[0]) / step) + 1, _MOST_MODELS))


@lean_kernel
def _respond(velocity: Array, commands: Array, age: int, lag: float, time: float, limits: _Limits) -> Twist:
    """Let the velocity follow the command of so many steps ago for a short time. Returns the distances covered."""
    share = 1 - math.exp(-time / lag) if lag > 0 else 1.0
    forward, left = share * (commands[age, 0] - velocity[0]), share * (commands[age, 1] - velocity[1])
    allowed = min(limits[0] * time / (math.sqrt(forward * forward + left * left) + 1e-12), 1.0)
    turn = min(max(share * (commands[age, 2] - velocity[2]), -limits[1] * time), limits[1] * time)
    velocity[0], velocity[1], velocity[2] = (
        velocity[0] + allowed * forward,
        velocity[1] + allowed * left,
        velocity[2] + turn,
    )
    speed = velocity[0] - allowed * forward / 2
    turned = (velocity[2] - turn / 2) * time * (speed / limits[2] if limits[2] else 1.0)
    return speed * time, (velocity[1] - allowed * left / 2) * time, turned


@kernel
def _step_models(bank: Array, velocities: Array, commands: Array, dt: float, limits: _Limits) -> Array:
    """Advance each model over the step just taken, and return its mean velocity in that step."""
    means = np.zeros_like(velocities)
    for model in range(len(bank)):
        steps_late = bank[model, _DELAY] / dt
        age, early = int(steps_late), (steps_late - int(steps_late)) * dt
        for heard, time in ((age + 1, early), (age, dt - early)):
            parts = math.ceil(time / _SUBSTEP)
            for _ in range(parts):
                moved = _respond(velocities[model], commands, heard, bank[model, _LAG], time / parts, limits)
                for axis in range(3):
                    means[model, axis] += moved[axis] / dt
    return means


@kernel
def _score(
    means: Array, measured: Array, scales: Array, gains: Array, sums: Array, misfits: Array, fading: float
) -> None:
    for model in range(len(means)):
        misfits[model] *= fading
        for axis in range(3):
            modelled, seen = means[model, axis] / scales[axis], measured[axis] / scales[axis]
            kind = _ANGULAR if axis == 2 else _LINEAR
            sums[0, model, kind] += modelled * modelled
            sums[1, model, kind] += modelled * seen
            misfits[model] += (gains[axis] * modelled - seen) ** 2


@kernel
def _coast(
    pose: Pose, velocity: Array, gains: Array, commands: Array, times: tuple[float, float, float],
    limits: _Limits,
) -> Pose:  # fmt: skip
    """Play out the commands that are still on their way. This changes `velocity`."""
    (x, y, yaw), (delay, lag, dt) = pose, times
    for age in range(int(delay / dt), -1, -1):
        time = min(delay - age * dt, dt)
        parts = math.ceil(time / _SUBSTEP)
        for _ in range(parts):
            forward, left, turn = _respond(velocity, commands, age, lag, time / parts, limits)
            x, y, yaw = along_arc(x, y, yaw, gains[0] * forward, gains[1] * left, gains[2] * turn)
    return x, y, yaw
