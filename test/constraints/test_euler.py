"""Euler constraints near a pitch of 90 degrees, and with ranges that pass pi."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from facto_planner import InputError, Planner, Request, Scene, Status, Trajectory
from facto_planner.constraints import OrientationConstraint, at_pose, in_pose_range

from support.small_arms import arm, euler_error, poses_along, rotation

HAND, DOWN = "fr3_hand_tcp", rotation(np.pi, 0, 0)
POINTING_DOWN = np.array([0, -0.3, 0, -2.2, 0, 1.9, np.pi / 4])


@pytest.fixture(scope="module")
def gimbal():
    """Its joints are the roll, pitch and yaw of its tool."""
    return arm([("0 0 0", axis, -7, 7) for axis in ("1 0 0", "0 1 0", "0 0 1")])


def plan(robot, goal, **arguments):
    return Planner(robot).plan(Scene(robot), Request(goal, **arguments))


@pytest.mark.parametrize("degrees", [80, 87, 89, 89.9, -88])
@pytest.mark.parametrize("tolerance", [0.005, 0.1])
def test_a_hand_tips_almost_to_the_lock(fr3, degrees, tolerance):
    only_pitch = OrientationConstraint(HAND, DOWN, (tolerance, np.pi, tolerance))
    start = POINTING_DOWN + np.array([0, 0, 0, 0, 0, 0.4, 0])
    pose = fr3.link_poses(POINTING_DOWN)[HAND].copy()
    pose[:3, :3], pose[:3, 3] = DOWN @ rotation(0, np.radians(degrees), 0), (0.55 if degrees > 0 else 0.3, 0.1, 0.45)
    result = plan(fr3, at_pose(HAND, pose), start=start, path_constraints=only_pitch)
    assert result, result.message
    errors = np.array([euler_error(DOWN, pose) for pose in poses_along(fr3, result, HAND)])
    assert np.abs(errors[:, [0, 2]]).max() <= tolerance


@pytest.mark.parametrize("pitch", [np.pi / 2, -np.pi / 2, np.pi / 2 - 1e-6])
@pytest.mark.parametrize("as_pose", [False, True])
def test_a_motion_may_end_and_begin_at_the_lock(gimbal, pitch, as_pose):
    only_pitch = OrientationConstraint("tool", np.eye(3), (0.05, np.pi, 0.05))
    goal = OrientationConstraint("tool", rotation(0, pitch, 0)) if as_pose else [0, pitch, 0]
    there = plan(gimbal, goal, path_constraints=only_pitch)
    assert there, there.message
    back = plan(gimbal, [0, 0, 0], start=there.trajectory.positions[-1], path_constraints=only_pitch)
    assert back, back.message


def test_a_hand_tips_to_the_lock(fr3):
    only_pitch = OrientationConstraint(HAND, DOWN, (0.05, np.pi, 0.05))
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = DOWN @ rotation(0, np.pi / 2, 0), (0.55, 0.1, 0.45)
    result = plan(fr3, at_pose(HAND, pose), start=POINTING_DOWN, path_constraints=only_pitch)
    assert result, result.message


@pytest.mark.parametrize(
    ("tolerance", "goal", "allowed"),
    [
        ((0.1, np.pi, 0.1), (0, 1.7, 0), False),  # roll and yaw jump to pi
        ((np.pi, np.pi, 0.1), (0, 1.7, 0), False),
        ((np.pi, np.pi / 2, np.pi), (0.5, 1.7, 2), True),
        ((0.1, np.pi, 0.1), (0.04, np.pi / 2, 0.04), True),
        ((0.1, np.pi, 0.1), (0.3, np.pi / 2, 0), False),
        ((0.1, np.pi, 0.1), (0.3, -np.pi / 2, -0.3), False),
    ],
)
def test_at_and_past_the_lock_a_constraint_means_what_it_does_in_moveit(gimbal, tolerance, goal, allowed):
    result = plan(gimbal, goal, path_constraints=OrientationConstraint("tool", np.eye(3), tolerance))
    assert result.status is (Status.SUCCESS if allowed else Status.GOAL_VIOLATES_PATH_CONSTRAINTS), result.message


def test_the_proof_agrees_with_dense_samples_near_the_lock():
    # The joints are not the Euler angles, so a straight move swings those fast as it passes the lock.
    robot = arm([("0 0 0", axis, -7, 7) for axis in ("0 1 0", "0 0 1", "1 0 0")])
    planner, random, rest, verdicts = Planner(robot), np.random.default_rng(0), np.zeros((2, 3)), []
    for _ in range(150):
        nearness, tolerance = 10 ** random.uniform(-4, -0.5), (random.uniform(0.1, 3), np.pi, random.uniform(0.1, 3))
        if random.random() < 0.5:  # wide enough to hold on both sides of the lock, but not behind it
            tolerance = (3, np.pi, 3)
        ends = (np.pi / 2, 0, 0) + nearness * random.normal(size=(2, 3))
        errors = np.array([euler_error(np.eye(3), matrix) for matrix in yzx_rotations(np.linspace(*ends, 400))])
        excess = (np.abs(errors) - tolerance).max()
        request = Request(ends[1], ends[0], path_constraints=OrientationConstraint("tool", np.eye(3), tolerance))
        result = planner.check(Scene(robot), Trajectory(robot.joint_names, [0, 9], ends, rest, rest), request)
        if excess > 0 or excess < -0.05:
            assert bool(result) == (excess < 0), result.message
            verdicts.append(bool(result))
    assert 20 < sum(verdicts) < len(verdicts) - 20


def yzx_rotations(angles):
    return Rotation.from_euler("YZX", angles).as_matrix()


@pytest.mark.parametrize("axis", [0, 1, 2])
@pytest.mark.parametrize("ends", [(3.3, 3.6), (-3.6, -3.3), (2, 2.2), (6.5, 6.6), (-4.4, -4.3)], ids=str)
def test_a_range_past_pi_is_reached(axis, ends):
    robot = arm([("0 0 0", " ".join(map(str, np.eye(3)[axis])), ends[0] - 2, ends[1] + 2)], tool="0 0 0")
    ranges = np.tile([-0.01, 0.01], (6, 1))
    ranges[3 + axis] = ends
    result = plan(robot, in_pose_range("tool", (0, 0, 0), ranges), start=[ends[0] - 1])
    assert result and ends[0] <= result.trajectory.positions[-1, 0] <= ends[1], result.message


@pytest.mark.parametrize("axis", [0, 2])
def test_a_path_may_cross_pi_within_its_range_but_not_leave_it(gimbal, axis):
    ranges = np.tile([-0.1, 0.1], (3, 1))
    ranges[axis] = 2.8, 3.6
    turn, within = np.eye(3)[axis], OrientationConstraint("tool", np.eye(3), ranges)
    assert plan(gimbal, 3.5 * turn, start=2.9 * turn, path_constraints=within)
    beyond = plan(gimbal, 3.7 * turn, start=2.9 * turn, path_constraints=within)
    assert beyond.status is Status.GOAL_VIOLATES_PATH_CONSTRAINTS and "0.1 rad" in beyond.message


def test_a_range_that_no_rotation_vector_lies_in_is_refused():
    with pytest.raises(InputError, match="longer than pi"):
        OrientationConstraint("tool", np.eye(3), [(0, 0), (0, 0), (3.3, 3.6)], parameterization="rotation_vector")
