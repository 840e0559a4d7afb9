"""The map behind the features `polar` and `image`: one for each episode of a batch, made from observations alone.

It is a pyramid. Level 0 is an occupancy grid, and a cell of each level above counts the cells of level 0 under it. A
coarse view therefore reads few cells, and still shows a frontier of a single cell. Kernels work in cells of level 0.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from ...envs.geometry import Array
from ...envs.jit import lean_kernel, nogil_kernel, unsigned
from ...envs.spec.briefing import Briefing, Observation
from .feature import Episodes

Layer = Literal["floor", "wall", "frontier", "visits"]
FLOOR, WALL, FRONTIER, VISITS, _EVIDENCE, _COVERED = range(6)  # the lanes of a cell; the last two are for level 0 alone
LAYERS = VISITS + 1
SIDE, LEVELS = 448, 4  # cells along a side of level 0. A cell of the top level counts 64, which fit in a byte
_OFFSETS = tuple(sum((SIDE >> below) ** 2 for below in range(level)) for level in range(LEVELS + 1))
_BLOCK = 1 << (LEVELS - 1)

_FARTHEST = 64  # cells along a beam that are mapped
_BEAM_GAP = 0.7  # cells between two beams, from which on a beam between them could find a cell that they miss
_CLEARED, _HIT, _SUREST = 1, 4, 40  # evidence of a wall: once it has been seen through; from a return; at most
_MOST_VISITS = 255
_DX, _DY, _FIRST, _LAST = range(4)  # the rows of `traces`
_FRACTION = 40  # bits after the point, of a place along a beam
_LONGEST_DROPOUT = 0.3  # rad: a run of missing returns that is shorter may be a wall that the lidar lost
_TOO_NEAR = 1.000001  # of `range_min`, with float32's rounding, up to which a reading tells nothing

# A map's robot, in cells; and the rows and columns that may hold anything, with the ends left out as in a slice.
VIEWER = np.dtype([*((name, "f8") for name in ("x", "y", "cos", "sin")), ("rows", "i8", 2), ("columns", "i8", 2)])


class _Sensing(NamedTuple):
    """In cells and radians."""

    range_min: float
    range_max: float
    spacing: float


class MapPyramids:
    def __init__(self, cell: float, episodes: Episodes) -> None:
        self.cell, self.run, self._episodes, count = cell, episodes.run, episodes, episodes.count
        self.counts = np.zeros((count, _OFFSETS[LEVELS], _COVERED + 1), np.uint8)
        self.viewers = np.zeros(count, VIEWER)
        self._corners = np.full((count, 2), np.inf)  # m, of each map's first cell
        self._covers = np.zeros(count)  # cells: each episode's `cover_radius`, or 0
        self._dropouts = np.zeros(count, np.int64)  # beams in the longest run of missing returns that is doubted
        self._half_sweeps = np.zeros(count)  # s from the middle of a sweep to its end

    def begin(self, row: int, briefing: Briefing) -> None:
        lidar = briefing.robot.lidar
        self._corners[row] = np.inf
        self._covers[row] = min((briefing.cover_radius or 0.0) / self.cell, _FARTHEST)
        self._dropouts[row] = _LONGEST_DROPOUT / lidar.spacing if briefing.realism.dropout[1] else 0
        self._half_sweeps[row] = lidar.fov / math.tau / sum(briefing.realism.scan_rate or [math.inf])

    @property
    def places(self) -> Array:
        """Where each robot was at its last observation, in the frame of its poses."""
        return self._corners + self.cell * np.column_stack([self.viewers["x"], self.viewers["y"]])

    def level(self, row: int, level: int) -> Array:
        """(row, column, lane)"""
        return self.counts[row, _OFFSETS[level] : _OFFSETS[level + 1]].reshape(SIDE >> level, SIDE >> level, -1)

    def add(self, rows: Array, obs: Observation) -> None:
        """Take in a batch that holds an observation for each of those rows."""
        poses, facts = obs["pose"].astype(float), self._episodes.facts
        turned = obs["velocity"][:, 2] * (obs["scan_age"][:, 0] + self._half_sweeps[rows]) if "scan_age" in obs else 0.0
        if not np.isfinite(poses.sum() + np.sum(turned)):
            raise ValueError("the observation `pose`, `velocity` or `scan_age` holds a number that is not finite")
        places = (poses[:, :2] - self._corners[rows]) / self.cell
        for i in np.flatnonzero(abs(places - SIDE / 2).max(axis=1) > SIDE / 2 - _FARTHEST - 2 * _BLOCK).tolist():
            self._centre(rows[i], poses[i, :2])
        poses[:, :2] = (poses[:, :2] - self._corners[rows]) / self.cell
        self.run(
            _add_scans, np.arange(len(rows)), rows, self.counts, self.viewers, poses,
            poses[:, 2] + facts["mount"][rows, 2] - turned, obs["lidar"], self._episodes.fans, facts, self.cell,
            self._covers, self._dropouts,
        )  # fmt: skip

    def _centre(self, row: int, place: Array) -> None:
        """Move a map so that the robot is in its middle. What falls off its edge is forgotten."""
        viewer, corner = self.viewers[row], place - self.cell * (SIDE + 1) / 2
        shift = np.round((corner - self._corners[row]) / (self.cell * _BLOCK)) * _BLOCK
        keeps_some = abs(shift).max() < SIDE
        for level in range(LEVELS):
            grid = self.level(row, level)
            if keeps_some:
                right, up = (int(cells) >> level for cells in shift)
                padded = np.pad(grid, [(abs(up), abs(up)), (abs(right), abs(right)), (0, 0)])
                grid[:] = padded[abs(up) + up :, abs(right) + right :][: len(grid), : len(grid)]
            else:
                (bottom, top), (left, right) = (viewer[name].tolist() for name in ("rows", "columns"))
                grid[bottom >> level : (top >> level) + 1, left >> level : (right >> level) + 1] = 0
        viewer["rows"] = viewer["columns"] = (0, SIDE) if keeps_some else (SIDE // 2, SIDE // 2)
        self._corners[row] = self._corners[row] + shift * self.cell if keeps_some else corner


@lean_kernel
def index_of(level: int, row: int, column: int) -> int:
    """Of a level's own row and column, in a map's counts."""
    return unsigned(_OFFSETS[level] + row * (SIDE >> level) + column)


@nogil_kernel
def _add_scans(
    items: Array, rows: Array, counts: Array, viewers: Array, poses: Array, headings: Array, readings: Array,
    fans: Array, facts: Array, cell_size: float, covers: Array, dropouts: Array,
) -> None:  # fmt: skip
    # A cell can be news three times: seen, hit and covered.
    news, beams = np.empty(3 * (2 * _FARTHEST + 3) ** 2, np.int32), readings.shape[1]
    ranges, traces = np.empty(beams), np.empty((_LAST + 1, beams))
    for i in items:
        grid, viewer = counts[rows[i]], viewers[rows[i]]
        viewer.x, viewer.y = poses[i, 0], poses[i, 1]
        viewer.cos, viewer.sin = math.cos(poses[i, 2]), math.sin(poses[i, 2])
        fact, directions = facts[rows[i]], fans[facts[rows[i]].fan]
        sensing = _Sensing(fact.range_min / cell_size, fact.range_max / cell_size, fact.spacing)
        ahead = min(max(fact.mount[0] / cell_size, -_BLOCK), _BLOCK)
        left = min(max(fact.mount[1] / cell_size, -_BLOCK), _BLOCK)
        x, y = viewer.x + viewer.cos * ahead - viewer.sin * left, viewer.y + viewer.sin * ahead + viewer.cos * left
        cos, sin = math.cos(headings[i]), math.sin(headings[i])
        count = _add_returns(grid, news, ranges, readings[i], directions, x, y, cos, sin, sensing)
        _bridge_dropouts(ranges, readings[i], dropouts[rows[i]])
        _trace(ranges, directions, cos, sin, sensing.spacing, traces)
        count = _add_floor(grid, news, count, traces, x, y)
        count = _cover(grid, news, count, viewer.x, viewer.y, covers[rows[i]])
        for k in range(count):
            row, column = news[k] // SIDE, news[k] % SIDE
            _include(viewer, row, column)
            for beside in (0, -1, 1, -SIDE, SIDE):
                _mark_frontier(grid, news[k] + beside, covers[rows[i]] > 0)
        _visit(grid, viewer)


@lean_kernel
def _add_returns(
    grid: Array, news: Array, ranges: Array, readings: Array, directions: Array, x: float, y: float, cos: float,
    sin: float, sensing: _Sensing,
) -> int:  # fmt: skip
    """Also fills in `ranges`: how far each beam shows floor. Returns the number of cells that are news."""
    count = 0
    for beam in range(len(ranges)):
        length = readings[beam] * sensing.range_max
        ranges[beam] = min(length, _FARTHEST) if length > sensing.range_min * _TOO_NEAR else 0.0
        if readings[beam] < 1 and 0 < ranges[beam] < _FARTHEST:
            dx, dy = _direction(directions, beam, cos, sin)
            cell = unsigned(int(y + length * dy) * SIDE + int(x + length * dx))
            if not grid[cell, _EVIDENCE]:
                news[count], count = cell, count + 1
            grid[cell, _EVIDENCE] = min(grid[cell, _EVIDENCE] + _HIT, _SUREST)
            if not grid[cell, WALL]:
                _set(grid, cell, WALL, True)
                _set(grid, cell, FLOOR, False)
    return count


@lean_kernel
def _direction(directions: Array, beam: int, cos: float, sin: float) -> tuple[float, float]:
    return cos * directions[0, beam] - sin * directions[1, beam], sin * directions[0, beam] + cos * directions[1, beam]


@lean_kernel
def _bridge_dropouts(ranges: Array, readings: Array, longest: int) -> None:
    """A short run of missing returns shows floor only as far as the nearer of the beams beside it."""
    last = -1
    for beam in range(len(ranges) if longest else 0):
        if readings[beam] < 1:
            if beam - last <= longest:
                for lost in range(last + 1, beam):
                    ranges[lost] = min(ranges[beam], ranges[last if last >= 0 else beam])
            last = beam
    if longest and 0 <= last >= len(ranges) - longest:
        for lost in range(last + 1, len(ranges)):
            ranges[lost] = ranges[last]


@lean_kernel
def _trace(ranges: Array, directions: Array, cos: float, sin: float, spacing: float, traces: Array) -> None:
    """For each beam: its step, which is one row or one column, in units of `_FRACTION`; and its first and last step.

    Near the lidar many beams cross each cell, so every other one starts only where its neighbours have parted.
    """
    beams, starts = unsigned(len(ranges)), traces[_FIRST]
    starts[:] = 0.0
    stride = 1
    while stride < beams:
        parted = _BEAM_GAP / (2 * stride * spacing)
        for beam in range(stride, len(ranges) - stride, 2 * stride):
            starts[unsigned(beam)] = min(parted, ranges[unsigned(beam - stride)], ranges[unsigned(beam + stride)])
        stride *= 2
    for beam in range(beams):  # free of branches, so that it vectorises
        dx, dy = _direction(directions, beam, cos, sin)
        major = max(abs(dx), abs(dy))
        traces[_DX, beam], traces[_DY, beam] = dx / major * (1 << _FRACTION), dy / major * (1 << _FRACTION)
        traces[_LAST, beam] = ranges[beam] * major if starts[beam] < ranges[beam] else -1.0
        starts[beam] *= major


@lean_kernel
def _add_floor(grid: Array, news: Array, count: int, traces: Array, x: float, y: float) -> int:
    from_x, from_y = int(x * (1 << _FRACTION)), int(y * (1 << _FRACTION))
    for beam in range(unsigned(traces.shape[1])):
        dx, dy, first = int(traces[_DX, beam]), int(traces[_DY, beam]), int(traces[_FIRST, beam])
        across, up = from_x + first * dx, from_y + first * dy
        for _ in range(first, int(traces[_LAST, beam]) + 1):
            cell = unsigned((up >> _FRACTION) * SIDE + (across >> _FRACTION))
            across, up = across + dx, up + dy
            if not grid[cell, FLOOR]:
                if not grid[cell, WALL]:
                    news[count], count = cell, count + 1
                if grid[cell, _EVIDENCE] > _CLEARED:
                    grid[cell, _EVIDENCE] -= 1
                if grid[cell, _EVIDENCE] <= _CLEARED:
                    _set(grid, cell, FLOOR, True)
                    _set(grid, cell, WALL, False)
    return count


@lean_kernel
def _cover(grid: Array, news: Array, count: int, x: float, y: float, radius: float) -> int:
    """Mark the floor that is in sight, and has its centre within the radius."""
    rays = math.ceil(math.tau * radius / _BEAM_GAP)
    for ray in range(rays):
        dx, dy = math.cos(ray * math.tau / rays), math.sin(ray * math.tau / rays)
        major = max(abs(dx), abs(dy))
        for step in range(int(radius * major) + 2):
            row, column = int(y + step * dy / major), int(x + step * dx / major)
            cell = row * SIDE + column
            if step and (grid[cell, WALL] or (row + 0.5 - y) ** 2 + (column + 0.5 - x) ** 2 > radius**2):
                break
            if grid[cell, FLOOR] and not grid[cell, _COVERED]:
                grid[cell, _COVERED], news[count], count = 1, cell, count + 1
    return count


@lean_kernel
def _mark_frontier(grid: Array, cell: int, must_cover: bool) -> None:
    """A cell that a beam has ever ended in is none: grazing beams wear walls away, and would leave false frontiers."""
    is_frontier = False
    if grid[cell, FLOOR] and not grid[cell, _EVIDENCE]:
        is_frontier = must_cover and not grid[cell, _COVERED]
        for beside in (cell - 1, cell + 1, cell - SIDE, cell + SIDE):
            is_frontier |= not (grid[unsigned(beside), FLOOR] | grid[unsigned(beside), WALL])
    _set(grid, cell, FRONTIER, is_frontier)


@lean_kernel
def _set(grid: Array, cell: int, layer: int, is_set: bool) -> None:
    if (grid[cell, layer] > 0) != is_set:
        row, column = int(cell) // SIDE, int(cell) % SIDE
        for level in range(LEVELS):
            grid[index_of(level, row >> level, column >> level), layer] += 1 if is_set else -1


@lean_kernel
def _visit(grid: Array, viewer: np.record) -> None:
    row, column = int(viewer.y), int(viewer.x)
    _include(viewer, row, column)
    if grid[index_of(LEVELS - 1, row // _BLOCK, column // _BLOCK), VISITS] < _MOST_VISITS:
        for level in range(LEVELS):
            grid[index_of(level, row >> level, column >> level), VISITS] += 1


@lean_kernel
def _include(viewer: np.record, row: int, column: int) -> None:
    viewer.rows[0], viewer.rows[1] = min(viewer.rows[0], row), max(viewer.rows[1], row + 1)
    viewer.columns[0], viewer.columns[1] = min(viewer.columns[0], column), max(viewer.columns[1], column + 1)
