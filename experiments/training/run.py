"""Training from start to finish: learn, evaluate now and then, keep the best policy, and leave checkpoints."""

import contextlib
import math
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger

from ...agents.learned.network import Trained
from ...agents.learned.policy_file import PolicyFile, PolicyMetadata
from ...agents.registry import make_agent
from ...configs.errors import ConfigError
from ...envs.core.jit import compiler
from ..comparison.measures import headline_of
from .evaluation import EvaluationResult, Evaluator
from .export import exported
from .folder import RunFolder
from .learner import Learner
from .recipe import Recipe
from .tensorboard_log import TensorBoardLog

_CHECKPOINT_PERIOD, _LOG_PERIOD = 20.0, 2.0  # s on the clock


class Training(BaseCallback):
    def __init__(self, recipe: Recipe, folder: RunFolder, minutes: float | None) -> None:
        """Whatever can refuse the settings does so here, before anything is written."""
        super().__init__()
        self._started = time.monotonic()
        self._recipe, self._folder, self._allowed = recipe, folder, 60 * (minutes or math.inf)
        self._evaluator, self._learner = Evaluator(recipe), Learner(recipe)
        briefing = self._evaluator.briefing
        self._metadata = PolicyMetadata(
            task=briefing.task, robot=briefing.robot, dt=briefing.dt, features=recipe.features
        )
        self._learner.env.reset()
        if recipe.warm_start and not folder.has_checkpoint:
            if not (state := RunFolder(Path(recipe.warm_start)).read_checkpoint()):
                raise ConfigError(f"warm_start: {recipe.warm_start} is not the folder of a run with a checkpoint")
            self._learner.start_from(state)
        self._beside = {name: make_agent(name) for name in recipe.evaluation.beside}
        for agent in self._beside.values():
            agent.reset(briefing)
        self._levels: dict[str, EvaluationResult] = {}
        self._evaluations: list[dict[str, Any]] = []
        self._best: tuple[EvaluationResult, bytes] | None = None
        self._next_checkpoint = self._next_log = self._aside = 0.0
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        self._bar = Progress(*columns, console=Console(stderr=True), auto_refresh=False)

    def run(self) -> dict[str, Any]:
        """Returns the facts of the run and of its best policy."""
        with self._folder.writing(self._recipe), self._bar:
            self._restore()
            model = self._learner.model
            self._row = self._bar.add_task("steps", total=self._recipe.steps, completed=model.num_timesteps)
            self._bar.refresh()
            for name in self._beside.keys() - self._levels.keys():
                doing = f"playing {name} on {self._recipe.evaluation.episodes} episodes first; --beside '' skips that"
                self._bar.console.print(doing, highlight=False, markup=False, soft_wrap=True)
                self._levels[name] = self._evaluator(self._beside[name])
            self._log = TensorBoardLog(
                self._folder.path / "tensorboard", dict(sorted(self._levels.items())), model.num_timesteps
            )
            try:
                share = self._learn() if model.num_timesteps < self._recipe.steps else None
                if self._evaluated_at != model.num_timesteps:
                    self._evaluate()
            finally:
                self._log.close(self._best and self._best[0])
        assert self._best
        best = {name: self._best[0].means.get(name) for name in headline_of(self._recipe.task)}
        return {"steps": model.num_timesteps, "seconds": self._seconds, "simulator_share": share, **best}

    @property
    def _seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def _evaluated_at(self) -> int:
        return self._evaluations[-1]["steps"] if self._evaluations else 0

    @property
    def _learnt_for(self) -> float:
        """Seconds, without those of compiling, evaluating and saving."""
        return compiler.clock() - self._learning_since - self._aside

    def _learn(self) -> float:
        """Returns the share of the time of learning that went into the environments."""
        model, recipe = self._learner.model, self._recipe
        self._learning_since, self._first_step = compiler.clock(), model.num_timesteps
        model.set_logger(Logger(None, []))
        with contextlib.suppress(_OutOfTime):
            self._learner.learn(self)
        self._log_progress()
        if recipe.algo == "sac" and model.num_timesteps <= recipe.sac.learning_starts:
            warnings.warn(
                f"the policy has learnt nothing yet: SAC first updates it after sac.learning_starts = "
                f"{recipe.sac.learning_starts:,} steps, and the run has taken {model.num_timesteps:,}",
                stacklevel=1,
            )
        return self._learner.env.seconds / self._learnt_for

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        """The network has just been updated, so nothing is lost by saving or stopping here."""
        now, steps, recipe = time.monotonic(), self.model.num_timesteps, self._recipe
        if self._learnt_for > self._allowed and steps > self._first_step:
            raise _OutOfTime
        started = compiler.clock()
        if (
            steps * recipe.evaluation.times // recipe.steps
            > self._evaluated_at * recipe.evaluation.times // recipe.steps
        ):
            self._evaluate()
        elif now > self._next_checkpoint:
            self._save()
        if now > self._next_log:
            self._next_log = now + _LOG_PERIOD
            self._log_progress()
        self._aside += compiler.clock() - started

    def _log_progress(self) -> None:
        model = self.model
        values = {tag: float(value) for tag, value in model.logger.name_to_value.items()}
        if model.ep_info_buffer:
            values["rollout/ep_rew_mean"] = float(np.mean([episode["r"] for episode in model.ep_info_buffer]))
            values["rollout/success_rate"] = float(np.mean(model.ep_success_buffer))
        self._log.add_progress(values, model.num_timesteps)
        self._bar.update(self._row, completed=model.num_timesteps, refresh=True)

    def _evaluate(self) -> None:
        """It is the exported policy that plays, as it will in use."""
        model = self._learner.model
        policy = exported(model, self._learner.normaliser, self._metadata)
        result = self._evaluator(Trained("policy", PolicyFile(policy, "policy")))
        is_best = self._best is None or result.rank >= self._best[0].rank
        if is_best:
            self._best = result, policy
        self._evaluations.append({"steps": model.num_timesteps, "seconds": round(self._seconds, 1), **result.means})
        self._log.add_evaluation(result, model.num_timesteps)
        self._save()
        assert self._best
        self._folder.write_results(self._best[1], self._evaluations)
        shown = result.headline(self._recipe.task)
        line = f"{model.num_timesteps:>10,} steps, {self._seconds:4.0f} s: {shown}{' (best)' * is_best}"
        self._bar.console.print(line, highlight=False, markup=False, soft_wrap=True)

    def _save(self) -> None:
        self._next_checkpoint = time.monotonic() + _CHECKPOINT_PERIOD
        record = {
            "seconds": self._seconds,
            "levels": {name: tuple(result) for name, result in self._levels.items()},
            "evaluations": self._evaluations,
            "best": self._best and (tuple(self._best[0]), self._best[1].hex()),
        }
        self._folder.write_checkpoint(self._learner.state() | record)

    def _restore(self) -> None:
        if state := self._folder.read_checkpoint():
            self._learner.restore(state)
            self._started -= state["seconds"]
            self._levels = {name: EvaluationResult(*result) for name, result in state["levels"].items()}
            self._evaluations = state["evaluations"]
            if state["best"]:
                self._best = EvaluationResult(*state["best"][0]), bytes.fromhex(state["best"][1])
                self._folder.write_results(self._best[1], self._evaluations)


class _OutOfTime(Exception):
    pass
