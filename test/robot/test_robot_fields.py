"""Each field of a URDF and of the joint limits is honoured, or named in a warning or a refusal."""

import copy
import math
import pickle

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

from facto_planner import Cells, InputError, Mesh, Robot, Scene
from facto_planner.messages.replay import save_problem

BALL = '<collision><geometry><sphere radius="0.05"/></geometry></collision>'
LIMIT = '<limit lower="-2" upper="2" velocity="1" effort="50"/>'
INERTIA = '<inertia ixx="1" iyy="2" izz="2.5" ixy="0.1" ixz="0" iyz="0"/>'


def urdf(link=BALL, joint=LIMIT, more="", kind="revolute", version="1.2"):
    return f"""<robot name="arm" version="{version}"><link name="base"/><link name="arm">{link}</link>
      <joint name="swing" type="{kind}"><parent link="base"/><child link="arm"/>{joint}</joint>{more}</robot>"""


def with_limits(entry, joint=LIMIT, kind="revolute", **others):
    return Robot(urdf(joint=joint, kind=kind), None, {"joint_limits": {"swing": entry}, **others})


@pytest.mark.parametrize("rpy", [(0.3, -1.1, 2.5), (0.4, math.pi / 2, -0.2), (3, -math.pi / 2 + 1e-8, 1)])
def test_a_quaternion_turns_a_joint_a_shape_and_an_inertia(rpy):
    rotation = Rotation.from_euler("xyz", rpy)
    robots = []
    for key, values in (("quat_xyzw", 2 * rotation.as_quat()), ("rpy", rpy)):
        origin = f'<origin xyz="0.1 0.2 0.3" {key}="{" ".join(map(str, values))}"/>'
        inertial = f'<inertial>{origin}<mass value="2"/>{INERTIA}</inertial>'
        robots.append(Robot(urdf(BALL.replace("<geometry>", origin + "<geometry>") + inertial, origin + LIMIT)))
    for robot in robots:
        assert robot.link_poses([0])["arm"][:3, :3] == pytest.approx(rotation.as_matrix(), abs=1e-12)
        assert robot.links["arm"].parts[0].pose[:3, :3] == pytest.approx(rotation.as_matrix(), abs=1e-12)
        assert robot.joints[0].inertia == pytest.approx(robots[1].joints[0].inertia, abs=1e-12)
        assert not robot.warnings


def test_rates_of_urdf_1_2_hold_unless_the_limits_replace_them():
    joint = '<limit lower="-2" upper="2" acceleration="3" deceleration="2" jerk="7"/>'
    limits = Robot(urdf(joint=joint)).joints[0].limits
    assert (limits.velocity, limits.acceleration, limits.jerk, limits.effort) == (math.inf, 2, 7, math.inf)
    assert with_limits({"max_acceleration": 5}, joint).joints[0].limits.acceleration == 5
    assert with_limits({"max_deceleration": -4}, joint).joints[0].limits.acceleration == 2
    assert with_limits({"has_jerk_limits": False}, joint).joints[0].limits.jerk == 7


def test_a_capsule_is_whole_and_is_saved_beside_a_mesh(tmp_path):
    trimesh.creation.box([0.1, 0.2, 0.3]).export(tmp_path / "box.stl")
    link = """<collision><origin xyz="1 0 0" rpy="1.5707963267949 0 0"/>
      <geometry><capsule radius="0.1" length="0.6"/></geometry></collision>
      <collision><geometry><mesh filename="box.stl" scale="2 2 2"/></geometry></collision>"""
    robot = Robot(urdf(link), folder=tmp_path)
    cylinder, *ends, _ = robot.links["arm"].parts
    assert cylinder.shape.half_extents == (0.1, 0.1, 0.3) and [end.shape.radius for end in ends] == [0.1, 0.1]
    assert np.array([end.pose[:3, 3] for end in ends]) == pytest.approx(np.array([[1, 0.3, 0], [1, -0.3, 0]]))
    save_problem(tmp_path / "saved", Scene(robot), {})
    saved = Robot.load(tmp_path / "saved/robot")
    assert [part.shape.key for part in saved.links["arm"].parts] == [p.shape.key for p in robot.links["arm"].parts]


VISUAL = '<visual><geometry><mesh filename="absent.dae"/></geometry><material name="red"/></visual>'
MOUNT = '<joint name="mount" type="fixed"><parent link="arm"/><child link="torch"/></joint>'
WARNED = {
    "<colision> of arm": urdf(BALL + BALL.replace("collision", "colision")),
    "xzy in <origin> of swing": urdf(joint=LIMIT + '<origin xzy="0 0 1"/>'),
    "scale in <sphere> of arm": urdf(BALL.replace("radius", 'scale="2" radius')),
    "a second <limit> of swing": urdf(joint=LIMIT * 2),
    "<xacro:gripper>": urdf(more="<xacro:gripper/>"),
    "its own <collision> in arm": urdf(BALL.replace("</geometry>", '<box size="1 1 1"/></geometry>')),
    "pass through everything: torch.": urdf(more=f'<link name="torch">{VISUAL}</link>{MOUNT}'),
    "pass through everything: arm.": urdf(link=""),
    "continuous joints swing": urdf(kind="continuous"),
    "swing lacks lower or upper": urdf(joint='<limit velocity="1" effort="1"/>'),
    "<inertial> of arm leaves out": urdf(BALL + '<inertial><mass value="2"/></inertial>'),
    "friction and damping": urdf(joint=LIMIT + '<dynamics friction="20" damping="20"/>'),
    "version 2.0": urdf(version="2.0"),
    'version="1.1"': urdf(joint=LIMIT + '<origin quat_xyzw="0 0 0 1"/>', version="1.0"),
}


@pytest.mark.parametrize("words", WARNED)
def test_a_doubtful_urdf_gives_one_warning(words):
    (warning,) = Robot(WARNED[words]).warnings
    assert words in warning


def test_what_cannot_affect_a_plan_gives_no_warning(fr3, fr3_dual):
    more = f'<link name="torch"/>{MOUNT}<gazebo><a:b c="d"/></gazebo><transmission/><ros2_control/><material/>'
    joint = LIMIT + '<dynamics damping="0.1" K="7000"/><calibration rising="1"/>'
    text = urdf(BALL + VISUAL, joint, more).replace("<robot ", '<robot xmlns="http://www.ros.org" ')
    assert Robot(text).warnings == fr3.warnings == fr3_dual.warnings == fr3.group_warnings() == ()


REFUSED = {
    "both rpy and quat_xyzw": urdf(joint=LIMIT + '<origin rpy="0 0 0" quat_xyzw="0 0 0 1"/>'),
    "'swing'.*zero quaternion": urdf(joint=LIMIT + '<origin quat_xyzw="0 0 0 0"/>'),
    "Two links are named 'arm'": urdf(more='<link name="arm"/>'),
    "needs a <limit>": urdf(joint=""),
    "jerk must be at least 0": urdf(joint=LIMIT.replace("/>", ' jerk="-1"/>')),
    "'arm': mass value must be at least 0": urdf(f'<inertial><mass value="-1"/>{INERTIA}</inertial>'),
    "geometry 'cone'": urdf(BALL.replace("sphere", "cone")),
}


@pytest.mark.parametrize("words", REFUSED)
def test_a_wrong_urdf_is_refused(words):
    with pytest.raises(InputError, match=words):
        Robot(REFUSED[words])


def test_a_links_mesh_in_millimetres_is_named(tmp_path):
    trimesh.creation.box([100, 100, 400]).export(tmp_path / "part.stl")
    (warning,) = Robot(urdf(BALL.replace('sphere radius="0.05"', 'mesh filename="part.stl"')), folder=tmp_path).warnings
    assert warning.startswith("Link arm: The mesh is 400 m long")


def test_limits_of_joints_that_are_not_fitted_are_named_and_the_rest_hold():
    entries = {"swing": {"max_velocity": 0.5}, "left": {"max_velocity": 0}, "right": {}}
    robot = Robot(urdf(), None, {"joint_limits": entries})
    assert robot.joints[0].limits.velocity == 0.5
    assert robot.warnings == ("The limits of left, right have no effect: the URDF has no such moving joint.",)
    assert "did you mean swing?" in Robot(urdf(), None, {"joint_limits": {"swnig": {}}}).warnings[0]


def test_the_effort_limit_can_be_switched_off():
    robot = with_limits({"has_effort_limits": False})
    assert robot.joints[0].limits.effort == math.inf and not robot.warnings


@pytest.mark.parametrize(
    ("entry", "others", "words"),
    [
        ({}, {"default_velocity_scaling_factor": 0.1}, "default_velocity_scaling_factor will not be applied"),
        ({}, {"default_robot_padding": 0.02}, "default_robot_padding will not be applied"),
        ({}, {"cartesian_limits": {}}, "no effect: cartesian_limits"),
        ({"has_velocity_limits": False}, {}, "the URDF's limit is kept"),
        ({"has_position_limits": False}, {}, "the URDF's limit is kept"),
        ({"has_jerk_limits": True}, {}, "no max_jerk is given"),
        ({"has_jerk_limits": False, "max_jerk": 9}, {}, "max_jerk has no effect for swing"),
    ],
)
def test_limits_with_no_effect_are_named(entry, others, words):
    robot = with_limits(entry, **others)
    (warning,) = robot.warnings
    assert words in warning and robot.joints[0].limits == Robot(urdf()).joints[0].limits


def test_the_setup_assistants_placeholders_give_no_warning():
    entry = {"has_acceleration_limits": False, "max_acceleration": 0}
    assert not with_limits(entry, default_velocity_scaling_factor=1.0).warnings


def test_a_continuous_joint_takes_both_position_limits_or_neither():
    with pytest.raises(InputError, match="both min_position and max_position"):
        with_limits({"min_position": -1}, joint="", kind="continuous")


@pytest.mark.parametrize("copied", [lambda robot: robot, copy.deepcopy, lambda r: pickle.loads(pickle.dumps(r))])
def test_a_robot_cannot_be_changed_through_what_it_takes_or_gives(copied):
    limits = {"joint_limits": {"swing": {"max_acceleration": 2}}}
    srdf = """<robot><group name="arm"><joint name="swing"/></group>
      <group_state group="arm" name="up"><joint name="swing" value="1"/></group_state></robot>"""
    robot = copied(Robot(urdf(), srdf, limits))
    limits["joint_limits"]["swing"]["max_acceleration"] = 99
    robot.sources[2]["joint_limits"].clear()
    robot.named_state("up").clear()
    assert robot.sources[2] == {"joint_limits": {"swing": {"max_acceleration": 2}}}
    assert robot.named_state("up") == {"swing": 1}
    semantics = robot.semantics
    for mapping in (
        robot.links,
        robot.groups,
        robot.joint_index,
        semantics.allowed_pairs,
        semantics.states["arm"]["up"],
    ):
        with pytest.raises(TypeError, match="cannot be changed"):
            mapping["other"] = 1
    link, joint = robot.links["arm"], robot.joints[0]
    assert not any(array.flags.writeable for array in (link.pose, link.parts[0].pose, joint.origin, joint.inertia))


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda shape: pickle.loads(pickle.dumps(shape))])
def test_a_copied_shape_stays_read_only(copied):
    mesh, cells = copied(Mesh(np.eye(3), [[0, 1, 2]])), copied(Cells(np.eye(3), 0.1))
    assert not any(array.flags.writeable for array in (mesh.vertices, mesh.triangles, cells.centres, cells.sides))
    assert mesh.key == Mesh(np.asfortranarray(np.eye(3)), [[0, 1, 2]]).key != Mesh(np.eye(3), [[0, 2, 1]]).key
    assert cells.key != Cells(np.zeros((0, 3)), 0.1).key
