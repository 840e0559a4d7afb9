"""What the training loop asks of a method: a model of Stable-Baselines3, its state, and its policy as a file."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import torch
from stable_baselines3 import PPO

from ...configs.errors import ConfigError
from ...envs.jit import compiler
from ...envs.spec.briefing import Briefing
from .budget import Budget
from .decisions import FIRST_SEED

_COLLECTING = 0.6  # the share of the time left after which a rollout is cut short, to leave time for its update


class Stage(NamedTuple):
    unit: str
    total: float
    done: Callable[[], int]
    work: Callable[[], Any]  # a small piece of it


class Learner:
    model: Any
    preparation: tuple[Stage, ...] = ()  # what comes before the steps
    goes_by_time = False  # whether `--minutes` is a whole run, with its schedules, and not a pause in one
    unprepared = ""  # the warning for a run that stops before those are done

    def __init__(self, recipe: Any) -> None:
        """Whatever can refuse the settings does so here, before anything is written."""
        torch.set_num_threads(recipe.threads)
        self.recipe, self.first_seed = recipe, FIRST_SEED * (1 + recipe.seed)
        self.budget = Budget(recipe.steps)

    def begin(self) -> None:
        """Before the steps. A resumed run draws new episodes, and not those that it began with."""
        self.model.env.seed(self.first_seed + self.model.num_timesteps)
        torch.manual_seed(self.recipe.seed + self.model.num_timesteps)

    def learn(self) -> None:
        """One rollout, and the update from it. Of PPO's n updates the first has all the learning rate, the last 1/n."""
        model = self.model
        if isinstance(model, PPO):
            rollout = model.n_steps * model.n_envs
            share = 1 - model.num_timesteps // rollout / math.ceil(self.recipe.steps / rollout)
            model.lr_schedule = lambda _: share * self.recipe.ppo.learning_rate
        self.roll_out_and_update()

    def roll_out_and_update(self) -> None:
        self.model.deadline = compiler.clock() + _COLLECTING * self.budget.left
        self.model.learn(1, log_interval=None, reset_num_timesteps=False)

    def progress(self) -> dict[str, float]:
        """By TensorBoard's tags."""
        model = self.model
        values = {tag: float(value) for tag, value in model.logger.name_to_value.items()}
        if model.ep_info_buffer:
            values["rollout/ep_rew_mean"] = float(np.mean([episode["r"] for episode in model.ep_info_buffer]))
            values["rollout/success_rate"] = float(np.mean(model.ep_success_buffer))
        return values

    def finish(self, seconds: float) -> dict[str, Any]:
        """Its own facts about a run that has spent so long on the steps."""
        raise NotImplementedError

    def policy(self, briefing: Briefing) -> bytes:
        """The file, for episodes like that of the briefing."""
        raise NotImplementedError

    def agent(self, policy: bytes) -> Any:
        """It plays the exported policy, as in use."""
        raise NotImplementedError

    def state(self) -> dict[str, Any]:
        """As tensors and plain values."""
        return {"steps": self.model.num_timesteps, "parameters": self.model.get_parameters()}

    def restore(self, state: dict[str, Any]) -> None:
        try:
            self._restore(state)
        except (KeyError, RuntimeError, ValueError):
            raise ConfigError("the checkpoint is of another network than the run's settings describe") from None

    def _restore(self, state: dict[str, Any]) -> None:
        self.model.set_parameters(state["parameters"])
        self.model.num_timesteps = state["steps"]
