"""Plain requests near things: no needless detours, resting contact, near ends and tight places."""

import numpy as np
import pytest

from facto_planner import Box, Cells, Cylinder, Planner, Request, Scene, Status
from facto_planner.constraints import OrientationConstraint, at_pose, on_line

from support.bench_cell import AMPLE, ELBOW_UP, add_bench, add_well, grip, six_joint_arm, stand_at, to, track
from support.cell_parts import ball
from support.judge import Judge, assert_safe, dense_states
from support.motions import TCP

CUBE = Box(0.03, 0.03, 0.08)  # gripped 0.03 below the fingertips, its foot is 0.07 below them


@pytest.fixture(params=["quickest", "first"])
def planner(fr3, request):
    return Planner(fr3, stop_at=request.param)


def least_distance(scene, states, only):
    """To one obstacle, by coal."""
    alone = scene.copy()
    for name in set(scene.objects) - {only}:
        alone.remove(name)
    return Judge(alone, scene.robot.group_joints(None)).distances(states, 1.0)[0]


def test_a_descent_onto_a_part_stays_over_it(planner, scene):
    stand_at(scene, 0.45, 0.15, 0.16)
    add_bench(scene)
    scene.add("part", Cylinder(0.08, 0.018), (0.45, 0.15, 0.04))
    points = track(scene.robot, planner.plan(scene, to(0.45, 0.15, 0.06)))
    assert np.abs(points[:, :2] - (0.45, 0.15)).max() < 0.005


def test_a_skim_over_the_bench_does_not_hop(planner, scene):
    stand_at(scene, 0.4, -0.2, 0.03)
    add_bench(scene)
    assert track(scene.robot, planner.plan(scene, to(0.52, -0.2, 0.03)))[:, 2].max() < 0.04


@pytest.mark.parametrize("tolerance", [2.5e-4, 1e-3])
def test_a_thin_path_constraint_is_followed_in_one_stroke(planner, scene, tolerance):
    stand_at(scene, 0.5, -0.2, 0.2)
    grip(scene, CUBE, 0.03)
    add_bench(scene, top=0.129)
    keeps = [
        *on_line(TCP, (0.5, 0, 0.2), (0, 1, 0), tolerance=tolerance),
        OrientationConstraint(TCP, (1, 0, 0, 0), 0.01),
    ]
    request = to(0.5, 0.15, 0.2, path_constraints=keeps)
    assert_safe(scene, request, result := planner.plan(scene, request))
    points = track(scene.robot, result)
    assert np.abs(np.diff(points[:, 1])).sum() < 0.351 and np.abs(points[:, [0, 2]] - (0.5, 0.2)).max() <= tolerance


@pytest.mark.parametrize("stop_at", ["quickest", "first"])
def test_a_pose_is_reached_in_the_near_posture(stop_at):
    robot, random = six_joint_arm(), np.random.default_rng(5)
    planner = Planner(robot, default_acceleration=4, stop_at=stop_at)
    for _ in range(15):
        near = ELBOW_UP + random.uniform(-1, 1, 6) * (2, 0.3, 0.3, 0.3, 0.3, 2.5)
        goals = near, at_pose("tool", robot.link_poses(near)["tool"])
        by_joints, by_pose = (planner.plan(Scene(robot), Request(goal, ELBOW_UP, allowed_time=AMPLE)) for goal in goals)
        assert by_pose.trajectory.duration < 1.1 * by_joints.trajectory.duration


@pytest.mark.parametrize("stop_at", ["quickest", "first"])
def test_a_wrist_at_its_limit_unwinds_with_the_tool_in_place(stop_at):
    robot, start = six_joint_arm(), ELBOW_UP + np.eye(6)[5] * 6.2
    pose = robot.link_poses(start + np.eye(6)[5] * 0.3)["tool"]
    request = Request(at_pose("tool", pose), start, allowed_time=AMPLE)
    points = track(robot, Planner(robot, default_acceleration=4, stop_at=stop_at).plan(Scene(robot), request), "tool")
    assert np.linalg.norm(points - pose[:3, 3], axis=1).max() < 0.02


@pytest.mark.parametrize("seed", range(3))
def test_the_base_goes_the_long_way_round_a_partition_and_no_wrist_winds_up(seed):
    beads = "".join(
        f'<collision><origin xyz="{x} 0 0"/><geometry>{ball(0.06)}</geometry></collision>' for x in (0.2, 0.4)
    )
    robot = six_joint_arm({2: beads})
    scene = Scene(robot)
    scene.add("partition", Box(2, 0.02, 2), (1.0, 0, 0.2))
    for z in -0.1, 0.62:
        scene.add(f"deck at {z}", Box(3, 3, 0.02), (0, 0, z))
    start, goal = (np.array([side * 1.2, -0.4, 0.9, 1.0, 1.4, 0]) for side in (-1, 1))
    request = Request(at_pose("tool", robot.link_poses(goal)["tool"]), start, allowed_time=AMPLE)
    moves = Planner(robot, random_seed=seed).plan(scene, request).trajectory.positions[-1] - start
    assert moves[0] < -np.pi and np.abs(moves[3:]).max() < 6


@pytest.mark.parametrize("depth", [0, 0.0009])
def test_a_resting_part_is_lifted_out_of_a_bin_and_goes_no_deeper(planner, scene, depth):
    stand_at(scene, 0.5, -0.2, 0.07 - depth)
    grip(scene, CUBE, 0.03)
    add_bench(scene)
    add_well(scene, 0.5, -0.2, top=0.1, inner=(0.3, 0.34), depth=0.1)
    result = planner.plan(scene, request := to(0.5, 0.3, 0.12))
    points = track(scene.robot, result, count=2000)
    assert points[:, 2].min() > points[0, 2] - 2e-4 and result.clearance == 0
    assert np.linalg.norm(points - points[0], axis=1)[points[:, 2] < 0.07].max(initial=0) < 0.005
    scene.allow_collision("part", "bench")
    assert_safe(scene, request, result, may_rest=True)


def test_a_part_is_put_down(planner, scene):
    stand_at(scene, 0.4, 0.3, 0.25)
    grip(scene, Cylinder(0.08, 0.015), 0.03)
    add_bench(scene)
    heights = track(scene.robot, planner.plan(scene, to(0.55, 0, 0.07)), count=2000)[:, 2]
    assert heights[-1] == pytest.approx(0.07, abs=1e-4) and heights.min() > 0.07 - 2e-4


def test_a_part_sunk_too_deep_is_refused_with_its_depth(fr3, scene):
    stand_at(scene, 0.5, 0, 0.068)
    grip(scene, CUBE, 0.03)
    add_bench(scene)
    refusal = Planner(fr3).plan(scene, to(0.5, 0, 0.2))
    assert (refusal.status, refusal.fault.names) == (Status.START_STATE_IN_COLLISION, ("part", "bench"))
    assert refusal.fault.depth == pytest.approx(0.002, abs=1.5e-4) and "resting_depth" in refusal.message
    assert Planner(fr3, resting_depth=0.003).plan(scene, to(0.5, 0, 0.2))


@pytest.mark.parametrize("by", ["min_clearance", "padding"])
def test_a_start_inside_the_safety_distance_is_left_without_coming_nearer(fr3, scene, by):
    stand_at(scene, 0.5, 0, 0.03)
    add_bench(scene)
    options = {"min_clearance": 0.03} if by == "min_clearance" else {}
    for finger in ("fr3_leftfinger", "fr3_rightfinger") * (by == "padding"):
        scene.set_padding(finger, 0.03)
    assert "near_ends" in Planner(fr3, **options).plan(scene, to(0.4, 0.3, 0.3)).message
    result = Planner(fr3, near_ends="allow", **options).plan(scene, to(0.4, 0.3, 0.3))
    assert any("safety distance from bench" in warning for warning in result.warnings)
    states = dense_states(result.trajectory)
    assert least_distance(scene, states, "bench") > least_distance(scene, states[:1], "bench") - 2e-4


def test_a_grasp_may_be_near_its_part_while_a_post_gets_the_full_clearance(fr3, scene):
    stand_at(scene, 0.45, -0.4, 0.2)
    scene.add("part", Box(0.03, 0.03, 0.05), (0.45, 0.35, 0.19))
    scene.add("post", Cylinder(0.5, 0.03), (0.45, 0, 0.1))
    result = Planner(fr3, min_clearance=0.035, near_ends="allow").plan(scene, to(0.45, 0.35, 0.21))
    states = dense_states(result.trajectory)
    assert least_distance(scene, states, "post") >= 0.035 > least_distance(scene, states, "part") > 0


def test_a_gap_that_no_motion_changes_does_not_hold_the_arm(fr3, scene):
    stand_at(scene, 0.45, -0.4, 0.4)
    scene.add("worktop", Box(0.5, 0.5, 0.02), (0, 0, 0.1))
    scene.allow_collision("worktop", "fr3_link0")
    scene.add("post", Cylinder(0.6, 0.03), (0.5, 0, 0.2))
    clearance = Planner(fr3).clearance(scene).distance + 0.01
    assert not Planner(fr3, min_clearance=clearance).plan(scene, to(0.45, 0.4, 0.4))
    result = Planner(fr3, min_clearance=clearance, near_ends="allow").plan(scene, to(0.45, 0.4, 0.4))
    assert least_distance(scene, dense_states(result.trajectory), "post") >= clearance


def test_the_cells_of_a_gripped_part_go_with_it_and_the_others_stay(fr3, scene):
    stand_at(scene, 0.5, -0.3, 0.2)
    grip(scene, CUBE, 0.03)
    own = [(0.5, -0.3, z) for z in (0.14, 0.15, 0.16)]
    wall = [(x, 0, z) for x in np.arange(0.4, 0.7, 0.02) for z in np.arange(0, 0.25, 0.02)]
    scene.add("cloud", Cells.from_points(own + wall, 0.02))
    assert not Planner(fr3).plan(scene, to(0.5, 0.3, 0.2))
    result = Planner(fr3, near_ends="allow").plan(scene, request := to(0.5, 0.3, 0.2))
    assert any("cloud" in warning and "part" in warning for warning in result.warnings)
    scene.add("cloud", Cells.from_points(wall, 0.02))
    assert_safe(scene, request, result, step=0.03)


@pytest.mark.parametrize("play", [0.0005, 0.002])
@pytest.mark.parametrize("inward", [True, False])
@pytest.mark.parametrize("sides", [(0.016, 0.016), (0.12, 0.008)], ids=["peg", "board"])
def test_a_plain_goal_leads_into_and_out_of_a_tight_place(planner, scene, play, inward, sides):
    inside, outside = (0.5, 0.1, 0.25), (0.35, -0.3, 0.4)
    stand_at(scene, *(outside if inward else inside))
    grip(scene, Box(*sides, 0.12), 0.05)
    add_well(scene, 0.5, 0.1, top=0.21, inner=np.add(sides, 2 * play), depth=0.09)
    request = to(*(inside if inward else outside))
    assert_safe(scene, request, planner.plan(scene, request), step=0.004)
