"""What a feature is, and what it may know of the episodes that it serves."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...envs.geometry import Array
from ...envs.spec.briefing import Briefing, Observation
from ...envs.spec.robot import Lidar
from .actions import steps_held

Runner = Callable[..., Any]  # calls a kernel with some rows, perhaps a part on each thread, and then its arguments

_OF_LIDAR, _OF_ROBOT = ("range_min", "range_max", "spacing"), ("inner_radius", "max_speed", "max_turn_rate")
_FACTS = np.dtype(
    [
        *((name, "f8") for name in _OF_LIDAR + _OF_ROBOT),
        ("mount", "f8", 3),
        ("first_beam", "f8"),  # rad from straight ahead
        ("period", "f8"),  # s between two decisions
        ("fan", "i8"),  # its lidar's place in `Episodes.fans`
        ("is_new", "?"),  # until its first observation has been shown
    ],
    align=True,
)


def _on_this_thread(function: Any, *arguments: Any) -> None:
    function(*arguments)


class Episodes:
    """A row for each, from its briefing. No two need have the same robot."""

    def __init__(self, count: int, hold: float, run: Runner = _on_this_thread) -> None:
        self.count, self.run, self._hold = count, run, hold
        self.facts = np.zeros(count, _FACTS)
        self.fans = np.zeros((count + 1, 2, 0))  # the directions of beams: a row's own, and last those that rows share
        self._shared: Lidar | None = None

    def begin(self, row: int, briefing: Briefing) -> None:
        robot, lidar, period = briefing.robot, briefing.robot.lidar, steps_held(self._hold, briefing.dt) * briefing.dt
        numbers = [getattr(lidar, name) for name in _OF_LIDAR] + [getattr(robot, name) for name in _OF_ROBOT]
        if self._shared is None:
            self._shared, self.fans = lidar, np.zeros((self.count + 1, 2, lidar.beams))
            self.fans[-1] = lidar.directions
        if lidar is not self._shared:
            self.fans[row] = lidar.directions
        fan = self.count if lidar is self._shared else row
        self.facts[row] = (*numbers, lidar.mount, lidar.mount[2] + lidar.angles[0], period, fan, True)


class Feature:
    """Some numbers of the vector. Beyond ±1 they are clipped."""

    size: int

    def begin(self, row: int, briefing: Briefing) -> None:
        """Forget that row's last episode."""

    def __call__(self, rows: Array, obs: Observation) -> Array:
        """(rows, size), from a batch that holds an observation for each of those rows. Once a decision."""
        raise NotImplementedError

    def bearings(self, lidar: Lidar) -> list[Array]:
        """For each run of its numbers, their directions in rad from straight ahead; NaN if they have none."""
        return [np.full(self.size, np.nan)]


def each_of(rows: Array, obs: Observation) -> Iterator[tuple[int, Observation]]:
    """For a feature that is not a kernel: each row with its own observation."""
    for i, row in enumerate(rows.tolist()):
        yield row, {key: part[i] for key, part in obs.items()}
