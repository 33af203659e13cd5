#!/usr/bin/env python3
"""A Franka Hand that only says that it is open."""

import contextlib

import rclpy
from rclpy.executors import ExternalShutdownException
from sensor_msgs.msg import JointState

rclpy.init()
node = rclpy.create_node("franka_gripper", automatically_declare_parameters_from_overrides=True)
state = JointState(name=node.get_parameter("joint_names").value, position=[node.get_parameter("opening").value] * 2)
publisher = node.create_publisher(JointState, "~/joint_states", 1)


def publish():
    state.header.stamp = node.get_clock().now().to_msg()
    publisher.publish(state)


node.create_timer(0.1, publish)
with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
    rclpy.spin(node)
