"""A task and a reward term as a user would write them, to measure what plain Python adds to a step."""

import math

import numpy as np

from ...envs.tasks import Task
from ...envs.tasks.user.state import State


class Patrol(Task):
    defaults = {"robot": "turtlebot3", "max_time": 100}  # noqa: RUF012
    goal_radius = 0.25

    def reset(self, state: State, rng: np.random.Generator) -> None:
        self.goal = state.random_place(rng)

    def step(self, state: State) -> tuple[dict[str, float], str | None]:
        gap = math.dist(state.pose[:2], self.goal)
        return {"near": -gap / 100}, "success" if gap < self.goal_radius else None


def effort(state: State) -> float:
    return -(state.action[1] ** 2)
