"""Many episodes of one task, stepped together. Gymnasium's vector API and Stable-Baselines3's both stand on it."""

import copy
import operator
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium.utils import seeding

from ..configs.errors import ConfigError
from . import spaces
from .configuration import Configuration
from .core.briefing import Briefing, Observation
from .core.geometry import Array
from .info import step_infos
from .sim import batch_kernels as kernels
from .sim.batch_contacts import resolve_contacts
from .sim.crowd.population import Population
from .sim.sensors import sensor_tables
from .simulation import Simulation
from .tasks.reward import OUTCOMES, TERMS, TIMEOUT, add_reward, add_rewards
from .threads import Threads

MAX_ENVS = 16_384
_MANY_MOVES = 4  # unfinished ones, from which it pays to resolve their contacts together
_BY_ROW = ("_obstacles", "_task_arrays", "_sensors", "_memories", "_crowds", "_walkers", "_recordings")
_NOT_PICKLED = (*_BY_ROW, "_views", "_kernel", "_linked_robots")
_by_row = operator.attrgetter(*_BY_ROW)


class Rewards(NamedTuple):
    """Of each row, summed over the steps for which an action was held."""

    totals: Array
    terms: Array  # (rows, len(TERMS))
    user_terms: list[dict[str, float]]  # those that are written in Python; an empty list if no row has any


class Batch:
    """`rows` are the indices of the episodes that a call applies to."""

    _views: list[Any]
    _obstacles: kernels.ArraysByRow

    def __init__(self, task: object, size: int, arguments: Mapping[str, Any]) -> None:
        if not isinstance(size, int | np.integer) or not 1 <= size <= MAX_ENVS:
            raise ConfigError(f"num_envs is {size!r}, but should be a whole number from 1 to {MAX_ENVS:,}")
        arguments = dict(arguments)
        # `gym.make` takes these two for its wrappers, but `gym.make_vec` hands them on. There is no checker to disable.
        self.max_episode_steps = _step_limit(arguments.pop("max_episode_steps", None))
        arguments.pop("disable_env_checker", None)
        self.threads = Threads(arguments.pop("threads", 1))
        first = Simulation(task, arguments)
        if first.arguments.render_mode == "human":
            raise ConfigError("many environments cannot share a window; use render_mode='rgb_array'")
        pool = first.configuration.pool  # the copies share it, and map files are read once
        self.simulations = [first, *(copy.deepcopy(first, {id(pool): pool}) for _ in range(size - 1))]
        self._last_configured = first.configuration
        self.action_space, self.observation_space = first.configuration.spaces()
        self.layout = dict(first.world.layout)  # of a row of readings: the sensors, and then what a user's task adds
        self._lists_people = first.arguments.observe_people > 0 or None  # as the kernel takes it
        self._width = first.world.size
        for key, box in self.observation_space.items():
            if key not in self.layout:
                self.layout[key] = slice(self._width, self._width + box.shape[0])
                self._width += box.shape[0]
        self.has_people = self.runs_user_code = False  # in any episode so far
        self.bodies, self.scores = np.repeat(first.world.body, size), np.repeat(first.score, size)
        self.everyone = np.arange(size)
        self.generators: dict[int, tuple[np.random.Generator, int]] = {}  # by row, each with its seed
        self._started: set[int] = set()
        self._link()

    @property
    def outcomes(self) -> Array:
        """0 for an episode that goes on."""
        return self.scores["outcome"]

    @property
    def briefings(self) -> tuple[Briefing, ...]:
        self.require_reset()
        return tuple(simulation.briefing for simulation in self.simulations)

    def endings(self) -> tuple[Array, Array]:
        """Which episodes have terminated, and which are truncated. At `max_episode_steps` one can be both."""
        outcomes = self.outcomes
        truncated = outcomes == TIMEOUT
        terminated = (outcomes > 0) ^ truncated
        if self.max_episode_steps:
            truncated |= self.bodies["steps"] >= self.max_episode_steps
        return terminated, truncated

    def running(self) -> Array:
        """The rows whose episodes go on."""
        goes_on = self.outcomes == 0
        if self.max_episode_steps:
            goes_on &= self.bodies["steps"] < self.max_episode_steps
        return goes_on.nonzero()[0]

    def generator(self, row: int, seed: int | None = None) -> tuple[np.random.Generator, int]:
        """The one that draws a row's episodes, and its seed. Given a seed, it starts anew."""
        if seed is not None or row not in self.generators:
            self.generators[row] = seeding.np_random(seed)
        return self.generators[row]

    def reconfigured(self, rows: Iterable[int], changes: Mapping[str, Any]) -> dict[int, Configuration]:
        """What `configure` would give each of those rows. Map files are read once for rows that are alike."""
        made: dict[int, Configuration] = {}  # by the identity of the arguments before
        by_row = {}
        for row in rows:
            old = self.simulations[row].next_configuration
            if id(old.given) not in made:
                made[id(old.given)] = old.changed(changes)
            by_row[row] = made[id(old.given)].twin()
            self.simulations[row].check(by_row[row])
        return by_row

    def configure(self, by_row: Mapping[int, Configuration]) -> None:
        """Each row takes its configuration at its own next reset. Rows that get the same in turn share a new pool."""
        for row, configuration in by_row.items():
            last = self._last_configured
            if not last.pool and not configuration.pool and configuration.is_like(last):  # both are empty or None
                configuration.pool = last.pool
            self.simulations[row].next_configuration = self._last_configured = configuration

    def reset(self, row: int, seed: int | None = None, options: Mapping[str, Any] | None = None) -> None:
        simulation = self.simulations[row]
        simulation.reset(self.generator(row, seed)[0], seed is not None, options)
        self.has_people |= simulation.world.has_people
        self.runs_user_code |= simulation.runs_user_code
        self._started.add(row)
        self._link_episode(row)

    def require_reset(self, row: int | None = None) -> None:
        """Of one episode, or by default of all."""
        if len(self._started) < len(self.simulations) and row not in self._started:
            raise gym.error.ResetNeeded("call reset() first")

    def checked(self, actions: Any, unused: Array | None = None) -> Array:
        """Actions as `step` takes them. Those of the rows `unused` may be NaN."""
        self.require_reset()
        commands = spaces.as_command(actions, (len(self.simulations), *self.action_space.shape))
        if np.count_nonzero(np.isnan(commands)):
            with_nan = np.flatnonzero(np.isnan(commands).any(axis=1))
            bad_rows = with_nan if unused is None else np.setdiff1d(with_nan, unused)
            if len(bad_rows):
                raise ValueError(f"the action of environment {bad_rows[0]} holds NaN")
        return commands

    def hold(self, commands: Array, steps: int, readings: Array, begun: Array | None = None) -> Rewards:
        """Hold each action for some steps, or until its episode ends, and fill in the last readings.

        The rows `begun` have just been reset. They take no step, and get their first readings.
        """
        steps_left, rewards = np.empty(len(self.simulations), int), self._no_rewards()
        steps_left.fill(steps)
        if begun is not None and len(begun):
            steps_left[begun] = 0
        if not self.runs_user_code:
            self.threads.run(self._advance, self.everyone, True, steps_left, commands, *rewards[:2], readings)
            return rewards
        rewards.user_terms.extend({} for _ in self.simulations)
        rows = steps_left.nonzero()[0]
        for step in range(steps):
            self.step(rows, commands)
            self.sense(rows if step else self.everyone, readings)
            add_rewards(self.scores, rows, rewards.totals, rewards.terms)
            for row in rows.tolist():
                for term, reward in self.simulations[row].user_rewards.items():
                    rewards.user_terms[row][term] = rewards.user_terms[row].get(term, 0.0) + reward
            rows = np.intersect1d(rows, self.running()) if step + 1 < steps else rows
        return rewards

    def step(self, rows: Array, commands: Array) -> None:
        """One step, with no readings."""
        steps_left, no_readings = np.ones(len(self.simulations), int), np.empty((0, 0), np.float32)
        self.threads.run(self._advance, rows, False, steps_left, commands, *self._no_rewards()[:2], no_readings)
        if self.runs_user_code:
            for row in rows.tolist():
                if self.simulations[row].runs_user_code:
                    self.simulations[row].step_user_code(commands[row])

    def step_one(self, row: int, command: Array) -> None:
        commands = np.zeros((len(self.simulations), len(command)))
        commands[row] = command
        self.step(np.array([row]), self.checked(commands))

    def infos(self, rewards: Rewards) -> list[dict[str, Any]]:
        """Each row's info, with the terms of those rewards in place of the last step's."""
        first = self.simulations[0]
        infos = step_infos(self.bodies, self.scores, first.built_in_terms, first.task.measures_coverage, rewards.terms)
        for info, user_terms in zip(infos, rewards.user_terms, strict=False):
            info["rewards"] |= user_terms
        for row in self.outcomes.nonzero()[0].tolist():
            simulation, info = self.simulations[row], infos[row]
            info |= {"outcome": OUTCOMES[self.outcomes[row]], **simulation.task.final_info(simulation.scene, info)}
        return infos

    def blank_readings(self) -> Array:
        return np.empty((len(self.simulations), self._width), np.float32)

    def sense(self, rows: Array, readings: Array) -> None:
        """Fill in those rows. This draws their noise, so it is done once after each reset and each `step`."""
        no_steps, no_commands = np.zeros(len(self.simulations), int), np.empty((0, 0))
        self.threads.run(self._advance, rows, True, no_steps, no_commands, *self._no_rewards()[:2], readings)
        if self.runs_user_code:
            for row in rows.tolist():
                for key, value in self.simulations[row].user_observations.items():
                    readings[row, self.layout[key]] = value

    def observations(self, readings: Array) -> Observation:
        return {key: readings[..., self.layout[key]] for key in self.observation_space}

    def pictures(self) -> list[Array]:
        return [self.picture(row) for row in range(len(self.simulations))]

    def picture(self, row: int) -> Array:
        from .view import View  # drawing is loaded only when it is asked for

        self.require_reset(row)
        self._views = self._views or [View(None) for _ in self.simulations]
        return self._views[row].draw(self.simulations[row])

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in _NOT_PICKLED}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._link()

    def _no_rewards(self) -> Rewards:
        return Rewards(np.zeros(len(self.simulations)), np.zeros((len(self.simulations), len(TERMS))), [])

    def _advance(self, rows: Array, senses: bool, *arrays: Array) -> None:
        """One thread's share. `arrays` are the kernel's, from `steps_left` to `readings`."""
        shared = (senses, self.max_episode_steps or 0, *arrays, self.bodies, self.scores)
        shared += (*_by_row(self), self._lists_people)
        unfinished = self._kernel(rows, False, *shared) if len(rows) else rows
        while len(unfinished):
            rows = unfinished[:, 0].copy()
            if len(rows) >= _MANY_MOVES and self._crowds is None:
                worlds = [self.simulations[row].world for row in rows.tolist()]
                resolve_contacts(unfinished, worlds, self.bodies, self._obstacles)
            for row, result in unfinished.tolist():
                if result and self.simulations[row].world.finish_move(result):
                    self._link_walls(row)
            unfinished = self._kernel(rows, True, *shared)

    def _link(self) -> None:
        """Make each simulation's records rows of the batch's."""
        self._obstacles = self._sensors = self._memories = self._task_arrays = None
        self._crowds = self._walkers = self._recordings = None
        self._kernel = kernels.advance_kernel(self.simulations[0].task.step_kernel, add_reward)
        self._views = []
        self._linked_robots: dict[int, object] = {}  # by row: the one whose sensors the kernels have
        for row, simulation in enumerate(self.simulations):
            simulation.world.body, simulation.score = self.bodies[row : row + 1], self.scores[row : row + 1]
            if row in self._started:
                self._link_episode(row)

    def _link_walls(self, row: int) -> None:
        """Show the kernels those of a row's arrays that are new whenever its nearby walls are gathered."""
        world, task = self.simulations[row].world, self.simulations[row].task
        self._obstacles = self._with_row(self._obstacles, row, world.obstacles)
        self._task_arrays = self._with_row(self._task_arrays, row, task.kernel_arrays(world))

    def _link_episode(self, row: int) -> None:
        """Show them all that is new after a reset."""
        self._link_walls(row)
        world = self.simulations[row].world
        if self._linked_robots.get(row) is not world.robot:
            self._sensors = self._with_row(self._sensors, row, sensor_tables(world.robot))
            self._linked_robots[row] = world.robot
        if world.is_imperfect:
            self._memories = self._with_row(self._memories, row, world.memory)
        if self._crowds is None and (world.population.walkers or world.population.recording):
            self._crowds = kernels.new_rows(Population().crowd, len(self.simulations))
        if self._crowds is not None:
            kernels.set_row(self._crowds, row, world.population.crowd)
        if world.population.walkers is not None:
            self._walkers = self._with_row(self._walkers, row, world.population.walkers)
        if world.population.recording is not None:
            self._recordings = self._with_row(self._recordings, row, tuple(world.population.recording))

    def _with_row(self, by_row: kernels.ArraysByRow | None, row: int, arrays: Any) -> kernels.ArraysByRow:
        """The list is made when the first row needs it."""
        by_row = kernels.new_rows(arrays, len(self.simulations)) if by_row is None else by_row
        kernels.set_row(by_row, row, arrays)
        return by_row


def _step_limit(steps: Any) -> int | None:
    if steps is None or (isinstance(steps, int | np.integer) and steps == -1):  # Gymnasium's two ways to say "none"
        return None
    if not isinstance(steps, int | np.integer) or steps < 1:
        raise ConfigError(f"max_episode_steps is {steps!r}, but should be a whole number from 1, or None")
    return int(steps)
