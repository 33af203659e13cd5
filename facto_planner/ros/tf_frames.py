"""The frames that TF knows and the robot's description does not, such as a camera's or a table's."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

from geometry_msgs.msg import Transform
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from tf2_msgs.msg import TFMessage

from facto_planner.errors import InputError
from facto_planner.geometry.transforms import as_pose, inverse
from facto_planner.messages.field_reader import Field
from facto_planner.messages.geometry import read_transform
from facto_planner.ros.joint_states import NeverCalled
from facto_planner.ros.parameters import Parameters
from facto_planner.scene.scene import Scene
from facto_planner.support.values import Array

PERIOD = 0.2  # s between two batches
QUEUE = 512  # messages


class Edge(NamedTuple):
    parent: str
    transform: Transform
    received: float  # time.monotonic(), or infinity for a static one


class TfFrames:
    """The latest transform of each frame, as move_group takes it. Like joint states, they are read in batches."""

    def __init__(self, node: Node, parameters: Parameters) -> None:
        self._node, self._parameters = node, parameters
        self._edges: dict[str, Edge] = {}  # by child
        self._moving, self._static = (
            node.create_subscription(TFMessage, topic, lambda _: None, qos, callback_group=NeverCalled())
            for topic, qos in (
                ("/tf", QoSProfile(depth=QUEUE)),
                ("/tf_static", QoSProfile(depth=QUEUE, durability=DurabilityPolicy.TRANSIENT_LOCAL)),
            )
        )
        node.create_timer(PERIOD, self._refresh, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def frames(self, scene: Scene) -> dict[str, Array]:
        """(4, 4) in the planning frame, of all that hang on the robot by transforms no older than max_state_age."""
        self._refresh()
        robot, oldest = scene.robot, time.monotonic() - self._parameters.settings.max_state_age
        own = {*robot.links, robot.planning_frame}
        steps: dict[str, list[tuple[str, Array]]] = {}  # from a frame to each neighbour
        for child, edge in self._edges.items():
            if edge.received >= oldest and not own >= {child, edge.parent} and (pose := self._pose(child)) is not None:
                steps.setdefault(edge.parent, []).append((child, pose))
                steps.setdefault(child, []).append((edge.parent, inverse(pose)))
        found = {name: scene.frame_pose(name) for name in steps if name in own}
        waiting = list(found)
        while waiting:
            for neighbour, step in steps[name := waiting.pop()]:
                if neighbour not in found:
                    found[neighbour] = found[name] @ step
                    waiting.append(neighbour)
        return {name: pose for name, pose in found.items() if name not in own}

    def _pose(self, child: str) -> Array | None:
        try:
            return as_pose(read_transform(Field(self._edges[child].transform)))
        except InputError as error:
            self._node.get_logger().warning(f"Ignoring TF's frame {child}: {error}", throttle_duration_sec=10)
            return None

    def _refresh(self) -> None:
        for subscription in (self._static, self._moving):
            with subscription.handle:
                for _ in range(QUEUE):
                    if (taken := subscription.handle.take_message(TFMessage, False)) is None:
                        break
                    received = math.inf if subscription is self._static else time.monotonic()
                    for item in taken[0].transforms:
                        parent, child = (name.removeprefix("/") for name in (item.header.frame_id, item.child_frame_id))
                        self._edges[child] = Edge(parent, item.transform, received)
