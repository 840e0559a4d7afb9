"""The training loop of every method: learn, evaluate now and then, keep the best policy, and leave checkpoints."""

import math
import time
import warnings
from collections.abc import Callable
from typing import Any

from rich.progress import MofNCompleteColumn, Progress
from stable_baselines3.common.logger import Logger

from .budget import Budget
from .folder import RunFolder
from .learner import Learner, Stage
from .policy_learner import PolicyLearner
from .quick_learner import QuickLearner
from .recipe import Recipe
from .standings import Standings
from .targets.learner import TargetsLearner
from .targets.recipe import TargetsRecipe

_LOG_PERIOD = 2.0  # s on the clock
_ROUNDING = 1e-9


class Training:
    def __init__(self, recipe: Recipe | TargetsRecipe, folder: RunFolder, minutes: float | None, by_time: bool) -> None:
        """`by_time` says that the minutes alone end the run, and not its steps."""
        self._folder, self._budget = folder, Budget(math.inf if by_time else recipe.steps, minutes)
        self._standings = Standings(recipe, folder, self._state)
        with self._budget.spending():
            self._learner = _learner_for(recipe, not folder.has_checkpoint)
        if not self._learner.goes_by_time:
            self._budget.spent = 0.0
        self._learner.budget, self._next_log = self._budget, 0.0
        self._has_worked = False  # however few the minutes, a run learns something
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
                if learner.goes_by_time and state["spent"] < state["allowed"] == self._budget.allowed:
                    self._budget.spent = state["spent"]  # it was stopped, and takes the rest of its minutes
            self._evaluated_at = self._budget.share_of(self._steps())
            if all(self._work_through(stage) for stage in learner.preparation):
                self._take_steps()
            else:
                standings.save()
                row = {"steps": 0, "seconds": round(standings.seconds, 1)}
                folder.write_results(learner.policy(standings.briefing), [row])
                warnings.warn(f"{learner.unprepared}; go on with --resume", stacklevel=1)
        facts = learner.finish(self._budget.spent)
        return {"steps": self._steps(), "seconds": standings.seconds} | facts | standings.best

    def _state(self) -> dict[str, Any]:
        return self._learner.state() | {"spent": self._budget.spent, "allowed": self._budget.allowed}

    def _steps(self) -> int:
        return int(self._learner.model.num_timesteps)

    def _take_steps(self) -> None:
        """What the preparation alone has made of the policy is evaluated first."""
        learner, standings = self._learner, self._standings
        learner.begin()
        with standings.logging(self._steps()) as self._log:
            if learner.preparation and standings.evaluated_at is None:
                self._evaluate()
            self._work_through(Stage("steps", self._budget.steps, self._steps, learner.learn), self._after_update)
            if standings.evaluated_at != self._steps():
                self._evaluate()

    def _work_through(self, stage: Stage, aside: Callable[[], None] = lambda: None) -> bool:
        """Until it is done or the time is up, and returns whether it is done. `aside` follows each piece."""
        budget, is_timed = self._budget, math.isinf(stage.total)
        shown = Stage("seconds", round(budget.allowed), lambda: round(budget.spent), stage.work) if is_timed else stage
        row = self._bar.add_task(shown.unit, total=shown.total, completed=shown.done())
        while stage.done() < stage.total and (self._budget.left > 0 or not self._has_worked):
            with self._budget.spending():
                stage.work()
            self._has_worked = True
            aside()
            self._standings.save_if_due()
            if time.monotonic() > self._next_log:
                self._next_log = time.monotonic() + _LOG_PERIOD
                self._bar.update(row, completed=shown.done(), refresh=True)
        self._bar.update(row, completed=shown.done(), refresh=True)
        return stage.done() >= stage.total

    def _after_update(self) -> None:
        share, times = self._budget.share_of(self._steps()), self._learner.recipe.evaluation.times
        if int(share * times + _ROUNDING) > int(self._evaluated_at * times + _ROUNDING):
            self._evaluated_at = share
            self._evaluate()
        elif time.monotonic() > self._next_log:
            self._log.add_progress(self._learner.progress(), self._steps())

    def _evaluate(self) -> None:
        self._log.add_progress(self._learner.progress(), self._steps())
        policy = self._learner.policy(self._standings.briefing)
        self._standings.evaluate(self._learner.agent(policy), policy, self._steps())


def _learner_for(recipe: Recipe | TargetsRecipe, is_new: bool) -> Learner:
    if isinstance(recipe, TargetsRecipe):
        return TargetsLearner(recipe)
    return QuickLearner(recipe, is_new) if recipe.quick_keys else PolicyLearner(recipe, is_new)
