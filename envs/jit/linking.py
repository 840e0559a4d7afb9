"""Two patches to numba's private parts, each of which saves over 15% of a cold start.

Only the kernels that Python calls are optimised and become machine code. Left to itself, numba does both for every
function, its own `min` and `np.empty` too, and then again for the copy that it links into each caller. And the type of
a call is worked out once. `jit.py` imports this only for the version of numba that it was tested with.
"""

import contextlib
import gc
from collections.abc import Callable, Iterator
from typing import Any

from numba.core import codegen, registry, targetconfig, types

_plain_call_type = types.functions.BaseFunction.get_call_type
_call_types: dict[tuple[Any, ...], tuple[Any, Any]] = {}


def dispatcher_for(function: Callable[..., Any], **options: Any) -> Any:
    """As `numba.njit`."""
    return _Entry(function, {}, options | {"nopython": True, "no_cfunc_wrapper": True})


class _Entry(registry.CPUDispatcher):
    """A kernel as Python calls it."""

    def __init__(self, function: Callable[..., Any], local_types: dict[str, Any], options: dict[str, Any]) -> None:
        super().__init__(function, local_types, options)  # numba unpickles a kernel with these arguments
        self._callee: Any = None  # the same kernel as other kernels call it
        self._compiler.compile = _collector_paused()(_patched(self.targetctx)(self._compiler.compile))

    @property
    def _numba_type_(self) -> Any:
        if self._callee is None:
            options = self.targetoptions | {"no_cpython_wrapper": True}
            self._callee = registry.CPUDispatcher(self.py_func, locals={}, targetoptions=options)
        return types.Dispatcher(self._callee)


class _DeferredLibrary(codegen.JITCodeLibrary):
    """Stays LLVM IR, for callers to link in, until the address of one of its functions is asked for."""

    _is_emitted = False

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        if not self._is_emitted and any(function.name == name for function in self.get_defined_functions()):
            self._is_emitted = True
            super()._optimize_final_module()
            super()._finalize_final_module()
        return super().get_pointer_to_function(name) if self._is_emitted else 0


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


@contextlib.contextmanager
def _patched(context: Any) -> Iterator[None]:
    """Only for as long as one of our kernels holds the compiler's lock, so a user's own numba code is left alone."""
    context.refresh()  # builds numba's runtime, which does need machine code
    generator = context.codegen()
    plain_set_env = generator.set_env

    def set_env(name: str, environment: Any) -> None:
        if generator._engine.is_symbol_defined(name):  # without machine code there is no variable to set
            plain_set_env(name, environment)

    patches = [
        (type(generator), "_library_class", _DeferredLibrary),
        (type(generator), "set_env", staticmethod(set_env)),
        (types.functions.BaseFunction, "get_call_type", _remembered_call_type),
    ]
    with contextlib.ExitStack() as undo:
        for owner, name, stand_in in patches:
            undo.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, stand_in)
        yield


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """The compiler makes millions of objects, which the garbage collector would go through again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
