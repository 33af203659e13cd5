"""Calling a kernel from Python without numba's dispatcher.

The dispatcher works out the type of every argument at every call, which for a Model takes five times as long as passing
it. A kernel has one signature, so it is enough to check each array against that as it is unpacked.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir
from numba import types

from facto_planner.kernels.numba_versions import numba_internals

with numba_internals():
    from numba.core import cgutils
    from numba.core.boxing import box_array, unbox_array
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.pythonapi import NativeValue, _boxers, _unboxers
    from numba.np.numpy_support import as_dtype

# The offsets of fields in NumPy's PyArrayObject and PyArray_Descr, which are the same in NumPy 1 and 2.
_HEAD, _WORD = object.__basicsize__, ctypes.sizeof(ctypes.c_void_p)
_DIMENSIONS, _DTYPE, _FLAGS = _HEAD + _WORD, _HEAD + 5 * _WORD, _HEAD + 6 * _WORD
_KIND, _BYTE_ORDER = _HEAD + _WORD, _HEAD + _WORD + 2
_READABLE, _WRITEABLE = 0x0001 | 0x0100, 0x0400  # flags: C-contiguous and aligned; writeable
_SWAPPED = ord(np.dtype(float).newbyteorder().byteorder)

_NDARRAY = "facto_ndarray_type"
llvm.add_symbol(_NDARRAY, id(np.ndarray))


class Entry(partial[Any]):
    """A kernel as Python calls it. Other kernels see its dispatcher.

    As a `partial` it passes a call on with no Python frame in between.
    """

    def __new__(cls, dispatcher: Any, compile_it: Callable[[Any], Any]) -> Entry:
        def first_call(*arguments: Any) -> Any:
            (compiled,) = compile_it(dispatcher).overloads.values()
            entry.__setstate__((compiled.entry_point, (), None, vars(entry)))  # type: ignore[attr-defined]
            return entry(*arguments)

        entry = super().__new__(cls, first_call)
        vars(entry).update(__name__=dispatcher.__name__, __doc__=dispatcher.__doc__)
        vars(entry).update(_dispatcher=dispatcher, _numba_type_=dispatcher._numba_type_)
        return entry


@contextmanager
def checked_arrays() -> Iterator[None]:
    """What is compiled inside raises TypeError for a wrong array. Nothing else can be compiled meanwhile."""
    with global_compiler_lock:
        previous = _unboxers.functions[types.Array], _boxers.functions[types.Array]
        _unboxers.functions[types.Array], _boxers.functions[types.Array] = _unbox_checked, _box_plain
        try:
            yield
        finally:
            _unboxers.functions[types.Array], _boxers.functions[types.Array] = previous


def _box_plain(kind: Any, array: Any, boxer: Any) -> Any:
    """numba's own packing has Python unpickle the class of every array that is returned. Ours are all ndarrays."""

    def ndarray(_pickled: Any) -> Any:
        boxer.pyapi.incref(_ndarray_type(boxer.builder))
        return _ndarray_type(boxer.builder)

    boxer.pyapi.unserialize = ndarray
    try:
        return box_array(kind, array, boxer)
    finally:
        del boxer.pyapi.unserialize


def _unbox_checked(kind: Any, given: Any, unboxer: Any) -> Any:
    """numba's own unpacking checks only the size of an item."""
    builder = unboxer.builder
    array = cgutils.alloca_once(builder, unboxer.context.get_value_type(kind), zfill=True)
    failed = cgutils.alloca_once_value(builder, cgutils.true_bit)
    with builder.if_then(_is_array(builder, given), likely=True):  # noqa: SIM117 (the inner test may not run first)
        with builder.if_then(_matches(builder, given, kind), likely=True):
            unpacked = unbox_array(kind, given, unboxer)
            builder.store(unpacked.value, array)
            builder.store(unpacked.is_error, failed)
    with builder.if_then(builder.load(failed), likely=False):
        wanted = "records" if isinstance(kind.dtype, types.Record) else kind.dtype
        layout = "contiguous, writeable" if kind.mutable else "contiguous"
        unboxer.pyapi.err_set_string(
            "PyExc_TypeError", f"A kernel needs a {layout} {kind.ndim}-dimensional array of {wanted}."
        )
    return NativeValue(builder.load(array), is_error=builder.load(failed))


def _field(builder: Any, owner: Any, offset: int, kind: Any) -> Any:
    address = builder.gep(builder.bitcast(owner, cgutils.voidptr_t), [cgutils.intp_t(offset)])
    return builder.load(builder.bitcast(address, kind.as_pointer()))


def _ndarray_type(builder: Any) -> Any:
    return builder.module.globals.get(_NDARRAY) or ir.GlobalVariable(builder.module, ir.IntType(8), _NDARRAY)


def _is_array(builder: Any, given: Any) -> Any:
    module, pointer = builder.module, cgutils.voidptr_t
    is_subtype = cgutils.get_or_insert_function(
        module, ir.FunctionType(cgutils.int32_t, [pointer, pointer]), "PyType_IsSubtype"
    )
    own_type = _field(builder, given, _HEAD - _WORD, pointer)
    return cgutils.is_true(builder, builder.call(is_subtype, [own_type, _ndarray_type(builder)]))


def _matches(builder: Any, array: Any, kind: Any) -> Any:
    number, letter = cgutils.int32_t, ir.IntType(8)
    dtype = _field(builder, array, _DTYPE, cgutils.voidptr_t)
    usable = number(_READABLE | _WRITEABLE if kind.mutable else _READABLE)
    matches = builder.icmp_signed("==", builder.and_(_field(builder, array, _FLAGS, number), usable), usable)
    for test in (
        builder.icmp_signed("==", _field(builder, array, _DIMENSIONS, number), number(kind.ndim)),
        builder.icmp_signed("==", _field(builder, dtype, _KIND, letter), letter(ord(as_dtype(kind.dtype).kind))),
        builder.icmp_signed("!=", _field(builder, dtype, _BYTE_ORDER, letter), letter(_SWAPPED)),
    ):
        matches = builder.and_(matches, test)
    return matches
