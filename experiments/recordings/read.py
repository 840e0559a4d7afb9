"""Opening a log of any kind."""

import math
import os
from pathlib import Path

from numpy.typing import ArrayLike

from ...baselines.checks import as_pose
from ...configs.errors import LogError, require_extra
from .bags.formats import is_bag
from .carmen import CarmenLog
from .log import MAX_MOUNT_OFFSET, NO_ODOMETRY, Log


def read_log(
    path: str | os.PathLike[str],
    *,
    scan_topic: str | None = None,
    odom_topic: str | None = None,
    mount: ArrayLike | None = None,
) -> Log:
    """Open a CARMEN log (plain, gz or bz2), a ROS 1 bag, or a ROS 2 bag (.db3, .mcap or their folder).

    The topics and the lidar's `mount`, its (x, y, yaw) on the robot, are found from the file unless they are given.
    `odom_topic="none"` leaves the odometry out. A log that is cut short gives what it holds, with a warning. One that
    cannot be read, has no scans or is ambiguous raises `LogError`.
    """
    file = Path(path).expanduser()
    pose = None if mount is None else as_pose(mount, "mount")
    if pose and math.hypot(*pose[:2]) > MAX_MOUNT_OFFSET:
        raise LogError(f"the mount {pose} is over {MAX_MOUNT_OFFSET:g} m from the robot's centre; is it in metres?")
    try:
        if not file.is_dir() and not file.is_file():
            raise LogError(f"{file} is no regular file or folder" if file.exists() else f"{file} does not exist")
        if file.is_file() and not file.stat().st_size:
            raise LogError(f"{file} is empty")
        if is_bag(file):
            require_extra("bags", "reading a ROS bag", "rosbags")
            from .bags.bag_log import BagLog

            return BagLog(file, scan_topic, odom_topic, pose)
        if odom_topic not in (None, NO_ODOMETRY):
            raise LogError(f"{file} is no bag, and has no topics; leave out --odom-topic, or give {NO_ODOMETRY!r}")
        return CarmenLog(file, scan_topic, odom_topic is None, pose)
    except OSError as error:
        raise LogError(f"{file} cannot be read: {error.strerror or error}") from error
