"""One environment's episodes: the world moves, the task scores the step, and then any code of the user's runs.

The single environment drives one simulation. A batch drives many, and does the first two of those in kernels.
"""

import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .configuration import Configuration
from .core.briefing import Briefing, Observation
from .core.geometry import Array, Point
from .core.realism import Draw
from .info import step_info
from .pool import Prepared
from .sim.crowd.population import Population
from .tasks import UserTaskKind, task_named
from .tasks.plan_error import with_plan_error
from .tasks.reward import COLLISION, OUTCOMES, TIME_ROUNDING
from .tasks.scene import Scene, stream_seeds
from .tasks.user_calls import CheckedTask
from .tasks.user_state import State

_USER_STREAM = 1  # the spawn key under the scene's seed of the generator that a user's task is given
_REALISM_STREAM = 1  # and that under the noise's seed of the generator that draws the imperfections


class Simulation:
    scene: Scene
    briefing: Briefing
    draw: Draw
    time_limit: float  # s

    def __init__(self, task: object, arguments: Mapping[str, Any]) -> None:
        kind = task_named(task)
        self.next_configuration = Configuration(kind, arguments)  # in force from the next reset on
        self._user_task = CheckedTask(kind) if isinstance(kind, UserTaskKind) else None
        self.user_rewards: dict[str, float] = {}  # the last step's terms that are written in Python, weighted
        self.user_observations: Observation = {}
        self.score = self.next_configuration.initial_score.copy()
        self._take_over(self.next_configuration)

    def check(self, configuration: Configuration) -> None:
        """Refuse weights and reward terms that do not go with the terms which a user's task is known to have."""
        if self._user_task and self._user_task.term_names is not None:
            configuration.reward_terms.check_against(self._user_task.term_names, self.task.name)

    def configure(self, changes: Mapping[str, Any]) -> None:
        new = self.next_configuration.changed(changes)
        self.check(new)
        self.next_configuration = new

    def reset(self, rng: np.random.Generator, is_seeded: bool, options: Mapping[str, Any] | None) -> None:
        """If the scene cannot be drawn, the episode before stays as it was."""
        configuration = self.next_configuration
        task, pool, chosen = configuration.task, configuration.pool, configuration.no_options
        if options is not None and options != {}:
            chosen = task.options.parse(options, "the options of reset")
        layout_seed, scene_seed, noise_seed, people_seed = stream_seeds(rng)
        layouts = task.sampler.layouts

        def prepare() -> Prepared:
            layout = layouts.draw(np.random.default_rng(layout_seed), is_seeded or pool is not None)
            with layouts.naming_the_map():
                scene = task.draw_scene(layout, np.random.default_rng(scene_seed), chosen)
            return Prepared(layout, layouts.origin, scene)

        if pool is None or is_seeded or (options and chosen != configuration.no_options):
            layout, _, scene = prepare()
        else:
            layout, origin, scene = pool.take(layout_seed, prepare)
            layouts.return_to(layout, origin)
        with layouts.naming_the_map():
            people = task.sampler.people(scene, people_seed, chosen.moment)

        if is_seeded and pool is not None:  # so that the episodes which follow depend on the seed alone
            pool.clear()
        if configuration is not self.configuration:
            configuration.world.body = self.world.body  # which may be a row of a batch
            self._take_over(configuration)
        self._start_episode(scene, people, noise_seed)
        self.user_rewards = dict.fromkeys(configuration.reward_terms.functions, 0.0)
        if self.runs_user_code:
            self._draw_place = functools.partial(task.sampler.reachable_place, layout, scene.floor, scene.start)
            self._reset_user_code(scene_seed)

    def step(self, action: Array) -> None:
        world, task = self.world, self.task
        world.move(action)
        task.step_kernel(world.body, self.score, *task.kernel_arrays(world))
        if self.runs_user_code:
            self.step_user_code(action)

    def step_user_code(self, action: Array) -> None:
        """Add the user's rewards, outcome and observations to a step that the kernels have taken and scored."""
        state, terms = State(self.world, action, self._draw_place), self.configuration.reward_terms
        values: dict[str, float] = {}
        if self._user_task:
            values, outcome = self._user_task.step(state, terms)
            if outcome and self.score["outcome"][0] != COLLISION:
                self.score["outcome"] = outcome
            self._show(self._user_task.goal("step"), self._user_task.observe(state))
        self.user_rewards = terms.weighted(values | terms(state))
        self.score["user_reward"] = math.fsum(self.user_rewards.values())

    def observe(self) -> Observation:
        """This draws the sensors' noise, so it is done once after each reset and each step."""
        return self.world.observe() | self.user_observations if self._user_task else self.world.observe()

    def result(self) -> tuple[float, int, dict[str, Any]]:
        """The last step's reward, outcome and info."""
        reward, outcome, info = step_info(
            self.world.body, self.score, self.built_in_terms, self.task.measures_coverage, self.world.has_people
        )
        if self.user_rewards:
            info["rewards"] |= self.user_rewards
        if outcome:
            info |= {"outcome": OUTCOMES[outcome], **self.task.final_info(self.scene, info)}
        return reward, outcome, info

    def reset_info(self) -> dict[str, Any]:
        return self.result()[2] | self.episode_info() | {"realism": self.draw._asdict()}

    def episode_info(self) -> dict[str, Any]:
        """What only a reset's info has, but for the `draw`."""
        info, recording = {"briefing": self.briefing}, self.world.population.recording
        return info if recording is None else info | {"moment": recording.moment}

    def covered(self) -> Array | None:
        """The cells of the scene's floor grid that have been covered, if the task measures that."""
        return self.task.covered()

    def _take_over(self, configuration: Configuration) -> None:
        self.configuration, self.arguments, self.robot = configuration, configuration.arguments, configuration.robot
        self.task, self.world = configuration.task, configuration.world
        self.built_in_terms = configuration.built_in_terms
        self.runs_user_code = bool(self._user_task or configuration.reward_terms.functions)

    def _start_episode(self, scene: Scene, people: Population, noise_seed: int) -> None:
        self.scene, given, world, task = scene, self.arguments, self.world, self.task
        realism, self.draw, fields, realism_seed = self.configuration.realism, Draw(), scene.briefing_fields, 0
        if world.is_imperfect:
            rng = np.random.default_rng(np.random.SeedSequence(noise_seed, spawn_key=(_REALISM_STREAM,)))
            self.draw, realism_seed = realism.draw(rng), int(rng.integers(2**63))
            fields = with_plan_error(fields, self.draw.plan_error, rng)
        world.reset(scene.floor, scene.start, people, noise_seed, self.draw, realism_seed)
        steps = max(math.ceil((given.max_time or scene.time_limit) / given.dt - TIME_ROUNDING), 1)
        self.score.view(np.uint8)[:] = self.configuration.initial_score.view(np.uint8)
        self.score["max_steps"], self.time_limit = steps, round(steps * given.dt, 9)
        self.briefing = Briefing(
            task=task.name,
            robot=self.robot,
            dt=given.dt,
            pose=given.pose,
            noise=given.noise,
            on_collision=given.on_collision,
            realism=realism,
            **fields,
        )
        task.start_episode(scene, world)
        task.step_kernel(world.body, self.score, *task.kernel_arrays(world))  # at step 0 it measures, and pays nothing

    def _reset_user_code(self, scene_seed: int) -> None:
        if self._user_task:
            state = State(self.world, np.zeros(3 if self.robot.holonomic else 2), self._draw_place)
            seeds = np.random.SeedSequence(scene_seed, spawn_key=(_USER_STREAM,))
            self._user_task.reset(state, np.random.default_rng(seeds))
            self._show(self._user_task.goal("reset"), self._user_task.observe(state))

    def _show(self, goal: Point | None, observations: Observation) -> None:
        self.user_observations = observations
        if goal and goal != self.scene.goal:
            self.scene = self.scene._replace(goal=goal)
            self.world.aim_at(goal)
