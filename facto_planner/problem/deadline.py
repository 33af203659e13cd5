"""When to stop."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Protocol

from facto_planner.errors import Status
from facto_planner.result import Fault, PlanningFailure


class Cancel(Protocol):
    """Such as a threading.Event."""

    def is_set(self) -> bool: ...


class Deadline:
    """Checked between kernel calls, each of which does a few milliseconds of work at most.

    `obstacle` says what is in the way at present; it is asked only if the search fails.
    """

    def __init__(self, allowed: float, cancel: Cancel | None = None) -> None:
        self.allowed, self._cancel, self._began = allowed, cancel, time.perf_counter()
        self.obstacle: Callable[[], Fault | None] = lambda: None

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    def check(self) -> None:
        if self._cancel is not None and self._cancel.is_set():
            raise PlanningFailure(Status.PREEMPTED, Fault(f"The request was cancelled after {self.elapsed:.3f} s."))
        if self.elapsed > self.allowed:
            raise self.failure(Status.TIMED_OUT, f"No motion was found in the allowed {self.allowed:g} s")

    def failure(self, status: Status, opening: str) -> PlanningFailure:
        fault = self.obstacle()
        return PlanningFailure(status, fault.within(f"{opening}; on the last try") if fault else Fault(f"{opening}."))
