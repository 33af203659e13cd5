"""A description loads as its maker ships it: xacro arguments, packages and its own joint limits."""

import argparse
import importlib.util
import math
from pathlib import Path

import pytest

from facto_planner import InputError, Robot
from facto_planner.cli import inputs

TETRAHEDRON = "v 0 0 0\nv {size} 0 0\nv 0 .1 0\nv 0 0 .1\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 3 1 4\n"
MESH = '<mesh filename="package://acme_description/arm.obj"/>'


def xacro(head="", geometry='<sphere radius="0.1"/>', joint="swing", velocity="1"):
    return f"""<robot xmlns:xacro="http://wiki.ros.org/xacro" name="acme">{head}
      <link name="base"/><link name="arm"><collision><geometry>{geometry}</geometry></collision></link>
      <joint name="{joint}" type="revolute"><parent link="base"/><child link="arm"/>
        <limit lower="-2" upper="2" velocity="{velocity}" effort="50"/></joint></robot>"""


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)
    return Path(path)


def package(folder, name, size=0.2):
    write(f"{folder}/package.xml", f"<package><!-- <name>acme_description</name> --><name>\n {name} </name></package>")
    write(f"{folder}/arm.obj", TETRAHEDRON.format(size=size))


def reach(robot):
    return robot.links["arm"].parts[0].shape.vertices[:, 0].max()


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    (tmp_path / "home/user").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "home/user")
    for variable in ("ROS_PACKAGE_PATH", "AMENT_PREFIX_PATH"):
        monkeypatch.delenv(variable, raising=False)


@pytest.fixture
def with_arguments():
    head = '<xacro:arg name="speed" default="1"/>'
    write("acme/acme.urdf.xacro", xacro(head, joint="$(arg prefix)swing", velocity="$(arg speed)"))
    srdf = """<robot xmlns:xacro="http://wiki.ros.org/xacro"><xacro:if value="$(arg grouped)">
      <group name="$(arg prefix)arm"><joint name="$(arg prefix)swing"/></group></xacro:if></robot>"""
    write("acme/acme.srdf.xacro", srdf)


def test_xacro_arguments_reach_both_files(with_arguments):
    given = {"prefix": "left_", "speed": 0.5, "grouped": True, "sped": 2}
    robot = Robot.load("acme", xacro_args=given)
    assert robot.groups == {"left_arm": ("left_swing",)} and robot.joints[0].limits.velocity == 0.5
    assert robot.warnings == ("No xacro uses the arguments sped.",) and len(given) == 4


def test_a_missing_argument_is_answered_with_how_to_give_it(with_arguments):
    with pytest.raises(InputError, match=r"--xacro-arg prefix:=VALUE.*xacro_args"):
        Robot.load("acme")
    write("ur.xacro", xacro('<xacro:arg name="model" default="none"/><xacro:include filename="$(arg model).xacro"/>'))
    with pytest.raises(InputError, match=r"none.xacro.*model:=none.*--xacro-arg"):
        Robot.load("ur.xacro")


def test_the_command_takes_xacro_arguments(with_arguments):
    parser = argparse.ArgumentParser()
    inputs.add_robot_arguments(parser)
    words = ["--robot", "acme", "--xacro-arg", "prefix:=a=", "--xacro-arg", "grouped=true"]
    assert inputs.robot_from(parser.parse_args(words)).groups == {"a=arm": ("a=swing",)}
    with pytest.raises(InputError, match="NAME:=VALUE"):
        inputs.robot_from(parser.parse_args([*words, "--xacro-arg", "speed"]))


def test_the_launch_file_reads_xacro_arguments(with_arguments):
    file = Path(__file__).parents[2] / "launch/facto_launch/xacro_args.py"
    spec = importlib.util.spec_from_file_location("xacro_args", file)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    text, used = module.expand("acme/acme.urdf.xacro", module.parse_arguments("prefix:='a b' other=1"))
    assert Robot(text).joint_names == ("a bswing",) and used == {"prefix", "speed"}
    with pytest.raises(RuntimeError, match=r"prefix\n.*xacro_args:="):
        module.expand("acme/acme.urdf.xacro", {})


@pytest.mark.parametrize(
    ("folder", "search"),
    [("ws/repo/description", ""), ("ws/other/description", ""), ("far/a/b/c/d", "far"), ("far/a", "far/a")],
)
def test_a_package_is_known_by_its_package_xml(folder, search, monkeypatch):
    package(folder, "acme_description")
    package("ws/repo/moveit", "acme_moveit_config", size=0.3)
    package("ws/repo/acme_description", "a_namesake", size=0.4)
    package("far/0_old", "acme_description", size=0.5)
    write("far/0_old/COLCON_IGNORE", "")
    monkeypatch.setenv("ROS_PACKAGE_PATH", search and str(Path(search).resolve()))
    assert reach(Robot.load(write("ws/repo/moveit/urdf/arm.urdf", xacro(geometry=MESH)))) == 0.2
    found = MESH.replace("package://acme_description", "file://$(find acme_description)")
    assert reach(Robot.load(write("ws/repo/moveit/urdf/arm.xacro", xacro(geometry=found)))) == 0.2


def test_two_nearby_packages_of_one_name_are_refused():
    package("ws/old", "acme_description")
    package("ws/new", "acme_description")
    with pytest.raises(InputError, match=r"new and .*old are both"):
        Robot.load(write("ws/arm.urdf", xacro(geometry=MESH)))


def test_an_absent_package_matters_only_where_a_file_of_it_is_read():
    assert not Robot.load(write("a.xacro", xacro("<gazebo>$(find absent)/control.yaml</gazebo>"))).warnings
    included = xacro('<xacro:include filename="$(find absent)/a.xacro"/>')
    for text in (included, xacro(geometry='<mesh filename="file://$(find absent)/a.stl"/>')):
        with pytest.raises(InputError, match=r"package 'absent'.*ROS_PACKAGE_PATH"):
            Robot.load(write("b.xacro", text))


def test_a_makers_own_limits_file_is_left_to_its_xacro():
    limits = write("acme/joint_limits.yaml", "swing: {speed: !degrees 90}")
    write("acme/acme.urdf.xacro", xacro(velocity="${xacro.load_yaml('joint_limits.yaml')['swing']['speed']}"))
    for robot in (Robot.load("acme"), Robot.load("acme/acme.urdf.xacro", limits=limits)):
        assert robot.joints[0].limits.velocity == pytest.approx(math.pi / 2) and not robot.warnings

    write("acme/acme.urdf.xacro", xacro())
    assert "joint_limits.yaml has no effect" in Robot.load("acme").warnings[0]
    with pytest.raises(InputError, match="need the key 'joint_limits'"):
        Robot.load("acme", limits=limits)


def test_limits_may_use_xacros_units():
    write("acme/acme.urdf", xacro())
    write("acme/joint_limits.yaml", "joint_limits:\n  swing:\n    min_position: !degrees -45\n    max_jerk: 1e3")
    limits = Robot.load("acme").joints[0].limits
    assert (limits.lower, limits.jerk) == pytest.approx((-math.pi / 4, 1000))
