"""A pickle names the module of each class in it. These modules, which released pickles name, have moved."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "envs.core": "envs.spec",
    **{f"envs.core.{name}": f"envs.spec.{name}" for name in ("briefing", "cabinet", "plan", "realism", "robot")},
    **{f"envs.core.{name}": f"envs.geometry.{name}" for name in ("raster", "walls")},
    "agents.features.featurizer": "agents.features.settings",
    "logs": "experiments.recordings",
    "logs.log": "experiments.recordings.log",
}
_PACKAGE = "roamgym."


class _Finder:
    """Gives an old name a module of its own, which hands on every question to the new one."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        is_moved = name.startswith(_PACKAGE) and name.removeprefix(_PACKAGE) in MOVED
        return ModuleSpec(name, self, is_package=True) if is_moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        new = importlib.import_module(_PACKAGE + MOVED[module.__name__.removeprefix(_PACKAGE)])
        vars(module)["__getattr__"] = lambda name: getattr(new, name)


def find_moved_modules() -> None:
    """Before any other finder: in a clone, a user's folder `logs` would pass for a package."""
    sys.meta_path.insert(0, _Finder())
