"""Many episodes of one task, stepped together. Gymnasium's vector API and Stable-Baselines3's both stand on it."""

import copy
from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils import seeding

from ..configs.errors import ConfigError
from . import spaces
from .core.briefing import Briefing, Observation
from .core.geometry import Array
from .sim import batch
from .tasks import task_named
from .tasks.score import add_rewards

MAX_ENVS = 16_384


class Fleet:
    """`rows` are the indices of the episodes that a call applies to."""

    _views: list[Any]

    def __init__(self, task: str, size: int, arguments: Mapping[str, Any]) -> None:
        if not isinstance(size, int | np.integer) or not 1 <= size <= MAX_ENVS:
            raise ConfigError(f"num_envs is {size!r}, but should be a whole number from 1 to {MAX_ENVS:,}")
        first = task_named(task)(arguments)
        if first.arguments.render_mode == "human":
            raise ConfigError("many environments cannot share a window; use render_mode='rgb_array'")
        self.tasks = [first, *(copy.deepcopy(first) for _ in range(size - 1))]  # so that map files are read once
        self.action_space, self.observation_space = spaces.action_space(first.robot), spaces.observation_space(first)
        self.bodies, self.scores = np.repeat(first.world.body, size), np.repeat(first.score, size)
        self.everyone = np.arange(size)
        self._rngs: dict[int, np.random.Generator] = {}
        self._started: set[int] = set()
        self._link()

    @property
    def outcomes(self) -> Array:
        """0 for an episode that goes on."""
        return self.scores["outcome"]

    @property
    def briefings(self) -> tuple[Briefing, ...]:
        self.require_reset()
        return tuple(task.briefing for task in self.tasks)

    def reset(self, row: int, seed: int | None = None, options: Mapping[str, Any] | None = None) -> None:
        if seed is not None or row not in self._rngs:
            self._rngs[row] = seeding.np_random(seed)[0]
        self.tasks[row].reset(self._rngs[row], seed is not None, options)
        self._started.add(row)
        self._shelve(row)

    def require_reset(self) -> None:
        if len(self._started) < len(self.tasks):
            raise gym.error.ResetNeeded("call reset() first")

    def checked(self, actions: Any) -> Array:
        """Actions as `step` takes them."""
        self.require_reset()
        commands = spaces.as_command(actions, (len(self.tasks), *self.action_space.shape))
        if np.isnan(commands).any():
            raise ValueError(f"the action of environment {np.isnan(commands).any(axis=1).argmax()} holds NaN")
        return commands

    def step(self, rows: Array, commands: Array) -> None:
        for row, result in batch.drive_all(self.bodies, rows, commands, self._scenery).tolist():
            if self.tasks[row].world.finish_move(result):
                self._shelve(row)
        first = self.tasks[0]
        if first.arguments.people:
            batch.walk_all(self.bodies, rows, self._scenery)
        first.judge_all(self.bodies, self.scores, rows, self._evidence)

    def add_rewards(self, rows: Array, totals: Array, terms: Array) -> None:
        """Add the last step's reward to `totals`, and its parts to the columns of `terms`."""
        add_rewards(self.scores, rows, totals, terms)

    def blank_readings(self) -> Array:
        return np.empty((len(self.tasks), self.tasks[0].world.size), np.float32)

    def sense(self, rows: Array, readings: Array) -> None:
        """Fill in those rows. This draws their noise, so it is done once after each reset and each step."""
        world = self.tasks[0].world
        batch.sense_all(self.bodies, rows, self._scenery, world.fan, world.sonars, readings)

    def observations(self, readings: Array) -> Observation:
        layout = self.tasks[0].world.layout
        return {key: readings[..., layout[key]] for key in self.observation_space}

    def pictures(self) -> list[Array]:
        from .view import View  # drawing is loaded only when it is asked for

        self.require_reset()
        self._views = self._views or [View(None) for _ in self.tasks]
        return [view.draw(task) for view, task in zip(self._views, self.tasks, strict=True)]

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in ("_scenery", "_evidence", "_views")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._link()

    def _link(self) -> None:
        """Make each task's records rows of the fleet's."""
        self._scenery = self._evidence = None
        self._views = []
        for row, task in enumerate(self.tasks):
            task.world.body, task.score = self.bodies[row : row + 1], self.scores[row : row + 1]
            if row in self._started:
                self._shelve(row)

    def _shelve(self, row: int) -> None:
        task = self.tasks[row]
        if self._scenery is None:
            self._scenery = batch.new_shelf(task.world.scenery, len(self.tasks))
            self._evidence = batch.new_shelf(task.evidence, len(self.tasks))
        batch.shelve(self._scenery, row, task.world.scenery)
        batch.shelve(self._evidence, row, task.evidence)
