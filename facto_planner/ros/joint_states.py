"""The latest measurement of each joint."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from typing import NamedTuple

from moveit_msgs.msg import MoveItErrorCodes as Codes
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState

from facto_planner.robot.robot import Robot
from facto_planner.ros.outcomes import Refusal


class Reading(NamedTuple):
    position: float
    velocity: float
    stamp: float  # ROS time, in s
    received: float  # time.monotonic()


class JointStates:
    """Several publishers, such as an arm and its gripper, may each report some of the joints."""

    def __init__(self, node: Node, robot: Robot) -> None:
        self.readings: dict[str, Reading] = {}
        self._node, self._names = node, frozenset(robot.joint_names)
        subscription = node.create_subscription(JointState, "joint_states", self._receive, qos_profile_sensor_data)
        self._topic = subscription.topic_name

    def now(self) -> float:
        return float(self._node.get_clock().now().nanoseconds / 1e9)

    def staleness(self, names: Iterable[str], max_age: float) -> Refusal | None:
        """The reason, if any, that these joints' readings cannot be trusted."""
        now = self.now()
        for name in names:
            if (reading := self.readings.get(name)) is None:
                return Refusal(Codes.ROBOT_STATE_STALE, f"No position of {name} has arrived on {self._topic}.")
            if (age := max(time.monotonic() - reading.received, now - reading.stamp)) > max_age:
                words = f"The position of {name} on {self._topic} is {age:.3g} s old; max_state_age is {max_age:g} s."
                return Refusal(Codes.ROBOT_STATE_STALE, words)
        return None

    def _receive(self, message: JointState) -> None:
        if len(message.position) != len(message.name):
            self._node.get_logger().warning(
                f"Ignoring joint states on {self._topic} without one position for each name.", throttle_duration_sec=10
            )
            return
        stamp = message.header.stamp.sec + message.header.stamp.nanosec / 1e9 or self.now()
        velocities = message.velocity if len(message.velocity) == len(message.name) else [0.0] * len(message.name)
        for name, position, velocity in zip(message.name, message.position, velocities, strict=True):
            if name in self._names and math.isfinite(position):
                self.readings[name] = Reading(
                    position, velocity if math.isfinite(velocity) else 0.0, stamp, time.monotonic()
                )
