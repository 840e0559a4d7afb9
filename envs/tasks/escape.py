"""RoamEscape: find the way out of a room."""

import math
from typing import Any, Literal

import numpy as np

from ...configs.errors import ConfigError
from ..core.floor import Floor
from ..core.geometry import Array, along_arc
from ..core.jit import kernel
from ..core.routes import length_at, route_lengths
from ..sim.batch import Shelf
from .arguments import Options
from .goal import PointArguments
from .score import RUNNING, STANDSTILL, SUCCESS, is_still, route_gained, settle
from .task import Scene, Task

FINISH = 3.0  # m down the corridor
_PATIENCE = 30.0  # s of standing still that lose
_X, _Y, _YAW, _LEFT, _STOOD = range(2, 7)  # places in `_tally`, after the grid's corner


class EscapeArguments(PointArguments):
    map: Any = "escape-room"
    robot: Any = "pico"
    pose: Literal["exact", "odometry"] = "odometry"


@kernel
def _judge(bodies: Array, scores: Array, lengths: Array, tally: Array) -> None:
    body = bodies[0]
    left = length_at(lengths, tally[0], tally[1], body.x, body.y)
    progress = route_gained(tally, _LEFT, left)
    if body.steps:
        tally[_STOOD] = tally[_STOOD] + body.dt if is_still(body) else 0.0
        down = (body.x - tally[_X]) * math.cos(tally[_YAW]) + (body.y - tally[_Y]) * math.sin(tally[_YAW])
        outcome = SUCCESS if down >= FINISH else STANDSTILL if tally[_STOOD] >= _PATIENCE - 1e-9 else RUNNING
        settle(body, scores[0], progress, outcome)


@kernel
def _judge_all(bodies: Array, scores: Array, rows: Array, evidence: Shelf) -> None:
    for i in rows:
        _judge(bodies[i : i + 1], scores[i : i + 1], *evidence[i])


class Escape(Task):
    """Get out of an unknown room and 3 m down its corridor, without standing still for 30 s."""

    name = "escape"
    env_id = "RoamEscape-v0"
    judge_one, judge_all = staticmethod(_judge), staticmethod(_judge_all)
    takes = EscapeArguments

    def set_up(self, layout: Floor, rng: np.random.Generator, options: Options) -> Scene:
        if layout.plan.exit is None:
            raise ConfigError('the map has no exit; use the generator escape-room, or a JSON map with an "exit"')
        start = self.checked_start(layout, options.start) if options.start else self.start_in_area(layout, rng)
        return Scene(self.cluttered(layout, rng, start, []), start, 300.0, {})

    def begin(self) -> None:
        floor = self.scene.floor
        assert floor.plan.exit
        beyond = along_arc(*floor.plan.exit, FINISH + 0.3, 0.0, 0.0)
        self._lengths = route_lengths(floor, beyond[:2], self.robot.inner_radius, 0.5)
        self._tally = np.array([floor.frame.x, floor.frame.y, *floor.plan.exit, math.nan, 0.0])
        self.judge()

    @property
    def evidence(self) -> tuple[Array, ...]:
        return self._lengths, self._tally
