"""A configuration that has only the pipeline's file and name: the plugin looks after the planner node."""

import os
import signal
from pathlib import Path

import pytest

pytest.importorskip("controller_manager_msgs", reason="MoveIt and ros2_control are not installed")
pytest.importorskip("moveit_msgs", reason="MoveIt is not installed")

from ament_index_python import get_package_share_path
from launched import LaunchedPanda, ros2_launch, waypoints
from moveit_msgs.msg import MoveItErrorCodes as Codes
from processes import START_UP, Process
from samples import READY, assert_outcome, box, diff, request, sequence


def turned(angle):
    return {f"panda_joint{number}": value for number, value in enumerate([angle, *READY[1:]], 1)}


def turn(angle, start=0.0, **fields):
    return request(turned(angle), None if start is None else turned(start), group="panda_arm", **fields)


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except FileNotFoundError:
        return False


@pytest.fixture
def panda(launch, require):
    require("moveit_configs_utils", "moveit_resources_panda_moveit_config", "pilz_industrial_motion_planner")
    with launch(kind=LaunchedPanda) as panda:
        yield panda


def test_the_node_is_started_restarted_and_ended(panda):
    assert_outcome(panda.plan(turn(0.5)), Codes.SUCCESS)
    assert panda.apply(diff(box("crate", (0.1, 0.1, 0.1), (0, 0.31, 0.55), frame="world")))
    assert_outcome(panda.plan(turn(1.57)), Codes.FAILURE, "crate")

    os.kill(panda.started_nodes()[0], signal.SIGKILL)
    panda.until(lambda: "will be started again" in panda.process.output)
    assert_outcome(panda.plan(turn(1.57)), Codes.FAILURE, "crate")  # the new node is sent the whole scene
    assert_outcome(panda.plan(turn(0.5)), Codes.SUCCESS)

    _, second = panda.started_nodes()
    os.kill(panda.pid("move_group"), signal.SIGKILL)
    panda.until(lambda: not is_alive(second))


def test_a_node_that_the_user_starts_takes_over(panda):
    """It is started from xacro files, by planner.launch.py."""
    assert_outcome(panda.plan(turn(0.5)), Codes.SUCCESS)
    config = get_package_share_path("moveit_resources_panda_moveit_config") / "config"
    urdf = panda.folder / "panda.urdf.xacro"
    urdf.write_text(
        '<robot xmlns:xacro="http://www.ros.org/wiki/xacro" name="$(arg name)">'
        '<xacro:include filename="$(find moveit_resources_panda_description)/urdf/$(arg name).urdf"/></robot>'
    )
    arguments = [f"urdf:={urdf}", f"srdf:={config / 'panda.srdf'}", f"limits:={config / 'joint_limits.yaml'}"]
    arguments.append("xacro_args:=name:=panda colour:=red")
    node = Process(ros2_launch("planner.launch.py", *arguments), panda.folder / "node.log")
    try:
        panda.until(lambda: node.has_said("Ready to plan for panda"), START_UP)
        panda.until(lambda: not is_alive(panda.started_nodes()[0]))
        assert_outcome(panda.plan(turn(0.5)), Codes.SUCCESS)
        panda.until(lambda: node.has_said("panda_arm, "))
        assert "no xacro uses the arguments colour" in node.output and len(panda.started_nodes()) == 1
    finally:
        node.stop()


def test_each_pipeline_plans_its_own_sequences(panda):
    def there_and_on(**fields):
        legs = turn(0.8, **fields), turn(0.8, None, **fields)
        legs[1].start_state.is_diff = False
        legs[1].goal_constraints[0].joint_constraints[1].position = 0.0
        return sequence(*legs, blend_radius=0.05)

    slow_ptp = {"planner_id": "PTP", "max_velocity_scaling_factor": 0.2, "max_acceleration_scaling_factor": 0.1}
    for fields in ({}, {"pipeline_id": "pilz_industrial_motion_planner", **slow_ptp}):
        response = panda.plan_sequence(there_and_on(**fields))
        assert_outcome(response, Codes.SUCCESS)
        (motion,) = response.planned_trajectories
        assert waypoints(motion)[-1] == pytest.approx(turned(0.8) | {"panda_joint2": 0.0}, abs=1e-3)
    assert panda.process.output.count("panda_arm, ") == 1
    assert_outcome(panda.plan_sequence(there_and_on(pipeline_id="stomp")), Codes.FAILURE, "choose from")
