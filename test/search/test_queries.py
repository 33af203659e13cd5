"""The questions that come before a plan."""

import math

import numpy as np
import pytest

from facto_planner import Box, InputError, Planner, Request, Scene, Sphere, Status
from facto_planner.constraints import at_pose

from support.judge import Judge
from support.motions import FINGERS, HAND, READY, TCP, changed
from support.random_problems import random_obstacle, random_pose, random_positions, random_robot

ABOVE_TABLE = (0.45, 0.2, 0.2, 1, 0, 0, 0)


def test_a_state_is_valid_or_says_why_not(planner, scene):
    scene.add("ball", Sphere(0.03), scene.frame_pose(HAND))
    assert planner.check_state(scene, {"fr3_joint1": 1.5}).message == "The state is valid."
    blocked = planner.check_state(scene)
    assert blocked.status is Status.START_STATE_IN_COLLISION and blocked.fault.names[1] == "ball"
    assert blocked.message.startswith("In this state fr3_") and scene.positions["fr3_joint1"] == 0
    beyond = planner.check_state(scene, changed(READY, joint1=3.0))
    assert beyond.status is Status.START_STATE_INVALID and beyond.fault.names == ("fr3_joint1",)


def test_a_joint_outside_the_group_and_its_limits_is_warned_of(planner, scene):
    (warning,) = planner.check_state(scene, {"fr3_finger_joint1": 0.3}).warnings
    assert "fr3_finger_joint1 is 0.3, outside its limits" in warning


@pytest.mark.parametrize("gap", [-0.002, 0.0005, 0.03])
def test_clearance_is_the_true_distance_whatever_is_demanded(fr3, scene, gap):
    scene.attach("probe", HAND, Sphere(0.01), (0, 0, 0.3), touch_links=FINGERS)
    scene.add("table", Box(0.2, 0.2, 0.02), scene.frame_pose("probe")[:3, 3] - [0, 0, 0.02 + gap])
    scene.set_padding(HAND, 0.004, scale=1.2)
    clearance = Planner(fr3, min_clearance=0.01).clearance(scene)
    assert clearance.distance == pytest.approx(gap, rel=2e-3, abs=1e-5) and clearance.names == ("probe", "table")


@pytest.mark.parametrize("seed", (0, 4, 5, 6, 7))  # robots of one arm
def test_clearance_agrees_with_coal_near_and_far(seed):
    robot, random = random_robot(seed), np.random.default_rng(seed)
    scene, q = Scene(robot), random_positions(robot, random)
    for i in range(3):
        scene.add(f"obstacle{i}", random_obstacle(random), random_pose(random, 0.6 * 2**seed))
    to_obstacles, _ = Judge(scene, robot.joint_names).distances([q], 1e3)
    assert Planner(robot).clearance(scene, q).distance == pytest.approx(to_obstacles, rel=2e-3)


def test_an_arms_own_links_count_only_where_they_touch(planner, scene):
    assert planner.clearance(scene) == (math.inf, (), None)
    folded = planner.clearance(scene, changed(READY, joint2=0.3, joint4=-3.0, joint6=0.6))
    assert folded.distance <= 0 and all(name.startswith("fr3_") for name in folded.names)


def test_solutions_meet_the_pose_are_clear_and_come_nearest_first(planner, scene):
    scene.add("table", Box(0.9, 1.6, 0.04), (0.6, 0, -0.02))
    scene.add("beam", Box(0.1, 0.1, 0.6), (0.2, -0.25, 0.5))
    solutions = planner.solutions(scene, at_pose(TCP, ABOVE_TABLE))
    states, judge = np.array([list(solution.values()) for solution in solutions]), Judge(scene, solutions[0])
    assert len(states) > 3 and (np.diff(np.linalg.norm(states - READY, axis=1)) >= 0).all()
    assert np.allclose(judge.poses(states)[TCP][:, :3, 3], ABOVE_TABLE[:3], atol=1e-4)
    assert min(judge.distances(states, 1e-4)) > 0 and planner.plan(scene, Request(solutions[0]))
    assert planner.solutions(scene, at_pose(TCP, ABOVE_TABLE), solutions[-1])[0] == solutions[-1]


def test_a_pose_out_of_reach_or_in_an_obstacle_has_no_solutions(planner, scene):
    assert planner.solutions(scene, at_pose(TCP, (2, 0, 0))) == []
    scene.add("ball", Sphere(0.03), scene.frame_pose(HAND))
    assert planner.solutions(scene, at_pose(HAND, scene.frame_pose(HAND))) == []  # though the state meets it


def test_bad_input_raises(planner, scene):
    with pytest.raises(InputError, match="Unknown"):
        planner.solutions(scene, at_pose("paw", (0.4, 0, 0.4)))
    with pytest.raises(InputError, match="Unknown group"):
        planner.clearance(scene, group="leg")
    with pytest.raises(InputError, match="Scene"):
        planner.check_state("ready")
