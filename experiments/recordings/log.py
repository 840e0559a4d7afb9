"""What every kind of log gives."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ...baselines.consistency.faults import Fault, described
from ...baselines.consistency.hand_eye import is_mirrored, steady_mount
from ...baselines.consistency.own_body import OwnBody
from ...baselines.perception.scan import Scan
from ...envs.geometry import Array, Pose, composed
from .beams import Beams
from .mounting import examine_start, worded

NO_ODOMETRY = "none"  # as the odometry's topic
MAX_COORDINATE = 1e8  # m or rad; a larger number in a pose is damage
MAX_MOUNT_OFFSET = 100.0  # m from the robot's centre to its lidar

# Metres and radians by which a mount must be off to be corrected: one that the log states, and one that is in doubt
_STATED, _IN_DOUBT = (0.2, math.radians(5)), (0.05, math.radians(3))
_WELL_MEASURED = math.radians(3)  # the standard deviation of a mount's yaw


class LogScan(NamedTuple):
    """One scan of a log."""

    time: float  # s, by the log's own clock
    scan: Scan  # in the robot's frame
    odometry: Pose | None  # the robot's pose at that time, or None in a log without odometry


class Log(ABC):
    """A recording, from `read_log`. Each loop over it gives a `LogScan` for every scan, in the order of recording."""

    mount: Pose  # the lidar's (x, y, yaw) on the robot
    scan_topic: str
    odom_topic: str | None  # None in a log without odometry
    progress: float  # the share of the scans that the latest loop has given

    def __init__(self, path: Path) -> None:
        self.path, self.progress = path, 0.0
        self._upside_down, self._body = False, OwnBody()
        self._elapsed: Array  # s from the first scan to each, without the steps of the clock

    def __iter__(self) -> Iterator[LogScan]:
        self.progress = 0.0
        for count, scan in enumerate(self._scans(), 1):
            self.progress = count / len(self)
            yield scan

    @property
    def duration(self) -> float:
        return float(self._elapsed.max() - self._elapsed.min())

    def warn_of(self, faults: Sequence[Fault], scans: range | None = None) -> None:
        """`scans` are those that the checks were given, if not all."""
        times = self._elapsed if scans is None else self._elapsed[scans.start : scans.stop : scans.step]
        for message in described(faults, lambda first, last: f"from {times[first]:.1f} to {times[last]:.1f} s"):
            self._warn(message)

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def _scans(self) -> Iterator[LogScan]: ...

    def _check_start(self, is_frozen: bool, *, is_given: bool, is_known: bool) -> bool:
        """Correct what is wrong throughout, where scans and odometry show it. Returns whether they show the mount.

        The odometry `is_frozen` if it never changes. The mount may be given by the user, or known from the log.
        """
        moves, has_frozen = examine_start(self._scans())
        if is_frozen and has_frozen:
            self._warn("the odometry is frozen from start to end, while the scans show motion; going on without it")
            self._drop_odometry()
            return False
        if is_mirrored(moves):
            self._warn(f"the scans and the odometry turn opposite ways; {self._undo_mirror()}")
            moves, _ = examine_start(self._scans())
        if (fit := steady_mount(moves)) is None:
            return False
        if any(fit.clear_part(*(_STATED if is_known else _IN_DOUBT))):
            stated, measured = self.mount, composed(fit.clear_part(*_IN_DOUBT), self.mount)
            if is_given:
                self._warn(f"the drive shows the lidar's mount at {worded(measured)}, but --mount says otherwise")
                return True
            self.mount = measured
            self._refit()
            if closer := steady_mount(examine_start(self._scans()).moves):  # now that the scans are de-skewed
                whole = closer._replace(pose=composed(closer.pose, fit.clear_part(*_IN_DOUBT)))
                self.mount = composed(whole.clear_part(*_IN_DOUBT), stated)
            if self.mount == stated:
                self._refit()
                return True
            self._warn(
                f"the drive shows the lidar's mount at {worded(self.mount)}, and not at {worded(stated)}; "
                "using that (--mount x,y,yaw says otherwise)"
            )
        return fit.yaw_sigma < _WELL_MEASURED

    def _undo_mirror(self) -> str:
        """Returns what was done, in words."""
        self._upside_down = not self._upside_down
        self._refit()
        return "the lidar seems to be upside down, or to list its ranges in reverse, so its scans are mirrored back"

    def _mended(self, beams: Beams) -> Beams:
        """As seen from above, and without the robot's own body."""
        beams = beams._replace(ranges=self._body.without(beams.ranges, beams.angles))
        return beams.flipped() if self._upside_down else beams

    def _drop_odometry(self) -> None:
        self.odom_topic = None

    def _refit(self) -> None:  # noqa: B027
        """Fit again what depends on the mount."""

    def _warn(self, message: str) -> None:
        warnings.warn(f"{self.path}: {message}", stacklevel=4)  # at the call of `read_log`
