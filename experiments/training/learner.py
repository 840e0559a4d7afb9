"""A Stable-Baselines3 algorithm on its environments, and all of its state as plain tensors."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO, SAC

from ...configs.errors import ConfigError
from .auxiliary import LabelledBuffer, add_auxiliary_task
from .networks import CircularEncoder, ImageEncoder, moments_of, normalised
from .recipe import Recipe
from .sb3_env import Sb3Env
from .teacher import Taught

FIRST_SEED = 2**40  # of training environments: far beyond those of evaluations and suites
_BUFFERED = ("observations", "next_observations", "actions", "rewards", "dones", "timeouts")


class Learner:
    def __init__(self, recipe: Recipe) -> None:
        torch.set_num_threads(recipe.threads)
        self._recipe = recipe
        arguments = {"threads": recipe.threads} | recipe.practice | recipe.arguments
        self.env = Sb3Env(recipe.task, recipe.envs, recipe.features, arguments)
        for part, changes in enumerate(recipe.mix):
            rows = np.array_split(np.arange(recipe.envs), len(recipe.mix))[part].tolist()
            own = {key: value for key, value in changes.items() if key not in recipe.arguments}
            try:
                self.env.env_method("configure", indices=rows, **own)
            except ConfigError as cause:
                raise ConfigError(f"mix, part {part + 1}: {cause}") from None
        given = getattr(recipe, recipe.algo).model_dump()
        taught = recipe.teacher and Taught(self.env, recipe.teacher, lambda: self.model.num_timesteps / recipe.steps)
        self.normaliser = normalised(
            taught or self.env, recipe.features, norm_reward=recipe.algo == "ppo", gamma=given["gamma"]
        )
        network: dict[str, Any] = {"net_arch": list(recipe.network), "activation_fn": torch.nn.ReLU}
        if recipe.features.image:
            network["features_extractor_class"] = ImageEncoder
        if recipe.circular:
            sectors = recipe.features.sectors(self.env.robot.lidar)
            network["features_extractor_class"] = CircularEncoder
            network["features_extractor_kwargs"] = {"sectors": sectors, **recipe.circular.model_dump()}
        network["optimizer_kwargs"] = {"eps": 1e-5, "fused": True}
        if recipe.algo == "ppo":
            network["log_std_init"], rollout = given.pop("log_std_init"), given["n_steps"] * recipe.envs
            given["learning_rate"] = _linear_schedule(given["learning_rate"], recipe.steps, rollout)
            given["batch_size"] = min(given["batch_size"], rollout)
        if auxiliary := recipe.teacher and recipe.teacher.auxiliary:
            given |= {"rollout_buffer_class": LabelledBuffer, "rollout_buffer_kwargs": {"taught": taught}}
        kind = PPO if recipe.algo == "ppo" else SAC
        policy = "MultiInputPolicy" if len(recipe.features.shapes) > 1 else "MlpPolicy"
        self.model: Any = kind(policy, self.normaliser, policy_kwargs=network, device="cpu", seed=recipe.seed, **given)
        if auxiliary:
            add_auxiliary_task(self.model, auxiliary)

    def learn(self, callback: Any) -> None:
        """Up to the recipe's steps. A resumed run draws new episodes, and not those that it began with."""
        recipe, model = self._recipe, self.model
        self.env.seed(FIRST_SEED * (1 + recipe.seed) + model.num_timesteps)
        torch.manual_seed(recipe.seed + model.num_timesteps)
        model.learn(recipe.steps - model.num_timesteps, callback, log_interval=None, reset_num_timesteps=False)

    def start_from(self, state: dict[str, Any]) -> None:
        """Take another run's weights and the normalisation that they go with, but not its steps or its optimiser."""
        try:
            self.model.policy.load_state_dict(state["parameters"]["policy"])
        except RuntimeError:
            raise ConfigError(
                f"warm_start: {self._recipe.warm_start} has another network; algo, features, network and circular "
                "must be the same"
            ) from None
        self._restore_moments(state)

    def state(self) -> dict[str, Any]:
        model = self.model
        state = {"steps": model.num_timesteps, "parameters": model.get_parameters()}
        for name, moments in self._moments().items():
            state[name] = [
                torch.tensor(part, dtype=torch.float64) for part in (moments.mean, moments.var, moments.count)
            ]
        if self._recipe.algo == "sac":
            buffer = model.replay_buffer
            state["buffer"] = {name: torch.tensor(getattr(buffer, name)[: buffer.size()]) for name in _BUFFERED}
            state |= {"place": buffer.pos, "log_ent_coef": model.log_ent_coef.detach()}
        return state

    def restore(self, state: dict[str, Any]) -> None:
        model = self.model
        try:
            model.set_parameters(state["parameters"])
        except (RuntimeError, ValueError):
            raise ConfigError("the checkpoint is of another network than the run's settings describe") from None
        model.num_timesteps = state["steps"]
        self._restore_moments(state)
        if self._recipe.algo == "sac":
            buffer, model.log_ent_coef.data = model.replay_buffer, state["log_ent_coef"]
            for name, part in state["buffer"].items():
                getattr(buffer, name)[: len(part)] = part.numpy()
            buffer.pos, buffer.full = state["place"], len(state["buffer"]["dones"]) == buffer.buffer_size

    def _restore_moments(self, state: dict[str, Any]) -> None:
        for name, moments in self._moments().items():
            moments.mean, moments.var, moments.count = (np.array(part.numpy()) for part in state[name])

    def _moments(self) -> dict[str, Any]:
        observed = {"observed": moments_of(self.normaliser)} if self._recipe.features.size else {}
        return observed | {"returns": self.normaliser.ret_rms}


def _linear_schedule(first_rate: float, steps: int, rollout: int) -> Callable[[float], float]:
    """The learning rate of each update: all of `first_rate` for the first of n, and 1/n of it for the last.

    Stable-Baselines3 passes the share of the steps that is left after the rollout, which is 0 or less for the last.
    """
    updates = math.ceil(steps / rollout)

    def rate(share_left: float) -> float:
        earlier_updates = max(round((1 - share_left) * steps / rollout) - 1, 0)
        return first_rate * (1 - earlier_updates / updates)

    return rate
