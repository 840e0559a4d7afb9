"""A lidar scan in metres: from an environment's observation, or from a user's ranges and angles."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...envs.geometry import Array, Point, Points, Pose
from ...envs.jit import kernel
from ...envs.spec.robot import Lidar
from ..checks import as_angles, as_number, as_numbers, as_pose
from .even_fan import EvenFan, even_fan

NO_READING = 0.0  # the range of a beam that tells nothing, not even that its way is free

_AVERAGING_RADIUS = 0.012  # m to each side of a return, over which ranges are averaged
_AVERAGING_SIGMAS = 1.2  # and more by so many standard deviations of the noise that grows with the range
_MAX_NEIGHBOURS = 8  # beams to each side that are averaged
_SAME_SURFACE_SIGMAS = 5  # standard deviations by which two ranges from one surface may differ
_FLOAT32_ROUNDING = 1 + 1e-6


class Scan(NamedTuple):
    """One sweep of a 2D lidar. Make one with `Scan.from_ranges`.

    `points` holds the returns (n, 2), in metres forward and left of the robot, and `origin` is where the lidar sits
    in that frame. The other fields are internal.
    """

    lidar: Lidar  # an even, counter-clockwise fan of beams
    ranges: Array  # m for each beam of the fan: `lidar.range_max` where there is no return, or `NO_READING`
    points: Points  # counter-clockwise round the lidar
    heading: float = 0.0  # rad from straight ahead to the middle of the fan
    true_directions: Array | None = None  # as `directions`, for beams that do not lie exactly on the fan
    origin: Point = (0.0, 0.0)  # m; where the beams start
    on_movers: Array | None = None  # which beams end on something that moves; `points` then leaves those out
    commanded: Pose | None = None  # where a log's velocity commands, summed, would have put the robot by now

    @classmethod
    def from_ranges(
        cls, ranges: ArrayLike, angles: ArrayLike, range_max: float, mount: ArrayLike = (0, 0, 0)
    ) -> "Scan":
        """A scan from a range in metres and an angle in radians for each beam.

        `mount` is the lidar's (x, y, yaw) on the robot. Angles are counter-clockwise from the way that the lidar
        faces. They may come in any order, and be unevenly spaced.
        A range of inf, or of `range_max` or more, is no return: the beam's way is free up to `range_max`.
        NaN, 0 or -inf is no reading, which says nothing of the beam's way.
        """
        lengths, bearings = as_numbers(ranges, "ranges"), as_angles(angles)
        range_max = as_number(range_max, "range_max", 0.001, 1000)
        if lengths.shape != bearings.shape:
            raise ValueError(f"ranges has shape {lengths.shape}, but angles has {bearings.shape}: give one for each")
        if len(negative := lengths[np.isfinite(lengths) & (lengths < 0)]):
            raise ValueError(f"ranges holds {negative[0]:g}, which is negative; use NaN or 0 for no reading")
        x, y, yaw = as_pose(mount, "mount")
        return mounted_scan(lengths, bearings + yaw, range_max, (x, y))

    @property
    def directions(self) -> Array:
        """The cosine and the sine of each beam's angle from straight ahead: (2, beams)."""
        return self.lidar.directions if self.true_directions is None else self.true_directions

    @property
    def fan(self) -> tuple[float, float, bool]:
        """For kernels: the first beam's angle from straight ahead, the spacing, and whether it is a full circle."""
        return float(self.lidar.angles[0]) + self.heading, self.lidar.spacing, self.lidar.full_circle


def as_scan(scan: object) -> Scan:
    if not isinstance(scan, Scan):
        raise ValueError(f"scan is a {type(scan).__name__}; make one with Scan.from_ranges(ranges, angles, range_max)")
    return scan


def read_scan(lidar: Lidar, reading: Array, *, range_sigma: float, share: float = 0.0) -> Scan:
    """From an observation. Its noise, of `range_sigma` metres and up to `share` of the range, is averaged down.

    A beam that reads `range_min` has met something too near to measure, and so gives no reading.
    """
    nearest = lidar.range_min * _FLOAT32_ROUNDING
    return scan_of(
        lidar, _averaged(lidar.decode(reading), lidar.spacing, nearest, lidar.range_max, (range_sigma, share))
    )


def scan_of(lidar: Lidar, ranges: Array) -> Scan:
    return Scan(lidar, ranges, _returns(ranges, lidar.directions, lidar.range_max))


def without_movers(scan: Scan, on_movers: Array | None) -> Scan:
    """A scan in the lidar's own frame, in which the marked beams show free floor but no wall."""
    if on_movers is None:
        return scan
    points = _returns(np.where(on_movers, NO_READING, scan.ranges), scan.directions, scan.lidar.range_max)
    return scan._replace(points=points, on_movers=on_movers)


def mounted_scan(
    ranges: Array, angles: Array, range_max: float, origin: Point, true_angles: Array | None = None
) -> Scan:
    """As `Scan.from_ranges`, for arrays of floats that need no checks, with angles from the robot's straight ahead.

    `true_angles` are for beams that lie up to half a step beside their `angles`.
    """
    ranges = np.where(ranges > 0, np.minimum(ranges, range_max), NO_READING)
    fan, in_order, on_fan = _usual_layout(angles.tobytes(), range_max)
    if len(fan.order) < len(angles):  # of two beams in one direction, the readings decide which is kept
        fan, in_order, on_fan = _layout(angles, ranges > 0, range_max)
    if true_angles is not None:
        in_order = _unit_vectors(true_angles[fan.order])
        on_fan = _unit_vectors(np.where(fan.beams >= 0, true_angles[fan.beams], fan.angles))
    points = _returns(ranges[fan.order], in_order, range_max)
    points += origin
    return Scan(fan.lidar, np.where(fan.beams >= 0, ranges[fan.beams], NO_READING), points, fan.heading, on_fan, origin)


def _layout(angles: Array, has_reading: Array, range_max: float) -> tuple[EvenFan, Array, Array]:
    """The fan, the directions of the given beams in its order, and those of its own beams."""
    fan = even_fan(angles, has_reading, range_max)
    return fan, _unit_vectors(angles[fan.order]), _unit_vectors(fan.angles)


@functools.lru_cache(maxsize=16)
def _usual_layout(packed_angles: bytes, range_max: float) -> tuple[EvenFan, Array, Array]:
    """Most lidars have the same angles in every scan."""
    angles = np.frombuffer(packed_angles)
    return _layout(angles, np.ones(len(angles), bool), range_max)


def _unit_vectors(angles: Array) -> Array:
    vectors = np.array([np.cos(angles), np.sin(angles)])
    vectors.flags.writeable = False  # as a lidar's are, so that one compiled kernel serves both
    return vectors


@kernel
def _averaged(ranges: Array, spacing: float, range_min: float, range_max: float, noise: Point) -> Array:
    """Neighbours join in pairs, one from each side, so that a slanted wall stays where it is."""
    smooth = ranges.copy()
    for i in range(len(ranges)):
        total, count = ranges[i], 1
        tolerance = _SAME_SURFACE_SIGMAS * (noise[0] + noise[1] * ranges[i] / 2)
        radius = _AVERAGING_RADIUS + _AVERAGING_SIGMAS * noise[1] * ranges[i]
        neighbours = min(int(radius / (spacing * ranges[i] + 1e-9)), _MAX_NEIGHBOURS, i, len(ranges) - 1 - i)
        for k in range(1, neighbours + 1):
            before, after = ranges[i - k], ranges[i + k]
            if max(abs(before - ranges[i]), abs(after - ranges[i])) > tolerance or max(before, after) >= range_max:
                break
            total, count = total + before + after, count + 2
        if ranges[i] < range_max:
            smooth[i] = total / count if ranges[i] > range_min else NO_READING
    return smooth


@kernel
def _returns(ranges: Array, directions: Array, range_max: float) -> Points:
    points, count = np.empty((len(ranges), 2)), 0
    for i in range(len(ranges)):
        if NO_READING < ranges[i] < range_max:
            points[count, 0], points[count, 1] = ranges[i] * directions[0, i], ranges[i] * directions[1, i]
            count += 1
    return points[:count]
