"""The promise: what is certified is safe, and what grazes or crosses is rejected."""

import numpy as np
import pytest

from facto_planner import Box, InputError, Plane, Planner, Scene, Sphere, Status, Trajectory
from facto_planner.constraints import JointConstraint, KeepUpright, on_plane

from support.judge import Judge
from support.motions import FINGERS, HAND, LEFT, PILLAR, READY, RIGHT, TCP, changed, sweep
from support.random_problems import (
    PROBLEMS_PER_ROBOT,
    plan_and_judge,
    random_obstacle,
    random_pose,
    random_positions,
    random_robot,
)
from support.random_sequences import plan_and_judge_sequence, random_arm


def rest_to_rest(names, start, goal, seconds=4.0):
    """One quintic piece, so nothing between the ends is a point."""
    return Trajectory(names, [0, seconds], [start, goal], *np.zeros((2, 2, len(names))))


def test_random_problems_have_no_false_success():
    results = []
    for robot_seed in range(10):
        planner, first = Planner(random_robot(robot_seed)), robot_seed * PROBLEMS_PER_ROBOT
        results += [plan_and_judge(planner, seed, step=0.01, allowed_time=0.5) for seed in range(first, first + 6)]
    assert sum(map(bool, results)) > 20 and all(result.message.endswith(".") for result in results)


def test_random_sequences_and_resting_objects_have_no_false_success():
    results = []
    for robot_seed in range(8):
        planner, first = Planner(random_arm(robot_seed)), robot_seed * PROBLEMS_PER_ROBOT
        seeds = range(first, first + PROBLEMS_PER_ROBOT)
        results += [plan_and_judge_sequence(planner, seed, step=0.01, allowed_time=0.5) for seed in seeds]
    assert sum(map(bool, results)) > 20 and all(result.message.endswith(".") for result in results)
    assert any(result and result.clearance == 0 for result in results)  # one that rests


@pytest.mark.parametrize("robot_seed", range(6))
def test_verdicts_on_random_motions_among_thin_obstacles_agree_with_coal(robot_seed):
    robot, random, verdicts = random_robot(robot_seed), np.random.default_rng(robot_seed), set()
    for _ in range(12):
        scene, start = Scene(robot), random_positions(robot, random)
        goal = start + 0.3 * (random_positions(robot, random) - start)
        pose = random_pose(random, 0.15)
        pose[:3] += robot.link_poses((start + goal) / 2)[robot.link_names[-1]][:3, 3]
        scene.add("obstacle", random_obstacle(random), pose)
        result = Planner(robot).check(scene, rest_to_rest(robot.joint_names, start, goal, 60))
        distance = min(Judge(scene, robot.joint_names).distances(np.linspace(start, goal, 300), 1e-4))
        if result:
            assert distance > 0
        elif len(result.fault.names) == 2:
            assert min(Judge(scene, robot.joint_names).distances([list(result.fault.positions.values())], 1e-4)) < 5e-5
        verdicts.add(bool(result))
    assert False in verdicts


@pytest.mark.parametrize(("gap", "safe"), [(1e-3, True), (1e-4, True), (0, False), (-1e-5, False), (-1e-3, False)])
def test_a_graze_between_points(planner, scene, gap, safe):
    scene.attach("ball", HAND, Sphere(0.001), (0, 0, 0.2), touch_links=FINGERS)
    middle = scene.robot.link_poses((LEFT + RIGHT) / 2)[HAND] @ [0, 0, 0.2, 1]
    scene.add("speck", Sphere(0.001), middle[:3] - [0, 0, 0.002 + gap])
    result = planner.check(scene, rest_to_rest(scene.robot.group_joints(), RIGHT, LEFT))
    assert bool(result) == safe
    if safe:
        assert gap / 4 < result.clearance <= gap
    else:
        assert result.fault.names == ("ball", "speck") and result.fault.time == pytest.approx(2, abs=0.01)


def test_a_bulge_between_two_safe_points_is_found(planner, scene):
    scene.add("wall", Plane(0, 1, 0, -0.3))
    velocities, names = np.outer([1, 0], np.eye(7)[0]), scene.robot.group_joints()
    result = planner.check(scene, Trajectory(names, [0, 6], [READY, READY], velocities, 0 * velocities))
    assert result.status is Status.INVALID_MOTION_PLAN and result.fault.names[1] == "wall"


@pytest.mark.parametrize(("share", "safe"), [(1.001, True), (0.999, False)])
@pytest.mark.parametrize("rate", ["velocity", "acceleration"])
def test_a_rate_limit_is_decided_to_a_thousandth(planner, scene, rate, share, safe):
    peak = {"velocity": 1.875 * 1.8 / 4 / 2.62, "acceleration": 10 / 3**0.5 * 1.8 / 16 / 3.75}[rate]
    trajectory = rest_to_rest(scene.robot.group_joints(), RIGHT, LEFT)
    result = planner.check(scene, trajectory, sweep(**{f"{rate}_scaling": peak * share}))
    assert bool(result) == safe and (safe or f"fr3_joint1 exceeds its {rate} limit" in result.message)


@pytest.mark.parametrize(
    ("goal", "seconds", "words"),
    [
        (changed(RIGHT, joint1=-0.9 + 1e-7), 0.001, "jerk"),
        (changed(RIGHT, joint7=3.015), 4, "too fast to stop"),
    ],
)
def test_jerk_and_braking_faults_are_named(planner, scene, goal, seconds, words):
    assert words in planner.check(scene, rest_to_rest(scene.robot.group_joints(), RIGHT, goal, seconds)).message


def test_a_held_mass_counts_in_the_torque_proof(planner, scene):
    trajectory = rest_to_rest(scene.robot.group_joints(), READY, LEFT)
    assert planner.check(scene, trajectory)
    scene.attach("anvil", HAND, Box(0.02, 0.02, 0.02), (0, 0, 0.1), touch_links=FINGERS, mass=9)
    result = planner.check(scene, trajectory)
    assert "fr3_joint2 needs a torque" in result.message and 0 < result.fault.time < 4


def test_path_constraints_are_proved_between_points(planner, scene):
    names, tilt = scene.robot.group_joints(), np.outer([1, 0], np.eye(7)[5]) * 0.1
    bulging = Trajectory(names, [0, 4], [RIGHT, LEFT], tilt, 0 * tilt)
    peak = np.abs(bulging.position(np.linspace(0, 4, 4000))[:, 5] - RIGHT[5]).max()
    plane = on_plane(TCP, scene.robot.link_poses(RIGHT)[TCP][:3, 3], (0, 0, 1))
    for constraint, safe in (
        (KeepUpright(HAND, peak * 1.01), True),
        (KeepUpright(HAND, peak * 0.7), False),
        (JointConstraint("fr3_joint6", RIGHT[5], 1, peak * 1.001), True),
        (JointConstraint("fr3_joint6", RIGHT[5], 1, peak * 0.999), False),
        (plane, False),
    ):
        result = planner.check(scene, bulging, sweep(start_velocity=tilt[0], path_constraints=constraint))
        assert bool(result) == safe, result.message
        assert safe or "its path constraint" in result.message


def test_a_check_against_a_request_names_a_wrong_start_and_a_missed_goal(planner, scene):
    trajectory = rest_to_rest(scene.robot.group_joints(), RIGHT, LEFT)
    assert planner.check(scene, trajectory, sweep())
    assert (
        "fr3_joint3 starts at 0, not 0.1"
        in planner.check(scene, trajectory, sweep(start=changed(RIGHT, joint3=0.1))).message
    )
    assert "the goal is missed" in planner.check(scene, trajectory, sweep(goal=READY)).message
    with pytest.raises(InputError, match="Did you mean 'fr3_joint1'"):
        planner.check(scene, rest_to_rest(["joint1"], [0], [1]))


def test_straight_pieces_are_checked_for_collisions_and_then_for_their_jumps(planner, scene):
    trajectory = Trajectory(scene.robot.group_joints(), [0, 4], [RIGHT, LEFT])
    assert "velocity of fr3_joint1 jumps" in planner.check(scene, trajectory).message
    scene.add("pillar", *PILLAR)
    assert "pillar" in planner.check(scene, trajectory).message
