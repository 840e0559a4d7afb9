"""Paths in settings. In a file they are relative to that file, and they are stored whole."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..envs.core.robot import PRESETS
from ..envs.maps.source import GENERATORS


def listed(value: Any) -> list[Any]:
    """A list, from a list, one item, or names with commas between."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return list(value) if isinstance(value, list | tuple) else [value]


def anchored(values: dict[str, Any], folder: Path) -> dict[str, Any]:
    """With the paths of maps and robots made absolute."""

    def anchor(value: Any, key: str) -> Any:
        if isinstance(value, Mapping):
            return {name: anchor(part, name) if name != "settings" else part for name, part in value.items()}
        if isinstance(value, list | tuple) or (key == "maps" and isinstance(value, str)):
            return [anchor(part, "map" if key == "maps" else key) for part in listed(value)]
        is_file = key in ("map", "maps", "robot", "base") and isinstance(value, str | os.PathLike)
        if is_file and str(value).lower() not in (*GENERATORS, *PRESETS) and Path(value).suffix:
            return os.path.normpath((folder / Path(value).expanduser()).absolute())
        return value

    return anchor(values, "")
