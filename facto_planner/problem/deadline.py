"""When to stop."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Protocol

from facto_planner.errors import Status
from facto_planner.kernels.watch import Watch
from facto_planner.problem import wording
from facto_planner.result import Fault, PlanningFailure

TIME_TO_EXPLAIN = 0.008  # s for finding out what was in the way, once time has run out


class Cancel(Protocol):
    """Such as a threading.Event."""

    def is_set(self) -> bool: ...


class Deadline:
    """Python calls `checkpoint` between kernels. A kernel whose work has no bound heeds `watch` instead.

    Attributes:
        allowed: In s.
        explain: Finds what is in the way at present, as a clause. It is called only if the search fails.
    """

    def __init__(self, allowed: float, cancel: Cancel | None = None) -> None:
        self.allowed, self._began = allowed, time.perf_counter()
        self._clock = _Clock(self._began + allowed, cancel)
        self.watch = Watch(self._clock.is_over)
        self.explain: Callable[[], Fault | None] = no_explanation

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    def checkpoint(self) -> None:
        """Raise PlanningFailure if the request is out of time or cancelled."""
        if self.watch.errors:
            raise self.watch.errors[0]
        if not self._clock.is_over():
            return
        if self._clock.cancelled:
            raise PlanningFailure(Status.PREEMPTED, Fault(wording.cancelled(self.elapsed)))
        raise self.failure(Status.TIMED_OUT, wording.timed_out(self.allowed))

    def raise_if_interrupted(self) -> None:
        """Call before using a kernel's distances: those of one that gave up mean nothing."""
        if self.watch.stopped:
            self.checkpoint()

    def failure(self, status: Status, opening: str) -> PlanningFailure:
        """With the cause, if it can be found in the little extra time that this grants."""
        explain, end = self.explain, self._clock.end
        self.explain = no_explanation
        self._clock.end = max(end, time.perf_counter() + TIME_TO_EXPLAIN)
        self.watch.resume()
        try:
            fault = explain()
        except PlanningFailure:
            fault = None
        finally:
            self._clock.end = end
        return PlanningFailure(status, fault.within(wording.on_last_try(opening)) if fault else Fault(f"{opening}."))


def no_explanation() -> None:
    return None


class _Clock:
    """Apart from the deadline, so that the watch does not refer back to it."""

    def __init__(self, end: float, cancel: Cancel | None) -> None:
        self.end, self._cancel, self.cancelled = end, cancel, False

    def is_over(self) -> bool:
        """Once true, it stays true until `end` is moved."""
        self.cancelled = self.cancelled or (self._cancel is not None and self._cancel.is_set())
        return self.cancelled or time.perf_counter() > self.end
