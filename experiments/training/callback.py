"""`CompareCallback`: the measures of `compare` in the TensorBoard of a user's own training, beside the baselines'."""

import copy
import numbers
import random
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import TensorBoardOutputFormat
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, unwrap_vec_wrapper

from ...agents.features.wrapper import WithFeatures
from ...agents.learned.sb3_model import Sb3Model
from ...agents.registry import make_agent
from ...configs.errors import ConfigError
from ...envs.spec.briefing import Briefing
from ..arguments import listed
from ..comparison.measures import PROGRESS
from ..comparison.suite import AgentSpec
from ..output.event_log import EventLog, Point, run_names, summary_of
from .evaluation import EvaluationResult, Evaluator

_LATEST = 100  # episodes of training, as in the `rollout/` tags of Stable-Baselines3
_NOT_EVALUATED_WITH = ("render_mode", "pool")
# Wrappers that an agent can do without, or that `Sb3Model` stands in for.
_KNOWN = (Monitor, WithFeatures, gym.wrappers.OrderEnforcing, gym.wrappers.PassiveEnvChecker, gym.wrappers.RecordVideo)


class CompareCallback(BaseCallback):
    """Every so many steps, and at the start and the end, it plays the model on episodes that training never draws.

    Each agent `beside` plays them once, and is a run next to the model's. `arguments` of the environment, such as
    `max_time`, are laid over those of training. `evaluations` has the steps and the mean measures of each evaluation,
    and `levels` those of each agent beside.
    """

    def __init__(
        self, beside: Sequence[Any] = (), every: float = 20_000, episodes: int = 10, verbose: int = 0, **arguments: Any
    ) -> None:
        super().__init__(verbose)
        for name, value in (("every", every), ("episodes", episodes)):
            if not (isinstance(value, numbers.Real) and value >= 1 and float(value).is_integer()):
                raise ConfigError(f"{name} is {value!r}, but should be a whole number from 1")
        specs = [AgentSpec.parse(agent, "beside") for agent in listed(beside or ())]
        self._beside = {spec.label: make_agent(spec.name, **spec.settings) for spec in specs}
        self._every, self._episodes, self._arguments = int(every), int(episodes), arguments
        self._latest: dict[str, deque[float]] = {}
        self._is_news = False  # whether an episode has ended since those were logged
        self._board: Any = None
        self._levels: dict[str, EvaluationResult] = {}
        self.evaluations: list[dict[str, float]] = []

    @property
    def levels(self) -> dict[str, dict[str, float]]:
        return {label: result.means for label, result in self._levels.items()}

    def _on_training_start(self) -> None:
        try:
            task, given = self.training_env.get_attr("_setup", [0])[0]
        except AttributeError:
            raise ConfigError("CompareCallback needs a model that learns on one of roamgym's environments") from None
        given = {key: value for key, value in given.items() if key not in _NOT_EVALUATED_WITH}
        self._evaluator = Evaluator(task, given | self._arguments, self._episodes)
        self._wrapped = _wrapped_copy(self.training_env)
        if self._wrapped:
            self._wrapped.get_wrapper_attr("configure")(**self._arguments)
        self._player = _AsTrained(self.model) if self._wrapped else Sb3Model("in training", self.model)
        for agent in (self._player, *self._beside.values()):
            agent.reset(self._evaluator.briefing)
        formats = self.logger.output_formats
        self._board = next((output.writer for output in formats if isinstance(output, TensorBoardOutputFormat)), None)
        with _own_randomness():
            self._levels = {label: self._evaluator(agent) for label, agent in self._beside.items()}
        if self._board:
            self._write_levels()
        self._evaluate()

    def _on_step(self) -> bool:
        for row in np.flatnonzero(self.locals["dones"]).tolist():
            info = self.locals["infos"][row]
            for name in info.keys() & PROGRESS:
                self._latest.setdefault(name, deque(maxlen=_LATEST)).append(info[name])
                self._is_news = True
        if self.num_timesteps // self._every > self._evaluated_at // self._every:
            self._evaluate()
        return True

    def _on_rollout_end(self) -> None:
        if self._is_news:
            self._is_news = False
            self._log([(f"rollout/{name}", self.num_timesteps, sum(it) / len(it)) for name, it in self._latest.items()])

    def _on_training_end(self) -> None:
        """The last update comes after the last step."""
        self._evaluate()

    def _evaluate(self) -> None:
        steps = self._evaluated_at = self.model.num_timesteps
        was_training = self.model.policy.training
        with _own_randomness():
            result = self._evaluator(self._player, self._wrapped)
        self.model.policy.set_training_mode(was_training)
        self.evaluations = [row for row in self.evaluations if row["steps"] < steps]
        self.evaluations.append({"steps": steps, **result.means})
        self._log(result.summary_points(steps))
        if self.verbose or self.model.verbose:
            print(f"{steps:>10,} steps: {result.headline(self._evaluator.briefing.task)}")
        if self._board:
            self._write(result.curve_points())

    def _log(self, points: list[Point]) -> None:
        """The model's logger would give TensorBoard no descriptions."""
        for tag, _, value in points:
            self.logger.record(tag, value, exclude="tensorboard")
        if self._board:
            self._write(points)

    def _write(self, points: list[Point]) -> None:
        for tag, step, value in points:
            self._board._get_file_writer().add_summary(summary_of(tag, value), step)
        self._board.flush()

    def _write_levels(self) -> None:
        """They are drawn ahead to the end of the run."""
        run, end = Path(self._board.log_dir), self.model._total_timesteps
        for name, result in zip(run_names([run.name, *self._levels])[1:], self._levels.values(), strict=True):
            with closing(EventLog(run.parent / name, lambda tag, step: True)) as log:
                log.add(result.summary_points(0) + result.summary_points(end) + result.curve_points())


class _AsTrained:
    """The model as an agent for its own wrapped environment."""

    def __init__(self, model: Any) -> None:
        self._model = model

    def reset(self, briefing: Briefing, seed: int | None = None) -> None:
        self._memory = None

    def act(self, obs: Any) -> Any:
        if normaliser := self._model.get_vec_normalize_env():
            obs = normaliser.normalize_obs(obs)
        action, self._memory = self._model.predict(obs, state=self._memory, deterministic=True)
        return action[()]


def _wrapped_copy(envs: Any) -> gym.Env | None:
    """A copy of the first environment, if it has wrappers that may change what the model sees or does."""
    if unwrap_vec_wrapper(envs, VecFrameStack):
        raise ConfigError("CompareCallback cannot stack frames as VecFrameStack does; use the feature `history`")
    if not isinstance(envs.unwrapped, DummyVecEnv):
        return None
    layers = [envs.unwrapped.envs[0]]
    while isinstance(layers[-1], gym.Wrapper):
        layers.append(layers[-1].env)
    first = next((layer for layer in layers[:-1] if not isinstance(layer, _KNOWN)), None)
    if first is None:
        return None
    # A Monitor further in may hold an open file, and must not log these episodes.
    files = {id(layer.results_writer): None for layer in layers if isinstance(layer, Monitor)}
    return copy.deepcopy(first, files)


@contextmanager
def _own_randomness() -> Iterator[None]:
    """So that training goes as it would without the callback."""
    states = random.getstate(), np.random.get_state()  # noqa: NPY002
    with torch.random.fork_rng(devices=[]):
        yield
    random.setstate(states[0])
    np.random.set_state(states[1])  # noqa: NPY002
