"""A user's planner or controller: a function, a callable object, a class of such objects, or an import path."""

import inspect
import reprlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pydantic import AfterValidator

from ..configs.errors import ConfigError, unknown
from ..configs.user_code import defined_at, described, imported, is_import_path
from ..envs.geometry import Array


def name_or_plugin(role: str, names: Sequence[str], arguments: Sequence[str]) -> AfterValidator:
    """The check of a setting that is one of the built-in `names`, or a user's code that takes those `arguments`."""

    def checked(value: Any) -> Any:
        if not isinstance(value, str) or is_import_path(value):
            _loaded(role, value, arguments)
        elif value not in names:
            raise ConfigError(unknown(role, value, names) + "; give your own as an object or package.module:name")
        return value

    return AfterValidator(checked)


class Plugin:
    """Calls a user's code for one episode, and reports its mistakes by its name, file and line.

    A class is made anew, with no arguments. Whatever has a method `reset` has that called first.
    """

    def __init__(self, role: str, supplied: Any, arguments: Sequence[str]) -> None:
        self._title, code = _title(role, supplied), _loaded(role, supplied, arguments)
        self._code = self._guarded(code) if isinstance(code, type) else code
        if callable(reset := getattr(self._code, "reset", None)):
            self._guarded(reset)

    def __call__(self, *arguments: Any) -> Any:
        return self._guarded(self._code, *arguments)

    def as_numbers(self, answer: Any, expected: str) -> Array:
        """An answer as an array of finite numbers."""
        try:
            numbers = np.array(answer, float)
        except (TypeError, ValueError):
            raise self.wrong_answer(answer, expected) from None
        if not np.isfinite(numbers).all():
            raise self.wrong_answer(answer, expected)
        return numbers

    def wrong_answer(self, answer: Any, expected: str) -> ConfigError:
        return self.error(f"returned {reprlib.repr(answer)}, but must return {expected}")

    def error(self, problem: str) -> ConfigError:
        return ConfigError(f"{self._title} {problem}{defined_at(self._code)}")

    def _guarded(self, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except Exception as cause:
            raise ConfigError(f"{self._title} failed: {described(cause, function)}") from cause


def _title(role: str, supplied: Any) -> str:
    name = supplied if isinstance(supplied, str) else getattr(supplied, "__name__", type(supplied).__name__)
    return f"the {role} {name}"


def _loaded(role: str, supplied: Any, arguments: Sequence[str]) -> Any:
    """The code itself, checked as far as it can be without running it."""
    code = imported(supplied, f"the {role}") if isinstance(supplied, str) else supplied
    title, call = _title(role, supplied), f"{role}({', '.join(arguments)})"
    if not callable(code):
        raise ConfigError(f"{reprlib.repr(code)} is neither a name nor something to call as {call}")
    if not isinstance(code, type):
        _check_signature(code, arguments, f"{title} must take a call as {call}")
    elif any("__call__" in vars(base) for base in code.__mro__):
        _check_signature(code, (), f"{title} is a class, and so must be made with no arguments")
    else:
        raise ConfigError(f"{title} is a class, and so needs a method __call__(self, {', '.join(arguments)})")
    return code


def _check_signature(code: Any, arguments: Sequence[str], demand: str) -> None:
    try:
        inspect.signature(code).bind(*arguments)
    except TypeError as cause:
        raise ConfigError(f"{demand}: {cause}") from None
    except ValueError:  # compiled code may not tell its signature
        pass
