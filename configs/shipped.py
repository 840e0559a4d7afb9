"""Settings that are given by the name of a shipped file, by a path, or as a mapping."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .errors import ConfigError, unknown
from .settings import merged
from .text import read_yaml

SHIPPED = Path(__file__).parent
USER_TASK_DEFAULTS = SHIPPED / "user_task.yaml"


def shipped_names(folder: str) -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in (SHIPPED / folder).glob("*.yaml")))


def read_named(source: object, folder: str, what: str, names_are: str) -> tuple[dict[str, Any], Path]:
    """The values, and the folder that paths in them are relative to."""
    if isinstance(source, Mapping):
        return dict(source), Path()
    if not isinstance(source, str | os.PathLike):
        raise ConfigError(f"{what} is {source!r}, but should be a name, a YAML file or a mapping")
    path = Path(source).expanduser()
    if str(source).lower() in shipped_names(folder):
        path = SHIPPED / folder / f"{str(source).lower()}.yaml"
    elif not path.suffix and not path.is_file():
        raise ConfigError(unknown(names_are, str(source), shipped_names(folder)))
    return read_yaml(path), path.parent


def read_training(source: object, what: str) -> tuple[dict[str, Any], Path]:
    """Training settings, laid over the shipped recipe that they name as their `base`."""
    values, folder = read_named(source, "training", what, "task or recipe")
    if (base := values.pop("base", None)) is None:
        return values, folder
    if str(base).lower() not in shipped_names("training"):
        raise ConfigError(f"{source}: " + unknown("base", base, shipped_names("training")))
    return merged(read_training(base, what)[0], values), folder
