"""Arms reach whatever is within tolerance, and a refusal says truly what is not."""

import re

import numpy as np
import pytest

from facto_planner import Box, Planner, Request, Robot, Scene, Sphere, Status
from facto_planner.collision.collision_scene import CollisionScene
from facto_planner.constraints import (
    JointConstraint,
    OrientationConstraint,
    PositionConstraint,
    at_pose,
    in_pose_range,
    on_plane,
)
from facto_planner.constraints.resolve import resolve
from facto_planner.problem.out_of_reach import is_beyond_reach

from support.cell_parts import joint, link, urdf
from support.small_arms import FIVE, FOUR, REACH, SHOULDER, arm, euler_error, poses_along, rotation

ARMS = pytest.mark.parametrize("joints", [FOUR, FIVE], ids=["four", "five"])
DRAWS = 12


def drawn_poses(robot, seed):
    random = np.random.default_rng(seed)
    for q in random.uniform(-1.5, 1.5, (DRAWS, len(robot.joint_names))):
        yield robot.link_poses(q)["tool"].copy(), random


def end_pose(robot, goal, **arguments):
    result = Planner(robot).plan(Scene(robot), Request(goal, **arguments))
    assert result, result.message
    return robot.link_poses(result.trajectory.positions[-1])["tool"]


def refusal(robot, goal, **arguments):
    return Planner(robot).plan(Scene(robot), Request(goal, **arguments))


def figure(result, unit):
    assert result.status is Status.NO_IK_SOLUTION, result.message
    return float(re.search(rf"([\d.]+) {unit}\b", result.message)[1])


@ARMS
@pytest.mark.parametrize("share", [0.6, 0.9, 0.999])
@pytest.mark.parametrize("tolerances", [(1e-5, 0.2), (1e-4, 1e-3), (1e-3, 0.01), (0.01, 0.2)], ids=str)
def test_a_pose_near_the_edge_of_its_tolerances_is_reached(joints, share, tolerances):
    robot, (distance, angle) = arm(joints), tolerances
    for pose, random in drawn_poses(robot, 1):
        direction = random.normal(size=3)
        pose[:3, 3] += share * distance * direction / np.linalg.norm(direction)
        pose[:3, :3] = pose[:3, :3] @ rotation(*share * angle * random.choice([-1, 1], 3)).T
        end = end_pose(robot, at_pose("tool", pose, position_tolerance=distance, angle_tolerance=angle))
        assert np.linalg.norm(end[:3, 3] - pose[:3, 3]) <= distance
        assert np.abs(euler_error(pose[:3, :3], end)).max() <= angle


@ARMS
@pytest.mark.parametrize("widths", [(0.004, 0.02), (0.004, 0), (0, 0.02), (0, 0)], ids=str)
def test_a_corner_of_a_box_and_a_range_of_no_width_are_reached(joints, widths):
    robot, widths = arm(joints), np.repeat(widths, 3)
    for pose, random in drawn_poses(robot, 2):
        lower = -widths * random.choice([0.01, 0.99], 6)
        end = end_pose(robot, in_pose_range("tool", pose, np.column_stack([lower, lower + widths])))
        error = np.concatenate([(np.linalg.inv(pose) @ end)[:3, 3], euler_error(pose[:3, :3], end)])
        assert (error >= lower - 2e-7).all() and (error <= lower + widths + 2e-7).all()


@ARMS
def test_a_tolerance_of_zero_means_the_pose_itself(joints):
    robot = arm(joints)
    for pose, _ in drawn_poses(robot, 3):
        goal = at_pose("tool", pose, position_tolerance=0, angle_tolerance=0)
        assert end_pose(robot, goal) == pytest.approx(pose, abs=3e-7)


def test_a_region_whose_middle_is_inside_an_obstacle_is_reached_at_its_rim():
    robot = arm(
        FOUR, shapes={4: '<collision><origin xyz="0.1 0 0"/><geometry><sphere radius="0.01"/></geometry></collision>'}
    )
    scene = Scene(robot)
    scene.add("floor", Box(0.1, 0.1, 0.1), (0.25, 0, -0.05))
    planner = Planner(robot, min_clearance=0)
    result = planner.plan(scene, Request(at_pose("tool", (0.25, 0, 0.0085), position_tolerance=0.002)))
    assert result, result.message
    assert 0.01 < robot.link_poses(result.trajectory.positions[-1])["tool"][2, 3] <= 0.0105


def test_a_region_that_only_the_stretched_arm_touches_is_reached():
    robot, point = arm(FOUR), SHOULDER + (REACH + 0.00099) * np.array([0.48, 0.64, 0.6])
    assert np.linalg.norm(end_pose(robot, at_pose("tool", point, position_tolerance=0.001))[:3, 3] - point) <= 0.001


@pytest.mark.parametrize("share", [0.6, 0.95, 0.995])
@pytest.mark.parametrize("as_pose", [False, True])
def test_a_path_constraint_that_the_arm_can_keep_only_off_centre_is_kept(share, as_pose):
    robot, random = arm(FOUR), np.random.default_rng(4)
    rolled = OrientationConstraint("tool", rotation(share * 0.02, 0, 0), (0.02, 0.3, 0.3))
    beside = on_plane("tool", (0, share * 0.002, 0), (0, 1, 0))
    pinned = JointConstraint("j1", 0, 1e-6, 1e-6)
    for start, goal in random.uniform(0.2, 0.9, (4, 2, 2)):
        start, goal = ([0, -a, a + b, -b] for a, b in (start, goal))
        goal = at_pose("tool", robot.link_poses(goal)["tool"]) if as_pose else goal
        result = refusal(robot, goal, start=start, path_constraints=[rolled, beside, pinned])
        assert result, result.message
        for pose in poses_along(robot, result):
            assert (np.abs(euler_error(rolled.orientation, pose)) <= (0.02, 0.3, 0.3)).all()
            assert abs(pose[1, 3] - share * 0.002) <= 0.002


@pytest.mark.parametrize("share", [0.6, 0.95, 0.995])
def test_a_path_may_have_to_pass_near_the_edge_between_ends_that_do_not(share):
    robot = arm(FOUR[:1], tool="0.4 0 0")
    sag = 0.4 * (1 - np.cos(0.2))  # of the arc that the tool must follow
    slab = on_plane("tool", (0.4 - sag, 0, 0), (1, 0, 0), tolerance=sag / share)
    result = refusal(robot, [0.2], start=[-0.2], path_constraints=slab)
    assert result, result.message


@ARMS
@pytest.mark.parametrize("with_orientation", [False, True])
def test_the_distance_beyond_reach_is_true_from_any_start(joints, with_orientation):
    robot, random = arm(joints), np.random.default_rng(5)
    for beyond in 0.002, 0.05, 0.4:
        direction = random.normal(size=3)
        direction[2] = abs(direction[2])
        point = SHOULDER + (REACH + beyond) * direction / np.linalg.norm(direction)
        goal = at_pose("tool", (*point, 1, 0, 0, 0) if with_orientation else point)
        result = refusal(robot, goal, start=random.uniform(-1.7, 1.7, len(joints)))
        assert figure(result, "mm") == pytest.approx((beyond - 1e-4) * 1e3, rel=0.01)
        assert " rad" not in result.message


def test_the_distance_to_a_box_is_to_its_nearest_corner():
    corner = SHOULDER + (REACH + 0.1) * np.ones(3) / np.sqrt(3)
    result = refusal(arm(FOUR), PositionConstraint("tool", (Box(0.2, 0.2, 0.2), corner + 0.1)))
    assert figure(result, "mm") == pytest.approx(100, rel=0.01)


def test_an_orientation_is_blamed_where_the_position_can_be_reached():
    robot = arm(FOUR)
    pose = robot.link_poses([0.7, -0.5, 0.9, 0.3])["tool"].copy()
    pose[:3, :3] = pose[:3, :3] @ rotation(0.3, 0, 0)
    result = refusal(robot, at_pose("tool", pose, angle_tolerance=0.05))
    assert figure(result, "rad") == pytest.approx(0.25, abs=0.005) and " mm" not in result.message
    assert robot.link_poses(result.fault.positions)["tool"][:3, 3] == pytest.approx(pose[:3, 3], abs=2e-4)


def test_two_positions_that_do_not_go_together_are_not_called_too_far():
    goal = [*at_pose("tool", (0.3, 0, 0.2)), *at_pose("link4", (0, 0.25, 0.2))]
    assert "not all at once" in refusal(arm(FOUR), goal).message


def test_a_pose_that_only_a_joint_path_constraint_forbids_is_not_out_of_reach():
    result = refusal(arm(FOUR), at_pose("tool", (0, 0.3, 0.2)), path_constraints=JointConstraint("j1", 0, 0.2, 0.2))
    assert result.status is Status.GOAL_VIOLATES_PATH_CONSTRAINTS and result.fault.names == ("j1",)


def test_the_one_region_in_reach_is_found_among_many():
    regions = [(Sphere(0.001), (1 + i / 100, 0, 0)) for i in range(600)] + [(Sphere(0.001), (0.1, 0.2, 0.2))]
    assert end_pose(arm(FOUR), PositionConstraint("tool", regions))[:3, 3] == pytest.approx((0.1, 0.2, 0.2), abs=1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_what_an_arm_reaches_is_never_proved_beyond_it_and_what_lies_twice_as_far_is(seed):
    random = np.random.default_rng(seed)
    origins = [" ".join(map(str, random.uniform(-0.2, 0.2, 3))) for _ in range(4)]
    kinds = random.choice(["revolute", "revolute", "prismatic"], 3)
    joints = [joint(f"l{i + 1}", f"l{i}", kind, xyz=origins[i]) for i, kind in enumerate(kinds)]
    robot = Robot(urdf(*(link(f"l{i}") for i in range(5)), *joints, joint("l4", "l3", "fixed", xyz=origins[3])))
    scene, names = Scene(robot), robot.group_joints(None)
    chain = CollisionScene(scene, names).chain

    def is_proved(pose):
        goal = at_pose("l4", pose, position_tolerance=0.01, angle_tolerance=0.1)
        return is_beyond_reach(resolve(goal, scene, chain, is_goal=True).entries, chain)

    for q in random.uniform(chain.limits["lower"], chain.limits["upper"], (30, 3)):
        pose = robot.link_poses(q)["l4"].copy()
        assert not is_proved(pose) and not is_proved(pose[:3, 3])
    pose[0, 3] += 2 * chain.joints["span"].sum() + 1
    assert is_proved(pose) and is_proved(pose[:3, 3])


def test_a_pose_at_full_stretch_is_planned_and_one_beyond_is_refused():
    robot, level = arm(FOUR), (0, 0, 0, 1)
    near, far = (Request(at_pose("tool", (REACH + more, 0, SHOULDER[2], *level)), [0.3] * 4) for more in (0, 0.06))
    assert Planner(robot).plan(Scene(robot), near)
    assert "59.9 mm outside" in Planner(robot).plan(Scene(robot), far).message
