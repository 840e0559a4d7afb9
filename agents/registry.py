"""From an agent's name to the agent."""

import inspect
import os
from pathlib import Path
from typing import Any

from ..configs.errors import ConfigError, unknown
from ..configs.settings import Settings, merged
from ..configs.text import read_bytes
from ..configs.user_code import imported, name_of
from .catalogue import built_in, make_built_in
from .learned.network import Trained
from .learned.policy_file import FILE_NAME, MAX_BYTES, PolicyFile, opened
from .learned.sb3_model import Sb3Model, Sb3Settings
from .targets.policy import METHOD, TargetsPolicy
from .tuned import read_tuned

SB3 = "sb3:"
RUN_PREFIX = "seed-"  # and its seed: the name of each of the runs in one folder


def make_agent(name: str | os.PathLike[str] | type, /, **settings: Any) -> Any:
    """A built-in agent by its name, a folder of `train` or `tune`, `sb3:model.zip`, a class or its import path."""
    if not callable(name):
        name = str(name)
        if tuned := read_tuned(name):
            name, settings = tuned.agent, merged(tuned.settings, settings)
        if name.lower() in built_in():
            return make_built_in(name.lower(), settings)
        if path := model_file(name):
            return make_from_file(name, path, settings)
    agent = check_agent(name, settings)(**settings)
    _check_methods(name_of(name), agent)
    return agent


def model_file(name: str, folder: Path = Path()) -> Path | None:
    """The file of the trained model that a name stands for, if it is of that kind. Of several runs, the first's."""
    return next(iter(model_files(name, folder)), None)


def model_files(name: str, folder: Path = Path()) -> list[Path]:
    path = folder / Path(name.removeprefix(SB3)).expanduser()
    if name.startswith(SB3):
        return [path if path.is_file() or path.suffix == ".zip" else path.with_name(f"{path.name}.zip")]
    if name.lower() in built_in():
        return []
    if path.suffix.lower() == ".onnx":
        return [path]
    is_path = path.is_dir() or (":" not in path.name and any(mark in name for mark in "/\\"))
    return runs_in(path) or [path / FILE_NAME] * is_path


def runs_in(folder: Path) -> list[Path]:
    """The policies of a folder that `train --seeds` has made, by seed."""
    found = [path for path in folder.glob(f"{RUN_PREFIX}*") if path.name.removeprefix(RUN_PREFIX).isdecimal()]
    runs = sorted(found, key=lambda path: int(path.name.removeprefix(RUN_PREFIX)))
    return [] if (folder / FILE_NAME).exists() else [run / FILE_NAME for run in runs]


def make_from_file(name: str, path: Path, settings: dict[str, Any]) -> Any:
    if name.startswith(SB3):
        return Sb3Model.load(name, path, Sb3Settings.parse(settings, f"the agent {name}"))
    Settings.parse(settings, f"the agent {name}")
    content = read_bytes(path, ConfigError, MAX_BYTES)
    if opened(content, path)[1].get("method") == METHOD:
        from .targets.agent import TargetsAgent, TargetsSettings

        return TargetsAgent(name, TargetsSettings(), TargetsPolicy(content, path))
    return Trained(name, PolicyFile(content, path))


def check_agent(choice: str | type, settings: dict[str, Any]) -> Any:
    """The class of a user's agent, checked as far as can be without making one."""
    name = name_of(choice)
    if ":" not in name:
        raise ConfigError(
            unknown("agent", name, built_in()) + "; give your own as a run's folder or package.module:Class"
        )
    kind = choice if callable(choice) else imported_class(name)
    try:
        inspect.signature(kind).bind(**settings)
    except TypeError as cause:
        raise ConfigError(f"the agent {name}: its settings do not fit: {cause}") from None
    if isinstance(kind, type):
        _check_methods(name, kind)
    return kind


def imported_class(name: str) -> Any:
    return imported(name, "the agent")


def takes_setting(name: str, key: str) -> bool:
    if entry := built_in().get(name.lower()):
        return key in entry.kind.takes.model_fields
    if model_file(name) or ":" not in name:
        return name.startswith(SB3) and key in Sb3Settings.model_fields
    parameters = inspect.signature(imported_class(name)).parameters
    return key in parameters or any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters.values())


def _check_methods(name: str, agent: object) -> None:
    for method in ("reset", "act"):
        if not callable(getattr(agent, method, None)):
            raise ConfigError(f"the agent {name} has no {method}(); it needs reset(briefing, seed=None) and act(obs)")
