"""The beams of a log's scans, kept until their poses are final."""

import tempfile
from collections.abc import Iterator

import numpy as np

from ...envs.geometry import Array, Point, Points
from ...envs.jit import kernel
from ..perception.scan import NO_READING, Scan

_IN_MEMORY = 100 << 20  # bytes; more go to a temporary file
_POINT_BYTES = 8


class BeamStore:
    """Iterating gives each scan's points in the robot's frame, and how many of them are returns.

    The points are the lidar's position, then the returns, and then the ends of the beams that had no return.
    """

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self._sizes: list[tuple[int, int]] = []

    def add(self, scan: Scan) -> None:
        """Add all scans before the first iteration."""
        ends = _open_ends(scan.ranges, scan.directions, scan.lidar.range_max, scan.lidar.full_circle)
        points = _packed(scan.origin, scan.points, ends)
        self._file.write(points.tobytes())
        self._sizes.append((len(points), len(scan.points)))

    def __iter__(self) -> Iterator[tuple[Points, int]]:
        self._file.seek(0)
        for count, returns in self._sizes:
            yield np.frombuffer(self._file.read(count * _POINT_BYTES), np.float32).reshape(-1, 2), returns

    def close(self) -> None:
        self._file.close()


@kernel
def _packed(origin: Point, returns: Points, open_ends: Points) -> Points:
    points = np.empty((1 + len(returns) + len(open_ends), 2), np.float32)
    for axis in range(2):
        points[0, axis] = origin[axis]
        for i in range(len(returns)):
            points[1 + i, axis] = returns[i, axis]
        for i in range(len(open_ends)):
            points[1 + len(returns) + i, axis] = origin[axis] + open_ends[i, axis]
    return points


@kernel
def _open_ends(ranges: Array, directions: Array, range_max: float, full_circle: bool) -> Points:
    """How far the beams with no return can be trusted, as vectors from the lidar.

    Such a beam may have met glass or a black surface between the returns on its two sides. So it ends at the line
    that joins those, and no farther than the nearer of them.
    """
    beams, ends, count, before = len(ranges), np.empty((len(ranges), 2)), 0, -1
    for place in range(2 * beams if full_circle else beams):
        b = place % beams
        if not NO_READING < ranges[b] < range_max:
            continue
        if 0 <= before < beams and place > before + 1:
            ax, ay = ranges[before] * directions[0, before], ranges[before] * directions[1, before]
            bx, by = ranges[b] * directions[0, b], ranges[b] * directions[1, b]
            area = ax * by - ay * bx  # not positive if the returns are half a turn or more apart
            for between in range(before + 1, place):
                cos, sin = directions[0, between % beams], directions[1, between % beams]
                slant = cos * (by - ay) - sin * (bx - ax)
                if ranges[between % beams] >= range_max and area > 0 and slant > 0:
                    length = min(area / slant, ranges[before], ranges[b])
                    ends[count, 0], ends[count, 1] = length * cos, length * sin
                    count += 1
        before = place
    return ends[:count]
