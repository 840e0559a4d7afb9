"""Whatever a user supplies as code: an object, or its import path `package.module:name`."""

import functools
import importlib
import importlib.machinery
import inspect
import re
import site
import sys
import sysconfig
import traceback
import warnings
from pathlib import Path
from typing import Any

from .errors import ConfigError, unknown

_IMPORT_PATH = re.compile(r"[^\W\d]\w*(\.\w+)*:[^\W\d]\w*(\.\w+)*")
_PACKAGE = Path(__file__).parents[1]
_OUR_SOURCE = ("__init__.py", "__main__.py", "agents", "baselines", "configs", "envs", "experiments")


def is_import_path(value: object) -> bool:
    return isinstance(value, str) and _IMPORT_PATH.fullmatch(value) is not None


def imported(path: str, what: str) -> Any:
    """The class or function at an import path. `what` names it in errors, such as "the task"."""
    module_name, _, name = path.partition(":")
    try:
        module = importlib.import_module(module_name)
    except Exception as cause:  # importing runs the user's code
        raise ConfigError(f"{what} {path}: cannot import {module_name}: {described(cause)}") from cause
    hidden = _hidden([module_name])
    found: Any = module
    for part in name.split("."):
        found = getattr(found, part, None)
    if not callable(found):
        names = [key for key, value in vars(module).items() if callable(value) and not key.startswith("_")]
        raise ConfigError(f"{what} {path}: " + (hidden or unknown("name", name, names)))
    if hidden:
        warnings.warn(f"{what} {path}: {hidden}", stacklevel=2)
    return found


def import_path_of(code: Any, what: str) -> str:
    """The import path of a class or function, which must lead back to it."""
    path = name_of(code)
    if not is_import_path(path) or imported(path, what) is not code:
        raise ConfigError(f"{what} {path} should be a class or function at the top level of a module or script")
    return path


def described(error: BaseException, called: Any = None) -> str:
    """An error in one line, with the file and line of the user's code that it came through last, if any.

    If it came through none, as when the arguments do not fit, the place is where `called` is defined.
    """
    if isinstance(error, SyntaxError):
        return f"{type(error).__name__}: {error.msg} ({error.filename}, line {error.lineno})"
    text = f"{type(error).__name__}: {error}{place_of(error) or defined_at(called)}"
    hidden = _hidden(_modules_in(error))
    return f"{text}; {hidden}" if hidden else text


def defined_at(code: Any) -> str:
    """Where a function or class is defined, or the class of any other object, as " (file, line n)"; or empty."""
    if isinstance(code, functools.partial):
        return defined_at(code.func)
    if function := getattr(code, "__code__", None):
        return f" ({function.co_filename}, line {function.co_firstlineno})"
    kind = code if inspect.isclass(code) else type(code)
    try:
        return f" ({inspect.getfile(kind)}, line {inspect.getsourcelines(kind)[1]})"
    except (OSError, TypeError):  # it is built in, or was typed at a prompt
        return ""


def place_of(error: BaseException) -> str:
    """The last line of the user's code that an error came through, as " (file, line n)"; empty if there is none."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if is_users_file(frame.filename)]
    return f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""


def users_traceback(error: BaseException) -> str:
    """The traceback from where it enters the user's code; empty if it never does."""
    frames = traceback.extract_tb(error.__traceback__)
    first = next((i for i, frame in enumerate(frames) if is_users_file(frame.filename)), len(frames))
    return "".join(traceback.format_list(frames[first:]))


def name_of(code: Any) -> str:
    """The import path of a class or function, or of the class of any other object. Text is returned as it is."""
    if isinstance(code, str):
        return code
    if isinstance(code, functools.partial):
        return name_of(code.func)
    named = code if hasattr(code, "__qualname__") else type(code)
    return f"{named.__module__}:{named.__qualname__}"


def is_users_file(file_name: str) -> bool:
    installed = (*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib"))
    others = (*installed, *(str(_PACKAGE / part) for part in _OUR_SOURCE))
    is_compiled = file_name.endswith((".pyx", ".pxd", ".pxi", ".c"))  # numpy's, whose paths are relative
    is_generated = file_name.startswith(("<frozen", "<string>"))
    return not (is_compiled or is_generated or any(map(Path(file_name).is_relative_to, others)))


def _modules_in(error: BaseException) -> list[str]:
    """The names of the module that lacked something, and of those that an `ImportError` came through."""
    if isinstance(error, ImportError):
        frames = traceback.walk_tb(error.__traceback__)
        return [error.name or "", *(frame.f_globals.get("__name__", "") for frame, _ in frames)]
    return [error.obj.__name__] if isinstance(error, AttributeError) and inspect.ismodule(error.obj) else []


def _hidden(module_names: list[str]) -> str:
    """Says which of the user's files in the current folder Python passed over for one of these modules; or empty.

    A folder comes before a file of its name, as the checkout's `agents` does, and a library before both.
    """
    here = Path.cwd()
    if not {"", str(here)} & set(map(str, sys.path)):
        return ""
    for name in (dotted.partition(".")[0] for dotted in module_names if dotted and not dotted.startswith("__")):
        spec = getattr(sys.modules.get(name), "__spec__", None) or importlib.machinery.PathFinder.find_spec(name)
        for own in (Path(f"{name}.py"), Path(name, "__init__.py")):
            if spec and spec.origin and name != "roamgym" and own.is_file() and not _is_copy(Path(spec.origin), own):
                return f"{here / own} is hidden by another module called {name} ({spec.origin}), so rename yours"
    return ""


def _is_copy(file: Path, original: Path) -> bool:
    """A worker imports a copy of the user's file."""
    return file.is_file() and file.read_bytes() == original.read_bytes()
