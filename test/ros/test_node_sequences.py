"""Lines, arcs and sequences through the node."""

import shlex

import numpy as np
import pytest

pytest.importorskip("moveit_msgs", reason="needs ROS; run test/ros/support/run.py")

from moveit_msgs.msg import MotionSequenceRequest
from moveit_msgs.msg import MoveItErrorCodes as Codes
from samples import (
    LEFT,
    RIGHT,
    arc_to,
    arm,
    assert_outcome,
    box,
    diff,
    hand_path,
    hand_to,
    holding,
    request,
    sequence,
    turned,
)

from facto_planner import Planner, cli, messages

CORNERS = (0.4, -0.1, 0.3), (0.6, -0.1, 0.3), (0.6, 0.1, 0.3)


def round_a_corner():
    lines = [hand_to(corner, "LIN", max_cartesian_speed=0.4) for corner in CORNERS[1:]]
    return sequence(hand_to(CORNERS[0]), *lines, blend_radius=0.03)


@pytest.mark.parametrize("interface", ["service", "action"])
def test_a_sequence_is_one_motion_that_does_not_stop_at_its_corners(rig, scene, interface):
    asked = round_a_corner()
    response = rig.plan_sequence(asked) if interface == "service" else rig.move(asked, plan_only=True)
    assert_outcome(response, Codes.SUCCESS)
    (motion,) = response.planned_trajectories
    path = hand_path(rig.model, motion.joint_trajectory)
    assert max(np.linalg.norm(path - corner, axis=1).min() for corner in CORNERS) <= 0.03
    assert min(np.linalg.norm(point.velocities) for point in motion.joint_trajectory.points[3:-3]) > 0
    start = response.sequence_start.joint_state
    scene.set_positions(dict(zip(start.name, start.position, strict=True)))
    scene, legs = messages.read_request(asked, scene)
    assert Planner(rig.model).check(scene, messages.read_trajectory(motion), legs)
    assert not rig.controllers["arm_controller"].received


def test_a_sequence_is_executed_as_one_trajectory(rig):
    assert_outcome(rig.move(round_a_corner()), Codes.SUCCESS, "arrived")
    assert len(rig.controllers["arm_controller"].received) == 1
    assert rig.model.link_poses(rig.robot.positions)["fr3_hand_tcp"][:3, 3] == pytest.approx(CORNERS[-1], abs=1e-3)


def test_a_failure_names_its_leg_and_replays(rig, tmp_path, capsys):
    rig.configure({"failed_request_folder": str(tmp_path)})
    assert rig.apply(diff(box("post", (0.02, 0.02, 0.3), (0.6, 0, 0.2))))
    response = rig.plan_sequence(sequence(hand_to((0.6, -0.2, 0.3)), hand_to((0.6, 0.2, 0.3), "LIN")))
    assert_outcome(response, Codes.PLANNING_FAILED, "Leg 2 of 2: ")
    assert not response.planned_trajectories
    rig.await_log(f"facto plan --robot {tmp_path}")
    command = rig.process.output.rpartition("Replay the failed request with: ")[2].splitlines()[0]
    assert cli.main(shlex.split(command)[1:]) == 1
    assert "Leg 2 of 2: " in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("asked", "code", "words"),
    [
        (MotionSequenceRequest(), Codes.INVALID_MOTION_PLAN, "not 0"),
        (sequence(request(turned(1)), request(turned(0), turned(1))), Codes.INVALID_ROBOT_STATE, "Leg 2 of 2: "),
        (sequence(request(turned(1)), request(turned(0), group="leg")), Codes.INVALID_GROUP_NAME, "Leg 2 of 2: "),
    ],
)
@pytest.mark.parametrize("plan_only", [True, False])
def test_a_malformed_sequence_gets_its_code_and_a_sentence(rig, asked, code, words, plan_only):
    assert_outcome(rig.move(asked, plan_only=plan_only), code, words)


def test_lin_keeps_its_line_and_its_speed(rig):
    response = rig.plan(hand_to((0.5, 0.1, 0.3), "LIN", max_cartesian_speed=0.2))
    assert_outcome(response, Codes.SUCCESS)
    path = hand_path(rig.model, response.trajectory.joint_trajectory, step=0.01)
    along = (path[-1] - path[0]) / np.linalg.norm(path[-1] - path[0])
    assert np.linalg.norm(np.cross(path - path[0], along), axis=1).max() < 1e-3
    assert 0.15 < np.linalg.norm(np.diff(path, axis=0), axis=1).max() / 0.01 <= 0.2


def test_circ_passes_its_interim_point(rig):
    response = rig.plan(arc_to((0.5, 0, 0.487), via=(0.4, 0.1, 0.487)))
    assert_outcome(response, Codes.SUCCESS)
    path = hand_path(rig.model, response.trajectory.joint_trajectory, step=0.001)
    assert np.linalg.norm(path - (0.4, 0.1, 0.487), axis=1).min() < 2e-3


def test_ptp_is_straight_in_joint_space(rig):
    response = rig.plan(request(turned(0.6) | {"fr3_joint3": 0.3}, planner_id="PTP"))
    assert_outcome(response, Codes.SUCCESS)
    positions = messages.read_trajectory(response.trajectory).positions
    assert positions[:, 0] == pytest.approx(2 * positions[:, 2], abs=1e-3)


def test_a_held_objects_weight_counts_and_its_absence_is_told(rig):
    assert rig.apply(holding("ingot", (0.03, 0.03, 0.03), (0, 0, 0)))
    assert_outcome(rig.plan(request(turned(0.2))), Codes.SUCCESS, "'ingot' has no weight")
    assert rig.apply(holding("ingot", (0.03, 0.03, 0.03), (0, 0, 0), weight=30.0))
    assert_outcome(rig.plan(request(turned(0.2))), Codes.START_STATE_INVALID, "ingot (30 kg)")


def test_the_id_paper_is_the_preset(rig, scene):
    asked = request(arm(RIGHT), arm(LEFT))
    scene.set_positions(rig.robot.positions)
    expected = Planner(rig.model, preset="paper").plan(*messages.read_request(asked, scene))
    asked.planner_id = "paper"
    response = rig.plan(asked)
    assert response.error_code.message == expected.message
    assert messages.read_trajectory(response.trajectory).positions == pytest.approx(expected.trajectory.positions)


def test_another_planners_id_gets_one_warning_and_the_default_planner(rig):
    for _ in range(3):
        assert_outcome(rig.plan(request(turned(0.2), planner_id="BiTRRT")), Codes.SUCCESS, "the default planner")
    assert rig.process.output.count("'BiTRRT' is not one of") == 1
