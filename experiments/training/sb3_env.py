"""The batch as a `VecEnv` of Stable-Baselines3, which resets an environment in the step that ends its episode."""

import functools
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from ...agents.features.stack import rows_of
from ...agents.features.wrapper import feature_space
from ...configs.errors import ConfigError
from ...envs.env import RoamEnv
from ...envs.geometry import Array
from ...envs.info import TERMINATED, TRUNCATED
from ...envs.jit import compiler
from ...envs.spec.frame_rate import frame_rate
from ...envs.spec.robot import Robot
from .decisions import Decisions


class _Infos(Sequence[dict[str, Any]]):
    """A step's infos. Those of rows that go on are made when they are read, which must be before the next step."""

    def __init__(self, decisions: Decisions) -> None:
        batch, self._terms = decisions.batch, dict(decisions.terms)
        self._simulations, self._reports, self._made = batch.simulations, batch.reports, dict[int, dict[str, Any]]()

    def __len__(self) -> int:
        return len(self._simulations)

    def __getitem__(self, row: Any) -> Any:
        if isinstance(row, slice):
            return [self[one] for one in range(len(self))[row]]
        if (row := range(len(self))[row]) not in self._made:
            self._made[row] = self._info(row, self._reports.item(row))
        return self._made[row]

    def all(self) -> list[dict[str, Any]]:
        return [self._info(row, report) for row, report in enumerate(self._reports.tolist())]

    def _info(self, row: int, report: tuple[Any, ...]) -> dict[str, Any]:
        info = self._simulations[row].info(report)
        info["TimeLimit.truncated"] = report[TRUNCATED] and not report[TERMINATED]
        for name, term in self._terms.items():
            info["rewards"][name] = float(term[row])
        return info


class Sb3Env(VecEnv):
    def __init__(self, decisions: Decisions) -> None:
        self.decisions, self._batch, features = decisions, (batch := decisions.batch), decisions.features
        self.has_lazy_infos = False  # whether a step makes a row's info only when that is read
        num_envs, given = len(batch.simulations), batch.simulations[0].arguments
        self.render_mode, self._made = given.render_mode, time.time()
        self.seconds = 0.0  # spent on steps, with their resets and features
        super().__init__(num_envs, feature_space(features) if features else batch.observation_space, batch.action_space)
        held = features.steps_held(given.dt) if features else 1
        self.metadata["render_fps"] = frame_rate(held * given.dt)  # only now: `VecEnv` makes a new `metadata`

    @property
    def briefings(self) -> tuple[Any, ...]:
        return self._batch.briefings

    @property
    def robot(self) -> Robot:
        return self._batch.simulations[0].robot

    def reset(self) -> Any:
        shown = self.decisions.reset(self._seeds, self._options)
        self._reset_seeds()
        self._reset_options()
        self.reset_infos = [simulation.reset_info() for simulation in self._batch.simulations]
        return shown

    def step_async(self, actions: Array) -> None:
        self._actions = np.array(actions)

    def step_wait(self) -> tuple[Any, Array, Array, Any]:
        started, batch = compiler.clock(), self._batch
        rewards, lazy = self.decisions.hold(self._actions), _Infos(self.decisions)
        infos, dones = (
            lazy if self.has_lazy_infos else lazy.all(),
            batch.reports["terminated"] | batch.reports["truncated"],
        )
        last_infos = [infos[row] for row in np.flatnonzero(dones).tolist()]
        ended = self.decisions.restart()
        for i, (row, info) in enumerate(zip(ended.rows.tolist(), last_infos, strict=True)):
            info["terminal_observation"] = rows_of(ended.shown, i)
            info["episode"] = {"r": float(ended.returns[i]), "l": int(ended.lengths[i]), "t": time.time() - self._made}
            self.reset_infos[row] = batch.simulations[row].reset_info()
        self.seconds += compiler.clock() - started
        return self.decisions.shown, rewards.astype(np.float32), dones, infos

    def get_images(self) -> list[Array]:
        return [member._draw() for member in self._members]

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        rows = self._get_indices(indices)
        if attr_name == "_setup":
            return [self._members[row]._setup for row in rows]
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
        self._batch.configure(rows := self._get_indices(indices), arguments)
        return [None for _ in rows]

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        """It reports `episode` as a Monitor does."""
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]

    def close(self) -> None:
        pass

    @functools.cached_property
    def _members(self) -> list[RoamEnv]:
        return [RoamEnv._of_row(self._batch, row) for row in range(self.num_envs)]
