"""What a robot must keep clear of where its lidar does not look."""

import numpy as np

from ...envs.core.geometry import Point, Points, Pose, points_to_local
from ...envs.core.robot import Robot
from .occupancy import OccupancyGrid

_REACH = 0.5  # m beyond the body
_START_ROOM = 0.1  # m round the body at the start that are taken to be free, or it could not turn to look


def hidden_obstacles(grid: OccupancyGrid, robot: Robot, pose: Pose, start: Point) -> Points:
    """In metres forward and left: the map's returns in the blind sector, and the cells there never seen."""
    if robot.lidar.full_circle:
        return np.empty((0, 2))
    reach = robot.outer_radius + _REACH
    box = (pose[0] - reach, pose[1] - reach, pose[0] + reach, pose[1] + reach)
    bottom, top, left, right = grid.window(box)
    unseen = grid.frame.centres(2 * np.argwhere(grid["odds"][bottom:top:2, left:right:2] == 0) + (bottom, left))
    unseen = unseen[np.hypot(*(unseen - start).T) > robot.outer_radius + _START_ROOM]
    unseen = unseen[np.hypot(*(unseen - pose[:2]).T) > robot.outer_radius]
    points = points_to_local(pose, np.vstack([grid.returns_in(box), unseen]))
    return points[np.abs(np.arctan2(points[:, 1], points[:, 0])) > robot.lidar.fov / 2]
