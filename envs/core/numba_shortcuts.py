"""Quicker ways to the same answers, for the parts of numba's front end where compiling a kernel spends its time."""

import functools
from typing import Any

from numba.core import base, cpu, errors, ir, targetconfig, types

_plain_call_type = types.functions.BaseFunction.get_call_type
_call_types: dict[tuple[Any, ...], tuple[Any, Any]] = {}
_plain_size = base.BaseContext.get_abi_sizeof
_sizes: dict[str, int] = {}
_CONTAINERS = (list, tuple, dict)
_PLAIN = frozenset({ir.Loc, str, int, type(None), ir.Const, ir.Global})  # the commonest parts that hold no variable


def _remembered_call_type(function: Any, context: Any, args: Any, kws: Any) -> Any:
    """numba tries every template for each `a + b`, and again in each round of type inference."""
    flags = targetconfig.ConfigStack.top_or_none()
    if flags is None or kws:
        return _plain_call_type(function, context, args, kws)
    key = (function, tuple(args), flags.nrt, flags.forceinline)  # an implementation inherits those from its caller
    if key not in _call_types:
        signature: Any = _plain_call_type(function, context, args, kws)
        _call_types[key] = signature, function._impl_keys[signature.args]
    signature, function._impl_keys[signature.args] = _call_types[key]
    return signature


def _variables_in(instruction: Any, value: Any) -> list[Any]:
    """numba asks this of every instruction after most passes, with `isinstance` on abstract classes, which is slow."""
    found = []
    for part in value.values() if isinstance(value, dict) else value:
        kind = type(part)
        if kind is ir.Var:
            found.append(part)
        elif kind not in _PLAIN:
            if isinstance(part, ir.Inst):
                found += part.list_vars()
            elif isinstance(part, _CONTAINERS):
                found += _variables_in(instruction, part)
    return found


def _uncoloured(scheme: Any, message: str, *_: Any, **__: Any) -> str:
    """Type inference raises and catches thousands of errors, and colouring each one sets up the terminal anew."""
    return message


def _remembered_size(context: Any, llvm_type: Any) -> int:
    """For each local variable, numba has LLVM parse a module just to learn the size of its type."""
    if (key := str(llvm_type)) not in _sizes:
        _sizes[key] = _plain_size(context, llvm_type)
    return _sizes[key]


def _no_wrapper(*_: Any, **__: Any) -> None:
    """numba gives even its own `min` a wrapper for callers in C, of which there are none."""


# Each is a class, the name of a method, and what stands in for that.
SHORTCUTS: list[tuple[Any, str, Any]] = [
    (types.functions.BaseFunction, "get_call_type", _remembered_call_type),
    (ir.Inst, "_rec_list_vars", _variables_in),
    (base.BaseContext, "get_abi_sizeof", _remembered_size),
    (cpu.CPUContext, "create_cfunc_wrapper", _no_wrapper),
    (types.Record, "__repr__", functools.cache(types.Record.__repr__)),  # it lists every field, and is asked for often
]
if hasattr(errors, "HighlightColorScheme"):  # only where colorama is installed
    SHORTCUTS.append((errors.HighlightColorScheme, "_markup", _uncoloured))
