"""The launch files as for a real arm, on a model that is driven by torque; and Franka's other robots."""

import os
import re
import signal

import numpy as np
import pytest

pytest.importorskip("controller_manager_msgs", reason="MoveIt and ros2_control are not installed")
pytest.importorskip("moveit_msgs", reason="MoveIt is not installed")

from moveit_msgs.msg import AttachedCollisionObject
from moveit_msgs.msg import MoveItErrorCodes as Codes
from rcl_interfaces.srv import GetParameters
from samples import LEFT, READY, RIGHT, arm, assert_outcome, blocked_scene, box, diff, no_obstacles, request, turned
from std_msgs.msg import String
from torque_cell import AS_REAL, await_stillness, build_stand_in, recorded

from support.torque_arm import TorqueArm


@pytest.fixture(scope="module")
def stand_in(launch, require, tmp_path_factory):
    require("kdl_parser")
    return build_stand_in(tmp_path_factory.mktemp("stand_in"))


@pytest.fixture(scope="module")
def launch_as_real(launch, stand_in):
    def start(*arguments):
        with pytest.MonkeyPatch.context() as patch:
            for name, value in stand_in.items():
                patch.setenv(name, value)
            return launch(*AS_REAL, *arguments)

    return start


@pytest.fixture(scope="module")
def model(fr3):
    return TorqueArm(fr3, seed=0)


def go_left(cell):
    await_stillness(cell)
    assert_outcome(cell.move(request(arm(LEFT))), Codes.SUCCESS)


def swing_over_the_wall(cell):
    go_left(cell)
    assert cell.apply(blocked_scene())
    reply, run = recorded(cell, lambda: cell.move(request(arm(RIGHT))))
    assert_outcome(reply, Codes.SUCCESS)
    assert run.positions[-1] == pytest.approx(RIGHT, abs=0.01)
    return run


def test_without_the_torque_the_motion_leaves_room_for_the_lag(launch_as_real, model):
    with launch_as_real("feed_forward:=false") as cell:
        run = swing_over_the_wall(cell)
        names = ["options.min_clearance", "options.limit_share"]
        values = cell.call(GetParameters, "facto_planner/get_parameters", names=names).values
        assert [value.double_value for value in values] == [0.025, 0.7]
        assert "No torque is fed forward" in cell.process.output
        assert "feed_forward_node" not in cell.process.output
    assert np.abs(run.fed_forward).max() < 0.01
    assert model.lag(run.wanted, run.positions) < 0.025
    assert not model.broken_limits(run.positions, run.velocities)


def test_the_launch_ends_with_the_node_that_could_stop_the_arm(launch_as_real):
    with launch_as_real() as cell:
        os.kill(cell.pid("feed_forward_node"), signal.SIGKILL)
        cell.until(lambda: cell.process.child.poll() is not None)
        assert re.search(r"ros2_control_node-\d+\]: process has (finished|died)", cell.process.output)


@pytest.mark.parametrize("srdf", ["", "franka"])
def test_two_fr3v2_on_the_duo_mount(launch, require, srdf):
    if srdf:
        require("franka_description")
    arguments = ["mount:=duo", "robot_type:=fr3v2", *([f"srdf:={srdf}"] if srdf else [])]
    with launch("fr3_dual.launch.py", *arguments) as cell:
        for pipeline, angle in (("facto", 0.3), ("ompl", 0.0)):
            named = turned(angle, "left_") | turned(-angle, "right_")
            goal = {joint.replace("fr3", "fr3v2"): value for joint, value in named.items()}
            cell.go_to(goal, group="both_arms", pipeline_id=pipeline)


@pytest.fixture(scope="module")
def launched(launch_as_real):
    with launch_as_real() as cell:
        cell.until(lambda: cell.process.has_said("Ready to feed"))
        yield cell


@pytest.fixture
def cell(launched):
    launched.apply(no_obstacles())
    return launched


def test_the_hand_lags_move_groups_motion_by_millimetres(cell, model):
    run = swing_over_the_wall(cell)
    assert model.lag(run.wanted, run.positions) < 0.008
    assert not model.broken_limits(run.positions, run.velocities)


def test_another_pipelines_motion_gets_its_torque_too(cell):
    go_left(cell)
    reply, run = recorded(cell, lambda: cell.move(request(arm(READY), pipeline_id="ompl")))
    assert_outcome(reply, Codes.SUCCESS)
    assert np.abs(run.fed_forward).max() > 1


def test_a_held_mass_counts(cell):
    def most_torque():
        go_left(cell)
        reply, run = recorded(cell, lambda: cell.move(request(arm(RIGHT))))
        assert_outcome(reply, Codes.SUCCESS)
        return np.abs(run.fed_forward[:, 0]).max()

    bare, scene = most_torque(), diff()
    load = box("load", (0.02,) * 3, (0, 0, 0), "fr3_hand_tcp")
    held = AttachedCollisionObject(link_name="fr3_hand_tcp", object=load, weight=2.0)
    scene.robot_state.attached_collision_objects = [held]
    assert cell.apply(scene)
    assert most_torque() > bare + 1.5  # 2 kg at 0.55 m, times 3.5 rad/s²


def test_stop_brakes_the_arm(cell):
    go_left(cell)
    await_stillness(cell)
    handle = cell.start_move(request(turned(-2.0), max_velocity_scaling_factor=0.1))
    cell.until(lambda: any("fr3_joint1" in s.name and min(s.velocity) < -0.2 for s in cell.measured[-5:]))
    cell.publish("trajectory_execution_event", String(data="stop"))
    assert cell.reply(handle).result.error_code.val != Codes.SUCCESS
    _, run = recorded(cell, lambda: None)
    assert run.positions[-1, 0] > -1.9
