"""What a `map` argument stands for."""

import os
from collections.abc import Mapping
from pathlib import Path

from ...configs.errors import ConfigError, unknown
from ..core.plan import FloorPlan
from .escape_room import EscapeRoom
from .generator import Generator
from .hospital import Hospital
from .load import load_map
from .maze import Maze
from .obstacles import Obstacles
from .rooms import Rooms

GENERATORS: dict[str, type[Generator]] = {
    "rooms": Rooms,
    "obstacles": Obstacles,
    "maze": Maze,
    "hospital": Hospital,
    "escape-room": EscapeRoom,
}

Source = FloorPlan | Generator


def resolve_map(choice: object, resolution: float | None = None) -> Source:
    """A plan or a generator, from a generator's name, a mapping with its settings, or a file."""
    if isinstance(choice, FloorPlan | Generator):
        return choice
    if isinstance(choice, str) and choice.lower() in GENERATORS:
        choice = {"generator": choice}
    if isinstance(choice, Mapping):
        settings = dict(choice)
        if "generator" not in settings:
            raise ConfigError(f"map: the key 'generator' is missing from {settings}")
        name = str(settings.pop("generator")).lower()
        if name not in GENERATORS:
            raise ConfigError(unknown("generator", name, GENERATORS))
        return GENERATORS[name].parse(settings, f"the generator {name}")
    if not isinstance(choice, str | os.PathLike):
        raise ConfigError(f"map is {choice!r}, but should be a generator, a file, a FloorPlan or a list of them")
    if not Path(choice).suffix and Path(choice).name == str(choice):
        raise ConfigError(unknown("generator", str(choice), GENERATORS) + "; a map file needs its ending")
    return load_map(choice, resolution)
