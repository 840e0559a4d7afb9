"""Sweeps: an agent's setting, or an argument of the environment, at each of several values."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...agents.registry import takes_setting
from ...configs.errors import ConfigError
from ...configs.settings import merged
from ..arguments import anchored
from ..task_defaults import default_arguments
from .suite import Suite, Swept, check_labels, named, point_name


def nested(setting: str, value: Any) -> dict[str, Any]:
    """A setting with dots in its name, as mappings within mappings."""
    for key in reversed(setting.split(".")):
        value = {key: value}
    return dict(value)


def with_sweep(suite: Suite, sweep: Mapping[str, Sequence[Any]]) -> Suite:
    """Each agent that has the setting becomes one for each value. If none has it, each case does."""
    if not sweep:
        return suite
    if len(sweep) > 1:
        raise ConfigError(f"a sweep takes one setting, not {' and '.join(sweep)}; run it again to add the next")
    [(setting, values)] = sweep.items()
    if isinstance(values, str | Mapping) or not np.iterable(values) or not len(values):
        raise ConfigError(f"the sweep of {setting} needs a list of values, such as 0,4,16")
    values, key = [value.item() if isinstance(value, np.generic) else value for value in values], setting.split(".")[0]
    points = [Swept(of="", setting=setting, value=value) for value in values]
    if len(set(map(point_name, points))) < len(points):
        raise ConfigError(f"the sweep of {setting} has a value twice")
    if any(takes_setting(agent.name, key) for agent in suite.agents):
        return _over_agents(suite, key, points)
    if key == "map" or key not in type(default_arguments(suite.task)).model_fields:
        raise ConfigError(f"--sweep {setting}: no agent has that setting, and it is no argument that can be swept")
    return _over_cases(suite, points)


def _over_agents(suite: Suite, key: str, points: list[Swept]) -> Suite:
    agents = []
    for agent in suite.agents:
        if not takes_setting(agent.name, key):
            agents.append(agent)
            continue
        for point in points:
            settings = merged(agent.settings, nested(point.setting, point.value))
            swept, label = point.model_copy(update={"of": agent.label}), f"{agent.label} {point_name(point)}"
            agents.append(agent.model_copy(update={"label": label, "settings": settings, "swept": swept}))
    check_labels(agents, "the sweep")
    return suite.model_copy(update={"agents": tuple(agents)})


def _over_cases(suite: Suite, points: list[Swept]) -> Suite:
    cases = []
    for point in points:
        for case in suite.cases:
            arguments = merged(case.arguments or {}, anchored(nested(point.setting, point.value), Path()))
            swept, name = point.model_copy(update={"of": case.name}), f"{case.name} {point_name(point)}"
            cases.append(case.model_copy(update={"name": name, "arguments": arguments, "swept": swept}))
    return suite.model_copy(update={"cases": named(cases)})
