"""The feature `flow`: how the nearest return in each sector moves, from one scan to the next.

A scan is cut into segments. Those of a person's size are matched with the nearest of the last scan's, in the frame
of the odometry, so that the robot's own motion drops out. Walls, and whatever is new in sight, read as still.
"""

import math

import numpy as np

from ...envs.geometry import Array
from ...envs.jit import kernel, lean_kernel
from ...envs.spec.briefing import Briefing, Observation
from ...envs.spec.robot import Lidar
from .feature import Episodes, Feature
from .ranges import sector_bearings

_BREAK = 0.25  # m between two returns from which they are of different things
_WIDEST = 1.0  # m across a thing that may move
_LEAST_RETURNS = 3  # of a thing that is partly hidden
_FASTEST = 2.0  # m/s, which reads as 1
_SLACK = 0.15  # m by which a thing's middle may seem to jump
_MEMORY = 0.2  # s over which a velocity is averaged
_MOST_THINGS = 96
_X, _Y, _VX, _VY, _IS_MEASURED = range(5)


class Flow(Feature):
    """For each sector the speed away from the lidar, and then for each the speed counter-clockwise round it."""

    def __init__(self, sectors: int, episodes: Episodes) -> None:
        self._sectors, self._episodes, self.size, count = sectors, episodes, 2 * sectors, episodes.count
        self._things, self._counts = np.zeros((count, _MOST_THINGS, _IS_MEASURED + 1)), np.zeros(count, np.int64)
        self._ages = np.zeros(count)  # s, of each last scan when it was shown

    def begin(self, row: int, briefing: Briefing) -> None:
        self._counts[row] = 0

    def __call__(self, rows: Array, obs: Observation) -> Array:
        facts, fans = self._episodes.facts, self._episodes.fans
        ages = obs["scan_age"][:, 0].astype(float) if "scan_age" in obs else np.zeros(len(rows))
        elapsed, self._ages[rows] = facts["period"][rows] + self._ages[rows] - ages, ages
        offsets, poses = facts["mount"][rows] - obs["velocity"] * ages[:, None], obs["pose"].astype(float)
        cos, sin = np.cos(poses[:, 2]), np.sin(poses[:, 2])
        poses[:, 0] += cos * offsets[:, 0] - sin * offsets[:, 1]
        poses[:, 1] += sin * offsets[:, 0] + cos * offsets[:, 1]
        poses[:, 2] += offsets[:, 2]
        flows = np.zeros((len(rows), 2, self._sectors), np.float32)
        _measure(rows, obs["lidar"], facts, fans, poses, elapsed, self._things, self._counts, flows)
        return flows.reshape(len(rows), -1)

    def bearings(self, lidar: Lidar) -> list[Array]:
        return 2 * [sector_bearings(lidar, self._sectors)]


@kernel
def _measure(
    rows: Array, readings: Array, facts: Array, fans: Array, poses: Array, elapsed: Array, things: Array,
    counts: Array, flows: Array,
) -> None:  # fmt: skip
    beams, sectors = readings.shape[1], flows.shape[2]
    owners, found = np.empty(beams, np.int64), np.empty_like(things[0])
    for i in range(len(rows)):
        scan, row, cos, sin = readings[i], rows[i], math.cos(poses[i, 2]), math.sin(poses[i, 2])
        directions = fans[facts[row].fan]
        count = _find_things(scan, facts[row].range_max, directions, owners, found)
        for k in range(count):
            x, y = found[k, _X], found[k, _Y]
            found[k, _X], found[k, _Y] = poses[i, 0] + cos * x - sin * y, poses[i, 1] + sin * x + cos * y
            _follow(found[k], things[row], counts[row], elapsed[i])
        counts[row] = count
        for k in range(count):
            for column in range(found.shape[1]):
                things[row, k, column] = found[k, column]
        for sector in range(sectors):
            nearest = sector * beams // sectors
            for beam in range(nearest, (sector + 1) * beams // sectors):
                if scan[beam] < scan[nearest]:
                    nearest = beam
            if owners[nearest] >= 0:
                vx, vy = found[owners[nearest], _VX] / _FASTEST, found[owners[nearest], _VY] / _FASTEST
                forward, left = cos * vx + sin * vy, cos * vy - sin * vx
                flows[i, 0, sector] = directions[0, nearest] * forward + directions[1, nearest] * left
                flows[i, 1, sector] = directions[0, nearest] * left - directions[1, nearest] * forward


@lean_kernel
def _find_things(scan: Array, reach: float, directions: Array, owners: Array, found: Array) -> int:
    """Their middles in the lidar's frame, and for each beam the thing that it ends on, or -1."""
    beams, start, count = len(scan), 0, 0
    for beam in range(beams):
        owners[beam] = -1
        if scan[beam] > scan[start]:
            start = beam  # going round from the farthest reading cuts no thing in two
    first, end = start, start + beams
    while first < end and count < len(found):
        if scan[first % beams] >= 1:
            first += 1
            continue
        first_x, first_y = x, y = sum_x, sum_y = _point(scan, reach, directions, first % beams)
        after, width_squared = first + 1, 0.0
        while after < end and scan[after % beams] < 1:
            next_x, next_y = _point(scan, reach, directions, after % beams)
            if (next_x - x) ** 2 + (next_y - y) ** 2 > _BREAK**2:
                break
            x, y, sum_x, sum_y, after = next_x, next_y, sum_x + next_x, sum_y + next_y, after + 1
            width_squared = max(width_squared, (x - first_x) ** 2 + (y - first_y) ** 2)
        open_ends = int(scan[(first - 1) % beams] > scan[first % beams])
        open_ends += int(scan[after % beams] > scan[(after - 1) % beams])
        if open_ends + (after - first >= _LEAST_RETURNS) >= 2 and width_squared < _WIDEST**2:
            found[count, _X], found[count, _Y] = sum_x / (after - first), sum_y / (after - first)
            for beam in range(first, after):
                owners[beam % beams] = count
            count += 1
        first = after
    return count


@lean_kernel
def _point(scan: Array, reach: float, directions: Array, beam: int) -> tuple[float, float]:
    return scan[beam] * reach * directions[0, beam], scan[beam] * reach * directions[1, beam]


@lean_kernel
def _follow(thing: Array, earlier: Array, count: int, elapsed: float) -> None:
    """Give it the velocity that brings the nearest of the earlier things here. A repeated scan changes nothing."""
    match, least = -1, (_FASTEST * elapsed + _SLACK) ** 2
    for k in range(count):
        dx = thing[_X] - earlier[k, _X] - earlier[k, _VX] * elapsed
        dy = thing[_Y] - earlier[k, _Y] - earlier[k, _VY] * elapsed
        if dx * dx + dy * dy < least:
            match, least = k, dx * dx + dy * dy
    thing[_VX] = thing[_VY] = 0.0
    thing[_IS_MEASURED] = match >= 0
    if match >= 0:
        memory = _MEMORY if earlier[match, _IS_MEASURED] or elapsed < _MEMORY / 4 else 0.0
        for axis in (_X, _Y):
            moved = thing[axis] - earlier[match, axis]
            thing[_VX + axis] = (moved + memory * earlier[match, _VX + axis]) / (elapsed + memory)
