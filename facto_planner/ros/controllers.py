"""The trajectory controllers, as MoveIt's simple controller manager is told of them, and the goals sent to them."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

from action_msgs.msg import GoalStatus
from action_msgs.srv import CancelGoal
from control_msgs.action import FollowJointTrajectory
from moveit_msgs.msg import MoveItErrorCodes as Codes
from rclpy.action import ActionClient
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.task import Future
from trajectory_msgs.msg import JointTrajectory

from facto_planner.errors import InputError, unknown_name
from facto_planner.robot.robot import Robot
from facto_planner.ros.outcomes import Refusal
from facto_planner.ros.parameters import values_under

MANAGER = "moveit_simple_controller_manager"
LONGEST_ABSENCE = 0.5  # s: discovery can lose sight of a live server for a moment
REMINDER = 0.25  # s between two cancellations of a goal that has not ended


class Controller:
    def __init__(self, node: Node, name: str, entry: dict[str, Any]) -> None:
        self.name, self.joints, self.default = name, tuple(entry["joints"]), bool(entry.get("default"))
        self.action = "/".join(filter(None, (name, entry.get("action_ns", "follow_joint_trajectory"))))
        self.client = ActionClient(node, FollowJointTrajectory, self.action)
        self._unwanted: list[ControllerGoal] = []
        self._reminder = node.create_timer(REMINDER, self._remind, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def insist(self, goal: ControllerGoal) -> None:
        """Keep cancelling this goal. A cancellation can be refused, or lost while the controller is out of reach."""
        self._unwanted.append(goal)
        self._reminder.reset()

    def _remind(self) -> None:
        self._unwanted = [goal for goal in self._unwanted if goal.may_be_running]
        if not self._unwanted:
            self._reminder.cancel()
        elif self.client.server_is_ready():
            for goal in self._unwanted:
                goal.cancel()


def load_controllers(node: Node, robot: Robot) -> list[Controller]:
    """Controllers of other types, such as grippers, are left to move_group."""
    controllers = []
    for name in values_under(node, MANAGER).get("controller_names") or ():
        entry = values_under(node, f"{MANAGER}.{name}")
        if entry.get("type", "FollowJointTrajectory") != "FollowJointTrajectory":
            continue
        if not entry.get("joints") or not isinstance(entry["joints"], list):
            raise InputError(f"{MANAGER}.{name}.joints must list the controller's joints.")
        if unknown := [joint for joint in entry["joints"] if joint not in robot.joint_names]:
            error = unknown_name("independent joint", unknown[0], robot.joint_names)
            node.get_logger().warning(f"The controller {name} will not be used. {error}")
        else:
            controllers.append(Controller(node, name, entry))
    return controllers


def choose_controllers(known: list[Controller], joints: Sequence[str], names: Sequence[str]) -> list[Controller]:
    """Controllers that share no joint and together move `joints`. If `names` are given, only those will do."""
    for name in names:
        if all(controller.name != name for controller in known):
            raise Refusal(Codes.CONTROL_FAILED, str(unknown_name("controller", name, [other.name for other in known])))
    left, taken, chosen = set(joints), set[str](), []

    def preference(controller: Controller) -> tuple[bool, bool, int, int]:
        moved = len(set(joints).intersection(controller.joints))
        return not controller.client.server_is_ready(), not controller.default, -moved, len(controller.joints)

    for controller in sorted((other for other in known if not names or other.name in names), key=preference):
        if not left.isdisjoint(controller.joints) and taken.isdisjoint(controller.joints):
            chosen.append(controller)
            left.difference_update(controller.joints)
            taken.update(controller.joints)
    if left:
        raise Refusal(Codes.CONTROL_FAILED, f"No controller moves {', '.join(sorted(left))}; see {MANAGER}.")
    return chosen


class ControllerGoal:
    """One controller's share of a motion, sent on construction."""

    def __init__(self, controller: Controller, trajectory: JointTrajectory) -> None:
        self.controller, self._last_seen, self._stopped = controller, time.monotonic(), False
        self._handle: Any = None
        self._result: Future | None = None
        self._disowned = False  # a restarted controller does not know the goal, and never sends its result
        goal = FollowJointTrajectory.Goal(trajectory=trajectory)
        controller.client.send_goal_async(goal).add_done_callback(self._answered)

    @property
    def accepted(self) -> bool:
        return self._result is not None

    @property
    def ended(self) -> bool:
        return self._result.done() if self._result else self._handle is not None

    @property
    def may_be_running(self) -> bool:
        return not self.ended and not self._disowned

    def failure(self) -> str | None:
        """What the controller has done wrong so far, as a clause."""
        if not self.ended:
            if self.controller.client.server_is_ready():
                self._last_seen = time.monotonic()
            return "went away" if time.monotonic() - self._last_seen > LONGEST_ABSENCE else None
        if self._result is None:
            return "rejected the trajectory; it may be inactive, and its log has the reason"
        reply = self._result.result()
        # A cancelled goal also has the code SUCCESSFUL.
        if reply.status == GoalStatus.STATUS_CANCELED:
            return "had its goal cancelled"
        if reply.status != GoalStatus.STATUS_SUCCEEDED or reply.result.error_code:
            return f"aborted with code {reply.result.error_code} ({reply.result.error_string or 'no reason given'})"
        return None

    def stop(self) -> None:
        """Cancel the goal now, or as soon as it is accepted."""
        self._stopped = True
        if self.accepted and not self.ended:
            self.cancel()
            self.controller.insist(self)

    def cancel(self) -> None:
        """Ask once."""
        self._handle.cancel_goal_async().add_done_callback(self._cancel_answered)

    def _cancel_answered(self, answer: Future) -> None:
        self._disowned |= answer.result().return_code == CancelGoal.Response.ERROR_UNKNOWN_GOAL_ID

    def _answered(self, answer: Future) -> None:
        self._handle = answer.result()
        if self._handle.accepted:
            self._result = self._handle.get_result_async()
        if self._stopped:
            self.stop()
