"""How a kernel learns that its request is out of time.

Most kernels do a bounded amount of work and return. A walk through a mesh's tree cannot: its length depends on the
mesh. So it counts its steps on a watch, which asks Python every millisecond or so whether to stop.
"""

from __future__ import annotations

import ctypes
import itertools
from collections.abc import Callable, Iterator

import llvmlite.binding as llvm
import numpy as np
from numba import types

from facto_planner.kernels.jit import Ints, inlined

STEPS_BETWEEN_QUESTIONS = 4096  # a step, such as one node of a tree, takes a few tenths of a microsecond
STEPS_LEFT, STOPPED, ANSWERS = range(3)  # places in a watch's counters; the last is the address of a generator

# The callback is the builtin `next`, not a Python function: Ctrl-C would strike on entering one, and be lost.
_NEXT = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.py_object)(next)
llvm.add_symbol("facto_next_answer", ctypes.cast(_NEXT, ctypes.c_void_p).value)
_next_answer = types.ExternalFunction("facto_next_answer", types.int64(types.int64))


def endless_watch() -> Ints:
    """Counters that never stop a kernel."""
    return np.zeros(3, np.int64)


class Watch:
    """Stops kernels once `is_over` is true. It serves one thread.

    Attributes:
        counters: What kernels are given.
        errors: What was raised while a kernel was asking, such as KeyboardInterrupt. The owner must raise it.
    """

    def __init__(self, is_over: Callable[[], bool]) -> None:
        self.errors: list[BaseException] = []
        self._answers = _answers(is_over, self.errors)
        next(self._answers)
        self.counters = np.array([STEPS_BETWEEN_QUESTIONS, False, id(self._answers)], np.int64)

    @property
    def stopped(self) -> bool:
        """Whether a kernel has given up. Its distances are then zero or less, and mean nothing."""
        return bool(self.counters[STOPPED])

    def resume(self) -> None:
        self.counters[STOPPED] = False

    def __del__(self) -> None:
        self.counters[ANSWERS] = 0


def _answers(is_over: Callable[[], bool], errors: list[BaseException]) -> Iterator[bool]:
    try:
        yield False
        while True:
            yield bool(is_over())
    except (Exception, KeyboardInterrupt, SystemExit) as error:
        errors.append(error)
    yield from itertools.repeat(True)


@inlined
def must_stop(watch: Ints, steps: int) -> bool:
    """Count so many steps of work, and tell whether to give up."""
    watch[STEPS_LEFT] -= steps
    if watch[STEPS_LEFT] < 0 and watch[ANSWERS] and not watch[STOPPED]:
        watch[STEPS_LEFT] = STEPS_BETWEEN_QUESTIONS
        watch[STOPPED] = _next_answer(watch[ANSWERS])
    return watch[STOPPED] != 0
