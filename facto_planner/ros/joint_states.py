"""The latest measurement of each joint."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from typing import NamedTuple

from moveit_msgs.msg import MoveItErrorCodes as Codes
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState

from facto_planner.robot.robot import Robot
from facto_planner.ros.outcomes import Refusal

PERIOD = 0.05  # s between two batches
QUEUE = 256  # messages; several publishers at 1 kHz fit


class Reading(NamedTuple):
    position: float
    velocity: float
    stamp: float  # ROS time, in s
    received: float  # time.monotonic()


class NeverCalled(ReentrantCallbackGroup):
    """Keeps a subscription out of the executor."""

    def can_execute(self, entity: object) -> bool:
        return False


class JointStates:
    """Several publishers, such as an arm and its gripper, may each report some of the joints.

    Messages are taken in batches. Waking rclpy's executor for each, at a robot's 1 kHz, would take half a core and
    keep the GIL from the planner.
    """

    def __init__(self, node: Node, robot: Robot) -> None:
        self.readings: dict[str, Reading] = {}
        self._node, self._names = node, frozenset(robot.joint_names)
        qos = QoSProfile(depth=QUEUE, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._subscription = node.create_subscription(
            JointState, "joint_states", lambda _: None, qos, callback_group=NeverCalled()
        )
        self._topic = self._subscription.topic_name
        node.create_timer(PERIOD, self.refresh, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def refresh(self) -> None:
        """Take the messages that have arrived."""
        with self._subscription.handle:
            for _ in range(QUEUE):
                if (taken := self._subscription.handle.take_message(JointState, False)) is None:
                    return
                message, info = taken
                arrival = info.get("received_timestamp")  # wall clock, in ns; some middlewares give 0
                self._receive(message, max(0.0, time.time() - arrival / 1e9) if arrival else 0.0)

    def now(self) -> float:
        return float(self._node.get_clock().now().nanoseconds / 1e9)

    def staleness(self, names: Iterable[str], max_age: float) -> Refusal | None:
        """The reason, if any, that these joints' readings cannot be trusted."""
        self.refresh()
        now = self.now()
        for name in names:
            if (reading := self.readings.get(name)) is None:
                return Refusal(Codes.ROBOT_STATE_STALE, f"No position of {name} has arrived on {self._topic}.")
            if (age := max(time.monotonic() - reading.received, now - reading.stamp)) > max_age:
                words = f"The position of {name} on {self._topic} is {age:.3g} s old; max_state_age is {max_age:g} s."
                return Refusal(Codes.ROBOT_STATE_STALE, words)
        return None

    def _receive(self, message: JointState, waited: float) -> None:
        """`waited` is its time in the queue, in s, so that a busy node does not take an old message for a new one."""
        if len(message.position) != len(message.name):
            self._node.get_logger().warning(
                f"Ignoring joint states on {self._topic} without one position for each name.", throttle_duration_sec=10
            )
            return
        stamp = message.header.stamp.sec + message.header.stamp.nanosec / 1e9 or self.now() - waited
        received = time.monotonic() - waited
        velocities = message.velocity if len(message.velocity) == len(message.name) else [0.0] * len(message.name)
        for name, position, velocity in zip(message.name, message.position, velocities, strict=True):
            if name in self._names and math.isfinite(position):
                self.readings[name] = Reading(position, velocity if math.isfinite(velocity) else 0.0, stamp, received)
