"""The training loop of every method: learn, evaluate now and then, keep the best policy, and leave checkpoints."""

import math
import time
import warnings
from collections.abc import Callable
from typing import Any

from rich.progress import MofNCompleteColumn, Progress
from stable_baselines3.common.logger import Logger

from ...envs.jit import compiler
from .folder import RunFolder
from .learner import Learner, Stage
from .policy_learner import PolicyLearner
from .recipe import Recipe
from .standings import Standings
from .targets.learner import TargetsLearner
from .targets.recipe import TargetsRecipe

_LOG_PERIOD = 2.0  # s on the clock


class Training:
    def __init__(self, recipe: Recipe | TargetsRecipe, folder: RunFolder, minutes: float | None) -> None:
        self._folder, self._allowed = folder, 60 * (minutes or math.inf)
        self._standings = Standings(recipe, folder, lambda: self._learner.state())
        is_new = not folder.has_checkpoint
        self._learner: Learner = PolicyLearner(recipe, is_new) if isinstance(recipe, Recipe) else TargetsLearner(recipe)
        self._spent = self._next_log = 0.0  # s of learning, without compiling, evaluating and saving; and on the clock
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        self._bar = Progress(*columns, console=self._standings.console, auto_refresh=False)
        self._learner.model.set_logger(Logger(None, []))

    def run(self) -> dict[str, Any]:
        """Returns the facts of the run and of its best policy."""
        learner, standings, folder = self._learner, self._standings, self._folder
        with folder.writing(learner.recipe), self._bar:
            if state := folder.read_checkpoint():
                learner.restore(state)
                standings.restore(state)
            if all(self._work_through(stage) for stage in learner.preparation):
                self._take_steps()
            else:
                standings.save()
                row = {"steps": 0, "seconds": round(standings.seconds, 1)}
                folder.write_results(learner.policy(standings.briefing), [row])
                warnings.warn(f"{learner.unprepared}; go on with --resume", stacklevel=1)
        return {"steps": self._steps(), "seconds": standings.seconds} | learner.finish(self._spent) | standings.best

    def _steps(self) -> int:
        return int(self._learner.model.num_timesteps)

    def _take_steps(self) -> None:
        """What the preparation alone has made of the policy is evaluated first."""
        learner, standings = self._learner, self._standings
        learner.begin()
        with standings.logging(self._steps()) as self._log:
            if learner.preparation and standings.evaluated_at is None:
                self._evaluate()
            self._work_through(Stage("steps", learner.recipe.steps, self._steps, learner.learn), self._after_update)
            if standings.evaluated_at != self._steps():
                self._evaluate()

    def _work_through(self, stage: Stage, aside: Callable[[], None] = lambda: None) -> bool:
        """Until it is done or the time is up, and returns whether it is done. `aside` follows each piece."""
        row = self._bar.add_task(stage.unit, total=stage.total, completed=stage.done())
        while stage.done() < stage.total and self._spent < self._allowed:
            started = compiler.clock()
            stage.work()
            self._spent += compiler.clock() - started
            aside()
            self._standings.save_if_due()
            if time.monotonic() > self._next_log:
                self._next_log = time.monotonic() + _LOG_PERIOD
                self._bar.update(row, completed=stage.done(), refresh=True)
        self._bar.update(row, completed=stage.done(), refresh=True)
        return stage.done() >= stage.total

    def _after_update(self) -> None:
        if self._standings.is_due(self._steps()):
            self._evaluate()
        elif time.monotonic() > self._next_log:
            self._log.add_progress(self._learner.progress(), self._steps())

    def _evaluate(self) -> None:
        self._log.add_progress(self._learner.progress(), self._steps())
        policy = self._learner.policy(self._standings.briefing)
        self._standings.evaluate(self._learner.agent(policy), policy, self._steps())
