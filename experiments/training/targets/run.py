"""Training `ppo-targets` in three stages: gather examples, learn the guess from them, and train the scorer by PPO."""

import math
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor

from ....agents.registry import make_agent
from ....agents.targets.agent import TargetsAgent, TargetsSettings
from ....agents.targets.policy import TargetsPolicy
from ....agents.targets.wrapper import WithTargets
from ....configs.errors import ConfigError
from ....envs.core.jit import compiler
from ...comparison.measures import headline_of
from ...episode import make_env
from ..evaluation import EvaluationResult, Evaluator
from ..folder import RunFolder
from ..learner import FIRST_SEED
from ..tensorboard_log import TensorBoardLog
from .examples import ExampleSource
from .export import exported
from .guess_learner import GuessLearner
from .recipe import TargetsRecipe
from .scorer import Scorer, ScorerPolicy

_CHECKPOINT_PERIOD = 20.0  # s on the clock


class TargetsTraining:
    def __init__(self, recipe: TargetsRecipe, folder: RunFolder, minutes: float | None) -> None:
        """Whatever can refuse the settings does so here, before anything is written."""
        torch.set_num_threads(recipe.threads)
        self._started, self._next_checkpoint = time.monotonic(), 0.0
        self._recipe, self._folder, self._time_left = recipe, folder, 60 * (minutes or math.inf)
        self._first_seed, arguments = FIRST_SEED * (1 + recipe.seed), recipe.practice | recipe.arguments
        self._evaluator, self._source = Evaluator(recipe), ExampleSource(recipe.task, arguments)
        self._beside = {name: make_agent(name) for name in recipe.evaluation.beside}
        for agent in self._beside.values():
            agent.reset(self._evaluator.briefing)
        self._guess = GuessLearner(recipe.guess, recipe.seed)
        untrained = TargetsPolicy(exported(self._guess.network, Scorer(1, (), recipe.temperature)), "policy")
        self._envs = [WithTargets(make_env(recipe.task, arguments), untrained, crowd=None) for _ in range(recipe.envs)]
        self._envs[0].reset(seed=self._first_seed)
        self._model = self._make_model()
        self._episodes = 0  # that have given examples
        self._examples: list[bytes] = []
        self._levels: dict[str, EvaluationResult] = {}
        self._evaluations: list[dict[str, Any]] = []
        self._best: tuple[EvaluationResult, bytes] | None = None
        self._bar = Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=Console(stderr=True))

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
        guess, learner = self._recipe.guess, self._guess
        with self._folder.writing(self._recipe), self._bar:
            self._restore()
            self._stage("episodes", guess.episodes, lambda: self._episodes, self._gather)
            self._stage("updates", guess.updates, lambda: learner.updates, lambda: learner.update(self._examples))
            if learner.updates < guess.updates:
                self._folder.write_results(self._policy(), [{"steps": 0, "seconds": round(self._seconds, 1)}])
                warnings.warn("the guess of the unseen floor is not yet learnt; go on with --resume", stacklevel=1)
            else:
                self._examples = []
                self._train_scorer()
            self._save()
        best = {name: self._best and self._best[0].means.get(name) for name in headline_of(self._recipe.task)}
        return {"updates": learner.updates, "steps": self._model.num_timesteps, "seconds": self._seconds, **best}

    @property
    def _seconds(self) -> float:
        return time.monotonic() - self._started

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
            if time.monotonic() > self._next_checkpoint:
                self._save()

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
        for name in self._beside.keys() - self._levels.keys():
            self._levels[name] = self._evaluator(self._beside[name])
        levels = dict(sorted(self._levels.items()))
        self._log = TensorBoardLog(self._folder.path / "tensorboard", levels, model.num_timesteps)
        try:
            if not self._evaluations:
                self._evaluate()
            self._stage("steps", recipe.steps, lambda: model.num_timesteps, self._learn, self._evaluate_if_due)
            if self._evaluations[-1]["steps"] != model.num_timesteps:
                self._evaluate()
        finally:
            self._log.close(self._best and self._best[0])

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
        times, total = self._recipe.evaluation.times, self._recipe.steps
        if self._model.num_timesteps * times // total > self._evaluations[-1]["steps"] * times // total:
            self._evaluate()

    def _policy(self) -> bytes:
        return exported(self._guess.network, self._model.policy.mlp_extractor)

    def _evaluate(self) -> None:
        """It is the exported policy that plays, as it will in use."""
        policy, steps = self._policy(), self._model.num_timesteps
        result = self._evaluator(TargetsAgent("policy", TargetsSettings(), TargetsPolicy(policy, "policy")))
        if self._best is None or result.rank >= self._best[0].rank:
            self._best = result, policy
        self._evaluations.append({"steps": steps, "seconds": round(self._seconds, 1), **result.means})
        self._log.add_evaluation(result, steps)
        self._save()
        self._folder.write_results(self._best[1], self._evaluations)
        line = f"{steps:>10,} steps, {self._seconds:4.0f} s: {result.headline(self._recipe.task)}"
        line += " (best)" * (self._best[0] is result)
        self._bar.console.print(line, highlight=False, markup=False, soft_wrap=True)

    def _save(self) -> None:
        self._next_checkpoint = time.monotonic() + _CHECKPOINT_PERIOD
        state = {
            "seconds": self._seconds,
            "episodes": self._episodes,
            "examples": torch.from_numpy(np.frombuffer(b"".join(self._examples), np.uint8).copy()),
            "sizes": [len(example) for example in self._examples],
            "guess": self._guess.state(),
            "steps": self._model.num_timesteps,
            "parameters": self._model.get_parameters(),
            "levels": {name: tuple(result) for name, result in self._levels.items()},
            "evaluations": self._evaluations,
            "best": self._best and (tuple(self._best[0]), self._best[1].hex()),
        }
        self._folder.write_checkpoint(state)

    def _restore(self) -> None:
        if not (state := self._folder.read_checkpoint()):
            return
        try:
            self._guess.restore(state["guess"])
            self._model.set_parameters(state["parameters"])
        except (KeyError, RuntimeError, ValueError):
            raise ConfigError("the checkpoint is of other networks than the run's settings describe") from None
        self._started -= state["seconds"]
        self._episodes, self._model.num_timesteps = state["episodes"], state["steps"]
        if state["sizes"]:
            self._examples = [part.numpy().tobytes() for part in state["examples"].split(state["sizes"])]
        self._levels = {name: EvaluationResult(*result) for name, result in state["levels"].items()}
        self._evaluations = state["evaluations"]
        if state["best"]:
            self._best = EvaluationResult(*state["best"][0]), bytes.fromhex(state["best"][1])
            self._folder.write_results(self._best[1], self._evaluations)
