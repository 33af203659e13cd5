"""What the launch files make of their arguments and of the installed packages. No process is started."""

import sys
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("moveit_msgs", reason="needs ROS; run test/ros/support/run.py")
sys.path.append(str(Path(__file__).parents[2] / "launch"))

import rclpy
import yaml
from facto_launch import control, description, semantics
from facto_launch.cell import DUO_BASES, Arm, Cell
from facto_launch.packages import share
from facto_launch.room import Room, overlay
from run import private_discovery

from facto_planner import Planner, Request, Robot, Scene

needs_franka = pytest.mark.skipif(not share("franka_description"), reason="franka_description is not installed")
MODELS = ["shapes", pytest.param("auto", marks=needs_franka)]


def one_arm(address="", robot_type="fr3", hands=True):
    return Cell("fr3", f"{robot_type}_arm", (Arm("", address, robot_type=robot_type),), hands)


def duo(robot_type="fr3v2", address=""):
    arms = tuple(Arm(f"{side}_", address, base, robot_type) for side, base in DUO_BASES.items())
    return Cell("fr3_dual", "both_arms", arms, hands=True, controller_per_arm=False, on_duo_mount=True)


def robot_of(cell, model="shapes", srdf=""):
    urdf, _ = description.urdf(cell, model)
    return Robot(description.as_xml(urdf), description.as_xml(semantics.srdf(cell, srdf, urdf)))


def assert_plans(robot, cell):
    scene = Scene(robot)
    scene.set_positions("ready", cell.group)
    goal = {arm.joints[0]: 0.2 for arm in cell.arms}
    result = Planner(robot).plan(scene, Request(goal, group=cell.group, allowed_time=60))
    assert result, result.message
    assert set(result.trajectory.joint_names) == {joint for arm in cell.arms for joint in arm.joints}


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Makes packages of these versions the only installed ones."""
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    index = tmp_path / "share/ament_index/resource_index/packages"
    index.mkdir(parents=True)

    def add(**versions):
        for package, version in versions.items():
            (index / package).touch()
            (tmp_path / "share" / package).mkdir()
            (tmp_path / "share" / package / "package.xml").write_text(
                f"<package><version>{version}</version></package>"
            )
        return tmp_path / "share"

    return add


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("hands", [True, False])
def test_an_fr3v2_has_its_own_names_throughout(model, hands):
    cell = one_arm(robot_type="fr3v2", hands=hands)
    robot = robot_of(cell, model)
    assert_plans(robot, cell)
    assert "fr3_" not in " ".join([*robot.link_names, *robot.groups, *control.ros2_control_parameters(cell)])
    listed = control.moveit_controllers(cell, feed_forward=False)["moveit_simple_controller_manager"]
    assert {joint for name in listed["controller_names"] for joint in listed[name]["joints"]} == set(robot.joint_names)


@pytest.mark.parametrize("model", MODELS)
def test_two_arms_plan_on_the_duo_mount(model):
    robot = robot_of(duo(), model)
    assert_plans(robot, duo())
    left, right = (Scene(robot).frame_pose(f"{side}_fr3v2_link0") for side in DUO_BASES)
    assert np.degrees(np.arccos([left[2, 2], right[2, 2]])) == pytest.approx(51.9, abs=0.5)
    assert left[1, 2] > 0.5 > -0.5 > right[1, 2]  # they lean apart


@needs_franka
@pytest.mark.parametrize("cell", [one_arm(), one_arm(robot_type="fr3v2", hands=False), duo()])
def test_frankas_own_srdf_plans(cell):
    robot = robot_of(cell, "auto", "franka")
    assert_plans(robot, cell)
    assert robot.named_state("extended", cell.arms[0].name("arm"))  # which ours lacks


def test_frankas_srdf_decides_each_arms_tip(install):
    file = install(franka_description="2.8.0") / "franka_description/robots/fr3v2/fr3v2.srdf.xacro"
    file.parent.mkdir(parents=True)
    file.write_text(
        '<robot name="fr3v2"><group name="fr3v2_arm"><chain base_link="fr3v2_link0" tip_link="fr3v2_hand_tcp"/></group>'
        '<virtual_joint name="virtual_joint" type="fixed" parent_frame="world" child_link="base"/></robot>'
    )
    urdf, _ = description.urdf(duo(), "shapes")
    for source, tip in (("franka", "hand_tcp"), ("", "link8"), (str(file), None)):
        srdf = semantics.srdf(duo(), source, urdf)
        tips = [f"{side}_fr3v2_{tip}" for side in DUO_BASES] if tip else ["fr3v2_hand_tcp"]
        assert [chain.get("tip_link") for chain in srdf.iter("chain")] == tips
        assert len(srdf.findall("virtual_joint")) == 1


def test_what_cannot_be_had_is_refused(install):
    install()
    urdf, warnings = description.urdf(duo(), "auto")
    assert ["fr3v2" in warnings[0], "Duo mount" in warnings[1]] == [True, True]
    for words, attempt in {
        "needs franka_description with": lambda: semantics.srdf(duo(), "franka", urdf),
        "there is no file frank": lambda: semantics.srdf(duo(), "frank", urdf),
        "needs franka_description and franka_ros2": lambda: description.urdf(one_arm("127.0.0.1"), "auto"),
        "is for mock hardware": lambda: description.urdf(one_arm("127.0.0.1"), "shapes"),
        "needs a real arm": lambda: control.feeds_forward(one_arm(), "true"),
        "4.22 or later": lambda: control.feeds_forward(one_arm("127.0.0.1"), "true"),
    }.items():
        with pytest.raises(RuntimeError, match=words):
            attempt()


@pytest.mark.parametrize(
    ("version", "lacks"),
    [
        ("2.54.0", ["No torque", "stops dead", "one thread"]),
        ("4.21.0", ["No torque", "stops dead"]),
        ("4.22.0", ["stops dead"]),
        ("4.42.1", []),
        ("5.13.0", ["stops dead"]),
        ("7.0.0", []),
    ],
)
def test_a_real_arm_gets_what_its_controller_can_take(install, version, lacks):
    install(joint_trajectory_controller=version, hardware_interface=version)
    cell = duo(address="127.0.0.1")
    feed_forward = control.feeds_forward(cell, "auto")
    warnings = control.shortcomings(cell, feed_forward)
    assert all(words in warning for words, warning in zip(lacks, warnings, strict=True))
    listed = control.moveit_controllers(cell, feed_forward)["moveit_simple_controller_manager"]
    action = "follow_joint_trajectory" if "No torque" in lacks else "feed_forward"
    assert listed["fr3_dual_arm_controller"]["action_ns"] == action
    assert not control.feeds_forward(cell, "false")
    assert not control.feeds_forward(duo(), "auto")
    assert not control.shortcomings(duo(), feed_forward=False)


@pytest.mark.parametrize("node", [["/**"], ["/**/facto_planner"], ["facto_planner"], ["/", "facto_planner"]])
def test_the_room_wins_over_a_files_defaults_but_not_over_its_choices(tmp_path, monkeypatch, node):
    content = {
        "ros__parameters": {"options": {"limit_share": 1.0, "near_ends": "refuse"}, "options.min_clearance": 0.1}
    }
    for name in reversed(node):
        content = {name: content}
    room = Room.shipped(feed_forward=False)
    applied, chosen = room.options_beside(content)
    assert chosen == {"min_clearance": 0.1}
    arguments = ["--ros-args"]
    for name, written in (("user.yaml", content), ("room.yaml", overlay(content, applied))):
        (tmp_path / name).write_text(yaml.safe_dump(written))
        arguments += ["--params-file", str(tmp_path / name)]
    for name, value in private_discovery().items():
        monkeypatch.setenv(name, value)
    context = rclpy.Context()
    context.init(arguments)
    try:
        made = rclpy.create_node("facto_planner", context=context, automatically_declare_parameters_from_overrides=True)
        assert {name: made.get_parameter(f"options.{name}").value for name in room.options} == room.options | chosen
        made.destroy_node()
    finally:
        context.shutdown()
