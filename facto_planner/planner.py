"""The planner."""

from __future__ import annotations

import copy
import math
import time
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future
from dataclasses import replace
from typing import Any

from facto_planner.certify.checking import check_trajectory
from facto_planner.collision.body_geometry import prepare_links
from facto_planner.errors import InputError
from facto_planner.kernels.jit import Progress, compile_all
from facto_planner.options import Options
from facto_planner.problem.deadline import Cancel, Deadline
from facto_planner.request import Request, as_legs
from facto_planner.result import PlanningFailure, Result
from facto_planner.robot.robot import JointValues, Robot
from facto_planner.scene.scene import Scene
from facto_planner.search.planning import plan_legs
from facto_planner.search.queries import Clearance, find_solutions, judge_state, measure_clearance
from facto_planner.search.rehearsal import rehearse
from facto_planner.search.seeds import prepare_bases
from facto_planner.support.memo import in_background
from facto_planner.trajectory.trajectory import Trajectory

IN_FLIGHT = 4096  # requests handed to an executor ahead of the one whose result is awaited


class Planner:
    """Plans for one robot. It keeps no state between requests, so threads may share it.

    Keyword arguments are the fields of `facto_planner.options.Options`.
    """

    def __init__(self, robot: Robot, **options: Any) -> None:
        if not isinstance(robot, Robot):
            raise InputError(f'Planner needs a Robot, such as Robot.load("fr3"), not {robot!r:.60}.')
        self.robot, self.options = robot, Options(**options)
        self._warm = False

    def warm_up(self, progress: Progress | None = None) -> None:
        """Compile or load the kernels and fit the robot's spheres. `plan` does this itself, outside its time.

        `progress(done, total, name)` is called only if there is compiling or fitting to do.
        """
        if not self._warm:
            compile_all(progress)
            rehearse()
            prepare_links(self.robot, progress)
            prepare_bases(self.options, joints=len(self.robot.groups.get(self.robot.default_group, ())) or 1)
            self._warm = True

    def plan(self, scene: Scene, request: Request | Sequence[Request], cancel: Cancel | None = None) -> Result:
        """A certified motion, or the reason that there is none. Bad input raises InputError.

        A list of requests is planned as one motion. Setting `cancel`, such as a threading.Event, ends the search.
        """
        self._check_scene(scene)
        legs = as_legs(request)
        if not self._warm and cancel is not None:
            try:
                in_background(self.warm_up, Deadline(math.inf, cancel).checkpoint)
            except PlanningFailure as failure:
                return Result(failure.status, failure.fault.message, fault=failure.fault)
        self.warm_up()
        return plan_legs(scene, legs, self.options, cancel)

    def plan_many(
        self, problems: Iterable[tuple[Scene, Request | Sequence[Request]]], executor: Executor | None = None
    ) -> Iterator[Result]:
        """The results of (scene, request) pairs, in their order, from any executor: threads, processes or a cluster."""
        if executor is None:
            yield from (self.plan(scene, request) for scene, request in problems)
            return
        waiting: deque[Future[Result]] = deque()
        try:
            for scene, request in problems:
                snapshot = scene.copy() if isinstance(scene, Scene) else scene  # the caller may go on to change it
                waiting.append(
                    executor.submit(self.plan, snapshot, copy.copy(request) if isinstance(request, list) else request)
                )
                while waiting and (len(waiting) >= IN_FLIGHT or waiting[0].done()):
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            for future in waiting:
                future.cancel()

    def check(self, scene: Scene, trajectory: Trajectory, request: Request | Sequence[Request] | None = None) -> Result:
        """Certify any trajectory. A failure's `fault` is the first in time.

        With a request it must also begin at its start, keep its path constraints and scaled limits, and reach a goal.
        """
        self._check_scene(scene)
        legs = () if request is None else as_legs(request)
        self.warm_up()
        began = time.perf_counter()
        result = check_trajectory(scene, trajectory, legs, self.options)
        return replace(result, seconds=time.perf_counter() - began)

    def check_state(self, scene: Scene, state: JointValues = None, *, group: str | None = None) -> Result:
        """Whether a motion of the group could begin at `state`, laid over the scene's own, and if not, why."""
        return judge_state(self._in_state(scene, state, group), group, self.options)

    def clearance(self, scene: Scene, state: JointValues = None, *, group: str | None = None) -> Clearance:
        """The true distance from what the group moves to the nearest obstacle or other arm, and that pair.

        Two links of one arm count only if they touch.
        """
        return measure_clearance(self._in_state(scene, state, group), group, self.options)

    def solutions(
        self, scene: Scene, goal: Any, state: JointValues = None, *, group: str | None = None
    ) -> list[dict[str, float]]:
        """Valid joint values that meet a goal, the nearest to `state` first. If there are none, `plan` tells why."""
        return find_solutions(self._in_state(scene, state, group), goal, group, self.options)

    def _in_state(self, scene: Scene, state: JointValues, group: str | None) -> Scene:
        self._check_scene(scene)
        moved = scene.copy()
        if state is not None:
            moved.set_positions(state, group)
        self.warm_up()
        return moved

    def _check_scene(self, scene: Scene) -> None:
        if not isinstance(scene, Scene):
            raise InputError(f"Expected a Scene and a Request, not {type(scene).__name__} in place of the Scene.")
        if scene.robot is not self.robot and scene.robot.sources != self.robot.sources:
            raise InputError(
                f"The scene is for another robot ({scene.robot.name!r}) than the planner ({self.robot.name!r})."
            )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_warm": False}
