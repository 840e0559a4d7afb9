"""Learning `ppo-targets` in three stages: gather examples, learn the guess from them, and train the scorer by PPO."""

from typing import Any

import numpy as np
import torch
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor

from ....agents.targets.agent import TargetsAgent, TargetsSettings
from ....agents.targets.policy import TargetsPolicy
from ....agents.targets.wrapper import WithTargets
from ....envs.spec.briefing import Briefing
from ...episode import make_env
from ..learner import Learner, Stage
from ..ppo.algorithm import PPO
from .examples import ExampleSource
from .export import exported
from .guess_learner import GuessLearner
from .recipe import TargetsRecipe
from .scorer import Scorer, ScorerPolicy


class TargetsLearner(Learner):
    unprepared = "the guess of the unseen floor is not yet learnt"

    def __init__(self, recipe: TargetsRecipe) -> None:
        super().__init__(recipe)
        arguments = recipe.practice | recipe.arguments
        self._source, self._guess = ExampleSource(recipe.task, arguments), GuessLearner(recipe.guess, recipe.seed)
        untrained = TargetsPolicy(exported(self._guess.network, Scorer(1, (), recipe.temperature)), "policy")
        self._envs = [WithTargets(make_env(recipe.task, arguments), untrained, crowd=None) for _ in range(recipe.envs)]
        self._envs[0].reset(seed=self.first_seed)
        makers: list[Any] = [lambda env=env: env for env in self._envs]
        given = recipe.ppo.model_dump(exclude={"log_std_init"})
        given["batch_size"] = min(given["batch_size"], given["n_steps"] * recipe.envs)
        given["policy_kwargs"] = {"widths": recipe.network, "temperature": recipe.temperature}
        self.model = PPO(ScorerPolicy, VecMonitor(DummyVecEnv(makers)), device="cpu", seed=recipe.seed, **given)
        self._episodes = 0  # that have given examples
        self._examples: list[bytes] = []
        self.preparation = (
            Stage("episodes", recipe.guess.episodes, lambda: self._episodes, self._gather),
            Stage("updates", recipe.guess.updates, lambda: self._guess.updates, self._update_guess),
        )

    def begin(self) -> None:
        self._examples, guess = [], TargetsPolicy(self.policy(), "policy")
        for env in self._envs:
            env.agent.policy = guess
        self.first_seed += self._episodes
        super().begin()

    def finish(self, seconds: float) -> dict[str, Any]:
        return {"updates": self._guess.updates}

    def policy(self, briefing: Briefing | None = None) -> bytes:
        return exported(self._guess.network, self.model.policy.mlp_extractor)

    def agent(self, policy: bytes) -> TargetsAgent:
        return TargetsAgent("policy", TargetsSettings(), TargetsPolicy(policy, "policy"))

    def state(self) -> dict[str, Any]:
        return super().state() | {
            "episodes": self._episodes,
            "examples": torch.from_numpy(np.frombuffer(b"".join(self._examples), np.uint8).copy()),
            "sizes": [len(example) for example in self._examples],
            "guess": self._guess.state(),
        }

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        self._guess.restore(state["guess"])
        self._episodes = state["episodes"]
        if state["sizes"]:
            self._examples = [part.numpy().tobytes() for part in state["examples"].split(state["sizes"])]

    def _gather(self) -> None:
        self._examples += self._source.episode(self.first_seed + self._episodes)
        self._episodes += 1

    def _update_guess(self) -> None:
        self._guess.update(self._examples)
