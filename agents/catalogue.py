"""The built-in agents, as `configs/agents.yaml` names them."""

import functools
import importlib
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..configs.settings import merged
from ..configs.shipped import SHIPPED
from ..configs.text import read_yaml


class Entry(NamedTuple):
    about: str
    source: str  # module:Class, within this package
    settings: dict[str, Any]

    @property
    def kind(self) -> Any:
        module, name = self.source.split(":")
        return getattr(importlib.import_module(f".{module}", __package__), name)


@functools.cache
def built_in() -> dict[str, Entry]:
    entries = read_yaml(SHIPPED / "agents.yaml")
    return {name: Entry(entry["about"], entry["class"], entry.get("settings", {})) for name, entry in entries.items()}


def make_built_in(name: str, settings: Mapping[str, Any]) -> Any:
    entry = built_in()[name]
    return entry.kind(name, entry.kind.takes.parse(merged(entry.settings, settings), f"the agent {name}"))
