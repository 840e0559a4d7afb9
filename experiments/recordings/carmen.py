"""A CARMEN log as scans: the angles, the mount and the number that means "no return", all found from the file."""

import itertools
import math
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...configs.errors import LogError
from ...envs.geometry import Array, Pose, composed, relative, wrap
from ...envs.jit import kernel
from .beams import MAX_SPAN, Beams, readings
from .carmen_lines import SCAN_KINDS, CarmenFile, Sweep
from .clocks import elapsed
from .log import MAX_MOUNT_OFFSET, Log, LogScan

_BODY_SCANS = 2000  # in which the robot's own body is looked for
_KEPT_BEAMS = 5_000_000  # 40 MB. A log with no more is kept from the first reading, as unpacking it is slow.
_FARTHEST = 50.0  # m; the least of the usual numbers for no return
_BIN = 0.01  # m
_SHORTEST_LIDAR = 3.0  # m of range; no smaller number is taken to mean no return
_STRAYS = 1e-4  # the share of the beams that may be longer still than that number
_CODE_WIDTH, _BELOW_CODE = 0.005, 0.1  # shares of that number: over which it varies, and with which it is compared
_RIGID = 0.005  # m and rad by which rounding may move the laser's pose on the robot


class CarmenLog(Log):
    def __init__(self, path: Path, scan_topic: str | None, use_odometry: bool, mount: Pose | None) -> None:
        super().__init__(path)
        if scan_topic not in (None, *SCAN_KINDS):
            raise LogError(f"{path} is a CARMEN log, so --scan-topic is FLASER or ROBOTLASER1, not {scan_topic!r}")
        kinds = (scan_topic,) if scan_topic else SCAN_KINDS
        self._file = CarmenFile(path, kinds)
        self._kept: list[Sweep] | None = []
        histogram, poses, beams, found = np.zeros(round(_FARTHEST / _BIN) + 1, np.int64), array("d"), 0, set()
        times = array("d")
        for sweep in self._file.sweeps():
            _count_ranges(histogram, sweep.ranges)
            poses.extend(sweep.laser + sweep.robot)
            times.append(sweep.time)
            found.add("ROBOTLASER1" if sweep.stated else "FLASER")
            beams += len(sweep.ranges)
            if self._kept is not None and beams <= _KEPT_BEAMS:
                self._kept.append(sweep)
            else:
                self._kept = None
        lasers, robots = np.array(poses).reshape(-1, 2, 3).transpose(1, 0, 2)
        self._count, bad = len(lasers), self._file.bad_lines
        if not self._count:
            raise LogError(f"{path} {self._why_no_scans(kinds)}")
        if bad:
            self._warn(f"skipped {len(bad):,} damaged scan{'s' * (len(bad) > 1)}, the first on line {bad[0]}")
        if self._file.cut_short:
            self._warn(f"the log is cut short or damaged; using the {self._count:,} scans before that")

        self._elapsed = elapsed(np.array(times))
        stated_max = self._file.parameters.get("robot_front_laser_max", 0.0)
        self._range_max = min(_no_return(histogram), stated_max if stated_max >= _SHORTEST_LIDAR else math.inf)
        self._has_robot_pose = bool(robots.any()) or not lasers.any()
        self._logged_mount = self._find_mount(lasers, robots)
        self.mount = mount or self._logged_mount
        if math.hypot(*self.mount[:2]) > MAX_MOUNT_OFFSET:
            raise LogError(f"{path} puts the lidar at {self.mount} on the robot; give --mount x,y,yaw")
        self.scan_topic = " and ".join(sorted(found))
        self.odom_topic = self.scan_topic if use_odometry else None
        for one in map(self._beams, itertools.islice(self._kept or self._file.sweeps(), _BODY_SCANS)):
            self._body.learn(one.ranges, one.angles, one.range_max)
        if use_odometry:
            is_frozen = not np.ptp(robots if self._has_robot_pose else lasers, axis=0).any()
            self._check_start(is_frozen, is_given=bool(mount), is_known=True)
        if not (lasers.any() or robots.any() or self._count == 1):
            self._drop_odometry()

    def __len__(self) -> int:
        return self._count

    def _scans(self) -> Iterator[LogScan]:
        laser_to_robot = relative(self._logged_mount, (0.0, 0.0, 0.0))
        for sweep in self._kept or itertools.islice(self._file.sweeps(), self._count):
            scan = self._mended(self._beams(sweep)).scan(self.mount)
            x, y, yaw = sweep.robot if self._has_robot_pose else composed(sweep.laser, laser_to_robot)
            yield LogScan(sweep.time, scan, (x, y, wrap(yaw)) if self.odom_topic else None)

    def _why_no_scans(self, kinds: tuple[str, ...]) -> str:
        if self._file.bad_lines:
            return f"has no scan that can be read: line {self._file.bad_lines[0]} lacks fields or numbers that it needs"
        if self._file.cut_short:
            return "is cut short or damaged before its first scan"
        return f"has no scans: it is no ROS bag, and has none of a CARMEN log's {' or '.join(kinds)} lines"

    def _find_mount(self, lasers: Array, robots: Array) -> Pose:
        """From the two poses of each line, where they keep a fixed offset. In a corrected log they do not."""
        pairs = zip(lasers.tolist(), robots.tolist(), strict=True)
        offsets = np.array([relative(tuple(robot), tuple(laser)) for laser, robot in pairs])
        usual = offsets[np.argsort(offsets[:, 0])[len(offsets) // 2]]
        apart = np.abs(offsets - usual)
        apart[:, 2] = np.minimum(apart[:, 2], math.tau - apart[:, 2])
        if self._has_robot_pose and np.abs(usual).max() > _RIGID and np.quantile(apart, 0.9, axis=0).max() < _RIGID:
            return tuple(usual.tolist())
        names = ("offset", "side_offset", "angular_offset")
        x, y, yaw = (self._file.parameters.get(f"robot_frontlaser_{name}", 0.0) for name in names)
        return x, y, wrap(yaw)

    def _beams(self, sweep: Sweep) -> Beams:
        first, step, range_max = sweep.stated or (*self._flaser_fan(len(sweep.ranges)), math.inf)
        range_max = min(range_max, self._range_max)
        return Beams(readings(sweep.ranges, 0.0, range_max), first + step * np.arange(len(sweep.ranges)), range_max)

    def _flaser_fan(self, beams: int) -> tuple[float, float]:
        """The first angle and the step. An even number of beams stops one step short of the field's left edge."""
        steps = max(beams - beams % 2, 1)
        fov, step = self._laser_parameter("fov"), math.radians(self._laser_parameter("resolution"))
        fov = math.radians(fov) if fov > MAX_SPAN else fov  # logs give it in either unit
        if not 0 < fov <= math.tau + _RIGID:
            # A resolution is often left at its default, so it counts only if it gives a field that lidars have.
            fov = step * steps if math.radians(99) < step * steps < math.radians(271) else math.pi
        return -fov / 2, fov / steps

    def _laser_parameter(self, name: str) -> float:
        parameters = self._file.parameters
        return parameters.get(f"laser_front_laser_{name}") or parameters.get(f"laser_laser1_{name}", 0.0)


@kernel
def _count_ranges(histogram: Array, ranges: Array) -> None:
    for length in ranges:
        if length > 0:
            histogram[int(min(length, _FARTHEST) / _BIN + 0.5)] += 1


def _no_return(histogram: Array) -> float:
    """The range from which a beam has no return: the longest in the log, if beams pile up there as at no wall."""
    at_least = np.cumsum(histogram[::-1])[::-1]
    top = int(np.count_nonzero(at_least > _STRAYS * at_least[0])) - 1
    if not _SHORTEST_LIDAR <= top * _BIN < _FARTHEST:
        return _FARTHEST
    start = int(top * (1 - _CODE_WIDTH))
    piled, below = histogram[start : top + 1].sum(), histogram[int(top * (1 - _BELOW_CODE)) : start].sum()
    return start * _BIN if max(below, 2) < piled < at_least[0] else _FARTHEST
