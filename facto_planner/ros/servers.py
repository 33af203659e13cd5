"""MoveIt's actions and services. Every goal is accepted, so that every failure has a code."""

from __future__ import annotations

import time
from collections.abc import Awaitable, Callable
from functools import partial
from threading import Event
from typing import Any

from moveit_msgs.action import ExecuteTrajectory, MoveGroup, MoveGroupSequence
from moveit_msgs.msg import MoveItErrorCodes as Codes
from moveit_msgs.msg import PlanningScene, RobotTrajectory
from moveit_msgs.srv import (
    GetCartesianPath,
    GetMotionPlan,
    GetMotionSequence,
    GetPositionFK,
    GetPositionIK,
    GetStateValidity,
)
from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_msgs.msg import String

from facto_planner.ros.cartesian_path import CartesianPath
from facto_planner.ros.motions import Motions
from facto_planner.ros.outcomes import error_code, explain
from facto_planner.ros.planning import Plan, Planning
from facto_planner.ros.queries import ForwardKinematics, InverseKinematics, StateValidity

RESULT_LIFETIME = 10  # s. rclpy's default is 15 minutes, and each status message lists every goal that it keeps
DEEP_QUEUE = QoSProfile(depth=1024)  # the default of 10 would drop a burst of requests unanswered
ARRIVED = "The robot has arrived."

Work = Callable[[Any, Any, Event], Awaitable[None]]  # fills in the reply to a goal or request, unless it is cancelled


class Servers:
    def __init__(self, node: Node, prefix: str, planning: Planning, motions: Motions) -> None:
        self._logger, self._planning, self._motions = node.get_logger(), planning, motions
        self._cancels: dict[object, Event] = {}  # of every request under way; a goal's key is its id
        self._stoppable: set[Event] = set()  # those of them that would move the robot
        # The sideline hears it sooner, but only this thread knows whether a goal came before it.
        node.create_subscription(String, "trajectory_execution_event", self._on_event, 10)
        services: list[tuple[Any, str, Work]] = [
            (GetMotionPlan, f"{prefix}plan_kinematic_path", self._plan),
            (GetMotionSequence, f"{prefix}plan_sequence_path", self._plan_sequence),
            (GetCartesianPath, f"{prefix}compute_cartesian_path", partial(CartesianPath.serve, planning)),
            (GetPositionFK, f"{prefix}compute_fk", partial(ForwardKinematics.serve, planning)),
            (GetPositionIK, f"{prefix}compute_ik", partial(InverseKinematics.serve, planning)),
            (GetStateValidity, f"{prefix}check_state_validity", partial(StateValidity.serve, planning)),
        ]
        actions: list[tuple[Any, str, Work]] = [
            (ExecuteTrajectory, "execute_trajectory", self._execute),
            (MoveGroupSequence, "sequence_move_group", self._move_sequence),
            (MoveGroup, "move_action", self._move),
        ]
        for kind, name, work in services:
            serve = partial(self._serve_request, work)
            node.create_service(kind, name, serve, qos_profile=DEEP_QUEUE, callback_group=ReentrantCallbackGroup())
        for kind, name, work in actions:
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

    def stop(self) -> None:
        """End the motion, or the planning for it. Any thread may call this."""
        self._cancel_motions()
        self._motions.brake()

    def _on_event(self, event: String) -> None:
        if event.data == "stop":
            self._cancel_motions()

    def _cancel_motions(self) -> None:
        for cancel in self._stoppable.copy():
            cancel.set()

    async def _serve_request(self, work: Work, request: Any, response: Any) -> Any:
        self._cancels[key := object()] = Event()
        await self._attempt(work, request, _outcome_of(response), key)
        return response

    def _on_accepted(self, handle: ServerGoalHandle) -> None:
        """A stop or a cancellation may be handled before the goal's work begins."""
        self._cancels[_key(handle)] = cancel = Event()
        if isinstance(handle.request, ExecuteTrajectory.Goal) or not handle.request.planning_options.plan_only:
            self._stoppable.add(cancel)
        handle.execute()

    def _on_cancel(self, handle: ServerGoalHandle) -> CancelResponse:
        if cancel := self._cancels.get(_key(handle)):
            cancel.set()
        return CancelResponse.ACCEPT

    async def _serve_goal(self, kind: Any, work: Work, handle: ServerGoalHandle) -> Any:
        reply = _outcome_of(result := kind.Result())
        await self._attempt(work, handle.request, reply, _key(handle))
        if reply.error_code.val == Codes.SUCCESS:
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
        except Exception as error:
            code, message = explain(error, self._logger)
        finally:
            self._stoppable.discard(self._cancels.pop(key))
        if hasattr(reply, "error_code"):
            reply.error_code = error_code(code, message)
        if getattr(reply, "planning_time", None) == 0:
            reply.planning_time = time.perf_counter() - began

    async def _plan(self, request: Any, reply: Any, cancel: Event) -> None:
        plan = await self._planning.plan(request.motion_plan_request, PlanningScene(), cancel)
        reply.trajectory_start, reply.trajectory = plan.start_message, plan.trajectory_message
        reply.group_name = plan.group
        _report_success(reply, plan)

    async def _plan_sequence(self, request: Any, reply: Any, cancel: Event) -> None:
        _report_sequence(reply, await self._planning.plan(request.request, PlanningScene(), cancel))

    async def _move(self, goal: Any, reply: Any, cancel: Event) -> None:
        if executed := await self._plan_and_move(goal, cancel, partial(_report_motion, reply)):
            reply.executed_trajectory, reply.error_code = executed, error_code(Codes.SUCCESS, ARRIVED)

    async def _move_sequence(self, goal: Any, reply: Any, cancel: Event) -> None:
        if await self._plan_and_move(goal, cancel, partial(_report_sequence, reply)):
            reply.error_code = error_code(Codes.SUCCESS, ARRIVED)

    async def _plan_and_move(self, goal: Any, cancel: Event, report: Callable[[Plan], None]) -> RobotTrajectory | None:
        """The trajectory that was executed, unless the goal asks only for a plan."""
        options = goal.planning_options
        scene, options.planning_scene_diff = options.planning_scene_diff, PlanningScene()  # rclpy keeps the goal
        if options.plan_only:
            report(await self._planning.plan(goal.request, scene, cancel))
            return None
        return await self._motions.move(goal.request, scene, options, cancel, report)

    async def _execute(self, goal: Any, reply: Any, cancel: Event) -> None:
        await self._motions.execute(goal, cancel)
        reply.error_code = error_code(Codes.SUCCESS, ARRIVED)


def _outcome_of(response: Any) -> Any:
    """The part of a service's response or an action's result that has the error code."""
    return getattr(response, "motion_plan_response", None) or getattr(response, "response", response)


def _report_motion(reply: Any, plan: Plan) -> None:
    reply.trajectory_start, reply.planned_trajectory = plan.start_message, plan.trajectory_message
    _report_success(reply, plan)


def _report_sequence(reply: Any, plan: Plan) -> None:
    reply.sequence_start, reply.planned_trajectories = plan.start_message, [plan.trajectory_message]
    _report_success(reply, plan)


def _report_success(reply: Any, plan: Plan) -> None:
    reply.planning_time, reply.error_code = plan.seconds, error_code(Codes.SUCCESS, plan.sentences)


def _key(handle: ServerGoalHandle) -> bytes:
    return bytes(handle.goal_id.uuid)
