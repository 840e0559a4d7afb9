"""One environment of a batch, as the vector environment's `call`, `get_attr` and `set_attr` reach it."""

from typing import Any

import gymnasium as gym
import numpy as np

from ..configs.errors import ConfigError
from . import spaces
from .batch import Batch
from .core.briefing import Observation
from .core.frame_rate import frame_rate
from .core.geometry import Array
from .core.plan import FloorPlan


class Member(gym.Env[Observation, Array]):
    """It has the attributes and methods of a single environment. Its episode and its generator are the batch's."""

    def __init__(self, batch: Batch, row: int) -> None:
        self._batch, self._row, self._simulation = batch, row, batch.simulations[row]
        self.action_space, self.observation_space = self._simulation.configuration.spaces()
        self.task = self._simulation.task.name
        self.render_mode = self._simulation.arguments.render_mode
        self.metadata = {"render_modes": ["rgb_array"], "render_fps": frame_rate(self.dt)}

    @property
    def dt(self) -> float:
        return self._simulation.arguments.dt

    @dt.setter
    def dt(self, value: float) -> None:
        raise ConfigError("cannot set dt; use configure(dt=...)")

    @property
    def plan(self) -> FloorPlan:
        self._batch.require_reset(self._row)
        return self._simulation.world.plan

    @property
    def np_random(self) -> np.random.Generator:
        return self._batch.generator(self._row)[0]

    @np_random.setter
    def np_random(self, value: np.random.Generator) -> None:
        self._batch.generators[self._row] = value, -1  # Gymnasium's mark for a seed that is not known

    @property
    def np_random_seed(self) -> int:
        return self._batch.generator(self._row)[1]

    def configure(self, **arguments: Any) -> None:
        self._batch.configure(self._batch.reconfigured([self._row], arguments))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        self._batch.reset(self._row, seed, options)
        return self._simulation.observe(), self._simulation.reset_info()

    def step(self, action: Array) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        self._batch.step_one(self._row, spaces.as_command(action, self._batch.action_space.shape))
        reward, _, info = self._simulation.result()
        terminated, truncated = (bool(column[self._row]) for column in self._batch.endings())
        return self._simulation.observe(), reward, terminated, truncated, info

    def render(self) -> Any:
        if self.render_mode is None:
            gym.logger.warn("render() needs a render_mode, such as gym.make_vec(..., render_mode='rgb_array')")
            return None
        return self._batch.picture(self._row)
