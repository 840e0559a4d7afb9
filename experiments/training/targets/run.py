"""Training `ppo-targets` in three stages: gather examples, learn the guess from them, and train the scorer by PPO."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from rich.progress import MofNCompleteColumn, Progress
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor

from ....agents.targets.agent import TargetsAgent, TargetsSettings
from ....agents.targets.policy import TargetsPolicy
from ....agents.targets.wrapper import WithTargets
from ....configs.errors import ConfigError
from ....envs.core.jit import compiler
from ...episode import make_env
from ..folder import RunFolder
from ..learner import FIRST_SEED
from ..standings import Standings
from .examples import ExampleSource
from .export import exported
from .guess_learner import GuessLearner
from .recipe import TargetsRecipe
from .scorer import Scorer, ScorerPolicy


class TargetsTraining:
    def __init__(self, recipe: TargetsRecipe, folder: RunFolder, minutes: float | None) -> None:
        """Whatever can refuse the settings does so here, before anything is written."""
        torch.set_num_threads(recipe.threads)
        self._recipe, self._folder, self._time_left = recipe, folder, 60 * (minutes or math.inf)
        self._first_seed, arguments = FIRST_SEED * (1 + recipe.seed), recipe.practice | recipe.arguments
        self._standings, self._source = Standings(recipe, folder, self._state), ExampleSource(recipe.task, arguments)
        self._guess = GuessLearner(recipe.guess, recipe.seed)
        untrained = TargetsPolicy(exported(self._guess.network, Scorer(1, (), recipe.temperature)), "policy")
        self._envs = [WithTargets(make_env(recipe.task, arguments), untrained, crowd=None) for _ in range(recipe.envs)]
        self._envs[0].reset(seed=self._first_seed)
        self._model = self._make_model()
        self._episodes = 0  # that have given examples
        self._examples: list[bytes] = []
        self._bar = Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=self._standings.console)

    def _make_model(self) -> Any:
        recipe = self._recipe
        makers: list[Any] = [lambda env=env: env for env in self._envs]
        given = recipe.ppo.model_dump(exclude={"log_std_init"})
        given["batch_size"] = min(given["batch_size"], given["n_steps"] * recipe.envs)
        network = {"widths": recipe.network, "temperature": recipe.temperature}
        envs = VecMonitor(DummyVecEnv(makers))
        model = PPO(ScorerPolicy, envs, policy_kwargs=network, device="cpu", seed=recipe.seed, **given)
        model.set_logger(Logger(None, []))
        return model

    def run(self) -> dict[str, Any]:
        """Returns the facts of the run and of its best policy."""
        guess, learner, standings = self._recipe.guess, self._guess, self._standings
        with self._folder.writing(self._recipe), self._bar:
            self._restore()
            self._stage("episodes", guess.episodes, lambda: self._episodes, self._gather)
            self._stage("updates", guess.updates, lambda: learner.updates, lambda: learner.update(self._examples))
            if learner.updates < guess.updates:
                self._folder.write_results(self._policy(), [{"steps": 0, "seconds": round(standings.seconds, 1)}])
                warnings.warn("the guess of the unseen floor is not yet learnt; go on with --resume", stacklevel=1)
            else:
                self._examples = []
                self._train_scorer()
            standings.save()
        facts = {"updates": learner.updates, "steps": self._model.num_timesteps, "seconds": standings.seconds}
        return facts | standings.best

    def _stage(
        self, name: str, total: int, done: Callable[[], int], work: Callable[[], Any], aside: Callable[[], Any] = int
    ) -> None:
        """Work until it is done or the time is up. What is done `aside` after each piece is not on the clock."""
        row = self._bar.add_task(name, total=total, completed=done())
        while done() < total and self._time_left > 0:
            started = compiler.clock()
            work()
            self._time_left -= compiler.clock() - started
            self._bar.update(row, completed=done())
            aside()
            self._standings.save_if_due()

    def _gather(self) -> None:
        self._examples += self._source.episode(self._first_seed + self._episodes)
        self._episodes += 1

    def _train_scorer(self) -> None:
        """The first evaluation is of the guess alone. A resumed run draws new episodes."""
        recipe, model, guess = self._recipe, self._model, TargetsPolicy(self._policy(), "policy")
        for env in self._envs:
            env.agent.policy = guess
        model.env.seed(self._first_seed + recipe.guess.episodes + model.num_timesteps)
        torch.manual_seed(recipe.seed + model.num_timesteps)
        with self._standings.logging(model.num_timesteps) as self._log:
            if self._standings.evaluated_at is None:
                self._evaluate()
            self._stage("steps", recipe.steps, lambda: model.num_timesteps, self._learn, self._evaluate_if_due)
            if self._standings.evaluated_at != model.num_timesteps:
                self._evaluate()

    def _learn(self) -> None:
        """One rollout, and the update from it."""
        model, recipe = self._model, self._recipe
        rate = recipe.ppo.learning_rate * (1 - model.num_timesteps / recipe.steps)
        model.lr_schedule = lambda _: rate
        model.learn(1, log_interval=None, reset_num_timesteps=False)
        values = {tag: float(value) for tag, value in model.logger.name_to_value.items()}
        if model.ep_info_buffer:
            values["rollout/ep_rew_mean"] = float(np.mean([episode["r"] for episode in model.ep_info_buffer]))
        self._log.add_progress(values, model.num_timesteps)

    def _evaluate_if_due(self) -> None:
        if self._standings.is_due(self._model.num_timesteps):
            self._evaluate()

    def _policy(self) -> bytes:
        return exported(self._guess.network, self._model.policy.mlp_extractor)

    def _evaluate(self) -> None:
        policy = self._policy()
        agent = TargetsAgent("policy", TargetsSettings(), TargetsPolicy(policy, "policy"))
        self._standings.evaluate(agent, policy, self._model.num_timesteps)

    def _state(self) -> dict[str, Any]:
        return {
            "episodes": self._episodes,
            "examples": torch.from_numpy(np.frombuffer(b"".join(self._examples), np.uint8).copy()),
            "sizes": [len(example) for example in self._examples],
            "guess": self._guess.state(),
            "steps": self._model.num_timesteps,
            "parameters": self._model.get_parameters(),
        }

    def _restore(self) -> None:
        if not (state := self._folder.read_checkpoint()):
            return
        try:
            self._guess.restore(state["guess"])
            self._model.set_parameters(state["parameters"])
        except (KeyError, RuntimeError, ValueError):
            raise ConfigError("the checkpoint is of other networks than the run's settings describe") from None
        self._episodes, self._model.num_timesteps = state["episodes"], state["steps"]
        if state["sizes"]:
            self._examples = [part.numpy().tobytes() for part in state["examples"].split(state["sizes"])]
        self._standings.restore(state)
