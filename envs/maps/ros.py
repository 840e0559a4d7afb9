"""ROS map_server maps (a YAML file and an image), and bare images."""

import math
import unicodedata
import warnings
from pathlib import Path, PureWindowsPath
from typing import Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, field_validator, model_validator

from ...configs.errors import ConfigError, MapError
from ...configs.settings import Settings
from ...configs.text import read_yaml
from ..core.export import ROS_FORMAT_VERSION, UNKNOWN_GREY
from ..core.geometry import Array, Pose
from ..core.plan import FloorPlan
from .image import read_grey

_LIGHT = 128  # the grey level from which a bare image is floor


class _Description(Settings):
    model_config = ConfigDict(extra="ignore", coerce_numbers_to_str=True, str_strip_whitespace=True)

    image: str = Field(min_length=1)
    resolution: float = Field(gt=0)
    origin: tuple[float, float, float]
    negate: bool
    occupied_thresh: float = Field(ge=0, le=1)
    free_thresh: float = Field(ge=0, le=1)
    mode: Literal["trinary", "scale", "raw"] = "trinary"
    roamgym_version: int = Field(1, le=ROS_FORMAT_VERSION)

    @field_validator("mode", mode="before")
    @classmethod
    def _in_any_case(cls, mode: Any) -> str:
        return "trinary" if mode is None else str(mode).strip().lower()

    @model_validator(mode="after")
    def _check_thresholds(self) -> Self:
        if self.free_thresh > self.occupied_thresh:
            raise ValueError("free_thresh is above occupied_thresh; it should be the lower of the two")
        return self


def read_ros(path: Path, grey_is_unknown: bool) -> FloorPlan:
    values = read_yaml(path, MapError)
    if "origin" in values:
        values["origin"] = _with_yaw(values["origin"], path)
    try:
        description = _Description.parse(values, path)
    except ConfigError as cause:
        raise MapError(str(cause)) from None
    grey, opaque = read_grey(_find_image(description.image, path))
    levels = np.arange(3 * 255 + 1) / 3  # every mean of three channels, so that thresholds are met exactly
    if description.mode == "raw":
        occupancy = np.where(levels > 100, np.inf, levels / 100)
    else:
        occupancy = levels / 255 if description.negate else 1 - levels / 255
    is_free = occupancy < description.free_thresh
    thirds = np.rint(np.clip(grey, 0, 255) * np.float32(3)).astype(np.uint16)
    if grey_is_unknown and description.mode == "trinary" and is_free[3 * UNKNOWN_GREY]:
        is_free[3 * UNKNOWN_GREY] = False
        if (thirds == 3 * UNKNOWN_GREY).any():
            warnings.warn(
                f"{path}: grey {UNKNOWN_GREY} is read as unknown, as map savers mean it, though free_thresh "
                f"{description.free_thresh} makes it free; grey_is_unknown=False reads the file to the letter",
                stacklevel=3,
            )
    return _plan(path, is_free[thirds] & opaque, description.resolution, description.origin)


def read_bare_image(path: Path, resolution: float, grey_is_unknown: bool) -> FloorPlan:
    grey, opaque = read_grey(path)
    free = (grey >= _LIGHT) & opaque
    if grey_is_unknown:
        free &= grey != UNKNOWN_GREY
    return _plan(path, free, resolution, (0.0, 0.0, 0.0))


def _plan(path: Path, free: Array, resolution: float, origin: Pose) -> FloorPlan:
    try:
        return FloorPlan.from_array(free, resolution, origin)
    except MapError as cause:
        raise MapError(f"{path}: {cause}") from None


def _with_yaw(origin: Any, path: Path) -> list[Any]:
    if not isinstance(origin, list) or len(origin) not in (2, 3):
        raise MapError(f"{path}: origin is {origin!r}, but should be [x, y, yaw], with points for decimals")
    if len(origin) == 2 or str(origin[2]).lower().lstrip("+-.") in (str(math.nan), "nan(ind)"):
        warnings.warn(f"{path}: the origin has no yaw that is a number; taking 0", stacklevel=4)
        return [*origin[:2], 0.0]
    return origin


def image_of(description: Path) -> Path:
    return _find_image(str(read_yaml(description, MapError).get("image")), description)


def _find_image(name: str, description: Path) -> Path:
    folder = description.parent
    try:
        if (folder / name).is_file():
            return folder / name
        last = PureWindowsPath(name).name
        alike = [path for path in sorted(folder.iterdir()) if _folded(path.name) == _folded(last)]
        for path in (folder / name.replace("\\", "/"), folder / last, *alike):
            if path.is_file():
                warnings.warn(f"{description}: there is no image {name}; using {path}", stacklevel=4)
                return path
    except (OSError, ValueError):
        pass
    raise MapError(f"{description}: its image {name} is not there; the path is relative to the YAML file")


def _folded(name: str) -> str:
    """A file's name as Windows and macOS compare it."""
    return unicodedata.normalize("NFC", name).casefold()
