"""Writing maps. It lives in the core because plans and agents' maps both save themselves."""

from pathlib import Path

import numpy as np
import yaml
from PIL import Image

from ...configs.atomic import replacing
from .geometry import Array, Pose

ROS_FORMAT_VERSION = 1
UNKNOWN_GREY = 205


def write_ros(path: Path, free: Array, occupied: Array, resolution: float, origin: Pose) -> None:
    """Write a map_server YAML file and its PNG. Row 0 of the grids is the lowest y."""
    pixels = np.full(free.shape, UNKNOWN_GREY, np.uint8)
    pixels[free], pixels[occupied] = 254, 0
    image = path.with_suffix(".png")
    description = {
        "image": image.name,
        "resolution": float(resolution),
        "origin": [round(float(value), 9) for value in origin],
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.196,
        "roamgym_version": ROS_FORMAT_VERSION,
    }
    with replacing(path) as text, replacing(image) as picture:
        Image.fromarray(pixels[::-1]).save(picture)
        text.write_text(
            yaml.safe_dump(description, sort_keys=False, default_flow_style=None, allow_unicode=True), "utf-8"
        )
