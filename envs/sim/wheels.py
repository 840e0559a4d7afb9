"""Two driven wheels at a body's sides, each with a PI speed loop, a limit on its force, and its share of the grip."""

import math

from ...configs.errors import ConfigError
from ..spec.dynamics import DynamicsDraw
from ..spec.robot import Robot

GRAVITY = 9.81  # m/s²
_LOOP_PERIOD = 0.02  # s, at most, at which the loops run and Box2D steps
_FASTEST = 8.0  # m/s; Box2D holds a body to 0.2 m in one of its steps


def parts_of(dt: float) -> int:
    return math.ceil(dt / _LOOP_PERIOD - 1e-9)


def inertia_of(robot: Robot) -> float:
    """m² for each kg, of a body that is equally dense throughout."""
    half_length, half_width, radius = robot.shape
    return radius**2 / 2 + (half_length**2 + half_width**2) / 3


def check_dynamics(robot: Robot, dt: float) -> None:
    if robot.dynamics is None:
        raise ConfigError(
            "physics='dynamic' needs the robot's dynamics: mass, max_wheel_force, grip and speed_loop with kp and ki"
        )
    if robot.max_speed > _FASTEST:
        raise ConfigError(f"physics='dynamic' takes a max_speed of up to {_FASTEST:g} m/s, not {robot.max_speed:g}")
    period, mass, loop = dt / parts_of(dt), robot.dynamics.mass[0], robot.dynamics.speed_loop
    # Jury's test of the sampled loop, for the lesser of the masses that a wheel feels in driving and in turning.
    most = mass * min(1, inertia_of(robot) / robot.inner_radius**2) / period
    if loop.kp[1] + loop.ki[1] * period / 2 >= most:
        raise ConfigError(
            f"dynamics.speed_loop cannot be stable at {1 / period:g} Hz with {mass:g} kg: kp + {period / 2:g} ki is "
            f"{loop.kp[1] + loop.ki[1] * period / 2:g}, and must be under {most:.4g}; lower them, or dt"
        )


class Wheel:
    """It has no inertia. Once it spins, it runs at the speed at which its loop asks for just the force of the grip.

    A holonomic robot's also drives sideways. Vectors are complex numbers: forward, and i times left.
    """

    def __init__(self, draw: DynamicsDraw, period: float) -> None:
        self._kp, self._ki = draw.kp, draw.ki * period
        self._integral: complex = 0.0
        self.grip = draw.grip * draw.mass * GRAVITY / 2  # N
        self._can_spin, self._most = draw.max_wheel_force > self.grip, min(draw.max_wheel_force, self.grip)

    def push(self, error: complex) -> tuple[complex, complex]:
        """Its force, and by how much it outruns the floor. `error` is its target less its speed over the floor."""
        integral = self._integral + self._ki * error
        force = self._kp * error + integral
        if (size := abs(force)) <= self._most:
            self._integral = integral
            return force, 0.0
        limited = force * (self._most / size)
        if not self._can_spin:  # the integral is held, or it would wind up
            return limited, 0.0
        slip = (force - limited) / (self._kp + self._ki)
        self._integral = integral - self._ki * slip
        return limited, slip
