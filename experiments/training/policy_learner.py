"""Learning a policy that drives, by PPO or SAC."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO, SAC

from ...agents.features.stack import Stack
from ...agents.learned.network import Trained
from ...agents.learned.policy_file import PolicyFile, PolicyMetadata
from ...configs.errors import ConfigError
from ...envs.spec.briefing import Briefing
from .auxiliary import LabelledBuffer, add_auxiliary_task
from .export import exported
from .folder import RunFolder
from .learner import Learner
from .networks import CircularEncoder, ImageEncoder, moments_of, normalised
from .recipe import Recipe
from .sb3_env import Sb3Env
from .teacher import Taught

_BUFFERED = ("observations", "next_observations", "actions", "rewards", "dones", "timeouts")


class PolicyLearner(Learner):
    def __init__(self, recipe: Recipe, is_new: bool = True) -> None:
        super().__init__(recipe)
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
            sectors = Stack(recipe.features, 0).sectors(self.env.robot.lidar)
            network["features_extractor_class"] = CircularEncoder
            network["features_extractor_kwargs"] = {"sectors": sectors, **recipe.circular.model_dump()}
        network["optimizer_kwargs"] = {"eps": 1e-5, "fused": True}
        if recipe.algo == "ppo":
            network["log_std_init"], rollout = given.pop("log_std_init"), given["n_steps"] * recipe.envs
            given["batch_size"] = min(given["batch_size"], rollout)
        if auxiliary := recipe.teacher and recipe.teacher.auxiliary:
            given |= {"rollout_buffer_class": LabelledBuffer, "rollout_buffer_kwargs": {"taught": taught}}
        kind = PPO if recipe.algo == "ppo" else SAC
        policy = "MultiInputPolicy" if len(recipe.features.shapes) > 1 else "MlpPolicy"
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
        return {"simulator_share": self.env.seconds / seconds if seconds else None}

    def policy(self, briefing: Briefing) -> bytes:
        metadata = PolicyMetadata(
            task=briefing.task, robot=briefing.robot, dt=briefing.dt, features=self.recipe.features
        )
        return exported(self.model, self.normaliser, metadata)

    def agent(self, policy: bytes) -> Trained:
        return Trained("policy", PolicyFile(policy, "policy"))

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
