"""When to stop."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Protocol

from facto_planner.errors import Status
from facto_planner.kernels.watch import Watch
from facto_planner.result import Fault, PlanningFailure

TIME_TO_EXPLAIN = 0.008  # s for finding out what was in the way, once time has run out


class Cancel(Protocol):
    """Such as a threading.Event."""

    def is_set(self) -> bool: ...


class Deadline:
    """Checked between kernel calls. A kernel whose work has no bound heeds `watch`; `check` before using its answer.

    `obstacle` says what is in the way at present; it is asked only if the search fails.
    """

    def __init__(self, allowed: float, cancel: Cancel | None = None) -> None:
        self.allowed, self._began = allowed, time.perf_counter()
        self._clock = _Clock(self._began + allowed, cancel)
        self.watch = Watch(self._clock.is_over)
        self.obstacle: Callable[[], Fault | None] = lambda: None

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    def check(self) -> None:
        if self.watch.errors:
            raise self.watch.errors[0]
        if not self._clock.is_over():
            return
        if self._clock.cancelled:
            raise PlanningFailure(Status.PREEMPTED, Fault(f"The request was cancelled after {self.elapsed:.3f} s."))
        raise self.failure(Status.TIMED_OUT, f"No motion was found in the allowed {self.allowed:g} s")

    def failure(self, status: Status, opening: str) -> PlanningFailure:
        explain, self.obstacle = self.obstacle, lambda: None
        end, self._clock.end = self._clock.end, max(self._clock.end, time.perf_counter() + TIME_TO_EXPLAIN)
        self.watch.resume()
        try:
            fault = explain()
        except PlanningFailure:
            fault = None
        finally:
            self._clock.end = end
        return PlanningFailure(status, fault.within(f"{opening}; on the last try") if fault else Fault(f"{opening}."))


class _Clock:
    def __init__(self, end: float, cancel: Cancel | None) -> None:
        self.end, self._cancel, self.cancelled = end, cancel, False

    def is_over(self) -> bool:
        """Once true, it stays true until `end` is moved."""
        self.cancelled = self.cancelled or (self._cancel is not None and self._cancel.is_set())
        return self.cancelled or time.perf_counter() > self.end
