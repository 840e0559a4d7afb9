"""Training from start to finish: learn, evaluate now and then, keep the best policy, and leave checkpoints."""

import contextlib
import math
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from rich.progress import MofNCompleteColumn, Progress
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger

from ...agents.learned.network import Trained
from ...agents.learned.policy_file import PolicyFile, PolicyMetadata
from ...configs.errors import ConfigError
from ...envs.core.jit import compiler
from .export import exported
from .folder import RunFolder
from .learner import Learner
from .recipe import Recipe
from .standings import Standings

_LOG_PERIOD = 2.0  # s on the clock


class Training(BaseCallback):
    def __init__(self, recipe: Recipe, folder: RunFolder, minutes: float | None) -> None:
        """Whatever can refuse the settings does so here, before anything is written."""
        super().__init__()
        self._recipe, self._folder, self._allowed = recipe, folder, 60 * (minutes or math.inf)
        self._standings = Standings(recipe, folder, lambda: self._learner.state())
        self._learner: Learner = Learner(recipe)
        briefing = self._standings.briefing
        self._metadata = PolicyMetadata(
            task=briefing.task, robot=briefing.robot, dt=briefing.dt, features=recipe.features
        )
        self._learner.env.reset()
        if recipe.warm_start and not folder.has_checkpoint:
            if not (state := RunFolder(Path(recipe.warm_start)).read_checkpoint()):
                raise ConfigError(f"warm_start: {recipe.warm_start} is not the folder of a run with a checkpoint")
            self._learner.start_from(state)
        self._next_log = self._aside = 0.0
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        self._bar = Progress(*columns, console=self._standings.console, auto_refresh=False)

    def run(self) -> dict[str, Any]:
        """Returns the facts of the run and of its best policy."""
        standings = self._standings
        with self._folder.writing(self._recipe), self._bar:
            if state := self._folder.read_checkpoint():
                self._learner.restore(state)
                standings.restore(state)
            model = self._learner.model
            self._row = self._bar.add_task("steps", total=self._recipe.steps, completed=model.num_timesteps)
            self._bar.refresh()
            with standings.logging(model.num_timesteps) as self._log:
                share = self._learn() if model.num_timesteps < self._recipe.steps else None
                if standings.evaluated_at != model.num_timesteps:
                    self._evaluate()
        return {"steps": model.num_timesteps, "seconds": standings.seconds, "simulator_share": share, **standings.best}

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
        now, steps = time.monotonic(), self.model.num_timesteps
        if self._learnt_for > self._allowed and steps > self._first_step:
            raise _OutOfTime
        started = compiler.clock()
        if self._standings.is_due(steps):
            self._evaluate()
        self._standings.save_if_due()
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
        model = self._learner.model
        policy = exported(model, self._learner.normaliser, self._metadata)
        self._standings.evaluate(Trained("policy", PolicyFile(policy, "policy")), policy, model.num_timesteps)


class _OutOfTime(Exception):
    pass
