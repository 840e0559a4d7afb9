"""The code that a user has put among a suite's settings, as objects or as import paths."""

import contextlib
import functools
import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from ...configs.user_code import imported, is_import_path, name_of
from ...envs.tasks import Task
from .script_digest import SCRIPT, script_digest


def code_in(settings: Any, with_paths: bool = True) -> Iterator[Any]:
    """Every function, class or task at any depth; and `with_paths`, every import path whose module has been loaded."""
    if isinstance(settings, Mapping | list | tuple) and not _is_code(settings):
        for part in settings.values() if isinstance(settings, Mapping) else settings:
            yield from code_in(part, with_paths)
    elif _is_code(settings) or (with_paths and is_import_path(settings) and module_of(settings) in sys.modules):
        yield settings


def module_of(code: Any) -> str:
    return name_of(code).partition(":")[0]


def with_names(settings: Any) -> Any:
    """For a file: with each function, class or task replaced by its import path."""
    return _replaced(settings, lambda value: name_of(value) if _is_code(value) else value)


def with_script_objects(settings: Any) -> Any:
    """For a worker: with each import path into the running script replaced by its object, which can be pickled."""
    return _replaced(
        settings,
        lambda value: imported(value, "the name") if is_import_path(value) and module_of(value) == SCRIPT else value,
    )


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def module_digest(code: Any) -> str:
    """Of the file that defines it. Empty for a script, whose code `script_digests` covers."""
    if (name := module_of(code)) == SCRIPT:
        return ""
    file = getattr(sys.modules.get(name), "__file__", None)
    return digest(Path(file).read_bytes() if file else b"")


def code_digest(code: Any) -> str:
    """Changes when the code does, or the numbers and words that an object or a closure holds."""
    code = imported(code, "the name") if isinstance(code, str) else code
    if isinstance(code, functools.partial):
        return digest(repr((code_digest(code.func), _plain([*code.args, code.keywords]))).encode())
    is_instance = not hasattr(code, "__qualname__")
    source = module_digest(code)
    if not source or "<" in name_of(code):  # one module may hold many lambdas, all of one name
        with contextlib.suppress(OSError, TypeError):  # what was typed at a prompt has no source
            source += inspect.getsource(type(code) if is_instance else code)
    held = [cell.cell_contents for cell in getattr(code, "__closure__", None) or ()]
    owner = code if is_instance else getattr(code, "__self__", None)
    attributes = {key: value for key, value in getattr(owner, "__dict__", {}).items() if not key.startswith("_")}
    return digest(repr((source, _plain([held, attributes]))).encode())


def script_digests(settings: Any) -> dict[str, str]:
    """By name, of the code that is more than a name in a module's file."""
    named: dict[str, list[Any]] = {}
    for code in code_in(with_script_objects(settings), with_paths=False):
        is_definition = inspect.isclass(code) or inspect.isfunction(code)
        if module_of(code) == SCRIPT or "<" in name_of(code) or not is_definition:
            named.setdefault(name_of(code), []).append(code)
    return {name: script_digest(alike) for name, alike in named.items()}


def _is_code(value: Any) -> bool:
    return callable(value) or isinstance(value, Task)


def _plain(values: Any) -> Any:
    """Without all that may print differently in each process."""
    return _replaced(values, lambda value: value if isinstance(value, int | float | str) else None)


def _replaced(settings: Any, change: Callable[[Any], Any]) -> Any:
    if isinstance(settings, Mapping) and not _is_code(settings):
        return {key: _replaced(part, change) for key, part in settings.items()}
    if type(settings) in (list, tuple):
        return type(settings)(_replaced(part, change) for part in settings)
    return change(settings)
