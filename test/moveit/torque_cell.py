"""fr3.launch.py as for a real arm, with stand_in/ in place of franka_ros2."""

import os
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rclpy
from ament_index_python import get_packages_with_prefixes
from control_msgs.msg import JointTrajectoryControllerState as ControllerState
from rclpy.executors import SingleThreadedExecutor
from rclpy.serialization import deserialize_message
from rclpy.time import Time

from support.torque_arm import TUNING

STAND_IN = Path(__file__).with_name("stand_in")
AS_REAL = ("fr3.launch.py", "robot_ip:=127.0.0.1")
QUEUE = 30000  # messages, one for each millisecond
STILL = 2e-3  # rad/s
BUILT_IN = """<robot name="fr3" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="collision" default="shapes"/><xacro:include filename="$(find facto_planner)/urdf/fr3.urdf.xacro"/>
</robot>"""


class Record(NamedTuple):
    """One row for every second cycle that the controller told of."""

    wanted: np.ndarray  # positions
    fed_forward: np.ndarray  # the torque that feedback does not explain
    positions: np.ndarray
    velocities: np.ndarray
    torques: np.ndarray  # without gravity's


def build_stand_in(folder):
    """The environment variables that put it before any true franka_ros2, so that no robot is contacted."""
    build, prefix = folder / "build", folder / "install"
    configure = ["-S", STAND_IN, "-B", build, f"-DCMAKE_INSTALL_PREFIX={prefix}", "-DCMAKE_BUILD_TYPE=Release"]
    for arguments in (configure, ["--build", build, "--target", "install"]):
        ended = subprocess.run(["cmake", *arguments], capture_output=True, text=True)
        assert ended.returncode == 0, ended.stdout + ended.stderr
    if "franka_description" not in get_packages_with_prefixes():
        (prefix / "share/ament_index/resource_index/packages/franka_description").touch()
        model = prefix / "share/franka_description/robots/fr3/fr3.urdf.xacro"
        model.parent.mkdir(parents=True, exist_ok=True)
        model.write_text(BUILT_IN)
    paths = {"AMENT_PREFIX_PATH": prefix, "LD_LIBRARY_PATH": prefix / "lib"}
    return {name: f"{path}{os.pathsep}{os.environ.get(name, '')}" for name, path in paths.items()}


def await_stillness(cell):
    cell.measured.clear()

    def is_still():
        speeds = [max(map(abs, state.velocity)) for state in cell.measured if "fr3_joint1" in state.name]
        return len(speeds) >= 5 and max(speeds[-5:]) < STILL

    cell.until(is_still)


def recorded(cell, act):
    """What `act()` returns, and the controller's own account of the cycles meanwhile."""
    await_stillness(cell)
    # A node of its own lets the messages queue up, and is read afterwards: Python cannot keep up with 1 kHz.
    recorder, heard = rclpy.create_node("recorder", context=cell.context), []
    executor = SingleThreadedExecutor(context=cell.context)
    executor.add_node(recorder)
    recorder.create_subscription(ControllerState, "fr3_arm_controller/controller_state", heard.append, QUEUE, raw=True)
    cell.until(lambda: executor.spin_once(0.02) or heard)
    outcome = act()
    await_stillness(cell)
    ended = Time.from_msg(cell.measured[-1].header.stamp)
    while Time.from_msg(deserialize_message(heard[-1], ControllerState).header.stamp) < ended:
        for _ in range(100):
            executor.spin_once(0.02)
    executor.shutdown()
    recorder.destroy_node()
    states = [deserialize_message(raw, ControllerState) for raw in heard[::2]]
    rows = [
        (s.reference.positions, s.reference.velocities, s.feedback.positions, s.feedback.velocities, s.output.effort)
        for s in states
    ]
    wanted, wanted_velocities, positions, velocities, torques = np.array(rows).swapaxes(0, 1)
    feedback = TUNING["p"] * (wanted - positions) + TUNING["d"] * (wanted_velocities - velocities)
    return outcome, Record(wanted, torques - feedback, positions, velocities, torques)
