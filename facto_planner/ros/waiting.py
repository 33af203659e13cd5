"""What the node's coroutines await. All callbacks share one thread, which must never block."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.task import Future

from facto_planner.ros.settings import DECLARATIONS

T = TypeVar("T")
TICK = 0.01  # s


class Waiter:
    def __init__(self, node: Node) -> None:
        self._executor = node.executor
        # Threads start on demand. With one for each request, a hard request delays no other's deadline or cancelling.
        self.threads = ThreadPoolExecutor(DECLARATIONS["max_requests"].valid[1])
        self._sleepers: list[Future] = []
        self._timer = node.create_timer(TICK, self._wake_sleepers, clock=Clock(clock_type=ClockType.STEADY_TIME))

    async def in_thread(self, work: Callable[[], T]) -> T:
        finished = Future(executor=self._executor)

        def finish(_: object) -> None:
            finished.set_result(None)
            self._executor.wake()

        job = self.threads.submit(work)
        job.add_done_callback(finish)
        await finished
        return job.result()

    async def until(self, condition: Callable[[], object], seconds: float) -> bool:
        """Whether the condition came true in time."""
        deadline = time.monotonic() + seconds
        while not condition():
            if time.monotonic() > deadline:
                return False
            self._sleepers.append(tick := Future(executor=self._executor))
            if self._timer.is_canceled():
                self._timer.reset()
            await tick
        return True

    def _wake_sleepers(self) -> None:
        sleepers, self._sleepers = self._sleepers, []
        for sleeper in sleepers:
            sleeper.set_result(None)
        if not sleepers:
            self._timer.cancel()
