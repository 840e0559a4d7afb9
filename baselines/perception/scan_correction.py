"""Undoing what a real lidar does to a scan: the smear of a turn, and dropouts. Scans are in the lidar's own frame."""

import math
from collections import deque

import numpy as np

from ...envs.geometry import Array, Points, Pose, points_to_local, to_world
from ...envs.geometry.rays import cast
from ...envs.jit import kernel
from .scan import NO_READING, Scan, scan_of

LOST_RUN = 1.0  # rad of neighbouring beams that may be lost together, times the share of all that are

_MEMORY = 4  # earlier scans that must all show nothing before a beam with no return is believed
_LONGEST_CHORD = 0.35  # m across a run of missing returns that are taken for one surface
_ALWAYS_SHORT = 0.2  # rad of such a run, however few returns are lost
_SURFACE_GAP = (0.1, 0.05)  # m, and m for each metre of range, between neighbouring returns on one surface
_POST = 0.01  # m across a return that stands alone


def deskewed(scan: Scan, turns: Array) -> Scan:
    """As if every beam had left at the end of the sweep. `turns` is how far the robot turned after each one left."""
    lidar = scan.lidar
    if np.abs(turns).max() < lidar.spacing / 4:
        return scan
    return scan_of(lidar, _resampled(scan.ranges, turns / lidar.spacing, lidar.full_circle, lidar.range_max))


class DropoutFilter:
    """A beam with no return has met nothing, or something that it missed. The last few scans tell which."""

    def __init__(self, dropout: float = 0.0) -> None:
        """Up to that share of the returns are lost."""
        self._longest_run = LOST_RUN * dropout
        self._earlier = deque[Points](maxlen=_MEMORY)  # their returns, in the frame of the odometry

    def update(self, lidar_pose: Pose, scan: Scan) -> tuple[Scan, Array]:
        """The scan with what it has missed filled in, and the beams that are a guess or cannot be believed."""
        ranges, (first, spacing, full_circle), range_max = scan.ranges.copy(), scan.fan, scan.lidar.range_max
        for points in reversed(self._earlier):
            _fill(ranges, points_to_local(lidar_pose, points), first, spacing, range_max)
        is_doubtful = _bridge(ranges, spacing, full_circle, range_max, self._longest_run)
        if len(self._earlier) < _MEMORY // 2:
            is_doubtful = ranges >= range_max
        self._earlier.append(to_world(lidar_pose, scan.points))
        return scan_of(scan.lidar, ranges), is_doubtful


def mounted(scan: Scan, lidar_pose: Pose) -> Scan:
    """The same scan, for a robot in whose frame the lidar had this pose."""
    x, y, yaw = lidar_pose
    if not any(lidar_pose):
        return scan
    directions = np.ascontiguousarray(to_world((0.0, 0.0, yaw), scan.directions.T).T)
    directions.flags.writeable = False  # as a lidar's are, so that one compiled kernel serves both
    return Scan(scan.lidar, scan.ranges, to_world(lidar_pose, scan.points), yaw, directions, (x, y), scan.on_movers)


def from_centre(scan: Scan) -> Scan:
    """What a lidar at the robot's centre would read of a mounted scan's returns. All the returns are kept."""
    lidar, points = scan.lidar, scan.points
    ranges = cast(_outline(points), 0.0, 0.0, 0.0, lidar.directions, lidar.angles[0], lidar.spacing, lidar.range_max)
    if lidar.full_circle and len(points):  # so that they still start behind the robot
        points = np.roll(points, -int(np.arctan2(points[:, 1], points[:, 0]).argmin()), axis=0)
    return Scan(lidar, ranges, points)


@kernel
def _resampled(ranges: Array, shifts: Array, full_circle: bool, range_max: float) -> Array:
    """Beam i truly lay at i - shifts[i]. Each beam of the even fan is interpolated between the two on its sides."""
    beams = len(ranges)
    even = np.full(beams, range_max)
    for i in range(beams - 1):
        start, end = i - shifts[i], i + 1 - shifts[i + 1]
        near, far = min(ranges[i], ranges[i + 1]), max(ranges[i], ranges[i + 1])
        is_surface = near > NO_READING and far < min(range_max, near + _SURFACE_GAP[0] + _SURFACE_GAP[1] * near)
        for beam in range(math.ceil(start), math.floor(end) + 1):
            share = (beam - start) / max(end - start, 1e-9)
            value = ranges[i] + share * (ranges[i + 1] - ranges[i]) if is_surface else ranges[i + int(share > 0.5)]
            if (full_circle or 0 <= beam < beams) and value < range_max:
                even[beam % beams] = value
    return even


@kernel
def _fill(ranges: Array, points: Points, first: float, spacing: float, range_max: float) -> None:
    """Give each beam with no return the range of the nearest point along it."""
    is_missing = ranges >= range_max
    for i in range(len(points)):
        beam = int((math.atan2(points[i, 1], points[i, 0]) - first + spacing / 2) % math.tau / spacing)
        if beam < len(ranges) and is_missing[beam]:
            ranges[beam] = min(ranges[beam], math.sqrt(points[i, 0] ** 2 + points[i, 1] ** 2))


@kernel
def _bridge(ranges: Array, spacing: float, full_circle: bool, range_max: float, longest_run: float) -> Array:
    """Close the short runs of missing returns within one surface. Returns the beams of all short runs.

    Those stay off the map: a door that is seen from the side looks the same.
    """
    beams, last, is_doubtful = len(ranges), -1, np.zeros(len(ranges), np.bool_)
    for i in range(2 * beams if full_circle else beams):
        if ranges[i % beams] >= range_max:
            continue
        run = (i - last - 1) * spacing
        if run < longest_run and (last >= 0 or not full_circle):
            for k in range(last + 1, i):
                is_doubtful[k % beams] = True
        if 0 <= last < i - 1 and run < max(longest_run, _ALWAYS_SHORT):
            before, after = ranges[last % beams], ranges[i % beams]
            if min(before, after) > NO_READING and (i - last) * spacing * min(before, after) < _LONGEST_CHORD:
                is_surface = abs(after - before) < _LONGEST_CHORD
                for k in range(last + 1, i):
                    if is_surface:
                        ranges[k % beams] = before + (after - before) * (k - last) / (i - last)
                    is_doubtful[k % beams] = True
        last = i
    if not full_circle and (beams - last - 1) * spacing < longest_run:
        is_doubtful[last + 1 :] = True
    return is_doubtful


@kernel
def _outline(points: Points) -> Array:
    """Walls (4, n): from each return to the next if they lie on one surface, and else a short one across it."""
    walls = np.empty((4, len(points)))
    for i in range(len(points)):
        x, y, u, v = points[i, 0], points[i, 1], points[(i + 1) % len(points), 0], points[(i + 1) % len(points), 1]
        distance = math.sqrt(x * x + y * y) + 1e-9
        if x * v - y * u <= 0 or math.hypot(u - x, v - y) > _SURFACE_GAP[0] + _SURFACE_GAP[1] * distance:
            u, v = x - _POST * y / distance, y + _POST * x / distance
        walls[0, i], walls[1, i], walls[2, i], walls[3, i] = x, y, u, v
    return walls
