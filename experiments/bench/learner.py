"""What a learner pays: a batch of environments under an untrained policy, with all the resets that it causes."""

import functools
import itertools
import time
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from ...envs.geometry import Array
from ...envs.jit import compiler
from ...envs.pool import RENEWAL
from ...envs.tasks import TASKS
from ..training.entry import make_sb3_env
from .timing import VECTOR_SIZE, Row, Stopwatch, wandering

POOL = 256  # scenes
THREADED_SIZE = 256  # environments
_WARM_UP = 100  # steps, which load the kernels
_TURN = 20  # steps that one batch takes before it is the other's turn
_HOLD = 0.5  # s, or five steps


def _prepare(envs: Any, pool: int | None) -> None:
    """Fills the pool, loads the kernels, and leaves every environment at the start of an episode."""
    for _ in range(-(-(pool or 0) // envs.num_envs)):
        envs.reset()
    shape = (envs.num_envs, envs.action_space.shape[-1])
    for action in itertools.islice(wandering(np.random.default_rng(0), shape), _WARM_UP):
        envs.step(action)
    envs.reset()


def _batch(task: str, count: int, pool: int | None, threads: int = 1) -> Any:
    envs = gym.make_vec(TASKS[task].env_id, count, pool=pool, threads=threads)
    envs.reset(seed=0)
    _prepare(envs, pool)
    return envs


def _time_episodes(name: str, pool: int | None, envs: Any, ends_in: Callable[[Any], Array], episodes: int) -> Row:
    """Goes on until so many episodes have ended, and for one step more, which may hold their resets."""
    watch, ended = Stopwatch(compiler.clock), 0
    actions = wandering(np.random.default_rng(1), (envs.num_envs, envs.action_space.shape[-1]))
    for steps, action in enumerate(actions, 1):  # noqa: B007
        result = watch.time(envs.step, action, count=envs.num_envs)
        if ended >= episodes:
            break
        ended += int(ends_in(result).sum())
    scenes = f"a pool of {pool}" if pool else "no pool"
    length = steps * envs.num_envs / ended
    return watch.row(name, f"one of {envs.num_envs}, {scenes}; {ended:,} resets, one in {length:,.0f}")


def time_learning(task: str, pool: int | None, episodes: int, name: str) -> Row:
    return _time_episodes(name, pool, _batch(task, VECTOR_SIZE, pool), lambda step: step[2] | step[3], episodes)


def time_decisions(feature: str, pool: int, episodes: int, name: str) -> Row:
    """Steps of `make_sb3_env` in `explore`, with the feature's defaults."""
    envs = make_sb3_env(TASKS["explore"].env_id, VECTOR_SIZE, {feature: {}, "hold": _HOLD}, pool=pool)
    envs.seed(0)
    envs.reset()
    _prepare(envs, pool)
    return _time_episodes(name, pool, envs, lambda step: step[2], episodes)


def time_threads(task: str, pool: int, turns: int, name: str) -> Row:
    """One thread and two play the same episodes in short turns, by the wall clock."""
    batches, spent = [_batch(task, THREADED_SIZE, pool, threads) for threads in (1, 2)], [0.0, 0.0]
    actions = wandering(np.random.default_rng(1), batches[0].action_space.shape)
    for _ in range(turns):
        turn = list(itertools.islice(actions, _TURN))
        for i, envs in enumerate(batches):
            started = time.perf_counter()
            for action in turn:
                envs.step(action)
            spent[i] += time.perf_counter() - started
    on = f"one of {THREADED_SIZE}, a pool of {pool}; the ratio is times as fast as one thread"
    return Row(name, on, 1e6 * spent[1] / (turns * _TURN * THREADED_SIZE), "µs", None, spent[0] / spent[1])


def learner_jobs(quick: bool, has_sb3: bool) -> list[tuple[str, Callable[[str], Row]]]:
    """Short episodes are played until the pool has replaced many scenes. Those of `explore` last thousands of steps."""
    pool, renewals, rounds = (VECTOR_SIZE, 3, 1) if quick else (POOL, 30, 2)
    short, long = renewals * RENEWAL, rounds * VECTOR_SIZE
    return [
        ("learner: goal", functools.partial(time_learning, "goal", pool, short)),
        ("learner: explore", functools.partial(time_learning, "explore", pool, long)),
        ("learner: hospital", functools.partial(time_learning, "hospital", pool, short)),
        ("learner: hospital with no pool", functools.partial(time_learning, "hospital", None, short // 5)),
        *(
            (f"learner: decision with {feature}", functools.partial(time_decisions, feature, pool, long))
            for feature in ("polar", "image")
            if has_sb3
        ),
        *(
            (f"two threads: {task}", functools.partial(time_threads, task, pool, 10 if quick else 60))
            for task in ("goal", "explore", "hospital")
        ),
    ]
