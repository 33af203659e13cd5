"""Moving the robot, one motion at a time: planning and executing, or executing what a client gives."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event

from moveit_msgs.action import ExecuteTrajectory
from moveit_msgs.msg import MoveItErrorCodes as Codes
from moveit_msgs.msg import PlanningOptions, PlanningScene, RobotTrajectory

from facto_planner.errors import InputError
from facto_planner.messages import read_trajectory
from facto_planner.ros.controllers import Controller
from facto_planner.ros.conversions import joint_trajectory
from facto_planner.ros.execution import Execution
from facto_planner.ros.joint_states import JointStates
from facto_planner.ros.lookout import Blocked, Lookout
from facto_planner.ros.outcomes import Refusal
from facto_planner.ros.parameters import Parameters
from facto_planner.ros.planning import Plan, Planning, RequestMessage, joints_of
from facto_planner.ros.waiting import Waiter
from facto_planner.scene.scene import Scene
from facto_planner.trajectory.trajectory import Trajectory

DEFAULT_REPLANS = 5  # as in move_group


class Motions:
    def __init__(
        self,
        parameters: Parameters,
        planning: Planning,
        controllers: list[Controller],
        states: JointStates,
        waiter: Waiter,
    ) -> None:
        self._parameters, self._planning, self._controllers = parameters, planning, controllers
        self._states, self._waiter = states, waiter
        self._execution: Execution | None = None

    def brake(self) -> None:
        """From any thread."""
        if execution := self._execution:
            execution.brake()

    async def move(
        self,
        message: RequestMessage,
        given: PlanningScene,
        options: PlanningOptions,
        cancel: Event,
        report: Callable[[Plan], None],
    ) -> RobotTrajectory:
        """Plan, `report` the plan and execute it. Return the trajectory that the robot arrived by."""
        if options.look_around:
            self._planning.warn(["look_around has no effect: the node moves no sensor."])
        replans = (options.replan_attempts if options.replan_attempts > 0 else DEFAULT_REPLANS) if options.replan else 0
        with self._sole_execution(cancel) as execution:
            while True:
                await execution.await_rest(joints_of(self._planning.robot, message))
                plan, planned_in = await self._planning.plan_to_execute(message, given, cancel)
                report(plan)
                lookout = self._lookout(plan.trajectory, planned_in, given)
                if len(plan.legs) == 1 and plan.legs[0].motion == "free":
                    lookout.allow_detours(plan.legs[0], replans)
                elif replans:
                    self._planning.warn(["replan has no effect on a sequence, PTP, LIN or CIRC: it is only stopped."])
                    replans = 0
                try:
                    await execution.run(plan.trajectory, lookout=lookout)
                    return self._as_executed(lookout.trajectory, plan)
                except Blocked as blocked:
                    # A detour that was not found counts as the attempt that is now made from rest.
                    replans = min(replans - 1, lookout.detours_left)
                    if replans < 0:
                        raise
                    self._planning.warn([f"{blocked} The arm has stopped, and plans again."])
                await execution.pause(options.replan_delay)

    async def execute(self, goal: ExecuteTrajectory.Goal, cancel: Event) -> None:
        trajectory, stamp = self._read(goal.trajectory), goal.trajectory.joint_trajectory.header.stamp
        with self._sole_execution(cancel) as execution:
            lookout = await self._certified(trajectory, cancel) if self._parameters.settings.execution.certify else None
            controllers = getattr(goal, "controller_names", ())  # Humble has none
            await execution.run(trajectory, controllers, stamp.sec + stamp.nanosec / 1e9, lookout)

    def _read(self, message: RobotTrajectory) -> Trajectory:
        try:
            trajectory = read_trajectory(message)
        except InputError as error:
            raise Refusal(Codes.INVALID_MOTION_PLAN, str(error)) from None
        if not self._parameters.settings.options.feed_forward:  # a controller of positions rejects efforts
            trajectory.efforts = None
        if trajectory.efforts is None and any(any(point.effort) for point in message.joint_trajectory.points):
            self._planning.warn(["Efforts reach the controllers only with options.feed_forward, and at every point."])
        return trajectory

    async def _certified(self, trajectory: Trajectory, cancel: Event) -> Lookout:
        def check(current: Scene) -> Scene:
            try:
                result = self._planning.planner.check(current, trajectory)
            except InputError as error:
                raise Refusal(Codes.INVALID_MOTION_PLAN, str(error)) from None
            self._planning.displays.show_contact(result.fault)
            if not result:
                raise Refusal(result.status, result.message)
            return current

        nothing = PlanningScene(is_diff=True)
        checked_in = await self._planning.in_scene(check, nothing, cancel, needed=(), stated=None)
        return self._lookout(trajectory, checked_in, nothing)

    def _lookout(self, trajectory: Trajectory, checked_in: Scene, given: PlanningScene) -> Lookout:
        tolerance = self._parameters.settings.execution.start_tolerance
        return Lookout(self._planning, self._waiter.threads, trajectory, checked_in, given, tolerance)

    def _as_executed(self, trajectory: Trajectory, plan: Plan) -> RobotTrajectory:
        if trajectory is plan.trajectory:
            return plan.trajectory_message
        return RobotTrajectory(joint_trajectory=joint_trajectory(trajectory, self._planning.robot.planning_frame))

    @contextmanager
    def _sole_execution(self, cancel: Event) -> Iterator[Execution]:
        if self._execution:
            raise Refusal(Codes.CONTROL_FAILED, "Another motion is being executed; wait for it or stop it.")
        robot, settings = self._planning.robot, self._parameters.settings
        self._execution = Execution(robot, self._controllers, self._states, self._waiter, settings, cancel)
        try:
            yield self._execution
        finally:
            self._execution = None
