"""The planner node's life: read the robot, warm up, serve, and stop the robot before leaving."""

from __future__ import annotations

import gc
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import closing

import rclpy
from moveit_msgs.srv import ApplyPlanningScene, GetPlanningScene
from rclpy.clock import Clock, ClockType
from rclpy.executors import Executor, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from facto_planner.errors import InputError
from facto_planner.planner import Planner
from facto_planner.ros.controllers import load_controllers
from facto_planner.ros.description import empty_scene, load_robot
from facto_planner.ros.displays import Displays
from facto_planner.ros.joint_states import JointStates
from facto_planner.ros.motions import Motions
from facto_planner.ros.parameters import Parameters
from facto_planner.ros.planning import Planning, planner_for, rehearse
from facto_planner.ros.plugin_line import PluginLine
from facto_planner.ros.scene_monitor import SceneMonitor
from facto_planner.ros.servers import Servers
from facto_planner.ros.sideline import Sideline
from facto_planner.ros.tf_frames import TfFrames
from facto_planner.ros.waiting import Waiter

STOP_SIGNALS = [signal.SIGINT, signal.SIGTERM]
if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
    STOP_SIGNALS.append(signal.SIGHUP)  # a closed terminal must not leave the robot moving
LAST_REPLIES = 0.2  # s for the results of cancelled goals to go out before the node ends
LONGEST_SLEEP = 0.5  # s. Python notices a signal only when the executor wakes
CHILD_FLAG = "--child="  # followed by the name that the MoveIt plugin gives a node that it starts


def main(args: list[str] | None = None) -> int:
    # rclpy's own handlers would close the connections before the controllers could be told to stop.
    try:
        rclpy.init(args=args, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:  # an unknown argument, or a parameter file that ROS cannot read
        print(f"The planner node cannot start: {error}", file=sys.stderr)
        return 2
    for number in STOP_SIGNALS:
        signal.signal(number, signal.default_int_handler)
    words = sys.argv if args is None else args
    name_from_plugin = next((word.removeprefix(CHILD_FLAG) for word in words if word.startswith(CHILD_FLAG)), "")
    if name_from_plugin:
        threading.Thread(target=_end_with_parent, daemon=True).start()

    def serve(node: Node, executor: Executor) -> None:
        parameters = Parameters(node)
        with closing(Sideline(node, parameters.settings.prefix, name_from_plugin)) as sideline:
            _run(node, executor, parameters, sideline)

    return run_node("facto_planner", serve)


def run_node(name: str, serve: Callable[[Node, Executor], None]) -> int:
    """Make a node, serve with it until that ends or is interrupted, and shut ROS down. Returns the exit status."""
    node = Node(name, automatically_declare_parameters_from_overrides=True)
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        serve(node, executor)
    except InputError as error:
        node.get_logger().fatal(str(error))
        return 2
    except KeyboardInterrupt:
        pass
    finally:
        executor.shutdown()  # left to the collector, it may be finalised after its handles, with a traceback
        node.destroy_node()
        rclpy.try_shutdown()
    return 0


def _end_with_parent() -> None:
    """The plugin holds the other end of the standard input, which closes however its process ends."""
    while os.read(sys.stdin.fileno(), 1):
        pass
    os.kill(os.getpid(), signal.SIGTERM)


def _run(node: Node, executor: Executor, parameters: Parameters, sideline: Sideline) -> None:
    prefix, robot = parameters.settings.prefix, load_robot(node, executor)
    states, controllers = JointStates(node, robot), load_controllers(node, robot)
    tf = TfFrames(node, parameters)
    monitor = SceneMonitor(node, empty_scene(node, robot), states, tf, prefix)
    _warm_up(node, executor, planner_for(robot, parameters.settings.options), monitor)

    waiter = Waiter(node)
    planning = Planning(node, robot, parameters, states, monitor, Displays(node, robot, prefix), waiter)
    node.create_service(GetPlanningScene, f"{prefix}get_planning_scene", monitor.serve_get)
    node.create_service(ApplyPlanningScene, f"{prefix}apply_planning_scene", monitor.serve_apply)
    servers = Servers(node, prefix, planning, Motions(parameters, planning, controllers, states, waiter))
    line = PluginLine(node, prefix, planning, waiter.threads)
    steady = Clock(clock_type=ClockType.STEADY_TIME)
    node.create_timer(LONGEST_SLEEP, lambda: None if planning.is_solving else monitor.catch_up(), clock=steady)
    gc.freeze()  # or each full collection would walk through all of numba during some request
    stopping: list[int] = []
    for number in STOP_SIGNALS:
        signal.signal(number, lambda received, _: stopping.append(received))
    sideline.report_ready(on_stop=servers.stop)
    node.get_logger().info(f"Ready to plan for {robot.name} at {node.resolve_topic_name(prefix + 'move_action')}.")
    try:
        while not stopping:
            _spin_once(node, executor)
    finally:
        _wind_down(node, executor, servers, patience=parameters.settings.execution.timeout + LONGEST_SLEEP)
        line.close()
        waiter.threads.shutdown()


def _wind_down(node: Node, executor: Executor, servers: Servers, patience: float) -> None:
    """Cancel all work, which stops the robot, and let the replies go out."""
    last_busy = time.monotonic()
    deadline = last_busy + patience
    while time.monotonic() < (deadline if servers.busy else last_busy + LAST_REPLIES):
        last_busy = time.monotonic() if servers.busy else last_busy
        servers.cancel_all()
        _spin_once(node, executor, 0.01)
    servers.cancel_all()


def _spin_once(node: Node, executor: Executor, timeout: float | None = None) -> None:
    """A callback that fails must not end the node, which may be all that can stop the robot."""
    try:
        executor.spin_once(timeout_sec=timeout)
    except Exception:
        if not rclpy.ok():
            raise
        node.get_logger().error(traceback.format_exc(), throttle_duration_sec=1)


def _warm_up(node: Node, executor: Executor, planner: Planner, monitor: SceneMonitor) -> None:
    """The node keeps listening meanwhile, so that no obstacle is missed."""
    outcome: Future[None] = Future()

    def report(done: int, total: int, _: str) -> None:
        words = f"Compiling the planner, which only the first start does: {done} of {total}."
        node.get_logger().info(words, throttle_duration_sec=10)

    def work() -> None:
        try:
            planner.warm_up(report)
            rehearse(planner)
            outcome.set_result(None)
        except Exception as error:
            outcome.set_exception(error)

    node.get_logger().info("Warming up.")
    threading.Thread(target=work, daemon=True).start()
    while not outcome.done():
        executor.spin_once(timeout_sec=0.05)
    outcome.result()
    monitor.catch_up()
