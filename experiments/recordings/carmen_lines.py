"""The lines of a CARMEN log: FLASER and ROBOTLASER1 scans, and PARAM settings."""

import bz2
import gzip
import io
import math
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...envs.geometry import Array, Pose
from .beams import MAX_SPAN, MIN_RANGE, MIN_SPAN
from .log import MAX_COORDINATE

SCAN_KINDS = ("FLASER", "ROBOTLASER1")

_MAX_LINE = 2**20  # characters
_ODOM_WORDS = 10
_SAME_TIME, _SAME_RANGE = 1e-4, 0.011  # s and m, within which two lines hold one scan


class Sweep(NamedTuple):
    """One line's scan."""

    time: float
    ranges: Array
    laser: Pose
    robot: Pose
    stated: tuple[float, float, float] | None = None  # by ROBOTLASER1: the first angle, the step, the greatest range


class CarmenFile:
    """A plain, gzip or bzip2 log. Reading `sweeps` to the end fills in the attributes."""

    def __init__(self, path: Path, kinds: tuple[str, ...]) -> None:
        self._path, self._kinds = path, kinds
        self.parameters: dict[str, float] = {}
        self.bad_lines: list[int] = []  # the numbers of the lines whose scans could not be read
        self.cut_short = False

    def sweeps(self) -> Iterator[Sweep]:
        """Where a scan is logged both as FLASER and as ROBOTLASER1, only the second, which states its angles."""
        held = None
        for sweep in self._parsed():
            if held and _is_same_scan(held, sweep):
                yield held if held.stated else sweep
                held = None
                continue
            if held:
                yield held
            held = sweep
        if held:
            yield held

    def _parsed(self) -> Iterator[Sweep]:
        self.bad_lines = []
        for number, line in enumerate(self._lines(), 1):
            kind, *rest = line.split(None, 1) or [""]
            if kind == "PARAM":
                self._note_parameter(line.split())
            elif kind in self._kinds:
                try:
                    yield (_flaser if kind == "FLASER" else _robotlaser)("".join(rest).split(), line.endswith("\n"))
                except (ValueError, IndexError):
                    if line.endswith("\n"):
                        self.bad_lines.append(number)
                    else:
                        self.cut_short = True
            elif kind and not line.endswith("\n") and any(known.startswith(kind) for known in SCAN_KINDS):
                self.cut_short = True
            elif kind == "ODOM" and not line.endswith("\n"):
                self.cut_short |= len(line.split()) < _ODOM_WORDS

    def _note_parameter(self, words: list[str]) -> None:
        try:
            if math.isfinite(value := float(words[2])):
                self.parameters[words[1]] = value
        except (ValueError, IndexError):
            pass  # many parameters are words

    def _lines(self) -> Iterator[str]:
        with self._path.open("rb") as raw:
            start = raw.peek(3)
            unpack: Any = gzip.open if start[:2] == b"\x1f\x8b" else bz2.open if start[:3] == b"BZh" else None
            encoding = "utf-16" if start[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
            with io.TextIOWrapper(unpack(raw) if unpack else raw, encoding, errors="replace") as text:
                try:
                    while line := text.readline(_MAX_LINE):
                        yield line
                except (EOFError, OSError, zlib.error):
                    self.cut_short = True


def _is_same_scan(one: Sweep, other: Sweep) -> bool:
    if bool(one.stated) == bool(other.stated):
        return False
    if abs(one.time - other.time) < _SAME_TIME:
        return True
    return len(one.ranges) == len(other.ranges) and np.allclose(one.ranges, other.ranges, 0, _SAME_RANGE)


def _flaser(words: list[str], is_whole: bool) -> Sweep:
    """n ranges… laser_pose robot_pose time host logger_time. The oldest logs end at `time`."""
    ranges, rest = _counted(words)
    if len(rest) == 7 and is_whole:
        rest += ["nohost", rest[6]]
    if len(rest) != 9 or not len(ranges):
        raise ValueError
    return Sweep(_time(rest), ranges, _pose(rest[:3]), _pose(rest[3:6]))


def _robotlaser(words: list[str], is_whole: bool) -> Sweep:
    """type first_angle fov step range_max accuracy mode n ranges… m remissions… laser_pose robot_pose, two speeds,
    two safety distances, turn_axis time host logger_time. Older logs have no `turn_axis`."""
    first, _, step, range_max = map(float, words[1:5])
    ranges, rest = _counted(words[7:])
    _, rest = _counted(rest)
    if len(rest) not in (13, 14) or not (abs(first) <= MAX_SPAN and MIN_SPAN < abs(step) * len(ranges) <= MAX_SPAN):
        raise ValueError
    stated = (first, step, range_max if range_max >= MIN_RANGE else math.inf)
    return Sweep(_time(rest), ranges, _pose(rest[:3]), _pose(rest[3:6]), stated)


def _counted(words: list[str]) -> tuple[Array, list[str]]:
    """The numbers that follow their count, and the words after them."""
    count = int(words[0])
    if not 0 <= count < len(words):
        raise ValueError
    return np.array(words[1 : count + 1], float), words[count + 1 :]


def _pose(words: list[str]) -> Pose:
    x, y, yaw = map(float, words)
    if not abs(x) + abs(y) + abs(yaw) < MAX_COORDINATE:
        raise ValueError
    return x, y, yaw


def _time(words: list[str]) -> float:
    """The sensor's time, or the logger's where that is 0."""
    sensor, logger = float(words[-3]), float(words[-1])
    if not math.isfinite(sensor + logger):
        raise ValueError
    return sensor or logger
