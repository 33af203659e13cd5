"""The node that adds the torque between whoever executes a trajectory and the controller."""

import signal
import sys

import numpy as np
import pinocchio as pin
import pytest

pytest.importorskip("moveit_msgs", reason="needs ROS; run test/ros/support/run.py")

import yaml
from action_msgs.msg import GoalStatus
from control_msgs.action import FollowJointTrajectory
from moveit_msgs.msg import AttachedCollisionObject
from moveit_msgs.msg import MoveItErrorCodes as Codes
from processes import NODE, START_UP, Process, robot_parameters
from rclpy.action import ActionClient
from samples import LEFT, READY, arm, assert_outcome, box, diff, motion, request, turned

from facto_planner.messages import read_trajectory

ACTION = "arm_controller/feed_forward"
RELAY = NODE.with_name("feed_forward_node")


def start_relay(rig, folder, parameters):
    file = folder / "relay.yaml"
    file.write_text(yaml.safe_dump({"/**": {"ros__parameters": robot_parameters(rig.model) | parameters}}))
    arguments = ["--ros-args", "--remap", f"__ns:={rig.node.get_namespace()}", "--params-file", file]
    return Process([sys.executable, RELAY, *arguments], folder / "relay.log")


def await_relay(rig, relay):
    rig.until(lambda: relay.has_said("Ready to feed"), START_UP)


@pytest.fixture(scope="module")
def relayed(new_rig, fr3, tmp_path_factory):
    """A planner node that executes through the relay."""
    rig = new_rig(fr3)
    rig.relay = start_relay(rig, tmp_path_factory.mktemp("relay"), {"controllers": ["arm_controller"]})
    try:
        controllers = rig.robot.parameters()
        controllers["moveit_simple_controller_manager"]["arm_controller"]["action_ns"] = "feed_forward"
        rig.start(robot_parameters(fr3) | controllers)
        rig.await_ready()
        await_relay(rig, rig.relay)
        yield rig
        assert "Traceback" not in rig.relay.output, rig.relay.output
    finally:
        rig.relay.stop()
        rig.close()


@pytest.fixture
def rig(relayed):
    relayed.reset()
    return relayed


@pytest.fixture
def controller(rig):
    return rig.controllers["arm_controller"]


def send(rig, trajectory, action=ACTION):
    return rig.send(FollowJointTrajectory, action, FollowJointTrajectory.Goal(trajectory=trajectory))


def is_accepted(rig, trajectory):
    client = ActionClient(rig.node, FollowJointTrajectory, ACTION)
    rig.until(client.server_is_ready)
    return rig.wait(client.send_goal_async(FollowJointTrajectory.Goal(trajectory=trajectory))).accepted


def needed_torques(robot, trajectory, held_mass):
    """By Pinocchio, without gravity, for a small mass between the fingers."""
    whole = pin.buildModelFromXML(robot.sources[0])
    model = pin.buildReducedModel(whole, list(range(8, whole.njoints)), pin.neutral(whole))
    centre = model.frames[model.getFrameId("fr3_hand_tcp")].placement.translation
    model.inertias[7] += pin.Inertia(held_mass, centre, np.zeros((3, 3)))
    model.gravity.linear = np.zeros(3)
    data, states = model.createData(), (trajectory.positions, trajectory.velocities, trajectory.accelerations)
    return np.array([pin.rnea(model, data, *state).copy() for state in zip(*states, strict=True)])


@pytest.mark.parametrize("mass", [0.0, 2.0])
def test_a_plan_arrives_unchanged_but_for_the_torque_of_arm_and_load(rig, controller, mass):
    scene = diff()
    if mass:
        load = box("load", (0.005,) * 3, (0, 0, 0), "fr3_hand_tcp")
        held = AttachedCollisionObject(link_name="fr3_hand_tcp", object=load, weight=mass)
        scene.robot_state.attached_collision_objects = [held]
    assert rig.apply(scene)
    reply = rig.move(request(arm(LEFT)))
    assert_outcome(reply, Codes.SUCCESS)
    planned, arrived = map(read_trajectory, (reply.planned_trajectory.joint_trajectory, *controller.received))
    for field in ("times", "positions", "velocities", "accelerations"):
        assert np.array_equal(getattr(arrived, field), getattr(planned, field))
    assert np.abs(arrived.efforts).max() > 2
    assert arrived.efforts == pytest.approx(needed_torques(rig.model, planned, mass), abs=0.01)


def test_a_weight_that_only_the_request_states_counts(rig, controller):
    """As from move_group, whose own scene forgets it."""
    scene, message = diff(), request(arm(LEFT))
    load = box("load", (0.005,) * 3, (0, 0, 0), "fr3_hand_tcp")
    for state, weight in ((scene.robot_state, 0.0), (message.start_state, 2.0)):
        state.attached_collision_objects = [
            AttachedCollisionObject(link_name="fr3_hand_tcp", object=load, weight=weight)
        ]
    assert rig.apply(scene)
    planned = rig.plan(message).trajectory.joint_trajectory
    rig.sync()
    rig.reply(send(rig, planned))
    arrived = read_trajectory(controller.received[0])
    assert arrived.efforts == pytest.approx(needed_torques(rig.model, arrived, 2.0), abs=0.01)

    rig.sync(arm(READY))
    rig.plan(request(arm(LEFT)))
    rig.sync()
    rig.reply(send(rig, planned))
    assert "leaves out load, whose weight is unknown" in rig.relay.output


def test_a_trajectory_keeps_its_own_efforts(rig, controller):
    trajectory = motion(arm(READY), turned(0.1))
    for point in trajectory.points:
        point.effort = [0.5] * 7
    assert rig.reply(send(rig, trajectory)).status == GoalStatus.STATUS_SUCCEEDED
    assert controller.received == [trajectory]


def test_the_arm_is_left_with_no_torque(rig, controller):
    trajectory = motion(arm(READY), turned(0.1))
    for point, acceleration in zip(trajectory.points, (3.0, -3.0), strict=True):
        point.accelerations[0] = acceleration
    rig.reply(send(rig, trajectory))
    first, last = controller.received[0].points
    assert first.effort[0] > 1
    assert not any(last.effort)


def test_straight_pieces_go_on_with_a_warning(rig, controller):
    trajectory = motion(arm(READY), turned(0.1))
    for point in trajectory.points:
        point.velocities = point.accelerations = []
    assert rig.reply(send(rig, trajectory)).status == GoalStatus.STATUS_SUCCEEDED
    assert controller.received == [trajectory]
    assert "goes on with no torque" in rig.relay.output


@pytest.mark.parametrize("fault", ["refusing", "unknown_joint"])
def test_a_rejection_is_passed_back(rig, controller, fault):
    trajectory = motion(arm(READY), turned(0.1))
    if fault == "refusing":
        controller.mode = "reject"
    else:
        trajectory.joint_names[0] = "elbow"
    assert not is_accepted(rig, trajectory)
    assert "arm_controller rejected the trajectory" in rig.relay.output


def test_an_abort_is_passed_back_with_its_reason(rig, controller):
    controller.mode = "abort"
    reply = rig.reply(send(rig, motion(arm(READY), turned(0.1))))
    assert reply.status == GoalStatus.STATUS_ABORTED
    assert (reply.result.error_code, reply.result.error_string) == (-4, "pushed aside")


def test_a_cancellation_is_repeated_until_the_controller_takes_it(rig, controller):
    controller.mode, controller.stubborn = "hang", True
    handle = send(rig, motion(arm(READY), turned(0.1)))
    rig.wait(handle.cancel_goal_async())
    rig.until(lambda: controller.refused >= 2)
    controller.stubborn = False
    assert rig.reply(handle).status == GoalStatus.STATUS_CANCELED
    assert controller.cancelled == 1


def test_a_goal_that_is_accepted_too_late_is_cancelled(rig, controller):
    controller.mode = "dither"
    assert not is_accepted(rig, motion(arm(READY), turned(0.1)))
    controller.mode = "hang"
    rig.until(lambda: controller.cancelled)


def test_a_controller_that_goes_away_ends_the_goal(rig, controller):
    controller.mode = "hang"
    handle = send(rig, motion(arm(READY), turned(0.1)))
    rig.until(lambda: controller.received)
    controller.vanish()
    reply = rig.reply(handle)
    assert (reply.status, reply.result.error_string) == (GoalStatus.STATUS_ABORTED, "arm_controller went away.")


def test_it_works_without_the_planner_and_stops_the_arm_when_it_ends(unstarted_rig, tmp_path):
    rig = unstarted_rig
    relay, controller = (
        start_relay(rig, tmp_path, {"controllers": ["arm_controller"]}),
        rig.controllers["arm_controller"],
    )
    try:
        await_relay(rig, relay)
        controller.mode = "hang"
        send(rig, motion(arm(READY), turned(0.1)))
        rig.until(lambda: controller.received)
        assert "assumes that 0 kg is held" in relay.output
        relay.child.send_signal(signal.SIGTERM)
        rig.until(lambda: controller.cancelled and relay.child.poll() is not None)
        assert relay.child.returncode == 0, relay.output
    finally:
        relay.stop()


def test_it_names_a_missing_parameter(unstarted_rig, tmp_path):
    relay = start_relay(unstarted_rig, tmp_path, {})
    assert relay.child.wait(timeout=START_UP) == 2
    assert "The parameter controllers must list" in relay.output
