"""Makes numba optimise and emit machine code only for the kernels that Python calls.

Left to itself, numba does both for every function, its own `min` and `np.empty` too, and then again for the copy that
it links into each caller. This leans on its internals, so `jit.py` imports it only for the version it was tested with.
"""

import contextlib
import gc
from collections.abc import Callable, Iterator
from typing import Any

from numba.core import codegen, registry, types

from .numba_shortcuts import SHORTCUTS


def dispatcher_for(function: Callable[..., Any], **options: Any) -> Any:
    """As `numba.njit`."""
    return _Entry(function, {}, options | {"nopython": True, "no_cfunc_wrapper": True})


class _Callee(registry.CPUDispatcher):
    """A kernel as other kernels call it."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Otherwise it is compiled anew for each constant, even the 0 that a counter starts from.
        plain = [
            types.misc.unliteral(arg) if isinstance(arg, types.IntegerLiteral | types.BooleanLiteral) else arg
            for arg in args
        ]
        return super().get_call_template(plain, kws)


class _Entry(registry.CPUDispatcher):
    """A kernel as Python calls it."""

    def __init__(self, function: Callable[..., Any], local_types: dict[str, Any], options: dict[str, Any]) -> None:
        super().__init__(function, local_types, options)  # numba unpickles a kernel with these arguments
        self._callee: _Callee | None = None
        self._compiler.compile = _collector_paused()(_deferring(self.targetctx)(self._compiler.compile))

    @property
    def _numba_type_(self) -> Any:
        if self._callee is None:
            options = self.targetoptions | {"no_cpython_wrapper": True}
            self._callee = _Callee(self.py_func, locals={}, targetoptions=options)
        return types.Dispatcher(self._callee)


class _DeferredLibrary(codegen.JITCodeLibrary):
    """Stays LLVM IR, for callers to link in, until the address of one of its functions is asked for."""

    _is_emitted = False

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:  # numba sets up the passes for those too
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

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


@contextlib.contextmanager
def _deferring(context: Any) -> Iterator[None]:
    """Only for as long as one of our kernels holds the compiler's lock, so a user's own numba code is left alone."""
    context.refresh()  # builds numba's runtime, which does need machine code
    generator = context.codegen()
    plain_set_env = generator.set_env

    def set_env(name: str, environment: Any) -> None:
        if generator._engine.is_symbol_defined(name):  # without machine code there is no variable to set
            plain_set_env(name, environment)

    deferring = [
        (type(generator), "_library_class", _DeferredLibrary),
        (type(generator), "set_env", staticmethod(set_env)),
    ]
    with contextlib.ExitStack() as undo:
        for owner, name, stand_in in deferring + SHORTCUTS:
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
