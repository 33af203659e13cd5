"""What must not wait while the node's own thread reads a large message: `stop`, and the heartbeat."""

from __future__ import annotations

import threading
from collections.abc import Callable

from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_msgs.msg import String

HEARTBEAT = 0.5  # s


class Sideline:
    """A hidden node on a thread of its own.

    The MoveIt plugin learns from the heartbeat that it need not start a node. That is "warming" or "ready", and then
    the name that a plugin gave this node, if one started it.
    """

    def __init__(self, main: Node, prefix: str, name_from_plugin: str) -> None:
        name = f"_{main.get_name()}_sideline"
        self._node = Node(
            name, cli_args=["--ros-args", "-r", f"__node:={name}"], start_parameter_services=False, enable_rosout=False
        )
        self._name_from_plugin = name_from_plugin
        self._on_stop: Callable[[], None] | None = None
        self._heartbeats = self._node.create_publisher(String, main.resolve_topic_name(f"{prefix}heartbeat"), 10)
        self._node.create_timer(HEARTBEAT, self._beat, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self._node.create_subscription(String, main.resolve_topic_name("trajectory_execution_event"), self._hear, 10)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self._node)
        self._closing = False
        self._thread = threading.Thread(target=self._spin, name="facto sideline", daemon=True)
        self._thread.start()

    def report_ready(self, on_stop: Callable[[], None]) -> None:
        self._on_stop = on_stop
        self._beat()

    def close(self) -> None:
        self._closing = True
        self._executor.wake()
        self._thread.join()
        self._executor.shutdown()
        self._node.destroy_node()

    def _spin(self) -> None:
        while not self._closing:
            self._executor.spin_once()

    def _beat(self) -> None:
        phase = "ready" if self._on_stop else "warming"
        self._heartbeats.publish(String(data=f"{phase} {self._name_from_plugin}".strip()))

    def _hear(self, event: String) -> None:
        if event.data == "stop" and self._on_stop:
            self._on_stop()
