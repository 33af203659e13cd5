"""Certifying the rest of a motion again whenever its surroundings change, and finding a way round."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor, Future
from typing import Any

import numpy as np
from moveit_msgs.msg import MoveItErrorCodes as Codes
from moveit_msgs.msg import PlanningScene

from facto_planner.request import Request
from facto_planner.result import Result
from facto_planner.ros.goal_scenes import goal_scene
from facto_planner.ros.outcomes import Refusal
from facto_planner.ros.planning import Planning
from facto_planner.scene.scene import Scene
from facto_planner.support.values import Array
from facto_planner.trajectory.trajectory import Trajectory

KEPT_BY_A_DETOUR = (
    "group",
    "path_constraints",
    "velocity_scaling",
    "acceleration_scaling",
    "max_cartesian_speed",
    "speed_link",
    "basis",
)


class Blocked(Refusal):
    """The rest of the motion is unsafe from `time` on, in the trajectory's s."""

    def __init__(self, result: Result) -> None:
        words = f"The scene has changed since the motion was planned. {result.message}"
        super().__init__(Codes.MOTION_PLAN_INVALIDATED_BY_ENVIRONMENT_CHANGE, words)
        self.time = (result.fault.time if result.fault else None) or 0.0


class Lookout:
    """Watches over one motion.

    Attributes:
        trajectory: It is known to be safe in the node's scene `checked_in` with the goal's own scene `given`.
        detours_left: How many more times `detour` may be used.
    """

    def __init__(
        self,
        planning: Planning,
        threads: Executor,
        trajectory: Trajectory,
        checked_in: Scene,
        given: PlanningScene,
        tolerance: float,
    ) -> None:
        """A joint that the trajectory leaves out counts as moved beyond `tolerance`."""
        self.trajectory, self.detours_left = trajectory, 0
        self._planning, self._threads, self._given, self._tolerance = planning, threads, given, tolerance
        self._first_scene = checked_in
        self._checked_in: Scene | None = checked_in
        self._check: Future[Result] | None = None
        self._request: Request | None = None

    def allow_detours(self, request: Request, count: int) -> None:
        """Each keeps the group, the path constraints and the speeds of this request."""
        self._request, self.detours_left = request, count

    def look(self, progress: float) -> bool:
        """Whether no check is under way. A failed one raises Blocked. `progress` is in the trajectory's s."""
        if self._check is None:
            if self._differs(current := self._planning.current_scene(self._given)):
                self._checked_in = current
                first = max(int(np.searchsorted(self.trajectory.times, progress, side="right")) - 1, 0)
                self._check = self._threads.submit(self._check_rest, current, self.trajectory, first)
        elif self._check.done():
            result, self._check = self._check.result(), None
            if not result:
                raise Blocked(result)
        return self._check is None

    def detour(self, point: int, allowed_time: float) -> Future[Trajectory | None]:
        """The trajectory up to this point, and from its state a new way to the same end."""
        self.detours_left -= 1
        current = self._planning.current_scene(self._given)
        return self._threads.submit(self._plan_detour, current, self.trajectory, point, allowed_time)

    def follow(self, trajectory: Trajectory) -> None:
        """Watch over this one instead. The next look certifies it."""
        self.trajectory, self._checked_in = trajectory, None

    def _check_rest(self, current: Scene, trajectory: Trajectory, first: int) -> Result:
        first = min(first, len(trajectory.times) - 2)
        rest = Trajectory(trajectory.joint_names, *(_rows(part, slice(first, None)) for part in _parts(trajectory)))
        result = self._planning.planner.check(self._whole(current), rest, _onward_request(trajectory, first))
        self._planning.displays.show_contact(result.fault)
        return result

    def _plan_detour(self, current: Scene, old: Trajectory, point: int, allowed_time: float) -> Trajectory | None:
        kept = {name: getattr(self._request, name) for name in KEPT_BY_A_DETOUR}
        request = _onward_request(old, point, allowed_time=allowed_time, **kept)
        new = self._planning.planner.plan(self._whole(current), request).trajectory
        return None if new is None else _spliced(old, point, new)

    def _whole(self, current: Scene) -> Scene:
        """What the goal places relative to a link, or attaches where it stands, must not travel with the arm."""
        scene = current.copy()
        scene.set_positions(self._first_scene.positions)
        scene = goal_scene(self._given, scene, to_execute=True)
        scene.set_positions(current.positions)
        return scene

    def _differs(self, scene: Scene) -> bool:
        if (old := self._checked_in) is None:
            return True
        moving = self.trajectory.joint_names
        others = [abs(value - old.positions[name]) for name, value in scene.positions.items() if name not in moving]
        return (
            any(getattr(scene, part) != getattr(old, part) for part in ("objects", "attached", "padding", "scale"))
            or (scene.allowed is not old.allowed and scene.allowed.key != old.allowed.key)
            or not np.array_equal(scene.base_pose, old.base_pose)
            or max(others, default=0.0) > self._tolerance
        )


def _parts(trajectory: Trajectory) -> Sequence[Array | None]:
    return trajectory.times, trajectory.positions, trajectory.velocities, trajectory.accelerations


def _rows(values: Array | None, which: int | slice) -> Array | None:
    return None if values is None else values[which]


def _onward_request(trajectory: Trajectory, point: int, **fields: Any) -> Request:
    """From the state at one point to the trajectory's end."""
    names, rows = trajectory.joint_names, [_rows(part, point) for part in _parts(trajectory)[1:]]
    start, velocity, acceleration = (None if row is None else dict(zip(names, row, strict=True)) for row in rows)
    goal = dict(zip(names, trajectory.positions[-1], strict=True))
    return Request(goal, start, start_velocity=velocity, start_acceleration=acceleration, **fields)


def _spliced(old: Trajectory, point: int, new: Trajectory) -> Trajectory:
    """`new` begins in the state of that point."""
    before, after = (*_parts(old), old.efforts), (old.times[point] + new.times, *_parts(new)[1:], new.efforts)
    parts = [
        None if first is None or second is None else np.concatenate([first[:point], second])
        for first, second in zip(before, after, strict=True)
    ]
    return Trajectory(old.joint_names, *parts)
