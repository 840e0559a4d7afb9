"""The batch as a `VecEnv` of Stable-Baselines3, which resets an environment in the step that ends its episode."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from ...agents.features.featurizer import Features, Featurizer
from ...agents.features.map_pyramid import MapPyramids
from ...agents.features.wrapper import feature_space
from ...configs.errors import ConfigError
from ...envs.batch import Batch
from ...envs.core.frame_rate import frame_rate
from ...envs.core.geometry import Array
from ...envs.core.jit import compiler
from ...envs.core.robot import Robot


class Sb3Env(VecEnv):
    def __init__(self, task: object, num_envs: int, features: Features | None, arguments: Mapping[str, Any]) -> None:
        self._batch = batch = Batch(task, num_envs, arguments)
        given = batch.simulations[0].arguments
        self.render_mode = given.render_mode
        self._featurizer = Featurizer(features, num_envs, batch.threads.run) if features else None
        self._held = features.steps_held(given.dt) if features else 1
        self._readings, self._returns, self._lengths = batch.blank_readings(), np.zeros(num_envs), np.zeros(num_envs)
        self._made = time.time()
        self.seconds = 0.0  # spent on steps, with their resets and features
        super().__init__(num_envs, feature_space(features) if features else batch.observation_space, batch.action_space)
        self.metadata["render_fps"] = frame_rate(self._held * given.dt)  # only now: `VecEnv` makes a new `metadata`

    @property
    def briefings(self) -> tuple[Any, ...]:
        return self._batch.briefings

    @property
    def maps(self) -> MapPyramids | None:
        return self._featurizer.maps if self._featurizer else None

    @property
    def robot(self) -> Robot:
        return self._batch.simulations[0].robot

    def reset(self) -> Any:
        for row in range(self.num_envs):
            self._begin(row, self._seeds[row], self._options[row])
        self._reset_seeds()
        self._reset_options()
        self._batch.sense(self._batch.everyone, self._readings)
        return self._shown(self._batch.everyone)

    def step_async(self, actions: Array) -> None:
        self._commands = self._batch.checked(actions)

    def step_wait(self) -> tuple[Any, Array, Array, list[dict[str, Any]]]:
        started, batch = compiler.clock(), self._batch
        commands = self._featurizer.steer(self._commands) if self._featurizer else self._commands
        held = batch.hold(commands, self._held, self._readings)
        rewards, shown, infos = held.totals, self._shown(batch.everyone), batch.infos(held)
        terminated, truncated = batch.endings()
        only_truncated = (truncated & ~terminated).tolist()
        for row, info in enumerate(infos):
            info["TimeLimit.truncated"] = only_truncated[row]
            if self._featurizer and self._featurizer.guides:
                info["rewards"]["guide"] = extra = self._featurizer.reward(row)
                rewards[row] += extra
        self._returns += rewards
        self._lengths += 1
        dones = terminated | truncated
        if dones.any():
            self._restart(np.flatnonzero(dones), shown, infos)
        self.seconds += compiler.clock() - started
        return shown, rewards.astype(np.float32), dones, infos

    def get_images(self) -> list[Array]:
        return self._batch.pictures()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        rows = self._get_indices(indices)
        if attr_name == "plan":
            return [self._batch.simulations[row].world.plan for row in rows]
        return [getattr(self, attr_name) for _ in rows]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise ConfigError(f"cannot set {attr_name}: change arguments with env_method('configure', ...)")

    def env_method(self, method_name: str, *positional: Any, indices: Any = None, **arguments: Any) -> list[Any]:
        """The one method is `configure`."""
        if method_name != "configure":
            raise ConfigError(f"cannot call {method_name}: there are no single environments inside; use make_vec_env")
        if positional:
            raise ConfigError("configure takes its arguments by name, such as env_method('configure', people=2)")
        by_row = self._batch.reconfigured(self._get_indices(indices), arguments)
        first = self._batch.simulations[0]
        if self._featurizer and any(
            (new.robot, new.arguments.dt) != (first.robot, first.arguments.dt) for new in by_row.values()
        ):
            raise ConfigError("configure cannot change robot or dt here: all environments share one set of features")
        self._batch.configure(by_row)
        return [None for _ in by_row]

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        """It reports `episode` as a Monitor does."""
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]

    def close(self) -> None:
        pass

    def _restart(self, rows: Array, shown: Any, infos: list[dict[str, Any]]) -> None:
        for row in rows.tolist():
            last = (
                {key: part[row].copy() for key, part in shown.items()} if isinstance(shown, dict) else shown[row].copy()
            )
            episode = {"r": float(self._returns[row]), "l": int(self._lengths[row]), "t": time.time() - self._made}
            infos[row] |= {"terminal_observation": last, "episode": episode}
            self._begin(row, None, None)
        self._batch.sense(rows, self._readings)
        first = self._shown(rows)
        for old, new in (
            zip(shown.values(), first.values(), strict=True) if isinstance(shown, dict) else [(shown, first)]
        ):
            old[rows] = new

    def _begin(self, row: int, seed: int | None, options: Mapping[str, Any] | None) -> None:
        self._batch.reset(row, seed, options)
        simulation, self._returns[row], self._lengths[row] = self._batch.simulations[row], 0.0, 0
        self.reset_infos[row] = simulation.reset_info()
        if self._featurizer:
            self._featurizer.begin(row, simulation.briefing)

    def _shown(self, rows: Array) -> Any:
        obs = self._batch.observations(self._readings[rows])
        return self._featurizer(rows, obs) if self._featurizer else obs
