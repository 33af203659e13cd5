"""Decorators that compile a function for exactly the types in its annotations.

Fixed types mean that nothing compiles later, inside some request: a new robot or scene is only new data.
"""

from __future__ import annotations

import contextlib
import gc
import inspect
import re
import shutil
import threading
import typing
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from types import SimpleNamespace
from typing import Annotated, Any, TypeVar

import llvmlite.binding as llvm
import numba
from numba import types
from numba.extending import intrinsic

from facto_planner.kernels.entry import Entry, checked_arrays
from facto_planner.kernels.numba_versions import numba_internals
from facto_planner.support.storage import cache_folder, digest
from facto_planner.support.values import Array

with numba_internals():
    from numba.core import cgutils
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

Floats = Annotated[Array, types.float64[::1]]
Column = Annotated[Array, types.float64[:]]  # as Floats, with any stride
Floats2 = Annotated[Array, types.float64[:, ::1]]
Floats3 = Annotated[Array, types.float64[:, :, ::1]]
Frozen = Annotated[Array, types.Array(types.float64, 1, "C", readonly=True)]  # as Floats, and may be read-only
Frozen2 = Annotated[Array, types.Array(types.float64, 2, "C", readonly=True)]
Singles2 = Annotated[Array, types.float32[:, ::1]]
Ints = Annotated[Array, types.int64[::1]]
Flags = Annotated[Array, types.boolean[::1]]
Flags2 = Annotated[Array, types.boolean[:, ::1]]

Progress = Callable[[int, int, str], None]  # kernels done, kernels in all, the name of the next
Function = TypeVar("Function", bound=Callable[..., Any])

# Infinities mark absent limits, so the fast-math flags that assume finite values stay off.
_FLAGS: dict[str, Any] = {"fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy", "no_cfunc_wrapper": True}
_PACKAGE = Path(__file__).parents[1]
_KERNELS: list[Any] = []
_LOCK = threading.RLock()


class _InnerLibrary(JITCodeLibrary):
    """Keeps an inner function as LLVM code, to be optimised as part of each kernel. That halves the first compile."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """With no machine code there is nowhere to register a Python environment, and no need for one."""
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class _InnerCompiler(Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _InnerLibrary(self.state.targetctx.codegen(), "inner")


def one(dtype: Any) -> Any:
    """The numba type of one record of this structured dtype."""
    return numba.from_dtype(dtype)


def many(dtype: Any) -> Any:
    """The numba type of an array of such records."""
    return types.Array(one(dtype), 1, "C")


@numba_internals()
def kernel(function: Function) -> Function:
    """An entry point from Python, which takes no keywords. It is cached on disk and releases the GIL."""
    return typing.cast(Function, Entry(_dispatcher(function), _compile))


def _dispatcher(function: Callable[..., Any], **flags: Any) -> Any:
    dispatcher = numba.njit(nogil=True, **flags, **_FLAGS)(function)
    dispatcher.cache_folder = cache_folder() / "kernels" / _source_key(function.__module__)
    dispatcher.symbol, dispatcher.needs = None, [other for other in _KERNELS if other.symbol]
    _enable_caching(dispatcher)
    _KERNELS.append(dispatcher)
    return dispatcher


@numba_internals()
def shared(function: Function) -> Function:
    """A large inner function that several kernels call. It is compiled once and linked to them by name, so it
    must be defined before them."""
    dispatcher = _dispatcher(function, _nrt=False, no_cpython_wrapper=True)
    dispatcher.symbol = f"facto_{function.__name__}"

    def signature() -> Any:
        return _numba_type(typing.get_type_hints(function, include_extras=True)["return"])(*_signature(function))

    def call(context: Any, builder: Any, called: Any, values: Any) -> Any:
        convention, result = context.call_conv, called.return_type
        target = cgutils.get_or_insert_function(
            builder.module, convention.get_function_type(result, called.args), dispatcher.symbol
        )
        return convention.call_function(builder, target, result, called.args, values)[1]

    def typer(context: Any, *arguments: Any) -> Any:
        return signature(), call

    parameters = ["context", *inspect.signature(function).parameters]
    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    typer.__signature__ = inspect.Signature([inspect.Parameter(name, kind) for name in parameters])  # type: ignore[attr-defined]
    return typing.cast(Function, intrinsic(typer))


@numba_internals()
def inner(function: Function, inline: bool = False) -> Function:
    """A function that only kernels call. It counts no references, so it may neither allocate nor return arrays."""
    flags: dict[str, Any] = _FLAGS | {"_nrt": False, "no_cpython_wrapper": True, "forceinline": inline}
    dispatcher: Any = numba.njit(pipeline_class=_InnerCompiler, **flags)(function)
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, keywords: resolve(_signature(function), {})
    return typing.cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """An inner function that is always merged into its caller."""
    return inner(function, inline=True)


def compile_all(progress: Progress | None = None) -> None:
    """Load or compile every imported kernel. `progress` is called only if there is compiling to do."""
    waiting = [dispatcher for dispatcher in _KERNELS if not dispatcher.signatures]
    report = progress if any(not any(k.cache_folder.glob(f"*/*.{k.__name__}-*.nbc")) for k in waiting) else None
    for done, dispatcher in enumerate(waiting):
        if report:
            report(done, len(waiting), dispatcher.__name__)
        _compile(dispatcher)
    if report:
        report(len(waiting), len(waiting), "done")


@numba_internals()
def _compile(dispatcher: Any) -> Any:
    with _LOCK, checked_arrays():
        if dispatcher.signatures:
            return dispatcher
        for other in dispatcher.needs:
            _compile(other)
        signature, collecting = _signature(dispatcher.py_func), gc.isenabled()
        gc.disable()  # numba makes millions of objects, and scanning them would take a fifth of its time
        try:
            dispatcher.compile(signature)
        except numba.core.errors.NumbaError:
            raise
        except Exception:  # a damaged cache file raises whatever unpickling it does, a full disk OSError
            shutil.rmtree(dispatcher.cache_folder, ignore_errors=True)
            with contextlib.suppress(OSError):
                dispatcher.compile(signature)
            dispatcher._cache.disable()
            dispatcher.compile(signature)
        finally:
            if collecting:
                gc.enable()
        dispatcher.disable_compile()
        (compiled,) = dispatcher.overloads.values()
        if dispatcher.symbol:
            llvm.add_symbol(dispatcher.symbol, compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))
        _put_away_module(compiled.library)
        return dispatcher


def _put_away_module(library: Any) -> None:
    """numba keeps each kernel's LLVM module, in case a new kernel calls it. As bitcode it takes a tenth of the room."""
    bitcode = library._get_module_for_linking().as_bitcode()
    library._shared_module, library._get_module_for_linking = None, partial(llvm.parse_bitcode, bitcode)


def _enable_caching(dispatcher: Any) -> None:
    """numba's own folder for a file is kept when a kernel that it imports changes; ours is named after them all."""
    previous = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(dispatcher.cache_folder)  # type: ignore[attr-defined]
    try:
        dispatcher.enable_caching()
    except RuntimeError:  # nowhere to write, so each process compiles
        pass
    finally:
        numba.config.CACHE_DIR = previous  # type: ignore[attr-defined]
    if not str(dispatcher._cache.cache_path).startswith(str(dispatcher.cache_folder)):
        dispatcher._cache.disable()


@cache
def _source_key(module: str) -> str:
    """A digest of a module, and of the modules of kernels or records that it imports."""
    path = _PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_text(encoding="utf-8") if path.is_file() else ""
    if ".kernels." not in source + module:
        return ""
    imported = re.findall(r"^from (facto_planner[\w.]*) import", source, flags=re.MULTILINE)
    return digest(source, *filter(None, map(_source_key, imported)))


def _signature(function: Callable[..., Any]) -> tuple[Any, ...]:
    hints = typing.get_type_hints(function, include_extras=True)
    return tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")


@cache
def _numba_type(hint: Any) -> Any:
    if typing.get_origin(hint) is Annotated:
        return hint.__metadata__[0]
    if hint in (int, float, bool, type(None)):
        return numba.typeof(hint())
    if typing.get_origin(hint) is tuple:
        return types.BaseTuple.from_types([_numba_type(member) for member in typing.get_args(hint)])
    members = [_numba_type(member) for member in typing.get_type_hints(hint, include_extras=True).values()]
    return types.BaseTuple.from_types(members, hint)
