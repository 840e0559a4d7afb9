"""A `RoamGoal-v0` step beside one of IR-SIM or its fork: the same boxes, beams and motion."""

import json
import math
import subprocess
from pathlib import Path
from typing import Any

import numpy as np

from ...configs.errors import ConfigError
from ...envs.core.geometry import rectangle
from ...envs.core.plan import FloorPlan
from ...envs.core.robot import load_robot
from ..episode import make_env
from .timing import Row, Stopwatch

_SIDE, _START, _GOAL = 10.0, (5.0, 4.0, 0.0), (0.5, 0.5)
_TWIST = (0.2, 0.0, 0.2)  # a circle of 1 m round the middle, which is kept clear
_STEPS, _ROUNDS = 500, 3
_AGREEMENT = 0.05  # m by which the median beam of the two scans may differ


def _boxes() -> list[tuple[tuple[float, float, float], float, float]]:
    """Twenty, in two rings: each a pose, a length and a width."""
    places = [(2.2 + 1.5 * (i % 2), i * math.tau / 20) for i in range(20)]
    return [((5 + r * math.cos(a), 5 + r * math.sin(a), 3 * a % 1.5), 0.6, 0.4) for r, a in places]


def _peers_scene() -> dict[str, Any]:
    robot, middle, out = load_robot("turtlebot3"), _SIDE / 2, _SIDE + 0.05
    walls = [((middle, y, 0.0), _SIDE, 0.1) for y in (-0.05, out)] + [
        ((x, middle, 0.0), 0.1, _SIDE) for x in (-0.05, out)
    ]
    lidar = {"name": "lidar2d", "range_min": 0, "range_max": robot.lidar.range_max, "number": robot.lidar.beams}
    world = {
        "world": {"width": _SIDE, "height": _SIDE, "step_time": 0.1},
        "robot": [
            {
                "kinematics": {"name": "diff"},
                "shape": {"name": "circle", "radius": robot.radius},
                "state": _START,
                "goal": (*_GOAL, 0),
                "sensors": [lidar | {"angle_range": 6.28, "noise": False}],
            }
        ],
        "obstacle": [
            {"shape": {"name": "rectangle", "length": length, "width": width}, "state": pose}
            for pose, length, width in _boxes() + walls
        ],
    }
    return {"world": world, "action": _TWIST[::2], "steps": _STEPS}


def _run_peer(python: str) -> dict[str, Any]:
    words = [python, "-I", str(Path(__file__).with_name("irsim_step.py"))]
    try:
        done = subprocess.run(words, input=json.dumps(_peers_scene()), capture_output=True, text=True, check=True)
    except OSError as cause:
        raise ConfigError(f"--peer {python}: {cause.strerror}") from None
    except subprocess.CalledProcessError as cause:
        raise ConfigError(f"--peer {python} cannot run IR-SIM: {cause.stderr.strip().rpartition(chr(10))[2]}") from None
    return json.loads(done.stdout.splitlines()[-1])


def time_peers(pythons: list[str]) -> list[Row]:
    """Ours and each peer in turn, several times over. Ours has its noise on, and theirs has not."""
    hall = rectangle((_SIDE / 2, _SIDE / 2, 0.0), _SIDE, _SIDE)
    env = make_env(
        "goal", {"map": FloorPlan.from_polygons(hall, [rectangle(*box) for box in _boxes()]), "max_time": 1e4}
    )
    robot, watch, seconds = load_robot("turtlebot3"), Stopwatch(), dict[str, float]()
    action = robot.encode(_TWIST)
    for _ in range(_ROUNDS):
        env.reset(seed=0, options={"start": _START, "goal": _GOAL})
        for step in range(-10, 4 * _STEPS):
            watch.time(env.step, action) if step >= 0 else env.step(action)
        for python in pythons:
            result = _run_peer(python)
            ours = robot.lidar.decode(env.reset(options={"start": result["pose"], "goal": _GOAL})[0]["lidar"])
            if np.median(np.abs(ours - result["ranges"])[ours < robot.lidar.range_max]) > _AGREEMENT:
                raise ConfigError(f"--peer {python}: {result['name']} does not see the same scene, so it is not timed")
            seconds[result["name"]] = seconds.get(result["name"], 0.0) + result["seconds"] / _ROUNDS
    own = watch.row("goal: step", "20 boxes, 360 beams")
    return [own] + [
        Row(
            f"{name}: step",
            f"the same: {1e6 * mean / own.value:,.1f} times ours",
            1e6 * mean,
            "µs",
            own.cartpole,
            1e6 * mean / (own.cartpole or 1),
        )
        for name, mean in seconds.items()
    ]
