"""The robot, from where move_group takes it."""

from __future__ import annotations

from typing import Any

from rclpy.executors import Executor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from facto_planner.robot.resources import parse_xml
from facto_planner.robot.robot import Robot
from facto_planner.ros.parameters import values_under
from facto_planner.scene.scene import Scene

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def load_robot(node: Node, executor: Executor) -> Robot:
    urdf, srdf = (_text(node, executor, name) for name in ("robot_description", "robot_description_semantic"))
    return Robot(urdf, srdf, _limits(node, urdf))


def empty_scene(node: Node, robot: Robot) -> Scene:
    """With the padding and scale that move_group gives every link."""
    scene, given = Scene(robot), values_under(node, "robot_description_planning")
    padding, scale = given.get("default_robot_padding"), given.get("default_robot_scale")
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


def _limits(node: Node, urdf: str) -> dict[str, Any]:
    entries: dict[str, dict[str, Any]] = {}
    for name, value in values_under(node, "robot_description_planning.joint_limits").items():
        joint, _, key = name.rpartition(".")
        entries.setdefault(joint, {})[key] = value
    joints = {element.get("name") for element in parse_xml(urdf, "URDF").findall("joint")}
    if unknown := sorted(entries.keys() - joints):
        node.get_logger().warning(f"Limits of joints that the robot lacks have no effect: {', '.join(unknown)}.")
    return {"joint_limits": {joint: entry for joint, entry in entries.items() if joint in joints}}
