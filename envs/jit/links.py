"""Records that lead to arrays and to other kernels, by their addresses.

A kernel that is handed such a record can reach all that belongs to it, whatever the arrays' shapes and whichever
kernels are plugged in. So it has one signature, it counts no references, and a part is compiled only if it is used.
"""

import functools
import hashlib
import importlib
from typing import Any, ClassVar

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

Array = np.ndarray
SLOT = np.dtype([("kernel", "u8"), ("state", "u8")])  # the field for a `Part`; zeros for none

_AXES = ("rows", "columns", "layers")
_NO_STATE = np.dtype([("nothing", "u8")])
_targets: dict[str, tuple[np.dtype, int]] = {}  # of links, by the name of their first field


def link_to(element: Any, dimensions: int = 1) -> np.dtype:
    """The field for an array: its address and its shape. The address is named after the array's type."""
    element = np.dtype(element)
    name = "address_" + hashlib.sha256(f"{element.descr}{dimensions}".encode()).hexdigest()[:8]
    _targets[name] = element, dimensions
    return np.dtype([(name, "u8"), *((axis, "i8") for axis in _AXES[:dimensions])])


class Linked:
    """Owns a record, and keeps alive what that leads to. In a copy the addresses are those of the copy's own."""

    given_to_parts: ClassVar[Any] = None  # the numba type of what its parts' kernels take after their own state

    def __init__(self, layout: np.dtype, **values: Any) -> None:
        self.record = np.zeros(1, layout)
        self._held: dict[str, Any] = {}
        self.set(**values)

    def set(self, **values: Any) -> None:
        """Numbers for plain fields, arrays for links, and a `Part` or None for slots."""
        for name, value in values.items():
            if value is None or isinstance(value, np.ndarray | Part):
                if name not in self._held or self._held[name] is not value:
                    self._attach(name, value)
            else:
                self.record[name] = value

    def move_into(self, place: Array) -> None:
        """From now on its record is that row of a larger array."""
        place.view(np.uint8)[:] = self.record.view(np.uint8)  # as bytes: numpy copies a record field by field
        self.record = place

    def __getitem__(self, name: str) -> Any:
        """The array or the part that a field leads to."""
        return self._held[name]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for name, value in self._held.items():
            self._attach(name, value)

    def _attach(self, name: str, value: "Array | Part | None") -> None:
        if isinstance(value, np.ndarray):
            element, dimensions = _targets[self.record.dtype[name].names[0]]
            if (value.dtype, value.ndim) != (element, dimensions) or not value.flags.c_contiguous:
                raise TypeError(f"{name} must be a contiguous array of {element} with {dimensions} dimensions")
            self.record[name] = (value.ctypes.data, *value.shape)
        else:
            self.record[name] = (0, 0) if value is None else value.addresses(self.given_to_parts)
        self._held[name] = value


class Part(Linked):
    """A piece that can be exchanged: a kernel, and the record of its own state, which is its first argument."""

    def __init__(self, kernel: Any, layout: np.dtype = _NO_STATE, **values: Any) -> None:
        super().__init__(layout, **values)
        self._kernel = kernel.py_func.__module__, kernel.py_func.__name__  # by which a pickle finds it again

    def addresses(self, given: Any) -> tuple[int, int]:
        return _machine_code(*self._kernel, self.record.dtype, given), self.record.ctypes.data


@functools.cache
def _machine_code(module: str, name: str, layout: np.dtype, given: Any) -> int:
    kernel, signature = getattr(importlib.import_module(module), name), (numba.from_dtype(layout), given)
    kernel.compile(signature)
    compiled = kernel.overloads[signature]
    assert compiled.signature.return_type == numba.void, f"the part {name} must return nothing"
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def _words(builder: Any, record: Any, count: int) -> list[Any]:
    """The first fields of a link or a slot."""
    words = builder.bitcast(record, ir.IntType(64).as_pointer())
    return [builder.load(builder.gep(words, [ir.IntType(32)(i)])) for i in range(count)]


def _array_type(link: Any) -> Any:
    element, dimensions = _targets[link.dtype.names[0]]
    return numba.types.Array(numba.from_dtype(element), dimensions, "C")


def _array_at(context: Any, builder: Any, kind: Any, address: Any, shape: list[Any]) -> Any:
    array, word = context.make_array(kind)(context, builder), ir.IntType(64)
    strides = [word(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for size in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], size))
    data = builder.inttoptr(address, array.data.type)
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()


@intrinsic
def _linked(_typing: Any, link: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, *shape = _words(builder, arguments[0], 1 + signature.return_type.ndim)
        return _array_at(context, builder, signature.return_type, address, shape)

    return _array_type(link)(link), generate


@intrinsic
def _packed(_typing: Any, link: Any, _columns: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, rows = _words(builder, arguments[0], 2)
        return _array_at(context, builder, signature.return_type, address, [rows, arguments[1]])

    return _array_type(link)(link, numba.int64), generate


@intrinsic
def _call(_typing: Any, slot: Any, given: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (kernel, state), convention = _words(builder, arguments[0], 2), context.call_conv
        kinds = (slot, given)  # any record is passed as its address, so the slot's type serves for the state's
        with builder.if_then(builder.icmp_unsigned("!=", kernel, kernel.type(0))):
            function = builder.inttoptr(kernel, convention.get_function_type(numba.void, kinds).as_pointer())
            values = [builder.inttoptr(state, arguments[0].type), arguments[1]]
            status, _ = convention.call_function(builder, function, numba.void, kinds, values)
            with builder.if_then(status.is_error, likely=False):
                convention.return_status_propagate(builder, status)
        return context.get_dummy_value()

    return numba.void(slot, given), generate


# These are for kernels alone.
linked: Any = _linked  # (link): its array
packed: Any = _packed  # (link, columns): the start of its table's memory, as a table with fewer columns
call: Any = _call  # (slot, given): run its part, if it has one
