"""A small view, centred on the robot and turning with it, of the map that it makes as it goes."""

import math

import numpy as np
from pydantic import Field

from ...baselines.exploration.exploration_map import ExplorationMap
from ...baselines.mapping.costmap import InflationSettings
from ...baselines.mapping.occupancy import GridSettings
from ...baselines.perception.scan import read_scan
from ...baselines.perception.scan_correction import mounted
from ...configs.settings import Settings
from ...envs.geometry import Array, Pose
from ...envs.jit import kernel
from ...envs.spec.briefing import Briefing, Observation
from .feature import Feature, each_of

_LAYERS = 4  # free, occupied, frontier, covered
_MAPPING, _INFLATION = GridSettings(cell=0.15, farthest=8.0), InflationSettings(comfort=0.01)


class MapViewSettings(Settings):
    cells: int = Field(6, ge=1, le=64)  # along each side
    span: float = Field(6.0, gt=0, le=50)  # m along each side


class MapView(Feature):
    """By layer, then from back to front, then from right to left: the share of each square of that kind."""

    def __init__(self, settings: MapViewSettings) -> None:
        self._settings, self.size = settings, _LAYERS * settings.cells**2
        self._by_row: dict[int, tuple[Briefing, ExplorationMap]] = {}

    def begin(self, row: int, briefing: Briefing) -> None:
        known = ExplorationMap(_MAPPING, _INFLATION, briefing.robot.inner_radius, 0.0, briefing.cover_radius)
        self._by_row[row] = briefing, known

    def __call__(self, rows: Array, obs: Observation) -> Array:
        return np.array([self._view(*self._by_row[row], single) for row, single in each_of(rows, obs)])

    def _view(self, briefing: Briefing, known: ExplorationMap, obs: Observation) -> Array:
        grid, pose, lidar = known.grid, tuple(obs["pose"].tolist()), briefing.robot.lidar
        known.add(pose, mounted(read_scan(lidar, obs["lidar"], range_sigma=briefing.range_sigma), lidar.mount))
        known.refresh()
        cells, span = self._settings.cells, self._settings.span
        return _look(grid["odds"], grid["frontier"], grid["covered"], grid.frame.plain, pose, cells, span).ravel()


@kernel
def _look(
    odds: Array, frontier: Array, covered: Array, frame: tuple[float, float, float], pose: Pose, cells: int, span: float
) -> Array:
    """Walls and frontiers are lines, so one that crosses a square counts as all of it."""
    view, samples = np.zeros((_LAYERS, cells, cells), np.float32), math.ceil(span / cells / frame[2])
    cos, sin, step = math.cos(pose[2]), math.sin(pose[2]), span / (cells * samples)
    for i in range(cells * samples):
        for k in range(cells * samples):
            forward, left = (i + 0.5) * step - span / 2, (k + 0.5) * step - span / 2
            column = math.floor((pose[0] + cos * forward - sin * left - frame[0]) / frame[2])
            row = math.floor((pose[1] + sin * forward + cos * left - frame[1]) / frame[2])
            if 0 <= row < odds.shape[0] and 0 <= column < odds.shape[1]:
                u, v = i // samples, k // samples
                view[0, u, v] += (odds[row, column] < 0) / samples**2
                view[1, u, v] += (odds[row, column] > 0) / samples
                view[2, u, v] += frontier[row, column] / samples
                view[3, u, v] += covered[row, column] / samples**2
    return np.minimum(view, np.float32(1))
