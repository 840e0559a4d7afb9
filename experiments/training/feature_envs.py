"""`RoamExploreFeatures-v0` and its kin: the tasks as a stock learner wants them."""

import functools
import math
import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from gymnasium.vector.utils import batch_space

from ...agents.features.settings import Features, load_features
from ...agents.features.stack import Shown, rows_of
from ...agents.features.wrapper import feature_space
from ...configs.errors import ConfigError
from ...configs.settings import merged
from ...configs.shipped import SHIPPED
from ...configs.text import read_yaml
from ...envs import spaces
from ...envs.env import RoamEnv
from ...envs.geometry import Array
from ...envs.info import TERMINATED, TRUNCATED
from ...envs.spec.frame_rate import frame_rate
from ...envs.tasks.arguments import overlaid
from ...envs.vector import RoamVectorEnv
from .decisions import Decisions


class Setup(NamedTuple):
    arguments: dict[str, Any]
    features: Features
    shaping: float


def setup_of(task: str, features: Any = None, shaping: Any = 1.0, **arguments: Any) -> Setup:
    """A user's arguments, laid over those of the task's `Features` environment."""
    if not isinstance(shaping, numbers.Real) or not math.isfinite(shaping):
        raise ConfigError(f"shaping is {shaping!r}, but should be a number: the weight of that reward")
    own = _defaults()[task]
    if features is None or isinstance(features, Mapping):
        features = merged(own["features"], features or {})
    return Setup(overlaid(own["arguments"], arguments), load_features(features), float(shaping))


class FeaturesEnv(RoamEnv):
    def __init__(self, task: str, **arguments: Any) -> None:
        given, self._features, shaping = setup_of(task, **arguments)
        super().__init__(task, **given)
        self._decisions = Decisions(self._batch, self._features, shaping)
        self.observation_space = feature_space(self._features)
        self._set_frame_rate()

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Shown, dict[str, Any]]:
        self._decisions.reset([seed], [options])
        self._set_frame_rate()
        info = self._simulation.reset_info()
        info["rewards"] |= dict.fromkeys(self._decisions.terms, 0.0)
        return self._observe(), info

    def step(self, action: Array) -> tuple[Shown, float, bool, bool, dict[str, Any]]:
        reward = self._decisions.hold(spaces.as_command(action, self._action_shape)[None])[0]
        info = self._simulation.info(report := self._batch.reports.item(0))
        info["rewards"] |= {name: float(term[0]) for name, term in self._decisions.terms.items()}
        return self._observe(), float(reward), report[TERMINATED], report[TRUNCATED], info

    def _set_frame_rate(self) -> None:
        self.metadata["render_fps"] = frame_rate(self._features.steps_held(self.dt) * self.dt)

    def _observe(self) -> Shown:
        if self.render_mode == "human":
            self.render()
        return rows_of(self._decisions.shown, 0)


class FeaturesVectorEnv(RoamVectorEnv):
    def __init__(self, task: str, num_envs: int = 1, **arguments: Any) -> None:
        given, features, shaping = setup_of(task, **arguments)
        super().__init__(task, num_envs, **given)
        self._decisions, dt = Decisions(self._batch, features, shaping), self._batch.simulations[0].arguments.dt
        self.metadata["render_fps"] = frame_rate(features.steps_held(dt) * dt)
        self.single_observation_space = feature_space(features)
        self.observation_space = batch_space(self.single_observation_space, num_envs)

    def _begin(self, rows: Array) -> None:
        self._decisions.begin(rows)
        for term in self._decisions.terms.values():
            term[rows] = 0

    def _advance(self, actions: Array, over: Array) -> Array:
        return self._decisions.hold(actions, over)

    def _observations(self) -> Shown:
        return rows_of(self._decisions.shown, self._batch.everyone)

    def _infos(self, begun: Array) -> dict[str, Any]:
        infos = super()._infos(begun)
        infos["rewards"] |= self._masked({name: np.array(term) for name, term in self._decisions.terms.items()})
        return infos


@functools.cache
def _defaults() -> dict[str, Any]:
    return read_yaml(SHIPPED / "features.yaml")
