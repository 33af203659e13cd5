"""A torque-driven FR3 follows full-speed motions that were planned as the launch files plan them."""

from functools import cache

import numpy as np
import pytest

from facto_planner import Box, Cylinder, Planner, Request, Robot, Scene, Trajectory
from facto_planner.options import Options

from support import fci_arm
from support.judge import Judge
from support.real_arm import NO_ROOM, SETUPS, planner_for
from support.torque_arm import TorqueArm

MOTIONS = 8
CAN = 1.0  # kg, held on every second motion
FR3 = Robot.load("fr3", xacro_args={"collision": "shapes"})
needs_franka_sim = pytest.mark.skipif(not fci_arm.PYTHON, reason="FACTO_FRANKA_SIM names no Python with franka-sim")


def cell(robot, number):
    scene = Scene(robot)
    scene.set_positions("open", "fr3_hand")
    scene.add("post", Box(0.08, 0.08, 1.2), (0.5, 0, 0.6))
    if number % 2:
        scene.attach("can", "fr3_hand_tcp", Cylinder(0.08, 0.025), (0, 0, 0.02), mass=CAN)
    return scene


def ends(number):
    """Two random valid states, so a long swing."""
    random, scene, planner = np.random.default_rng(number), cell(FR3, number), Planner(FR3, min_clearance=0.05)
    limits = [FR3.joints[FR3.joint_index[name]].limits for name in FR3.group_joints()]
    states = random.uniform(*np.array([(limit.lower + 0.1, limit.upper - 0.1) for limit in limits]).T, (20, 7))
    return [q for q in states if planner.check_state(scene, q)][:2]


@cache
def followed(setup, kind=TorqueArm, motions=MOTIONS):
    """For each motion: the hand's lag and the least distance from the post, in m, and the limits that were broken."""
    planner, rows = planner_for(setup, FR3), []
    for number in range(motions):
        scene, (start, goal) = cell(planner.robot, number), ends(number)
        scene.set_positions(start)
        result = planner.plan(scene, Request(goal, allowed_time=60))
        assert result, result.message
        arm = kind(FR3, number, held_mass=CAN * len(scene.attached))
        run = arm.follow(result.trajectory)
        gap, _ = Judge(scene, result.trajectory.joint_names).distances(run.positions[::20], 0.01)
        broken = arm.broken_limits(run.positions, run.velocities, run.torques)
        rows.append((arm.lag(run.wanted, run.positions), gap, broken))
    return tuple(zip(*rows, strict=True))


def test_with_the_torque_fed_forward_the_hand_lags_by_millimetres():
    lags, gaps, broken = followed("feed_forward")
    assert np.median(lags) < 0.003
    assert max(lags) < 0.008 <= SETUPS["feed_forward"][1].options["min_clearance"]
    assert min(gaps) > 0
    assert not any(broken)


def test_without_it_the_lag_fits_in_the_room_that_is_left():
    lags, gaps, broken = followed("feedback_only")
    assert max(lags) < SETUPS["feedback_only"][1].options["min_clearance"]
    assert min(gaps) > 0
    assert not any(broken)


def test_with_neither_the_hand_lags_by_centimetres_and_limits_break():
    lags, _, broken = followed("no_room")
    assert np.median(lags) > 0.01
    assert any(broken)


@needs_franka_sim
def test_over_libfrankas_protocol_it_lags_alike_and_trips_no_reflex():
    lags, gaps, broken = followed("feed_forward", fci_arm.FciArm, motions=2)
    assert lags == pytest.approx(followed("feed_forward")[0][:2], abs=0.001)
    assert min(gaps) > 0
    assert not any(broken)


@needs_franka_sim
def test_a_motion_that_is_too_fast_does_trip_one():
    ready, turn, rest = np.array([*FR3.named_state("ready").values()]), np.eye(7)[0], np.zeros((2, 7))
    arm = fci_arm.FciArm(FR3, seed=0)
    arm.follow(Trajectory(FR3.group_joints(), [0, 1.5], [ready - 1.5 * turn, ready + 1.5 * turn], rest, rest))
    assert "joint_velocity_violation" in arm.reflex


def test_the_launch_files_know_the_planners_defaults():
    assert {name: getattr(Options(), name) for name in NO_ROOM} == NO_ROOM
    assert all(room.options.keys() <= NO_ROOM.keys() for _, room in SETUPS.values())
