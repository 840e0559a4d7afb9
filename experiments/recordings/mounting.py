"""What the first metres of a log show of how its lidar is mounted, whatever the log itself says."""

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

from ...baselines.consistency.faults import Cause
from ...baselines.consistency.hand_eye import Moves
from ...baselines.consistency.motion_check import MotionCheck
from ...baselines.perception.scan import Scan
from ...envs.geometry import Pose

_MOST_MOVES, _MOST_SCANS = 150, 5000  # that are examined


class Start(NamedTuple):
    moves: list[Moves]
    has_frozen: bool  # whether the odometry stood while the robot moved


def examine_start(scans: Iterable[tuple[float, Scan, Pose | None]]) -> Start:
    check, moves = MotionCheck(), []
    for _, scan, odometry in itertools.islice(scans, _MOST_SCANS):
        check.update(odometry, scan)
        moves += [check.moves] if check.moves else []
        if len(moves) == _MOST_MOVES:
            break
    return Start(moves, any(fault.cause is Cause.FROZEN_ODOMETRY for fault in check.faults))


def worded(mount: Pose) -> str:
    x, y, yaw = mount
    return f"x {x:.2f} m, y {y:.2f} m, yaw {math.degrees(yaw):.0f}°"
