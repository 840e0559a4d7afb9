"""A robot's mass, motors and grip, for `physics="dynamic"`. Each is a range that every episode draws from."""

from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationInfo, field_validator

from ...configs.settings import Settings
from .realism import Range, checked_range, drawn

_LIMITS: dict[str, Range] = {
    "mass": (0.01, 10_000),
    "max_wheel_force": (0.001, 1e6),
    "grip": (0.001, 10),
    "kp": (0.001, 1e7),
    "ki": (0, 1e9),
}


class _Ranges(Settings):
    @field_validator("*", mode="before")
    @classmethod
    def _as_range(cls, given: Any, info: ValidationInfo) -> Any:
        return checked_range(given, _LIMITS[info.field_name]) if info.field_name in _LIMITS else given


class SpeedLoop(_Ranges):
    kp: Range  # N for each m/s by which a wheel is too slow
    ki: Range  # N for each m by which it has fallen behind


class DynamicsDraw(NamedTuple):
    """One episode's values. Agents are never shown them."""

    mass: float
    max_wheel_force: float
    grip: float
    kp: float
    ki: float


class Dynamics(_Ranges):
    mass: Range  # kg
    max_wheel_force: Range  # N, of each of the two driven wheels
    grip: Range  # the wheels' coefficient of friction
    speed_loop: SpeedLoop

    def draw(self, rng: np.random.Generator) -> DynamicsDraw:
        loop = self.speed_loop
        return DynamicsDraw(*drawn([self.mass, self.max_wheel_force, self.grip, loop.kp, loop.ki], rng))
