"""MoveIt's planning and execution interfaces. Every goal is accepted, so that every failure has a code."""

from __future__ import annotations

import time
import traceback
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from functools import partial
from threading import Event
from typing import Any

from moveit_msgs.action import ExecuteTrajectory, MoveGroup
from moveit_msgs.msg import MotionPlanResponse, PlanningScene
from moveit_msgs.msg import MoveItErrorCodes as Codes
from moveit_msgs.srv import GetMotionPlan
from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_msgs.msg import String

from facto_planner.errors import InputError
from facto_planner.messages import read_trajectory
from facto_planner.robot.robot import Robot
from facto_planner.ros.execution import Execution
from facto_planner.ros.outcomes import Refusal, error_code
from facto_planner.ros.planning import Planning

RESULT_LIFETIME = 10  # s. rclpy's default is 15 minutes, and each status message lists every goal that it keeps
DEEP_QUEUE = QoSProfile(depth=1024)  # the default of 10 would drop a burst of requests unanswered
ARRIVED = "The robot has arrived."

Work = Callable[[Any, Any, Event], Awaitable[None]]  # fills in the reply to a goal or request, unless it is cancelled


class Servers:
    def __init__(
        self, node: Node, robot: Robot, prefix: str, planning: Planning, new_execution: Callable[[Event], Execution]
    ) -> None:
        self._logger, self._robot, self._planning = node.get_logger(), robot, planning
        self._new_execution = new_execution
        self._cancels: dict[object, Event] = {}  # of every request under way; a goal's key is its id
        self._motions: set[Event] = set()  # those of them that would move the robot
        self._moving = False
        node.create_subscription(String, "trajectory_execution_event", self._on_event, 10)
        node.create_service(
            GetMotionPlan,
            f"{prefix}plan_kinematic_path",
            self._serve_plan,
            qos_profile=DEEP_QUEUE,
            callback_group=ReentrantCallbackGroup(),
        )
        for kind, name, work in (
            (ExecuteTrajectory, "execute_trajectory", self._execute),
            (MoveGroup, "move_action", self._move),
        ):
            ActionServer(
                node,
                kind,
                prefix + name,
                partial(self._serve_goal, kind, work),
                handle_accepted_callback=self._on_accepted,
                cancel_callback=self._on_cancel,
                goal_service_qos_profile=DEEP_QUEUE,
                result_service_qos_profile=DEEP_QUEUE,
                cancel_service_qos_profile=DEEP_QUEUE,
                result_timeout=RESULT_LIFETIME,
            )

    @property
    def busy(self) -> bool:
        return bool(self._cancels)

    def cancel_all(self) -> None:
        for cancel in self._cancels.values():
            cancel.set()

    async def _serve_plan(self, request: Any, response: Any) -> GetMotionPlan.Response:
        async def work(message: Any, _: Any, cancel: Event) -> None:
            response.motion_plan_response = await self._planning.plan(message, PlanningScene(), cancel)

        self._cancels[key := object()] = Event()
        await self._attempt(work, request.motion_plan_request, response.motion_plan_response, key)
        return response

    def _on_accepted(self, handle: ServerGoalHandle) -> None:
        """A stop or a cancellation may be handled before the goal's work begins."""
        self._cancels[_key(handle)] = cancel = Event()
        if not (isinstance(handle.request, MoveGroup.Goal) and handle.request.planning_options.plan_only):
            self._motions.add(cancel)
        handle.execute()

    async def _serve_goal(self, kind: Any, work: Work, handle: ServerGoalHandle) -> Any:
        result = kind.Result()
        await self._attempt(work, handle.request, result, _key(handle))
        if result.error_code.val == Codes.SUCCESS:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        return result

    async def _attempt(self, work: Work, request: Any, reply: Any, key: object) -> None:
        """Do the work, and turn whatever it raises into the reply's error code."""
        cancel, began = self._cancels[key], time.perf_counter()
        try:
            await work(request, reply, cancel)
            return
        except Refusal as refusal:
            code, message = refusal.code, str(refusal)
        except InputError as error:
            code, message = error.status, str(error)
        except Exception as error:
            self._logger.error(traceback.format_exc())
            code, message = Codes.FAILURE, f"Internal error in facto_planner: {error!r}."
        finally:
            self._motions.discard(self._cancels.pop(key))
        self._logger.error(message)
        reply.error_code = error_code(code, message)
        if getattr(reply, "planning_time", None) == 0:
            reply.planning_time = time.perf_counter() - began

    async def _move(self, goal: Any, result: Any, cancel: Event) -> None:
        def report(response: MotionPlanResponse) -> None:
            result.trajectory_start, result.planned_trajectory = response.trajectory_start, response.trajectory
            result.planning_time, result.error_code = response.planning_time, response.error_code

        options = goal.planning_options
        scene, options.planning_scene_diff = options.planning_scene_diff, PlanningScene()  # rclpy keeps the goal
        if options.plan_only:
            report(await self._planning.plan(goal.request, scene, cancel))
            return
        if options.replan or options.look_around:
            self._logger.warning("replan and look_around have no effect: a motion that becomes unsafe is only stopped.")
        with self._sole_execution(cancel) as execution:
            await execution.await_rest(self._robot.group_joints(goal.request.group_name))
            response, lookout = await self._planning.plan_to_execute(goal.request, scene, cancel)
            report(response)
            await execution.run(lookout.trajectory, look=lookout.look)
        result.executed_trajectory, result.error_code = result.planned_trajectory, error_code(Codes.SUCCESS, ARRIVED)

    async def _execute(self, goal: Any, result: Any, cancel: Event) -> None:
        try:
            trajectory = read_trajectory(goal.trajectory)
        except InputError as error:
            raise Refusal(Codes.INVALID_MOTION_PLAN, str(error)) from None
        if any(point.effort for point in goal.trajectory.joint_trajectory.points):
            self._logger.warning("The trajectory's efforts are not passed on to the controllers.")
        stamp = goal.trajectory.joint_trajectory.header.stamp
        with self._sole_execution(cancel) as execution:
            await execution.run(trajectory, getattr(goal, "controller_names", ()), stamp.sec + stamp.nanosec / 1e9)
        result.error_code = error_code(Codes.SUCCESS, ARRIVED)

    @contextmanager
    def _sole_execution(self, cancel: Event) -> Iterator[Execution]:
        if self._moving:
            raise Refusal(Codes.CONTROL_FAILED, "Another motion is being executed; wait for it or stop it.")
        self._moving = True
        try:
            yield self._new_execution(cancel)
        finally:
            self._moving = False

    def _on_cancel(self, handle: ServerGoalHandle) -> CancelResponse:
        if cancel := self._cancels.get(_key(handle)):
            cancel.set()
        return CancelResponse.ACCEPT

    def _on_event(self, event: String) -> None:
        if event.data == "stop":
            for cancel in self._motions:
                cancel.set()


def _key(handle: ServerGoalHandle) -> bytes:
    return bytes(handle.goal_id.uuid)
