"""Loading robots; kinematics and dynamics against Pinocchio."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import trimesh
from scipy.spatial.distance import cdist

from facto_planner import Box, InputError, Planner, Request, Robot, Scene, Sphere
from facto_planner.certify.limits import KEPT, TORQUE
from facto_planner.certify.pieces import motion_of
from facto_planner.certify.torques import first_torque_breach
from facto_planner.constraints import at_pose
from facto_planner.geometry.surfaces import enclosing_mesh, subdivide
from facto_planner.kernels.poses import pose_matrix
from facto_planner.robot.chain import Chain
from facto_planner.robot.dynamics import torques_at
from facto_planner.robot.kinematics import frames_at
from facto_planner.trajectory.trajectory import Trajectory

from support.judge import Judge, assert_safe
from support.random_problems import random_pose, random_positions, random_robot

SHARED_FR3 = Path(__file__).parents[3] / "shared" / "robots" / "fr3"


def placed_robot(seed):
    """A random robot on a tilted base, with one joint left out of the plan."""
    robot, random = random_robot(seed), np.random.default_rng(seed)
    scene = Scene(robot)
    scene.set_positions(random_positions(robot, random))
    scene.set_base_pose(random_pose(random, 1))
    names = [name for name in robot.joint_names if name != "joint2"]
    return Chain(robot, names, scene.positions, scene.base_pose), Judge(scene, names), random


@pytest.mark.parametrize("seed", range(12))
def test_kinematics_and_torques_match_pinocchio(seed):
    chain, judge, random = placed_robot(seed)
    q, v, a = random.normal(size=(3, 1, len(chain.names)))
    frames, expected = frames_at(chain.joints, q[0]), judge.poses(q)
    for link, (frame, offset) in chain.links.items():
        assert pose_matrix(frames[frame]) @ offset == pytest.approx(expected[link][0], abs=1e-9)
    assert torques_at(chain.joints, q, v, a)[0] == pytest.approx(judge.torques(q[0], v[0], a[0]), abs=1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_the_torque_proof_finds_a_peak_between_points(seed):
    chain, judge, random = placed_robot(seed)
    trajectory = Trajectory(
        chain.names, [0, 0.4], *random.uniform(-0.1, 0.1, (3, 2, len(chain.names))) * [[[1]], [[8]], [[50]]]
    )
    times = np.linspace(0, 0.4, 300)
    states = zip(trajectory.position(times), trajectory.velocity(times), trajectory.acceleration(times), strict=True)
    peaks = np.abs([judge.torques(*state) for state in states]).max(axis=0)
    motion = motion_of(trajectory)
    for j in range(len(peaks)):
        for share, verdict in ((0.999, TORQUE), (1.01, KEPT)):
            limits = chain.limits.copy()
            limits["effort"] = np.where(np.arange(len(peaks)) == j, share * peaks, np.inf)
            assert first_torque_breach(chain.joints, limits, motion)[0] == verdict


@pytest.mark.parametrize(
    ("urdf", "tip"),
    [
        ("ur_description/urdf/ur10_robot.urdf", "tool0"),
        ("kinova_description/robots/kinova.urdf", "j2s6s200_end_effector"),
    ],
)
def test_other_robots_plan_round_an_obstacle(example_robots, urdf, tip):
    robot = Robot.load(example_robots / urdf)
    assert ("kinova" in urdf) == any(joint.kind == "continuous" for joint in robot.joints)
    scene, planner, random, solved = Scene(robot), Planner(robot), np.random.default_rng(0), 0
    while solved < 3:
        start = np.array(list(robot.default_positions().values())) + random.uniform(-1, 1, 6)
        goal = start + np.r_[2, random.uniform(-0.3, 0.3, 5)]
        scene.add("ball", Sphere(0.08), robot.link_poses((start + goal) / 2)[tip][:3, 3])
        if all(planner.plan(scene, Request(q, q)) for q in (start, goal)):
            request = Request(at_pose(tip, robot.link_poses(goal)[tip]) if solved else goal, start, allowed_time=60)
            assert_safe(scene, request, planner.plan(scene, request), step=0.03)
            solved += 1


def test_xacro_package_paths_and_every_group_form(tmp_path):
    package = tmp_path / "my_arm"
    (package / "urdf").mkdir(parents=True)
    trimesh.creation.box([1, 2, 3]).export(package / "part.STL", "stl")
    (package / "urdf" / "links.xacro").write_text("""<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
        <xacro:macro name="segment" params="n"><link name="l${n}"><collision><geometry>
          <mesh filename="package://my_arm/part.STL" scale=".01 .01 .01"/></geometry></collision></link>
        <joint name="j${n}" type="continuous"><parent link="l${n - 1}"/><child link="l${n}"/></joint>
        </xacro:macro></robot>""")
    (package / "urdf" / "arm.urdf.xacro").write_text("""<robot name="arm" xmlns:xacro="http://www.ros.org/wiki/xacro">
        <xacro:include filename="$(find my_arm)/urdf/links.xacro"/><link name="l0"/>
        <xacro:segment n="1"/><xacro:segment n="2"/><xacro:segment n="3"/><xacro:segment n="4"/></robot>""")
    (package / "urdf" / "arm.srdf").write_text("""<robot name="arm">
        <group name="chain"><chain base_link="l1" tip_link="l3"/></group><group name="links"><link name="l4"/></group>
        <group name="joints"><joint name="j1"/></group>
        <group name="groups"><group name="links"/><group name="joints"/></group>
        <group_state group="joints" name="up"><joint name="j1" value="1.5"/></group_state></robot>""")
    robot = Robot.load(package / "urdf")
    assert robot.groups == {"chain": ("j2", "j3"), "links": ("j4",), "joints": ("j1",), "groups": ("j1", "j4")}
    assert robot.named_state("up", "groups") == {"j1": 1.5}
    assert robot.links["l2"].parts[0].shape.vertices.max(axis=0) == pytest.approx([0.005, 0.01, 0.015])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('type="revolute"', 'type="floating"', "base must be fixed"),
        ('<parent link="fr3_link3"/>', '<parent link="fr3_lnik3"/>', "Did you mean 'fr3_link3'"),
        ('<axis xyz="0 0 1"/>', '<axis xyz="0 0 0"/>', "axis of 'fr3_joint1' is zero"),
        ('xyz="0 0 0.333"', 'xyz="0 0 nan"', "NaN"),
        ("</robot>", "", "not valid XML"),
    ],
)
def test_a_broken_urdf_is_refused_with_its_cause(fr3, old, new, message):
    with pytest.raises(InputError, match=message):
        Robot(fr3.sources[0].replace(old, new))


def test_a_pickled_robot_is_built_once(fr3):
    first, second = (pickle.loads(pickle.dumps(fr3)) for _ in range(2))
    assert first is second and first.joint_names == fr3.joint_names


@pytest.mark.skipif(not SHARED_FR3.is_dir(), reason="Franka's meshes are not beside the checkout")
def test_the_built_in_fr3_matches_and_encloses_frankas_model(fr3):
    true, random = Robot.load(SHARED_FR3), np.random.default_rng(0)
    chains = [Chain(robot, robot.group_joints(), robot.default_positions(), np.eye(4)) for robot in (fr3, true)]
    state = random.normal(size=(3, 5, 7))
    assert torques_at(chains[0].joints, *state) == pytest.approx(torques_at(chains[1].joints, *state), abs=1e-4)
    for field in ("lower", "upper", "velocity", "acceleration", "jerk", "effort", "braking", "braking_offset"):
        assert np.array_equal(chains[0].limits[field], chains[1].limits[field])
    for name, link in true.links.items():
        for shape, pose in link.parts:
            mesh = enclosing_mesh(shape)
            points = subdivide(mesh.vertices[mesh.triangles], 0.002 if isinstance(shape, Box) else 0.01).reshape(-1, 3)
            centres, radii = zip(*((at[:3, 3], ball.radius) for ball, at in fr3.links[name].parts), strict=True)
            assert (cdist(points @ pose[:3, :3].T + pose[:3, 3], centres) - radii).min(axis=1).max() <= 0, name
