"""Certifying the rest of a planned motion again whenever its surroundings change."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from concurrent.futures import Executor, Future

import numpy as np
from moveit_msgs.msg import MoveItErrorCodes as Codes

from facto_planner.request import Request
from facto_planner.result import Result
from facto_planner.ros.outcomes import Refusal
from facto_planner.scene.scene import Scene
from facto_planner.trajectory.trajectory import Trajectory

Check = Callable[[Scene, Trajectory, Request], Result]


class Lookout:
    """`trajectory` is known to be safe in `planned_in`. Other joints count as moved beyond `tolerance`."""

    def __init__(
        self,
        trajectory: Trajectory,
        planned_in: Scene,
        current: Callable[[], Scene],
        check: Check,
        threads: Executor,
        tolerance: float,
    ) -> None:
        self.trajectory, self._checked, self._current = trajectory, planned_in, current
        self._check, self._threads, self._tolerance = check, threads, tolerance
        self._job: Future[Result] | None = None

    def look(self, elapsed: float) -> bool:
        """Whether no check is under way. A failed one raises a Refusal. `elapsed` is the time into the motion, in s."""
        if self._job is None:
            if self._differs(scene := self._current()):
                self._checked = scene
                rest = _remainder(self.trajectory, elapsed, scene.positions)
                self._job = self._threads.submit(self._check, scene, *rest)
        elif self._job.done():
            result, self._job = self._job.result(), None
            if not result:
                words = f"The scene has changed since the motion was planned. {result.message}"
                raise Refusal(Codes.MOTION_PLAN_INVALIDATED_BY_ENVIRONMENT_CHANGE, words)
        return self._job is None

    def _differs(self, scene: Scene) -> bool:
        old, moving = self._checked, self.trajectory.joint_names
        others = [abs(value - old.positions[name]) for name, value in scene.positions.items() if name not in moving]
        return (
            any(getattr(scene, part) != getattr(old, part) for part in ("objects", "attached", "padding", "scale"))
            or (scene.allowed is not old.allowed and scene.allowed.key != old.allowed.key)
            or not np.array_equal(scene.base_pose, old.base_pose)
            or max(others, default=0.0) > self._tolerance
        )


def _remainder(trajectory: Trajectory, elapsed: float, measured: Mapping[str, float]) -> tuple[Trajectory, Request]:
    """From the last point that has been passed, and the request that this part answers."""
    names, times = trajectory.joint_names, trajectory.times
    due = trajectory.positions[: np.searchsorted(times, elapsed) + 1]
    # The robot may be behind its schedule, so the clock alone would skip a part that is still ahead of it.
    nearest = np.abs(due - [measured[name] for name in names]).max(axis=1).argmin()
    first = max(int(nearest) - 1, 0)
    states = trajectory.positions, trajectory.velocities, trajectory.accelerations
    rows = [None if state is None else state[first:] for state in states]
    start, velocity, acceleration = (None if row is None else dict(zip(names, row[0], strict=True)) for row in rows)
    goal = dict(zip(names, trajectory.positions[-1], strict=True))
    request = Request(goal, start, start_velocity=velocity, start_acceleration=acceleration)
    return Trajectory(names, times[first:], *rows), request
