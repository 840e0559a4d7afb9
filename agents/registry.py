"""From an agent's name to the agent."""

import functools
import importlib
import inspect
from typing import Any, NamedTuple

from ..configs.errors import ConfigError, unknown
from ..configs.settings import SHIPPED, merged
from ..configs.text import read_yaml
from .agent import Agent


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
    agent = check_agent(name, settings)(**settings)
    _check_methods(name, agent)
    return agent


def check_agent(name: str, settings: dict[str, Any]) -> Any:
    """The class of a user's agent, checked as far as can be without making one."""
    if ":" not in name:
        raise ConfigError(unknown("agent", name, built_in()) + "; give your own as package.module:Class")
    kind = imported_class(name)
    try:
        inspect.signature(kind).bind(**settings)
    except TypeError as cause:
        raise ConfigError(f"the agent {name}: its settings do not fit: {cause}") from None
    if isinstance(kind, type):
        _check_methods(name, kind)
    return kind


def imported_class(name: str) -> Any:
    module_name, _, class_name = name.partition(":")
    try:
        module = importlib.import_module(module_name)
    except Exception as cause:  # importing runs the user's code
        raise ConfigError(f"the agent {name}: cannot import {module_name}: {type(cause).__name__}: {cause}") from cause
    kind = getattr(module, class_name, None)
    if not callable(kind):
        classes = [key for key, value in vars(module).items() if isinstance(value, type)]
        raise ConfigError(f"the agent {name}: " + unknown("class", class_name, classes))
    return kind


def takes_setting(name: str, key: str) -> bool:
    if entry := built_in().get(name.lower()):
        return key in entry.kind.takes.model_fields
    if ":" not in name:
        return False
    parameters = inspect.signature(imported_class(name)).parameters
    return key in parameters or any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters.values())


def _check_methods(name: str, agent: object) -> None:
    for method in ("reset", "act"):
        if not callable(getattr(agent, method, None)):
            raise ConfigError(f"the agent {name} has no {method}(); it needs reset(briefing, seed=None) and act(obs)")
