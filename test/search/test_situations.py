"""Ordinary situations in which planners are known to ignore input, or to fail without saying why."""

import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from facto_planner import (
    Box,
    Cells,
    Cylinder,
    InputError,
    Mesh,
    Plane,
    Planner,
    Request,
    Robot,
    Scene,
    Sphere,
    Status,
)
from facto_planner.constraints import JointConstraint, OrientationConstraint, at_pose

from support.judge import Judge, assert_safe, dense_states
from support.motions import FINGERS, HAND, LEFT, PILLAR, READY, RIGHT, TCP, bend, changed, sweep

DOWN = (1, 0, 0, 0)


def plan_safely(planner, scene, request):
    result = planner.plan(scene, request)
    return result.trajectory, assert_safe(scene, request, result)


def hand_angles(judge, trajectory):
    """XYZ Euler angles from pointing down, all along the motion."""
    rotations = judge.poses(dense_states(trajectory))[HAND][:, :3, :3]
    return (Rotation.from_quat(DOWN).inv() * Rotation.from_matrix(rotations)).as_euler("XYZ")


def test_rod_on_the_flange_is_kept_clear_until_it_is_removed(planner, scene):
    scene.add("low box", Box(0.2, 0.1, 0.16), (0.6, 0, 0.08))
    scene.attach("rod", "fr3_link8", Cylinder(0.3, 0.005), (0, 0, 0.15), touch_links=["fr3_link7", *FINGERS])
    assert bend(plan_safely(planner, scene, sweep())[0]) > 0.05
    scene.detach("rod")
    scene.remove("rod")
    assert bend(plan_safely(planner, scene, sweep())[0]) < 1e-6


@pytest.mark.parametrize("blocked", ["box", "can"])
def test_two_objects_on_one_link_both_count_and_touch_links_are_exempt(planner, scene, blocked):
    scene.attach("box", HAND, Box(0.2, 0.08, 0.02), (0.05, 0, 0.1), touch_links=FINGERS)
    scene.attach("can", HAND, Cylinder(0.15, 0.02), (0, 0, 0.16), touch_links=FINGERS)
    plan_safely(planner, scene, sweep())
    tip = {"box": [0.14, 0, 0.1, 1], "can": [0, 0, 0.22, 1]}[blocked]
    scene.add("pebble", Box(0.01, 0.01, 0.01), (scene.robot.link_poses(LEFT)[HAND] @ tip)[:3])
    result = planner.plan(scene, sweep())
    assert (result.status, result.fault.names) == (Status.GOAL_IN_COLLISION, (blocked, "pebble"))


@pytest.mark.parametrize("form", ["box", "mesh", "octomap", "plane", "link"])
def test_a_wall_is_avoided_in_every_form(fr3, form):
    robot, x = fr3, 0.55
    if form == "link":
        wall = f"""<link name="wall"><collision><geometry><box size="0.02 2 2"/></geometry></collision></link>
            <joint name="wall" type="fixed"><parent link="base"/><child link="wall"/><origin xyz="{x + 0.01} 0 0.5"/>
            </joint></robot>"""
        robot = Robot(fr3.sources[0].replace("</robot>", wall), *fr3.sources[1:])
    scene, side = Scene(robot), np.arange(-0.95, 1, 0.1)
    shapes = {
        "box": Box(0.02, 2, 2),
        "mesh": Mesh([[0, -1, -1], [0, 1, -1], [0, 1, 1], [0, -1, 1]], [[0, 1, 2], [0, 2, 3]]),
        "octomap": Cells([[0.04, y, z] for y in side for z in side], 0.1),
        "plane": Plane(1, 0, 0, 0),
    }
    if form != "link":
        scene.add("wall", shapes[form], (x + 0.01, 0, 0.5))
    trajectory, judge = plan_safely(Planner(robot), scene, sweep())
    assert judge.poses(trajectory.positions)[TCP][:, 0, 3].max() < x < fr3.link_poses((LEFT + RIGHT) / 2)[TCP][0, 3]


def test_a_thin_rod_never_sweeps_through_a_thin_plate(planner, scene):
    scene.attach("rod", HAND, Cylinder(0.2, 0.001), (0, 0, 0.2), touch_links=FINGERS)
    direct = planner.plan(scene, sweep()).trajectory
    middle = len(direct.times) // 2
    between = scene.robot.link_poses(direct.position(direct.times[middle : middle + 2].mean()))[HAND] @ [0, 0, 0.28, 1]
    scene.add("plate", Box(0.1, 0.002, 0.06), between[:3])
    assert min(Judge(scene, direct.joint_names).distances(direct.positions, 1)) > 0  # every point misses the plate
    assert planner.check(scene, direct).fault.names == ("rod", "plate")
    result = planner.plan(scene, sweep())
    assert_safe(scene, sweep(), result, step=0.001)


def test_a_start_a_hair_past_a_limit_plans_inward_and_one_far_past_is_refused(planner, scene):
    trajectory, _ = plan_safely(planner, scene, sweep(start=changed(READY, joint1=2.7437 + 1e-6)))
    assert trajectory.positions[0, 0] == trajectory.positions[:, 0].max() == 2.7437 + 1e-6
    result = planner.plan(scene, sweep(start=changed(READY, joint1=2.9437)))
    assert result.status is Status.START_STATE_INVALID
    assert all(word in result.message for word in ("fr3_joint1", "2.9437", "2.7437"))


def test_limits_bind_planned_joints_only(planner, scene):
    scene.set_positions({"fr3_finger_joint1": 0.041})
    plan_safely(planner, scene, sweep())


@pytest.mark.parametrize("depth", [0, 0.0005])
def test_without_resting_a_held_box_on_a_table_lifts_only_if_the_contact_is_allowed(scene, depth):
    planner = Planner(scene.robot, resting_depth=0)
    tcp = scene.frame_pose(TCP)
    scene.attach("box", TCP, Box(0.04, 0.04, 0.1), (0, 0, 0.03), touch_links=FINGERS)
    scene.add("table", Box(0.2, 0.4, 0.02), tcp[:3, 3] - [0, 0, 0.09 - depth])
    request = Request(at_pose(TCP, [*(tcp[:3, 3] + [0, 0, 0.1]), *DOWN]), allowed_time=60)
    refusal = planner.plan(scene, request)
    assert (refusal.status, refusal.fault.names) == (Status.START_STATE_IN_COLLISION, ("box", "table"))
    assert refusal.fault.depth == pytest.approx(depth, abs=1e-5)
    assert ("0.5 mm deep" if depth else "touches") in refusal.message
    scene.allow_collision("box", "table")
    plan_safely(planner, scene, request)


@pytest.mark.parametrize(("start", "expected"), [({}, READY), ({"fr3_joint3": 0.4}, changed(READY, joint3=0.4))])
def test_missing_start_values_come_from_the_scene(planner, scene, start, expected):
    assert planner.plan(scene, sweep(start=start)).trajectory.positions[0] == pytest.approx(expected)


def test_carrying_level_over_a_box_holds_all_the_way(planner, scene):
    scene.add("pillar", *PILLAR)
    level = OrientationConstraint(HAND, DOWN, (0.03, 0.03, math.pi))
    trajectory, judge = plan_safely(planner, scene, sweep(path_constraints=level))
    assert np.abs(hand_angles(judge, trajectory)[:, :2]).max() <= 0.03


def test_a_joint_path_constraint_holds_all_the_way(planner, scene):
    goal = changed(READY, joint2=0.5, joint4=-1.1)
    scene.add("beam", Box(0.04, 0.8, 0.04), scene.robot.link_poses((READY + goal) / 2)[TCP][:3, 3])
    request = sweep(path_constraints=JointConstraint("fr3_joint1", 0, 0.3, 0.3), start=READY, goal=goal)
    trajectory, _ = plan_safely(planner, scene, request)
    assert bend(trajectory) > 0.05 and np.abs(dense_states(trajectory)[:, 0]).max() <= 0.3


def test_a_free_axis_is_free_at_the_ends_too(planner, scene):
    level = OrientationConstraint(HAND, DOWN, (0.01, 0.01, math.pi))
    request = sweep(start=READY, goal=changed(READY, joint7=-math.pi / 4), path_constraints=level)
    trajectory, judge = plan_safely(planner, scene, request)
    assert np.ptp(hand_angles(judge, trajectory)[:, 2]) == pytest.approx(math.pi / 2, abs=0.01)


def test_a_loose_orientation_constraint_with_a_goal_behind_the_robot(planner, scene):
    loose = OrientationConstraint(HAND, DOWN, (0.3, 0.3, 2 * math.pi))
    request = sweep(start=READY, goal=at_pose(TCP, (-0.5, 0.05, 0.3)), path_constraints=loose)
    trajectory, judge = plan_safely(planner, scene, request)
    angles = hand_angles(judge, trajectory)
    assert np.abs(angles[:, :2]).max() <= 0.3 and np.abs(np.diff(np.unwrap(angles, axis=0), axis=0)).max() < 0.1


@pytest.mark.parametrize("scaling", [1, 0.1])
def test_the_controllers_spline_uses_but_keeps_the_limits(planner, scene, scaling):
    scene.add("pillar", *PILLAR)
    trajectory, _ = plan_safely(planner, scene, sweep(velocity_scaling=scaling, acceleration_scaling=scaling))
    assert not trajectory.velocities[0].any() and not trajectory.accelerations[0].any()
    assert (np.abs(trajectory.accelerations) / [3.75, 1.875, 2.5, 3.125, 3.75, 5, 5]).max() > 0.95 * scaling


def test_speed_falls_near_a_limit_and_an_unreachable_goal_is_refused(fr3, scene):
    quick = {name: {"max_acceleration": 10.0} for name in fr3.joint_names}  # above the braking deceleration
    robot = Robot(*fr3.sources[:2], {"joint_limits": quick})
    trajectory, _ = plan_safely(Planner(robot), Scene(robot), sweep(start=READY, goal=changed(READY, joint1=2.7237)))
    assert trajectory.velocities[:, 0].max() > 2.6
    result = Planner(fr3).plan(scene, sweep(goal=changed(READY, joint1=2.74)))
    assert result.status is Status.GOAL_STATE_INVALID and "[-2.73564, 2.73564]" in result.message


def test_unreachable_and_obstructed_poses_get_different_answers(planner, scene):
    scene.add("crate", Box(0.3, 0.3, 0.3), (0.5, 0, 0.15))
    far = planner.plan(scene, Request(at_pose(TCP, (2, 0, 0.3, *DOWN)), allowed_time=60))
    inside = planner.plan(scene, Request(at_pose(TCP, (0.5, 0, 0.2, *DOWN)), allowed_time=60))
    assert far.status is Status.NO_IK_SOLUTION and TCP in far.message
    assert inside.status is Status.GOAL_IN_COLLISION and "crate" in inside.message


@pytest.mark.parametrize("offset", [0, 1e-6])
def test_a_goal_at_the_start_gives_a_still_trajectory(planner, scene, offset):
    request = sweep(goal=RIGHT + offset)
    result = planner.plan(scene, request)
    assert_safe(scene, request, result)
    assert (result.seed, result.iterations, len(result.trajectory.times)) == ("still", 0, 2)
    assert np.array_equal(result.trajectory.positions[-1], RIGHT + offset) and not result.trajectory.velocities.any()


def test_a_goal_in_a_shelf_with_a_centimetre_to_spare(planner, scene):
    goal = np.array([0, 0.35, 0, -2.0, 0, 3.92, math.pi / 4])  # the hand points forward
    spheres = [(pose @ at[:, 3], ball.radius) for name, pose in scene.robot.link_poses(goal).items()
               for ball, at in scene.robot.links[name].parts]  # fmt: skip
    front = scene.robot.link_poses(goal)[TCP][0, 3] - 0.22
    inside = [(centre[2], radius) for centre, radius in spheres if centre[0] > front]
    for name, z in (("top", max(z + r for z, r in inside) + 0.02), ("bottom", min(z - r for z, r in inside) - 0.02)):
        scene.add(name, Box(0.4, 0.8, 0.02), (front + 0.2, 0, z))
    _, judge = plan_safely(planner, scene, sweep(start=READY, goal=goal))
    assert 0.003 < judge.distances([goal], 1)[0] < 0.0101


def test_joint_order_does_not_matter_and_a_misspelt_name_lists_the_valid_ones(planner, scene):
    scene.add("pillar", *PILLAR)
    names = scene.robot.group_joints()
    goal, start = ({names[i]: q[i] for i in (3, 0, 6, 2, 5, 1, 4)} for q in (LEFT, RIGHT))
    ordered, shuffled = (planner.plan(scene, r).trajectory for r in (sweep(), sweep(goal=goal, start=start)))
    assert np.array_equal(ordered.positions, shuffled.positions)
    with pytest.raises(InputError, match=r"Did you mean 'fr3_joint1'.*fr3_joint2.*fr3_joint7"):
        planner.plan(scene, sweep(goal={"fr3_jiont1": 0.1}))


def test_only_independent_joints_are_planned(planner, scene):
    trajectory, _ = plan_safely(planner, scene, Request("close", group="fr3_hand"))
    assert trajectory.joint_names == ("fr3_finger_joint1",) and trajectory.positions[-1] == [0]


def test_a_continuous_joint_takes_the_short_way_from_its_reported_value():
    robot = Robot("""<robot name="lift"><link name="a"/><link name="b"/><link name="c"/>
        <joint name="slide" type="prismatic"><parent link="a"/><child link="b"/>
          <limit lower="0" upper="1" velocity="1" effort="9"/></joint>
        <joint name="spin" type="continuous"><parent link="b"/><child link="c"/></joint></robot>""")
    result = Planner(robot).plan(Scene(robot), Request({"slide": 0.5, "spin": -3}, {"spin": 3 + 4 * math.pi}))
    assert result.trajectory.positions[[0, -1]].ravel() == pytest.approx([0, 3 + 4 * math.pi, 0.5, 6 * math.pi - 3])
    assert any("No acceleration limit" in warning for warning in result.warnings)


@pytest.mark.parametrize("straight_seed", [True, False])
def test_a_slow_lift_leaves_the_dodging_to_the_arm(straight_seed):
    robot = Robot("""<robot name="torso"><link name="base"/><link name="chest"/><link name="shoulder"/>
        <link name="arm"><collision><origin xyz="0.5 0 0"/>
          <geometry><sphere radius="0.05"/></geometry></collision></link>
        <joint name="lift" type="prismatic"><parent link="base"/><child link="chest"/><axis xyz="0 0 1"/>
          <limit lower="-0.5" upper="0.5" velocity="0.03" effort="99"/></joint>
        <joint name="turn" type="revolute"><parent link="chest"/><child link="shoulder"/><axis xyz="0 0 1"/>
          <limit lower="-2" upper="2" velocity="2" effort="99"/></joint>
        <joint name="tilt" type="revolute"><parent link="shoulder"/><child link="arm"/><axis xyz="0 1 0"/>
          <limit lower="-1" upper="1" velocity="2" effort="99"/></joint></robot>""")
    scene = Scene(robot)
    scene.add("ball", Sphere(0.15), (0.5, 0, -0.03))
    planner = Planner(robot, stop_at="first", default_acceleration=4, straight_seed=straight_seed)
    trajectory = planner.plan(scene, Request([0, 1, 0], [0, -1, 0])).trajectory
    assert np.abs(trajectory.positions[:, 0]).max() < 0.02 and trajectory.duration < 2.5


def test_two_hands_whose_direct_paths_cross(fr3_dual):
    scene, targets = Scene(fr3_dual), {"left_fr3_hand_tcp": (0.6, -0.12, 0.3), "right_fr3_hand_tcp": (0.3, 0.12, 0.2)}
    goal = [at_pose(link, (*point, *DOWN)) for link, point in targets.items()]
    trajectory, judge = plan_safely(Planner(fr3_dual), scene, Request(goal, "ready", allowed_time=60))
    assert len(trajectory.joint_names) == 14
    for link, point in targets.items():
        assert judge.poses(trajectory.positions[-1])[link][0, :3, 3] == pytest.approx(point, abs=1e-4)


def test_a_new_process_compiles_nothing_for_any_kind_of_request(planner):
    planner.warm_up()
    script = """if True:
        from numba.core import event
        from facto_planner import *
        with event.install_recorder("numba:compile") as compiling:
            robot = Robot.load("fr3")
            planner, scene = Planner(robot), Scene(robot)
            assert planner.plan(scene, Request([1, 0, 0, -2, 0, 2, 0], "ready"))
            for i in range(30):
                scene.add(f"ball{i}", [Sphere(0.02), Cells([[0, 0, 0.1]], 0.01)], (0.9, i / 30, 0.1))
            goal, level = constraints.at_pose("fr3_hand_tcp", (0.4, 0.3, 0.4)), constraints.KeepUpright("fr3_hand")
            assert planner.plan(scene, Request(goal, "ready", path_constraints=level))
        assert not compiling.buffer
    """
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_start_that_moves_away_from_the_goal_is_continued(planner, scene):
    scene.add("pillar", *PILLAR)
    velocity, acceleration = np.array([-1.2, -0.3, 0.2, 0, 0.5, 0, 0]), np.array([1, 0, -2, 0, 0, 0.5, 0])
    trajectory, _ = plan_safely(planner, scene, sweep(start_velocity=velocity, start_acceleration=acceleration))
    assert np.array_equal(trajectory.velocities[0], velocity)
    assert np.array_equal(trajectory.accelerations[0], acceleration)
    assert trajectory.positions[:, 0].min() < RIGHT[0] - 0.15
