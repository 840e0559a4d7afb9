"""Choosing the reader for a map file."""

import os
from pathlib import Path
from typing import Any

from ...configs.errors import MapError
from ..spec.plan import FloorPlan
from .formats.barn import read_world
from .formats.houseexpo import houseexpo_plan
from .formats.image import SUFFIXES
from .formats.json_file import read_json
from .formats.ros import image_of, read_bare_image, read_described_image, read_ros
from .formats.tue import tue_plan

_YAML = (".yaml", ".yml")
MAP_SUFFIXES = (*_YAML, ".json", ".world")  # of the files that state their own scale, as a bare image does not


def load_map(path: str | os.PathLike[str], resolution: float | None = None, grey_is_unknown: bool = True) -> FloorPlan:
    """Read a ROS map (`.yaml`), a TU Eindhoven or HouseExpo map (`.json`), a BARN `.world` or a bare image.

    `resolution` is the metres a pixel of a bare image; other files state their own. With
    `grey_is_unknown`, the grey that map savers write for unknown space is solid whatever the thresholds say.
    """
    path = Path(path).expanduser()
    suffix = path.suffix.lower()
    if not os.path.exists(path):  # noqa: PTH110 (`Path.exists` raises on a name that is too long)
        raise MapError(f"{path}: no such file")
    if suffix in _YAML:
        return read_ros(path, grey_is_unknown)
    if suffix == ".json":
        return read_json(path, _json_plan)
    if suffix == ".world":
        return read_world(path)
    if suffix not in SUFFIXES:
        raise MapError(
            f"{path}: a map should be a ROS .yaml file, a .json map, a BARN .world or an image ({', '.join(SUFFIXES)})"
        )
    if resolution is not None:
        return read_bare_image(path, resolution, grey_is_unknown)
    beside = [path.with_suffix(end) for name in _YAML for end in (name, name.upper())]
    if descriptions := [description for description in beside if description.is_file()]:
        return read_described_image(path, descriptions, grey_is_unknown)
    raise MapError(f"{path}: a bare image needs a resolution in metres a pixel, or {path.stem}.yaml beside it")


def _json_plan(content: dict[str, Any]) -> FloorPlan:
    return houseexpo_plan(content) if "verts" in content and "walls" not in content else tue_plan(content)


def files_of(path: Path) -> list[Path]:
    """A map's own file, and its image if it names one that is there."""
    path = path.expanduser()
    image = image_of(path) if path.suffix.lower() in _YAML else None
    return [path, image] if image else [path]
