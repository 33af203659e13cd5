"""Efforts against Pinocchio's dynamics, and through files."""

import numpy as np
import pinocchio as pin
import pytest

from facto_planner import InputError, Trajectory, messages
from facto_planner.robot.chain import Chain
from facto_planner.trajectory.feed_forward import with_efforts


def arm_chain(scene, loads=()):
    return Chain(scene.robot, scene.robot.group_joints(), scene.positions, scene.base_pose, loads)


def random_motion(names):
    return Trajectory(names, range(5), *np.random.default_rng(0).uniform(-2, 2, (3, 5, len(names))))


@pytest.mark.parametrize("mass", [0.0, 2.0])
def test_efforts_are_the_torques_of_a_weightless_arm_and_its_load(fr3, scene, mass):
    motion = random_motion(fr3.group_joints()[::-1])
    efforts = with_efforts(arm_chain(scene, [("fr3_link7", np.diag([0, 0, 0, mass]))]), motion).efforts

    whole = pin.buildModelFromXML(fr3.sources[0])
    model = pin.buildReducedModel(whole, [8, 9], np.array([0] * 7 + [0.035] * 2))
    model.gravity.setZero()
    model.inertias[7] += pin.Inertia(mass, np.zeros(3), np.zeros((3, 3)))
    data, states = model.createData(), (motion.positions, motion.velocities, motion.accelerations)
    for i, effort in enumerate(efforts):
        assert effort[::-1] == pytest.approx(pin.rnea(model, data, *(state[i, ::-1].copy() for state in states)))


def test_a_cubic_stays_a_cubic_and_straight_pieces_are_refused(fr3, scene):
    motion = random_motion(fr3.group_joints())
    cubic = Trajectory(motion.joint_names, motion.times, motion.positions, motion.velocities)
    assert with_efforts(arm_chain(scene), cubic).accelerations is None
    with pytest.raises(InputError, match="velocities"):
        with_efforts(arm_chain(scene), Trajectory(motion.joint_names, motion.times, motion.positions))


@pytest.mark.parametrize("ending", ["json", "yaml", "csv"])
@pytest.mark.parametrize("accelerations", [None, [[1.0], [2.0]]])
def test_files_keep_efforts(tmp_path, ending, accelerations):
    saved = Trajectory(["a"], [0, 1], [[0], [1]], [[0], [0]], accelerations, efforts=[[0.25], [-3.0]])
    messages.save_trajectory(saved, tmp_path / f"motion.{ending}")
    loaded = messages.load_trajectory(tmp_path / f"motion.{ending}")
    assert loaded.efforts.tolist() == [[0.25], [-3.0]]
    assert (loaded.accelerations is None) == (accelerations is None)


@pytest.mark.parametrize("efforts", [([0.0], [0.0]), ([1.0], [])])
def test_efforts_that_are_all_zero_or_incomplete_are_not_kept(efforts):
    points = [{"positions": [i], "time_from_start": i, "effort": effort} for i, effort in enumerate(efforts)]
    assert messages.read_trajectory({"joint_names": ["a"], "points": points}).efforts is None
