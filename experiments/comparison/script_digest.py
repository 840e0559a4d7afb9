"""A digest of the code that reaches a worker by value: what a script or a notebook defines, closures and instances.

It is taken of the bytecode and of every value that this refers to, so comments and the rest of the script do not count.
"""

import contextlib
import dis
import functools
import hashlib
import random
import sys
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

SCRIPT = "__main__"  # the running script or notebook, which no worker could import
PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"  # another one has other bytecode

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, type(...), np.generic, np.dtype)
_RANDOM = (random.Random, np.random.Generator, np.random.RandomState)  # their state differs from run to run
_PICKLE_PROTOCOL = 4


def script_digest(value: Any) -> str:
    return f"{PYTHON} {_Walk().digest(value)}"


class _Walk:
    def __init__(self) -> None:
        self._seen: dict[int, tuple[Any, str]] = {}  # it holds each object, so that no other is given its id

    def digest(self, value: Any) -> str:
        if isinstance(value, _PLAIN):
            return repr(value.item() if isinstance(value, np.generic) else value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "itself"
            hashed = hashlib.sha256(type(value).__name__.encode())
            for part in self._parts(value):
                hashed.update(part if isinstance(part, bytes) else f"{self.digest(part)},".encode())
            self._seen[id(value)] = value, hashed.hexdigest()[:16]
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> Iterator[Any]:
        if type(value) in (list, tuple):
            yield from value
        elif isinstance(value, set | frozenset):
            yield from sorted(_Walk().digest(part) for part in value)
        elif isinstance(value, dict | types.MappingProxyType):
            yield from (*value.keys(), *value.values())
        elif isinstance(value, types.ModuleType):
            yield value.__name__
        elif isinstance(value, types.CodeType):
            yield from (value.co_code, value.co_consts, value.co_names)
        elif isinstance(value, type | types.FunctionType):
            yield from _definition(value)
        elif isinstance(value, types.MethodType):
            yield from (value.__func__, value.__self__)
        elif isinstance(value, property):
            yield from (value.fget, value.fset)
        elif isinstance(value, functools.cached_property):
            yield value.func
        elif isinstance(value, staticmethod | classmethod):
            yield value.__func__
        elif "__wrapped__" in getattr(value, "__dict__", ()):  # a cache, or numba's dispatcher
            yield value.__wrapped__
        elif isinstance(value, np.ndarray):
            yield from (value.shape, value.tolist() if value.dtype.hasobject else value.tobytes())
        elif (torch := sys.modules.get("torch")) and isinstance(value, torch.Tensor):
            yield value.detach().cpu().double().numpy()
        elif not isinstance(value, _RANDOM):
            yield from _as_pickled(value)


def _definition(code: Any) -> Iterator[Any]:
    """Of a class or a function. One that can be imported counts by its name, as its file is watched."""
    yield code.__qualname__
    if code.__module__ != SCRIPT and "<" not in code.__qualname__:
        yield str(code.__module__).partition(".")[0]
    elif isinstance(code, type):
        yield code.__bases__
        # Python and libraries keep their own books under such names, and add to them as they go.
        yield {
            name: part
            for name, part in vars(code).items()
            if not name.startswith(("__", "_abc_")) or isinstance(part, types.FunctionType)
        }
    else:
        yield from (code.__code__, code.__defaults__, code.__kwdefaults__)
        for cell in code.__closure__ or ():
            with contextlib.suppress(ValueError):  # it has no value yet
                yield cell.cell_contents
        yield {name: code.__globals__[name] for name in _names_in(code.__code__) if name in code.__globals__}


def _names_in(code: types.CodeType) -> Iterator[str]:
    """The globals that it reads."""
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names_in(constant)


def _as_pickled(value: Any) -> list[Any]:
    """Of any other object: how it would be built again, and its state."""
    try:
        reduced = value.__reduce_ex__(_PICKLE_PROTOCOL)
    except Exception:  # it cannot be pickled in this way
        return []
    return [type(value), *(list(part) if isinstance(part, Iterator) else part for part in reduced)]
