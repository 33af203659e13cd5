"""The robot, from where move_group takes it."""

from __future__ import annotations

from typing import Any

from rclpy.executors import Executor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from facto_planner.robot.robot import Robot
from facto_planner.ros.parameters import values_under
from facto_planner.scene.scene import Scene

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
LINK_DEFAULTS = ("default_robot_padding", "default_robot_scale")


def load_robot(node: Node, executor: Executor) -> Robot:
    urdf, srdf = (_text(node, executor, name) for name in ("robot_description", "robot_description_semantic"))
    robot = Robot(urdf, srdf, _limits(node))
    for warning in robot.warnings:
        node.get_logger().warning(warning)
    _warn_of_unused_defaults(node)
    return robot


def empty_scene(node: Node, robot: Robot) -> Scene:
    """With the padding and scale that move_group gives every link."""
    scene, given = Scene(robot), values_under(node, "robot_description_planning")
    padding, scale = (given.get(name) for name in LINK_DEFAULTS)
    if padding is not None or scale is not None:
        for link in robot.links.values():
            if link.parts:
                scene.set_padding(link.name, padding, scale)
    return scene


def _text(node: Node, executor: Executor, name: str) -> str:
    """The parameter or, failing that, the message on the topic of the same name."""
    if node.has_parameter(name) and (text := node.get_parameter(name).value):
        return str(text)
    received: list[String] = []
    subscription = node.create_subscription(String, name, received.append, LATCHED)
    while not received:
        node.get_logger().info(
            f"There is no parameter {name}; waiting for the topic {subscription.topic_name}.", throttle_duration_sec=10
        )
        executor.spin_once(timeout_sec=0.2)
    node.destroy_subscription(subscription)
    return str(received[0].data)


def _limits(node: Node) -> dict[str, Any]:
    entries: dict[str, dict[str, Any]] = {}
    for name, value in values_under(node, "robot_description_planning.joint_limits").items():
        joint, _, key = name.rpartition(".")
        entries.setdefault(joint, {})[key] = value
    return {"joint_limits": entries}


def _warn_of_unused_defaults(node: Node) -> None:
    """Once, and not with every result: MoveIt's clients put the default scaling into their requests."""
    given = values_under(node, "robot_description_planning")
    if unused := [name for name in given if name.startswith("default_") and name not in LINK_DEFAULTS]:
        node.get_logger().warning(f"The node does not apply {', '.join(unused)}; requests and scenes set their own.")
