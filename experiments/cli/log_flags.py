"""The flags of the commands that read a robot's log."""

import math
from pathlib import Path
from typing import Annotated

import typer

from ...configs.errors import ConfigError
from ...envs.geometry import Pose

LogPath = Annotated[
    Path, typer.Argument(metavar="LOG", help="A ROS 1 .bag; a ROS 2 .db3, .mcap or their folder; or a CARMEN log.")
]
Poses = Annotated[Path | None, typer.Option(help="Write the pose at every scan in the TUM format (.tum or .txt).")]
ScanTopic = Annotated[str | None, typer.Option(help="The topic of the scans, for a bag that has several.")]
OdomTopic = Annotated[str | None, typer.Option(help="The topic of the odometry, for a bag that has several; or none.")]
CmdTopic = Annotated[str | None, typer.Option(help="The topic of the commands, for a bag that has several; or none.")]
Mount = Annotated[
    str | None,
    typer.Option(metavar="X,Y,YAW", help="The lidar's pose on the robot, in m and rad, if the log does not settle it."),
]


def pose(text: str | None, flag: str) -> Pose | None:
    """The pose that was typed as `x,y,yaw`."""
    if text is None:
        return None
    try:
        x, y, yaw = map(float, text.strip().strip("[]()").split(","))
        if all(map(math.isfinite, (x, y, yaw))):
            return x, y, yaw
    except ValueError:
        pass
    raise ConfigError(f"{flag} {text}: expected x,y,yaw in metres and radians, such as 0.1,0,3.14")
