"""The strategy of `sweep`: of the stretches of lane that would cover new floor, take the one with the nearest end."""

import enum
import math
from collections import Counter

import numpy as np
from pydantic import Field

from ...baselines.control.path_tracking.followers import Followers
from ...baselines.control.situation import Situation
from ...baselines.exploration.exploration_map import ExplorationMap
from ...baselines.exploration.lanes import NO_LANE, lay_lanes, stretch_end, stretches
from ...baselines.mapping.layered_grid import Window
from ...configs.settings import Settings
from ...envs.geometry import Array, Point, Points
from ...envs.geometry.dijkstra import dijkstra
from .strategy import Target

_MOST_TRIES = 2  # at one lane, after which it is set aside: driving it wins nothing, whatever the map promises
_PATH_SPARE = 0.004  # m of clearance that a lane keeps over the least that a path may have
_END_SHARE = 0.35  # of the cover radius by which a lane stops short of its end, which the swath reaches from there
_CHECKED_POINTS = 60  # of the way to a lane, and on along it, that must still be open


class LaneState(enum.Enum):
    APPROACH_LANE = "driving to a lane"
    SWEEP_LANE = "sweeping a lane"


class LaneSettings(Settings):
    overlap: float = Field(0.01, ge=0)  # m that neighbouring lanes share
    bridge: float = Field(0.5, ge=0)  # m of covered floor that a lane drives over rather than end
    least: float = Field(0.03, ge=0)  # m² that a stretch of lane must win; less is left for the end


class LaneSelection:
    """Lanes run along x. Each lies in a band of `width` rows of the grid."""

    def __init__(self, known: ExplorationMap, followers: Followers, width: int, settings: LaneSettings) -> None:
        self._map, self._grid, self._followers = known, known.grid, followers
        self._width, self._settings = width, settings
        self._is_edging = False  # whether lanes also go after slivers along the walls
        self._tries = Counter[Point]()  # by where a lane starts
        self._band_y, self._direction = 0.0, 1  # of the present lane: the middle of its band, and the sign of its x
        self.nodes: Points | None = None

    def select(self, now: Situation, current: Target | None) -> Target | None:
        self._map.refresh()
        for _ in range(2):  # once with the edges and once without, beginning with whichever served last
            if target := (current and self._kept(now, current)) or self._nearest_lane(now):
                return target
            self._is_edging = not self._is_edging
        return None

    def restart(self) -> None:
        """Lanes are laid afresh for each choice."""

    def _kept(self, now: Situation, target: Target) -> Target | None:
        """The same lane, brought up to date with the map."""
        if target.state is LaneState.APPROACH_LANE:
            return None if self._map.costs.is_blocked(target.path[:_CHECKED_POINTS]) else target
        row, column = self._grid.frame.cell((target.path[0, 0], self._band_y))
        rows, gains, first_row = self._lay_lanes(now, (row, row, 1, self._grid.shape[1] - 1))
        band = (row - first_row) // self._width
        if rows[band, column] == NO_LANE:
            return None
        end, gain = stretch_end(rows[band], gains[band], column, self._direction, self._bridge_columns())
        end -= self._direction * self._end_columns()
        if not gain or self._direction * (end - column) <= 0:
            return None
        lane = self._grid.frame.centres(self._cells(rows[band], column, end))
        return Target(LaneState.SWEEP_LANE, (lane[0, 0], lane[0, 1]), self._followers.for_lane(lane))

    def _nearest_lane(self, now: Situation) -> Target | None:
        grid, start = self._grid, self._map.costs.entry(now.position)
        rows, gains, first_row = self._lay_lanes(now, (1, grid.shape[0] - 1, 1, grid.shape[1] - 1))
        found = stretches(rows, gains, self._bridge_columns(), math.ceil(self._settings.least / grid.frame.size**2))
        if start is None or not len(found):
            return None
        band, left, right = found[:, :3].T
        trim = np.minimum(self._end_columns(), (right - left) // 4)
        # Each stretch can be entered at either end: entry 2 i is the left end of stretch i, and 2 i + 1 the right.
        bands, columns = np.repeat(band, 2), np.column_stack([left + trim, right - trim]).ravel()
        is_entry = np.zeros(grid.shape, bool)
        is_entry[rows[bands, columns], columns] = True
        search = dijkstra(grid["cost"], start, is_entry)
        if not search.found or (approach := search.path_to(search.found)) is None:
            return None
        entry = int(np.flatnonzero((rows[bands, columns] == search.found[0]) & (columns == search.found[1]))[0])
        self._direction = -1 if entry % 2 else 1
        self._band_y = grid.frame.centre((first_row + bands[entry] * self._width + self._width // 2, 0))[1]
        return self._target(approach, self._cells(rows[bands[entry]], columns[entry], columns[entry + self._direction]))

    def _target(self, approach: Array, cells: Array) -> Target:
        frame, followers = self._grid.frame, self._followers
        lane = frame.centres(cells)
        x, y = lane[0]
        self._tries[place := (round(x, 3), round(y, 3))] += 1
        if self._tries[place] > _MOST_TRIES:
            self._grid["blacklisted"][tuple(cells.T)] = True
        return Target(
            LaneState.APPROACH_LANE, (x, y), followers.for_path(frame.centres(approach)), followers.for_lane(lane)
        )

    def _cells(self, rows: Array, first: int, last: int) -> Array:
        columns = np.arange(first, last + self._direction, self._direction)
        return np.column_stack([rows[columns], columns])

    def _lay_lanes(self, now: Situation, window: Window) -> tuple[Array, Array, int]:
        """By band and column, the row of the lane and the cells that it would win; and the first band's first row."""
        grid = self._grid
        first_row = -round(grid.frame.y / grid.frame.size) % self._width
        layers = (grid["odds"], grid["clearance"], grid["covered"], grid["blacklisted"])
        counted_from = now.robot.outer_radius - self._is_edging * grid.frame.size / 2  # m from a wall
        radii, beyond = (
            (counted_from, self._map.costs.min_clearance + _PATH_SPARE),
            self._is_edging * (self._width // 2),
        )
        return *lay_lanes(layers, window, first_row, self._width, radii, beyond), first_row

    def _end_columns(self) -> int:
        return round(_END_SHARE * self._map.cover_radius / self._grid.frame.size)

    def _bridge_columns(self) -> int:
        return math.ceil((self._settings.bridge + self._map.cover_radius) / self._grid.frame.size)
