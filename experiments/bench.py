"""`roamgym bench`: what things cost, in CartPole-v1 steps.

Each figure is measured in short turns with the yardstick between them, so that a machine whose speed drifts
slows both alike.
"""

import functools
import gc
import itertools
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
import psutil
from rich.console import Console
from rich.progress import track

from ..agents.registry import make_agent
from ..configs.errors import ConfigError
from ..envs.core.geometry import Array
from ..envs.maps.source import resolve_map
from .datasets import explore_bench, find_file
from .episode import agent_seed, make_env, task_of

_TURN = 250  # steps between measurements of the yardstick
_EPISODE = 1000  # steps that a wandering robot gets
_HOLD = 20  # steps for which it keeps an action
_RESETS = 5000
_CLUTTERED = ("depot.yaml", "frieburg.yaml")


class Row(NamedTuple):
    name: str
    on: str
    value: float
    unit: str = "µs"
    cartpole: float | None = None  # µs
    ratio: float | None = None

    def cells(self) -> tuple[str, ...]:
        yardstick = f"{self.cartpole:.1f} µs" if self.cartpole else ""
        return (
            self.name,
            self.on,
            f"{self.value:,.1f} {self.unit}",
            yardstick,
            f"{self.ratio:,.2f}" if self.ratio else "",
        )


class Stopwatch:
    """Times calls, with turns of CartPole between them."""

    def __init__(self) -> None:
        self._cartpole = gym.make("CartPole-v1")
        self._cartpole.reset(seed=0)
        self._cartpole.step(0)  # the first step runs Gymnasium's checks
        self._spent = self._yardstick_spent = self._since_turn = 0.0
        self._count = self._yardstick_count = 0

    def time(self, call: Callable[..., Any], *arguments: Any, count: int = 1) -> Any:
        started = time.perf_counter()
        result = call(*arguments)
        spent = time.perf_counter() - started
        self._spent, self._since_turn, self._count = (
            self._spent + spent,
            self._since_turn + spent,
            self._count + count,
        )
        if self._since_turn > 0.02 or not self._yardstick_count:
            self._measure_yardstick()
        return result

    def row(self, name: str, on: str) -> Row:
        mean, yardstick = 1e6 * self._spent / self._count, 1e6 * self._yardstick_spent / self._yardstick_count
        return Row(name, on, mean, "µs", yardstick, mean / yardstick)

    def _measure_yardstick(self) -> None:
        for i in range(-20, _TURN):  # the first few only warm the caches
            started = time.perf_counter()
            _, _, terminated, truncated, _ = self._cartpole.step(i & 1)
            self._yardstick_spent += (time.perf_counter() - started) * (i >= 0)
            if terminated or truncated:
                self._cartpole.reset()
        self._yardstick_count, self._since_turn = self._yardstick_count + _TURN, 0.0


def wandering(rng: np.random.Generator, shape: tuple[int, ...]) -> Iterator[Array]:
    """Full speed ahead on random arcs, so that a robot gets about, hits walls and slides along them."""
    while True:
        action = rng.uniform(-1, 1, shape).astype(np.float32)
        action[..., 0] = 1
        yield from itertools.repeat(action, _HOLD)


def _warm_envs(task: str, maps: list[Any], arguments: dict[str, Any]) -> Iterator[gym.Env]:
    for choice in maps:
        env = make_env(task, {"map": choice, **arguments})
        env.reset(seed=0)
        for action in itertools.islice(wandering(np.random.default_rng(0), env.action_space.shape or ()), 500):
            env.step(action)
        yield env


def time_steps(task: str, maps: list[Any], episodes: int, **arguments: Any) -> Stopwatch:
    watch = Stopwatch()
    for env in _warm_envs(task, maps, arguments):
        for seed in range(max(episodes // len(maps), 1)):
            env.reset(seed=seed)
            for action in itertools.islice(
                wandering(np.random.default_rng(seed), env.action_space.shape or ()), _EPISODE
            ):
                if "outcome" in watch.time(env.step, action)[4]:
                    break
    return watch


def time_resets(task: str, maps: list[Any], count: int) -> Stopwatch:
    watch = Stopwatch()
    for env in _warm_envs(task, maps, {}):
        for seed in range(count // len(maps) + 1):
            watch.time(functools.partial(env.reset, seed=seed))
    return watch


def time_agent(task: str, name: str, maps: list[Any], episodes: int, **arguments: Any) -> Stopwatch:
    """Thinking and stepping together, over whole episodes. The first is played once before, to compile."""
    watch, agent = Stopwatch(), make_agent(name)
    cases = [(env, seed) for env in _warm_envs(task, maps, arguments) for seed in range(max(episodes // len(maps), 1))]
    for timer, (env, seed) in [(Stopwatch(), cases[0]), *((watch, case) for case in cases)]:
        obs, info = env.reset(seed=seed)
        agent.reset(info["briefing"], agent_seed(seed))
        while "outcome" not in info and not agent.gave_up:
            obs, *_, info = timer.time(lambda env, obs: env.step(agent.act(obs)), env, obs)
    return watch


def _scaling(name: str, episodes: int) -> Row:
    """The same kind of building at two sizes."""
    kind = {"generator": "rooms", "room_area": 20, "furniture": 0.7}
    costs = [time_steps("explore", [{**kind, "area": area}], episodes).row(name, "").ratio or 0 for area in (400, 4000)]
    return Row(name, "rooms of 4,000 m² against 400 m²", costs[1], "CartPole steps", None, costs[1] / costs[0])


def _memory(name: str, choice: Any, on: str, resets: int) -> Row:
    env, process = next(_warm_envs("explore", [choice], {})), psutil.Process()
    actions = wandering(np.random.default_rng(0), (2,))
    sizes = []
    for count in (50, resets):
        for _ in range(count):
            env.reset()
            env.step(next(actions))
        gc.collect()
        sizes.append(process.memory_info().rss)
    return Row(name, f"{resets:,} resets on {on}", (sizes[1] - sizes[0]) / 1e6, "MB")


def _scenes(maps: list[str] | None, data: Path | None) -> tuple[list[Any], str]:
    if maps:
        return [resolve_map(choice) for choice in maps], ", ".join(Path(choice).name for choice in maps)
    if data:
        return [resolve_map(case["map"], case["resolution"]) for case in explore_bench(data)], "Explore-Bench"
    env = make_env("explore", {"map": {"generator": "rooms", "area": 300}})
    return [env.reset(seed=seed) and task_of(env).world.plan for seed in range(6)], "6 plans of rooms, 300 m²"


def run_benchmark(maps: list[str] | None, data: Path | None, only: str | None, quick: bool) -> list[Row]:
    scenes, on = _scenes(maps, data)
    many = 1 if quick else 6
    timed: list[tuple[str, str, Callable[[], Stopwatch]]] = [
        ("explore: step", on, lambda: time_steps("explore", scenes, 6 * many)),
        *(
            ("explore: step", path.stem, functools.partial(time_steps, "explore", [path], 6 * many))
            for path in (data and find_file(data, name) for name in _CLUTTERED)
            if path
        ),
        ("cover: step", on, lambda: time_steps("cover", scenes, 6 * many)),
        ("explore: reset", on, lambda: time_resets("explore", scenes, 300 * many)),
        *(
            ("explore: reset", f"new {kind}", functools.partial(time_resets, "explore", [kind], 40 * many))
            for kind in ("rooms", "maze", "obstacles")
        ),
        ("explore: step with cost-based", on, lambda: time_agent("explore", "cost-based", scenes[:many], many)),
    ]
    jobs: list[tuple[str, Callable[[str], Row]]] = [
        *((name, functools.partial(_timed_row, where, measure)) for name, where, measure in timed),
        ("explore: step at ten times the area", lambda name: _scaling(name, 10 * many)),
        ("explore: memory gained", lambda name: _memory(name, "rooms", "new rooms", _RESETS // (10 if quick else 1))),
    ]
    chosen = [job for job in jobs if (only or "") in job[0]]
    if not chosen:
        raise ConfigError(f"--only {only}: no row has that in its name; they are {', '.join(dict(jobs))}")
    # The bar is redrawn only between rows: a thread that redraws it would be timed too.
    steps = track(chosen, "measuring", console=Console(stderr=True), transient=True, auto_refresh=False)
    return [measure(name) for name, measure in steps]


def _timed_row(on: str, measure: Callable[[], Stopwatch], name: str) -> Row:
    return measure().row(name, on)
