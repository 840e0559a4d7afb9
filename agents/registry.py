"""From an agent's name to the agent."""

import functools
import importlib
import inspect
from typing import Any, NamedTuple

from ..configs.errors import ConfigError, unknown
from ..configs.settings import SHIPPED, merged
from ..configs.text import read_yaml
from .agent import Agent, Policy


class Entry(NamedTuple):
    about: str
    source: str  # module:Class, within this package
    settings: dict[str, Any]

    @property
    def kind(self) -> type[Agent]:
        module, name = self.source.split(":")
        return getattr(importlib.import_module(f".{module}", __package__), name)


@functools.cache
def built_in() -> dict[str, Entry]:
    entries = read_yaml(SHIPPED / "agents.yaml")
    return {name: Entry(entry["about"], entry["class"], entry.get("settings", {})) for name, entry in entries.items()}


def make_agent(name: str, /, **settings: Any) -> Any:
    """A built-in agent by its name, or a user's own as `package.module:Class`."""
    name = str(name)
    if entry := built_in().get(name.lower()):
        return entry.kind(name.lower(), entry.kind.takes.parse(merged(entry.settings, settings), f"the agent {name}"))
    if ":" in name:
        return _imported(name, settings)
    raise ConfigError(unknown("agent", name, built_in()) + "; give your own as package.module:Class")


def _imported(name: str, settings: dict[str, Any]) -> Policy:
    module_name, _, class_name = name.partition(":")
    try:
        module = importlib.import_module(module_name)
    except Exception as cause:  # importing runs the user's code
        raise ConfigError(f"the agent {name}: cannot import {module_name}: {type(cause).__name__}: {cause}") from cause
    kind = getattr(module, class_name, None)
    if not callable(kind):
        classes = [key for key, value in vars(module).items() if isinstance(value, type)]
        raise ConfigError(f"the agent {name}: " + unknown("class", class_name, classes))
    try:
        inspect.signature(kind).bind(**settings)
    except TypeError as cause:
        raise ConfigError(f"the agent {name}: its settings do not fit: {cause}") from None
    agent = kind(**settings)
    for method in ("reset", "act"):
        if not callable(getattr(agent, method, None)):
            raise ConfigError(f"the agent {name} has no {method}(); it needs reset(briefing, seed=None) and act(obs)")
    return agent
