"""One record holds all that the kernels know of a robot, so that a call takes few arguments."""

import math
from typing import Any, TypeAlias

import numpy as np

from ..core.geometry import Array
from ..core.robot import Robot

Body: TypeAlias = Any  # a record of BODY

_FIXED = (
    *("half_length", "half_width", "rounding", "outer_radius"),
    *("max_speed", "max_turn_rate", "max_acceleration", "max_turn_acceleration"),
    *("first_beam", "beam_spacing", "range_min", "range_max", "dt", "noise"),
    *("field_of_view", "mount_x", "mount_y", "mount_yaw"),
)
_REALISM = (
    *("delay", "lag", "gain", "scan_rate", "range_error", "dropout", "odometry_error"),  # as drawn; 0 for no rate
    *("motor_forward", "motor_left", "motor_turn"),  # at the end of the last step, in the units of an action
    *("wheel_forward", "wheel_left", "wheel_turn"),  # the velocity of the last step, had nothing been in the way
    *("scan_x", "scan_y", "scan_yaw"),  # the lidar's true pose at the end of the last scan
)
_AMONG_PEOPLE = (
    "grace",  # s after someone appears in which a touch does not count
    *("from_x", "from_y", "from_yaw"),  # the true pose at the start of the last step
    *("meant_forward", "meant_left", "meant_turn"),  # its velocity, had nothing been in the way
)
_EPISODE = (
    *("x", "y", "yaw", "forward", "left", "turn"),  # the true pose, and the velocity of the last step
    *(
        "odometry_x",
        "odometry_y",
        "odometry_yaw",
        "odometry_forward",
        "odometry_left",
        "odometry_turn",
    ),  # the same, as measured
    *("distance_bias", "turn_bias", "heading_drift"),
    "clearance",  # m that any point of the body can surely move without touching a wall
    *("anchor_x", "anchor_y"),  # where the nearby walls were gathered
    *("goal_x", "goal_y"),  # in the frame of the reported pose
    "distance",
)
BODY = np.dtype(
    [(name, "f8") for name in _FIXED + _EPISODE + _REALISM + _AMONG_PEOPLE]
    + [
        ("random", "u8"),
        ("realism_random", "u8"),
        ("steps", "i8"),
        ("scans", "i8"),
        ("visited", "i8"),
        ("collisions", "i8"),
        ("earlier_collisions", "i8"),  # before the last step
        ("at_fault", "i8"),
        ("intruding_steps", "i8"),
        # Where these lie in the flat observation; 0 if it has none.
        *(("goal_index", "i4"), ("visited_index", "i4"), ("scan_age_index", "i4"), ("people_index", "i4")),
        ("people_listed", "i4"),  # in that observation, at most
        ("touched", "?"),
        ("was_touched", "?"),  # in the step before the last
        ("hit_wall", "?"),  # whether the last step, as it was meant, led into a wall or a polite person
        ("has_people", "?"),
        ("is_among_recorded", "?"),
        ("exact_pose", "?"),
        ("is_mounted", "?"),
        ("is_imperfect", "?"),
    ],
    align=True,
)


def body_at_rest(robot: Robot, dt: float, noise: float, exact_pose: bool, layout: dict[str, slice]) -> Array:
    """An array of one record, as every episode starts. `layout` is that of the flat observation."""
    body = np.zeros(1, BODY)
    body["half_length"], body["half_width"], body["rounding"] = robot.shape
    for name in ("outer_radius", "max_speed", "max_turn_rate", "max_acceleration", "max_turn_acceleration"):
        body[name] = getattr(robot, name) or math.inf
    body["first_beam"], body["beam_spacing"] = robot.lidar.angles[0], robot.lidar.spacing
    body["range_min"], body["range_max"] = robot.lidar.range_min, robot.lidar.range_max
    body["dt"], body["noise"], body["exact_pose"] = dt, noise, exact_pose
    body["mount_x"], body["mount_y"], body["mount_yaw"] = robot.lidar.mount
    body["is_mounted"], body["field_of_view"] = any(robot.lidar.mount), robot.lidar.fov
    body["gain"] = body["odometry_error"] = 1.0
    for key in layout.keys() & {"goal", "visited", "scan_age", "people"}:
        body[f"{key}_index"] = layout[key].start
    return body
