"""The wrapper whose action is a choice among candidate targets."""

from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import numpy as np

from ...baselines.exploration.tour import KEPT_STOPS
from ...configs.errors import ConfigError
from ...envs.geometry import Array
from ...envs.spec.briefing import Observation
from ...envs.spec.rewards import Step, as_one_step
from ..exploration.tour import LEAST_COVER_RADIUS
from .agent import GuessSettings, TargetsAgent
from .chooser import ChoiceSettings, Chooser
from .features import FEATURES
from .policy import TargetsPolicy

_AGENT_SEEDS = 2**31


class WithTargets(gym.Wrapper, gym.utils.RecordConstructorArgs):
    """An observation is a table of `tour`'s candidate targets, an action picks a row, and the classical stack drives.

    Row 0 is `tour`'s own choice, and a row of padding stands for it too. A step lasts until the next choice, and sums
    the rewards. `guess` is `ppo-targets` or the folder of a run like it, whose guess of the unseen floor is then
    used in place of `tour`'s. `settings` are those of `tour`, and `stride`.
    """

    features = FEATURES

    def __init__(self, env: gym.Env, guess: Any = None, **settings: Any) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, guess=guess, **settings)
        spaces = env.observation_space
        if not isinstance(spaces, gym.spaces.Dict) or "lidar" not in spaces.spaces or not isinstance(env, gym.Env):
            raise ConfigError("WithTargets needs a single roamgym environment with its own observations")
        gym.Wrapper.__init__(self, env)
        if (task := env.get_wrapper_attr("task")) not in Chooser.tasks:
            raise ConfigError(f"WithTargets serves {' and '.join(Chooser.tasks)}, not {task}")
        takes = ChoiceSettings if guess is None else GuessSettings
        self.agent = Chooser("WithTargets", takes.parse(settings, "WithTargets"), _policy_of(guess))
        self._rows = self.agent.settings.viewpoints + KEPT_STOPS
        self.observation_space = gym.spaces.Box(-1.0, 1.0, (self._rows, len(FEATURES)), np.float32)
        self.action_space = gym.spaces.Discrete(self._rows)
        self._command: Array | None = None
        self._count = 0

    def configure(self, **arguments: Any) -> None:
        """Change some of the environment's arguments, from the next reset on."""
        self.env.get_wrapper_attr("configure")(**arguments)

    def action_masks(self) -> Array:
        """Which rows are candidates, as sb3-contrib's `MaskablePPO` asks. Row 0 can always be chosen."""
        return np.arange(self._rows) < max(self._count, 1)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Array, dict[str, Any]]:
        obs, info = self.env.reset(seed=seed, options=options)
        if (radius := info["briefing"].cover_radius) and radius < LEAST_COVER_RADIUS:
            raise ConfigError(f"WithTargets needs a cover_radius of {LEAST_COVER_RADIUS} m or more, not {radius:g}")
        if seed is not None or self._command is None:  # a stream of its own, which leaves the episodes as they are
            self._seeds = np.random.default_rng(seed)
        self.agent.reset(info["briefing"], int(self._seeds.integers(_AGENT_SEEDS)))
        self._act(obs)
        return self._shown(info)

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        if self._command is None:
            raise gym.error.ResetNeeded("call reset() first")
        if not self.action_space.contains(action):
            raise ValueError(f"the action is {action!r}, but should be a whole number from 0 to {self._rows - 1}")
        if self._count:
            self.agent.choose(int(action) if action < self._count else 0)
        _, reward, terminated, truncated, info = as_one_step(self._steps_to_next_choice())
        table, info = self._shown(info)
        return table, reward, terminated, truncated, info

    def _steps_to_next_choice(self) -> Iterator[Step]:
        self._count = 0
        while not self._count:
            step = self.env.step(self._command)
            self._act(step[0])
            yield step

    def _act(self, obs: Observation) -> None:
        self._command = self.agent.act(obs)
        self._count = len(offer.table) if (offer := self.agent.offer) else 0

    def _shown(self, info: dict[str, Any]) -> tuple[Array, dict[str, Any]]:
        table, places = np.zeros((self._rows, len(FEATURES)), np.float32), np.zeros((self._rows, 2))
        if offer := self.agent.offer:
            table[: self._count], places[: self._count] = offer
        return table, {**info, "targets": places}


def _policy_of(guess: Any) -> TargetsPolicy | None:
    from ..registry import make_agent

    if guess is None or isinstance(guess, TargetsPolicy):
        return guess
    if not isinstance(agent := make_agent(guess), TargetsAgent):
        raise ConfigError(f"guess is {guess}, but should be ppo-targets or a run of roamgym train explore-targets")
    return agent.policy
