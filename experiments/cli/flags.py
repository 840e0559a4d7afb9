"""Turning what was typed on the command line into values."""

import json
from pathlib import Path
from typing import Any

from ...configs.errors import ConfigError
from ...configs.text import parse_yaml
from ...envs.maps.load import files_of
from ...envs.maps.map_set import MapSet, is_map_set

PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def assignments(pairs: list[str] | None, flag: str) -> dict[str, Any]:
    """Nested settings from `a.b=value` pairs. Values are YAML."""
    settings: dict[str, Any] = {}
    for pair in pairs or ():
        key, equals, text = pair.partition("=")
        if not equals or not key.strip():
            raise ConfigError(f"{flag} {pair}: expected key=value")
        _assign(settings, key.strip().split("."), parse_yaml(text, f"{flag} {key}"), f"{flag} {pair}")
    return settings


def environment(pairs: list[str] | None, map_: str | None) -> dict[str, Any]:
    """The arguments from `--set` and `--map`."""
    return assignments([*(pairs or ()), *([f"map={json.dumps(map_, ensure_ascii=False)}"] if map_ else [])], "--set")


def _assign(settings: dict[str, Any], keys: list[str], value: Any, source: str) -> None:
    key, *rest = keys
    # A robot, a crowd or a generator may be given both by name and by changes to it, in either order.
    name_key = {"robot": "base", "crowd": "base", "map": "generator"}.get(key)
    if not rest:
        if name_key and isinstance(value, str) and isinstance(settings.get(key), dict):
            settings[key][name_key] = value
        else:
            settings[key] = value
        return
    if name_key and isinstance(settings.get(key), str):
        settings[key] = {name_key: settings[key]}
    if not isinstance(settings.setdefault(key, {}), dict):
        raise ConfigError(f"{source}: {key} is already set to {settings[key]!r}")
    _assign(settings[key], rest, value, source)


def check_output(path: Path | None, flag: str, suffixes: tuple[str, ...]) -> None:
    """Refuse a file that cannot be written before the work is done, and not after."""
    if path is None:
        return
    if path.suffix.lower() not in suffixes:
        raise ConfigError(f"{flag} {path}: the name should end in {' or '.join(suffixes)}")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if path.is_dir() or not folder.is_dir():
        raise ConfigError(f"{flag} {path}: {'it is a folder' if path.is_dir() else f'{folder} is not a folder'}")


def check_apart(source: Any, plot: Path | None, saved: Path | None, flag: str) -> None:
    """A saved ROS map is two files. Neither they nor a plot may replace the map that is read, or each other."""
    image = saved.with_suffix(".png") if saved and saved.suffix.lower() != ".json" else None
    read = {
        path.resolve()
        for choice in (source if isinstance(source, list) else [source])
        if isinstance(choice, str)
        for file in _map_files(Path(choice).expanduser(), (plot, saved, image))
        for path in files_of(file)
    }
    for target in (plot, saved, image):
        if target and target.resolve() in read:
            raise ConfigError(f"that would write {target} over the map itself; choose another name")
    if plot and image and plot.resolve() == image.resolve():
        raise ConfigError(f"{flag} writes its image to {image}; choose another name for --plot")


def _map_files(path: Path, targets: tuple[Path | None, ...]) -> list[Path]:
    """The map itself; or of a folder or a pattern, the maps that have a target's name but for its ending."""
    if not is_map_set(path):
        return [path]
    stems = tuple(f"{target.stem}." for target in targets if target and target.exists())
    if not stems:
        return []
    maps = MapSet(path, None)
    return [maps.folder / name for name in maps.names if Path(name).name.startswith(stems)]
