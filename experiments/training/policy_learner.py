"""Learning a policy that drives with Stable-Baselines3's own networks, by PPO or SAC."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import stable_baselines3 as sb3
import torch

from ...agents.learned.policy_file import PolicyMetadata
from ...configs.errors import ConfigError
from .auxiliary import LabelledBuffer, add_auxiliary_task
from .driving_learner import DrivingLearner
from .export import exported
from .folder import RunFolder
from .networks import moments_of, normalised
from .ppo.algorithm import PPO
from .recipe import Recipe

_BUFFERED = ("observations", "next_observations", "actions", "rewards", "dones", "timeouts")


class PolicyLearner(DrivingLearner):
    def __init__(self, recipe: Recipe, is_new: bool = True) -> None:
        super().__init__(recipe)
        given, is_ppo = getattr(recipe, recipe.algo).model_dump(), recipe.algo == "ppo"
        self.normaliser = normalised(self.taught or self.env, recipe.features, norm_reward=is_ppo, gamma=given["gamma"])
        network = self.network() | {"activation_fn": torch.nn.ReLU, "optimizer_kwargs": {"eps": 1e-5, "fused": True}}
        if is_ppo:
            network["log_std_init"] = given.pop("log_std_init")
            given["batch_size"] = min(given["batch_size"], given["n_steps"] * recipe.envs)
        if auxiliary := recipe.teacher and recipe.teacher.auxiliary:
            given |= {"rollout_buffer_class": LabelledBuffer, "rollout_buffer_kwargs": {"taught": self.taught}}
        kind: Any = PPO if is_ppo else sb3.SAC
        name = "MultiInputPolicy" if len(recipe.features.shapes) > 1 else "MlpPolicy"
        policy = (sb3.PPO if is_ppo else sb3.SAC).policy_aliases[name]
        self.model = kind(policy, self.normaliser, policy_kwargs=network, device="cpu", seed=recipe.seed, **given)
        if auxiliary:
            add_auxiliary_task(self.model, auxiliary)
        self.env.reset()
        if recipe.warm_start and is_new:
            self._start_from(recipe.warm_start)

    def finish(self, seconds: float) -> dict[str, Any]:
        steps, starts = self.model.num_timesteps, self.recipe.sac.learning_starts
        if self.recipe.algo == "sac" and steps <= starts:
            warnings.warn(
                f"the policy has learnt nothing yet: SAC first updates it after sac.learning_starts = {starts:,} "
                f"steps, and the run has taken {steps:,}",
                stacklevel=1,
            )
        return super().finish(seconds)

    def export(self, metadata: PolicyMetadata) -> bytes:
        return exported(self.model, self.normaliser, metadata)

    def state(self) -> dict[str, Any]:
        model, state = self.model, super().state()
        for name, moments in self._moments().items():
            state[name] = [
                torch.tensor(part, dtype=torch.float64) for part in (moments.mean, moments.var, moments.count)
            ]
        if self.recipe.algo == "sac":
            buffer = model.replay_buffer
            state["buffer"] = {name: torch.tensor(getattr(buffer, name)[: buffer.size()]) for name in _BUFFERED}
            state |= {"place": buffer.pos, "log_ent_coef": model.log_ent_coef.detach()}
        return state

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        self._restore_moments(state)
        if self.recipe.algo == "sac":
            buffer, self.model.log_ent_coef.data = self.model.replay_buffer, state["log_ent_coef"]
            for name, part in state["buffer"].items():
                getattr(buffer, name)[: len(part)] = part.numpy()
            buffer.pos, buffer.full = state["place"], len(state["buffer"]["dones"]) == buffer.buffer_size

    def _start_from(self, run: str) -> None:
        """Take another run's weights and the normalisation that they go with, but not its steps or its optimiser."""
        if not (state := RunFolder(Path(run)).read_checkpoint()):
            raise ConfigError(f"warm_start: {run} is not the folder of a run with a checkpoint")
        try:
            self.model.policy.load_state_dict(state["parameters"]["policy"])
        except RuntimeError:
            raise ConfigError(
                f"warm_start: {run} has another network; algo, features, network and circular must be the same"
            ) from None
        self._restore_moments(state)

    def _restore_moments(self, state: dict[str, Any]) -> None:
        for name, moments in self._moments().items():
            moments.mean, moments.var, moments.count = (np.array(part.numpy()) for part in state[name])

    def _moments(self) -> dict[str, Any]:
        observed = {"observed": moments_of(self.normaliser)} if self.recipe.features.size else {}
        return observed | {"returns": self.normaliser.ret_rms}
