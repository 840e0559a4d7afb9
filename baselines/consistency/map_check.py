"""Whether scans, where they have been placed, fit the map: a given one, or the one that the scans before them make."""

import itertools
import math
from collections import deque

from ...envs.geometry import Pose, relative
from .faults import Cause, Faults
from .visibility import View, overlap

_CELL = 1.5  # m; the first scan in each cell of this size, and facing each way, stands for the map there
_HEADINGS = 2
_WINDOW, _POOR = 12, 9  # scans that are judged together, and how many of them must fit badly for a fault
_LEAST_COMPARED = 20  # returns of a scan
_LEAST_AGREEMENT = 0.7  # of a scan with the earlier ones


class FitCheck:
    """Notes a fault where the share of returns that fit stays under `least`."""

    def __init__(self, faults: Faults, cause: Cause, least: float) -> None:
        self._faults, self._cause, self._least = faults, cause, least
        self._window = deque[tuple[int, float]](maxlen=_WINDOW)
        self._fitting = self._compared = 0

    @property
    def agreement(self) -> float | None:
        """That share, of all the returns so far."""
        return self._fitting / self._compared if self._compared else None

    def add(self, index: int, fitting: int, compared: int) -> None:
        self._fitting, self._compared = self._fitting + fitting, self._compared + compared
        if compared >= _LEAST_COMPARED:
            self._window.append((index, fitting / compared))
            poor = [index for index, share in self._window if share < self._least]
            if len(poor) >= _POOR:
                self._faults.note(self._cause, poor[0], poor[-1])


class MapCheck:
    """For a map in the making. Each scan is compared with the first ones that were taken round its place."""

    def __init__(self, faults: Faults) -> None:
        self.fit = FitCheck(faults, Cause.MAP_CONFLICT, _LEAST_AGREEMENT)
        self._views: dict[tuple[int, int], dict[int, tuple[Pose, View]]] = {}

    def add(self, index: int, pose: Pose, view: View) -> None:
        column, row = math.floor(pose[0] / _CELL), math.floor(pose[1] / _CELL)
        heading = round(pose[2] * _HEADINGS / math.tau) % _HEADINGS
        fitting = compared = 0
        for cell in itertools.product(range(column - 1, column + 2), range(row - 1, row + 2)):
            for then, earlier in self._views.get(cell, {}).values():
                found = overlap(earlier, view, relative(then, pose))
                fitting, compared = fitting + found.agreeing, compared + found.compared
        self.fit.add(index, fitting, compared)
        if len(view.surfels) >= _LEAST_COMPARED:
            self._views.setdefault((column, row), {}).setdefault(heading, (pose, view))
