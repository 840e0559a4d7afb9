"""A user's files, packed for a worker that shares no disk with them: their modules, or a trained model."""

import hashlib
import importlib
import site
import sys
import sysconfig
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from ...configs.atomic import replacing
from ...configs.errors import ConfigError

MAX_BYTES = 200 << 20


class Bundle(NamedTuple):
    files: tuple[tuple[str, str], ...] = ()  # where each goes, under a folder on `sys.path`, and where it is
    contents: tuple[bytes, ...] = ()  # of the files, once `filled`; a worker on this machine needs none

    def filled(self) -> "Bundle":
        paths = [Path(source) for _, source in self.files]
        if sum(path.stat().st_size for path in paths) > MAX_BYTES:
            raise ConfigError(f"your code's files come to over {MAX_BYTES >> 20} MiB; install it on the workers")
        return self._replace(contents=tuple(path.read_bytes() for path in paths))


class Unpacker:
    """The worker's side: it writes bundles into one folder, from which their modules are then imported."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._copies: dict[str, Path] = {}  # by the path of the original, on the user's machine

    def unpack(self, bundle: Bundle) -> None:
        for (inside, source), content in zip(bundle.files, bundle.contents, strict=False):
            if source not in self._copies:
                self._copies[source] = copy = self._folder / inside
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(content)
                importlib.invalidate_caches()
        if self._copies and str(self._folder) not in sys.path:
            sys.path.insert(0, str(self._folder))

    def stored(self, content: bytes) -> Path:
        """A file with that content, which is written only once."""
        path = self._folder / f"data-{hashlib.sha256(content).hexdigest()[:16]}"
        if not path.exists():
            with replacing(path) as scratch:
                scratch.write_bytes(content)
        return path

    def local_path(self, source: str) -> Path:
        return self._copies.get(source, Path(source))

    def users_path(self, path: Path) -> str | None:
        """The user's own file for a copy; None for any other file that was written here."""
        if not path.is_relative_to(self._folder):
            return str(path)
        return next((source for source, copy in self._copies.items() if copy == path), None)

    def with_users_paths(self, message: str) -> str:
        """An error should name the file that the user can open, and not this worker's copy of it."""
        for source, copy in self._copies.items():
            message = message.replace(str(copy), source)
        return message


def pack(module_names: Iterable[str], model: Path | None = None) -> Bundle:
    """Those modules' own packages, the user's other modules that have been imported from beside them, and a model."""
    files = {}
    for top in {top for name in module_names if name in sys.modules for top in _own_modules(name)}:
        for place in map(Path, getattr(top, "__path__", None) or [str(top.__file__)]):
            for path in place.rglob("*") if place.is_dir() else [place]:
                inside = path.relative_to(place.parent)
                if path.is_file() and not any(part.startswith((".", "__pycache__")) for part in inside.parts):
                    files[inside.as_posix()] = str(path)
    if model:  # every run's policy has the same name
        files[f"model-{hashlib.sha256(bytes(model)).hexdigest()[:16]}/{model.name}"] = str(model)
    return Bundle(tuple(sorted(files.items())))


def _own_modules(module_name: str) -> list[ModuleType]:
    """The loaded top-level modules, not installed ones, that lie in the same folder as a module's own."""
    installed = (*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib"))
    package = module_name.partition(".")[0]
    home = _folder_of(sys.modules[package]) or str(Path.cwd())
    if package == "roamgym" or home.startswith(installed):
        return []
    tops = {name: top for name, top in list(sys.modules.items()) if "." not in name and top is not None}
    return [top for name, top in tops.items() if name not in ("roamgym", "__main__") and _folder_of(top) == home]


def _folder_of(top: ModuleType) -> str | None:
    names = getattr(top, "__dict__", {})
    place = next(iter(names.get("__path__") or [names.get("__file__")]), None)
    return str(Path(place).absolute().parent) if isinstance(place, str) else None
