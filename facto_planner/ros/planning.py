"""From a MotionPlanRequest and the scene that goes with it to a MotionPlanResponse."""

from __future__ import annotations

import contextlib
from dataclasses import asdict, replace
from functools import lru_cache
from threading import Event

from moveit_msgs.msg import MotionPlanRequest, MotionPlanResponse, PlanningScene, RobotState
from moveit_msgs.msg import MoveItErrorCodes as Codes
from rclpy.node import Node

from facto_planner import messages
from facto_planner.errors import InputError
from facto_planner.messages.scene_writer import state_message
from facto_planner.options import Options
from facto_planner.planner import Planner
from facto_planner.request import Request
from facto_planner.result import Result
from facto_planner.robot.robot import Robot
from facto_planner.ros.conversions import as_message, joint_trajectory
from facto_planner.ros.displays import Displays
from facto_planner.ros.failures import Failures
from facto_planner.ros.goal_scene import goal_scene, is_whole
from facto_planner.ros.joint_states import JointStates
from facto_planner.ros.lookout import Lookout
from facto_planner.ros.outcomes import Refusal, error_code
from facto_planner.ros.parameters import Parameters
from facto_planner.ros.scene_monitor import SceneMonitor
from facto_planner.ros.settings import Settings
from facto_planner.ros.waiting import Waiter
from facto_planner.scene.scene import Scene
from facto_planner.trajectory.trajectory import Trajectory


@lru_cache(maxsize=1)
def planner_for(robot: Robot, options: Options) -> Planner:
    return Planner(robot, **asdict(options))


def rehearse(planner: Planner) -> None:
    """Plan a small motion of each group, so that the first request finds every cache filled."""
    robot, scene = planner.robot, Scene(planner.robot)
    for states in robot.semantics.states.values():
        with contextlib.suppress(InputError):
            scene.set_positions(next(iter(states.values()), {}))
    for group, joints in robot.groups.items():
        with contextlib.suppress(InputError):
            planner.plan(scene, Request([scene.positions[name] + 1e-3 for name in joints], group=group, allowed_time=1))
    as_message(PlanningScene, messages.scene_message(scene))


class Planning:
    """`solving` counts the requests that the planner is working on."""

    def __init__(
        self,
        node: Node,
        parameters: Parameters,
        states: JointStates,
        monitor: SceneMonitor,
        displays: Displays,
        waiter: Waiter,
    ) -> None:
        self._logger, self._parameters, self._states = node.get_logger(), parameters, states
        self._monitor, self._displays, self._waiter = monitor, displays, waiter
        self._failures = Failures(node, waiter.threads)
        self._waiting, self.solving = 0, 0

    async def plan(self, message: MotionPlanRequest, given: PlanningScene, cancel: Event) -> MotionPlanResponse:
        """A success, or a Refusal. `given` is the scene that came with the request."""
        response, _, _ = await self._plan(message, given, cancel, to_execute=False)
        return response

    async def plan_to_execute(
        self, message: MotionPlanRequest, given: PlanningScene, cancel: Event
    ) -> tuple[MotionPlanResponse, Lookout]:
        """The motion starts at the measured state, whatever the messages say."""
        if message.start_state.joint_state.name or message.start_state.attached_collision_objects:
            self._logger.warning("start_state has no effect: a motion to execute starts at the robot's current state.")
        message.start_state, settings = RobotState(is_diff=True), self._parameters.settings
        response, trajectory, planned_in = await self._plan(message, given, cancel, to_execute=True)

        def check(current: Scene, rest: Trajectory, request: Request) -> Result:
            # What the goal places relative to a link, or attaches where it stands, must not travel with the arm.
            scene = current.copy()
            scene.set_positions(planned_in.positions)
            scene = goal_scene(given, scene, to_execute=True)
            scene.set_positions(current.positions)
            result = planner_for(scene.robot, settings.options).check(scene, rest, request)
            self._displays.show_contact(result.fault)
            return result

        threads, tolerance = self._waiter.threads, settings.execution.start_tolerance
        return response, Lookout(trajectory, planned_in, lambda: self._current(given), check, threads, tolerance)

    async def _plan(
        self, message: MotionPlanRequest, given: PlanningScene, cancel: Event, to_execute: bool
    ) -> tuple[MotionPlanResponse, Trajectory, Scene]:
        settings = self._parameters.settings
        if self._waiting >= settings.max_requests:
            raise Refusal(Codes.FAILURE, f"The planner is busy with {self._waiting} requests, which is max_requests.")
        self._waiting += 1
        try:
            if not is_whole(given):
                await self._await_scene(cancel, settings.execution.timeout)
            current = self._current(given)
            stated = {*message.start_state.joint_state.name, *given.robot_state.joint_state.name}
            stated |= self._monitor.stated - self._states.readings.keys()
            self._check_states(current, message.group_name, set() if to_execute else stated, settings.max_state_age)
            self.solving += 1
            try:
                response, trajectory = await self._waiter.in_thread(
                    lambda: self._solve(message, goal_scene(given, current, to_execute), settings, cancel)
                )
            finally:
                self.solving -= 1
        finally:
            self._waiting -= 1
        return response, trajectory, current

    async def _await_scene(self, cancel: Event, seconds: float) -> None:
        if not await self._waiter.until(lambda: cancel.is_set() or not self._monitor.behind, seconds):
            raise Refusal(Codes.COLLISION_CHECKING_UNAVAILABLE, f"move_group did not send its scene in {seconds:g} s.")

    def _current(self, given: PlanningScene) -> Scene:
        if self._monitor.unreadable and not is_whole(given):
            words = f"move_group's scene cannot be read: {self._monitor.unreadable}"
            raise Refusal(Codes.COLLISION_CHECKING_UNAVAILABLE, words)
        return self._monitor.current()

    def _check_states(self, scene: Scene, group: str, stated: set[str], max_age: float) -> None:
        """The joints that no message has stated need a fresh measurement."""
        planned = scene.robot.group_joints(group)
        if stale := self._states.staleness([name for name in planned if name not in stated], max_age):
            raise stale
        if unsure := [
            name for name in scene.positions if name not in stated and self._states.staleness([name], max_age)
        ]:
            assumed = ", ".join(f"{name} at {scene.positions[name]:.4g}" for name in unsure)
            self._logger.warning(f"With no fresh joint state, the plan assumes {assumed}.")

    def _solve(
        self, message: MotionPlanRequest, scene: Scene, settings: Settings, cancel: Event
    ) -> tuple[MotionPlanResponse, Trajectory]:
        try:
            start, request = _read_without_noise(message, scene, settings.rest_velocity)
            result = planner_for(scene.robot, settings.options).plan(start, request, cancel)
            for warning in result.warnings:
                self._logger.warning(warning)
            self._displays.show_contact(result.fault)
            if not result or result.trajectory is None:
                raise Refusal(result.status, result.message)
        except Exception as error:
            if not cancel.is_set():
                self._failures.record(message, scene, settings, str(error))
            raise
        response = MotionPlanResponse(
            trajectory_start=as_message(RobotState, state_message(start)),
            group_name=request.group or scene.robot.default_group,
            planning_time=result.seconds,
            error_code=error_code(Codes.SUCCESS, result.message),
        )
        response.trajectory.joint_trajectory = joint_trajectory(result.trajectory, scene.robot.planning_frame)
        self._displays.show_plan(response.trajectory_start, response.trajectory)
        self._logger.info(f"{response.group_name}, {1e3 * result.seconds:.1f} ms: {result.message}")
        return response, result.trajectory


def _read_without_noise(message: MotionPlanRequest, scene: Scene, rest_velocity: float) -> tuple[Scene, Request]:
    start, request = messages.read_request(message, scene)
    assert isinstance(request, Request)
    if request.start_velocity and max(map(abs, request.start_velocity.values())) <= rest_velocity:
        # The sources are cleared too, so that a saved request replays alike.
        message.start_state.joint_state.velocity, scene.velocities, start.velocities = [], {}, {}
        request = replace(request, start_velocity=None)
    return start, request
