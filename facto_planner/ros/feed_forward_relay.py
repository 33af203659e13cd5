"""One controller's action, served again with the torque added."""

from __future__ import annotations

import time
from typing import Any

from action_msgs.msg import GoalStatus
from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionClient, ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future

from facto_planner.ros.feed_forward_efforts import Efforts
from facto_planner.ros.waiting import Waiter

ANSWER_PATIENCE = 2.0  # s for the controller to appear, and to accept or reject
LONGEST_ABSENCE = 0.5  # s: discovery can lose sight of a live server for a moment
REMINDER = 0.25  # s between two cancellations of a goal that has not ended


class Forwarded:
    """A goal that was sent on to the controller."""

    def __init__(self, client: ActionClient, goal: FollowJointTrajectory.Goal) -> None:
        self.caller: Any = None  # the handle of the goal that the relay serves
        self.result: Future | None = None  # once the controller has accepted
        self.is_unwanted = False
        self._cancelled_at = -REMINDER
        self.answer = client.send_goal_async(goal, feedback_callback=self._pass_back)
        self.answer.add_done_callback(self._answered)

    def stop(self) -> None:
        """Cancel it now, or as soon as it is accepted. Call again until it ends: a cancellation can be lost."""
        self.is_unwanted = True
        if self.result is not None and time.monotonic() > self._cancelled_at + REMINDER:
            self._cancelled_at = time.monotonic()
            self.answer.result().cancel_goal_async()

    def _answered(self, answer: Future) -> None:
        if answer.result().accepted:
            self.result = answer.result().get_result_async()
        if self.is_unwanted:
            self.stop()

    def _pass_back(self, message: Any) -> None:
        if self.caller is not None and self.caller.is_active:
            self.caller.publish_feedback(message.feedback)


class Relay:
    """Serves CONTROLLER/feed_forward. The controller decides: its acceptance, feedback and result are passed back."""

    def __init__(self, node: Node, controller: str, efforts: Efforts, waiter: Waiter) -> None:
        self._logger, self._controller, self._efforts, self._waiter = node.get_logger(), controller, efforts, waiter
        self._goals: dict[int, Forwarded] = {}  # by the identity of the goal's message
        self._is_sending = self._is_closing = False
        group = ReentrantCallbackGroup()
        self._client = ActionClient(
            node, FollowJointTrajectory, f"{controller}/follow_joint_trajectory", callback_group=group
        )
        self._server = ActionServer(
            node,
            FollowJointTrajectory,
            f"{controller}/feed_forward",
            self._follow,
            goal_callback=self._judge,
            cancel_callback=self._cancel,
            callback_group=group,
        )

    @property
    def busy(self) -> bool:
        return self._is_sending or bool(self._goals)

    def close(self) -> None:
        """Stop every motion, and take no more."""
        self._is_closing = True
        for forwarded in self._goals.values():
            forwarded.stop()

    async def _judge(self, goal: FollowJointTrajectory.Goal) -> GoalResponse:
        """One at a time, so that a later goal cannot overtake the one that it is to replace."""
        await self._waiter.until(lambda: not self._is_sending, float("inf"))
        self._is_sending = True
        try:
            refusal = await self._send(goal)
        except Exception as error:  # or the caller would wait for ever
            refusal = f"could not be sent the trajectory: {error!r}"
        finally:
            self._is_sending = False
        if refusal:
            self._logger.error(f"{self._controller} {refusal}.")
        return GoalResponse.REJECT if refusal else GoalResponse.ACCEPT

    async def _send(self, goal: FollowJointTrajectory.Goal) -> str:
        """Why the controller is not running the goal, as a clause, or nothing."""
        if not await self._waiter.until(self._client.server_is_ready, ANSWER_PATIENCE):
            return "is not running"
        await self._efforts.add_to(goal.trajectory)
        if self._is_closing:
            return "gets no more trajectories, because this node is ending"
        forwarded = Forwarded(self._client, goal)
        if not await self._waiter.until(forwarded.answer.done, ANSWER_PATIENCE):
            forwarded.stop()
            return f"did not answer within {ANSWER_PATIENCE:g} s"
        if not forwarded.answer.result().accepted:
            return "rejected the trajectory; it may be inactive or take no efforts, and its log has the reason"
        self._goals[id(goal)] = forwarded
        return ""

    def _cancel(self, caller: Any) -> CancelResponse:
        if forwarded := self._goals.get(id(caller.request)):
            forwarded.stop()
        return CancelResponse.ACCEPT

    async def _follow(self, caller: Any) -> FollowJointTrajectory.Result:
        forwarded, last_seen = self._goals[id(caller.request)], time.monotonic()
        forwarded.caller = caller

        def has_ended() -> bool:
            nonlocal last_seen
            if forwarded.is_unwanted or self._is_closing:
                forwarded.stop()
            if self._client.server_is_ready():
                last_seen = time.monotonic()
            has_result = forwarded.result is not None and forwarded.result.done()
            return has_result or time.monotonic() > last_seen + LONGEST_ABSENCE

        await self._waiter.until(has_ended, float("inf"))
        del self._goals[id(caller.request)]
        if forwarded.result is None or not forwarded.result.done():
            forwarded.stop()
            caller.abort()
            code = FollowJointTrajectory.Result.INVALID_GOAL
            return FollowJointTrajectory.Result(error_code=code, error_string=f"{self._controller} went away.")
        reply = forwarded.result.result()
        if reply.status == GoalStatus.STATUS_SUCCEEDED:
            caller.succeed()
        elif reply.status == GoalStatus.STATUS_CANCELED and caller.is_cancel_requested:
            caller.canceled()
        else:
            caller.abort()
            # A goal that someone else cancelled has the code SUCCESSFUL.
            reply.result.error_code = reply.result.error_code or FollowJointTrajectory.Result.INVALID_GOAL
        return reply.result
