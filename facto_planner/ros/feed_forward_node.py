"""A node between whoever executes a trajectory and the controllers, which adds the torque that the motion needs.

The torque cannot travel through move_group, whose states hold accelerations or efforts but never both.
"""

from __future__ import annotations

import gc
import signal
import time

import rclpy
from rclpy.executors import Executor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from facto_planner.errors import InputError
from facto_planner.ros.description import load_robot
from facto_planner.ros.feed_forward_efforts import Efforts
from facto_planner.ros.feed_forward_relay import Relay
from facto_planner.ros.node import STOP_SIGNALS, run_node
from facto_planner.ros.waiting import Waiter

HEARTBEAT = 0.1  # s. Python notices a signal only when the executor wakes
STOP_PATIENCE = 3.0  # s for the controllers to confirm a stop when the node ends


def main(args: list[str] | None = None) -> int:
    # rclpy's own handlers would close the connections before the controllers could be told to stop.
    rclpy.init(args=args, signal_handler_options=SignalHandlerOptions.NO)
    for number in STOP_SIGNALS:
        signal.signal(number, signal.default_int_handler)
    return run_node("facto_feed_forward", lambda node, executor: _serve(_relays(node, executor), executor))


def _relays(node: Node, executor: Executor) -> list[Relay]:
    names = node.get_parameter_or("controllers").value
    if not isinstance(names, list) or not names or not all(isinstance(name, str) for name in names):
        raise InputError("The parameter controllers must list the names of the trajectory controllers.")
    waiter = Waiter(node)
    namespace = node.get_parameter("service_namespace").value if node.has_parameter("service_namespace") else "facto"
    efforts = Efforts(node, load_robot(node, executor), waiter, f"{namespace}/" if namespace else "")
    relays = [Relay(node, name, efforts, waiter) for name in names]
    gc.freeze()  # or a full collection would walk through all of numba while a motion waits
    node.get_logger().info(f"Ready to feed torque forward to {', '.join(names)}.")
    return relays


def _serve(relays: list[Relay], executor: Executor) -> None:
    """Until a signal, and then until the robot has stopped."""
    stopping: list[int] = []
    for number in STOP_SIGNALS:
        signal.signal(number, lambda received, _: stopping.append(received))
    try:
        while not stopping:
            executor.spin_once(timeout_sec=HEARTBEAT)
    finally:
        for relay in relays:
            relay.close()
        deadline = time.monotonic() + STOP_PATIENCE
        while any(relay.busy for relay in relays) and time.monotonic() < deadline:
            executor.spin_once(timeout_sec=HEARTBEAT)
        last_replies = time.monotonic() + 2 * HEARTBEAT
        while time.monotonic() < last_replies:
            executor.spin_once(timeout_sec=HEARTBEAT)
