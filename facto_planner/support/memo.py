"""Slow preparations: remembering the last few, and waiting for one without missing a deadline."""

from __future__ import annotations

import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

Value = TypeVar("Value")
Checkpoint = Callable[[], None]  # raises when the request is out of time or cancelled
LOOK_EVERY = 0.002  # s


def carry_on() -> None:
    """The checkpoint of work that has no deadline."""


class Recent:
    """A thread-safe memo of the last few values. Threads that want the same missing value compute it once."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._values: OrderedDict[Hashable, Any] = OrderedDict()
        self._new_locks()
        os.register_at_fork(after_in_child=self._new_locks)  # the threads that hold them do not follow a fork

    @property
    def latest(self) -> Any:
        """The value that was last asked for, or None."""
        with self._lock:
            return next(reversed(self._values.values()), None)

    def peek(self, key: Hashable) -> Any:
        """The value, or None if it would have to be computed."""
        with self._lock:
            value = self._values.pop(key, None)
            if value is not None:
                self._values[key] = value
            return value

    def get(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        if (value := self.peek(key)) is not None:
            return value
        with self._lock:
            turn = self._computing.setdefault(key, threading.Lock())
        try:
            with turn:
                if (value := self.peek(key)) is None:
                    value = self.remember(key, compute())
                return value
        finally:
            with self._lock:
                self._computing.pop(key, None)

    def remember(self, key: Hashable, value: Value) -> Value:
        with self._lock:
            self._values[key] = value
            while len(self._values) > self._size:
                self._values.popitem(last=False)
        return value

    def _new_locks(self) -> None:
        self._lock = threading.Lock()
        self._computing: dict[Hashable, threading.Lock] = {}


def in_background(work: Callable[[], Value], checkpoint: Checkpoint) -> Value:
    """Wait for `work` on a thread of its own, calling `checkpoint` all the while.

    If `checkpoint` raises, the work still runs to its end, so what it puts in a memo serves the next request.
    """
    outcome: Future[Value] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    checkpoint()
    threading.Thread(target=run, name="facto preparation", daemon=True).start()
    while not wait([outcome], LOOK_EVERY).done:
        checkpoint()
    return outcome.result()
