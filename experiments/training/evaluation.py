"""Judging an agent on episodes that training never draws, by the measures that `compare` uses."""

from typing import Any, NamedTuple

import numpy as np

from ..comparison.measures import MEASURES, headline_of
from ..comparison.record import Record
from ..comparison.statistics import Results, coverage_curves, curve_ends
from ..comparison.suite import AgentSpec, Case, Suite
from ..episode import make_env, play, simulation_of
from .recipe import Recipe
from .targets.recipe import TargetsRecipe

FIRST_SEED = 1_000_000  # far beyond those of the shipped suites, so that choosing the best does not flatter it there


class EvaluationResult(NamedTuple):
    means: dict[str, float]  # by measure
    curves: list[list[tuple[int, float]]]  # mean coverage by time and by distance, where the task has it

    @property
    def rank(self) -> tuple[float, float, float]:
        """Higher is better: by success, then by time, and among policies that never finish by return."""
        return self.means["success"], -self.means["time"], self.means["return"]

    def headline(self, task: str) -> str:
        return ", ".join(
            f"{name} {MEASURES[name].show(self.means[name])}{'%' * MEASURES[name].is_share}"
            for name in headline_of(task)
        )


class Evaluator:
    def __init__(self, recipe: Recipe | TargetsRecipe) -> None:
        settings = recipe.evaluation
        limit = {"max_time": settings.max_time} if settings.max_time else {}
        self._env = make_env(recipe.task, limit | settings.arguments | recipe.arguments)
        self.briefing = self._env.reset(seed=FIRST_SEED)[1]["briefing"]
        self._suite = Suite(
            task=recipe.task,
            agents=(AgentSpec(name="it"),),
            cases=(Case(map=""),),
            episodes=settings.episodes,
            seed=FIRST_SEED,
        )

    def __call__(self, agent: Any) -> EvaluationResult:
        suite, env = self._suite, self._env
        records = [
            Record.of((0, 0, seed), play(env, agent, seed), simulation_of(env).time_limit) for seed in suite.seeds
        ]
        results = Results(suite, records, self.briefing.robot.max_speed)
        means = {
            name: float(np.nanmean(values)) for name, values in results.values.items() if np.isfinite(values).any()
        }
        curves = coverage_curves(suite, records, curve_ends(results)) if "coverage" in means else []
        return EvaluationResult(means, [list(zip(map(int, c.along), c.mean[0].tolist(), strict=True)) for c in curves])
