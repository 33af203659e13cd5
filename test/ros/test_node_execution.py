"""Execution on one arm, and every way in which it is refused or stopped."""

import math
import xml.etree.ElementTree as ET

import pytest

pytest.importorskip("moveit_msgs", reason="needs ROS; run test/ros/support/run.py")

from action_msgs.msg import GoalStatus
from moveit_msgs.msg import AttachedCollisionObject
from moveit_msgs.msg import MoveItErrorCodes as Codes
from processes import robot_parameters
from samples import (
    LEFT,
    RIGHT,
    arm,
    assert_outcome,
    blocked_scene,
    box,
    diff,
    endless_request,
    last_point,
    motion,
    request,
    turned,
    wall,
)
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectory


@pytest.fixture
def controller(rig):
    return rig.controllers["arm_controller"]


def under_way(rig, controller):
    handle = rig.start_execution(motion(turned(0), turned(1), seconds=600))
    rig.until(lambda: controller.received)
    return handle


def test_plan_and_execute_starts_where_the_robot_is(rig, controller):
    rig.robot.velocities = {"fr3_joint2": -0.003}
    rig.sync(turned(0.1))
    reply = rig.reply(rig.start_move(request(turned(0.3), start=turned(-1))))
    assert_outcome(reply.result, Codes.SUCCESS)
    assert reply.status == GoalStatus.STATUS_SUCCEEDED
    (sent,) = controller.received
    assert sent.points == reply.result.executed_trajectory.joint_trajectory.points
    assert sent.points[0].positions[0] == pytest.approx(0.1) and sent.header.stamp.sec == 0
    assert rig.robot.positions["fr3_joint1"] == pytest.approx(0.3, abs=1e-4)


def test_a_goals_scene_cannot_drop_what_the_robot_holds(rig, controller):
    held = AttachedCollisionObject(link_name="fr3_hand", object=box("pole", (0.02, 0.02, 0.3), (0, 0, 0.3), "fr3_hand"))
    rig.publish("attached_collision_object", held)
    rig.until(lambda: rig.scene().robot_state.attached_collision_objects)
    scene = diff(box("crate", (0.1, 0.1, 0.1), (0.31, 0, 0.2)))
    scene.robot_state = request({}, turned(0)).start_state
    scene.robot_state.is_diff = False
    assert_outcome(rig.move(request(turned(1)), scene), Codes.START_STATE_IN_COLLISION, "pole")
    assert not controller.received


def test_an_obstacle_that_appears_in_the_way_stops_the_motion(rig, controller):
    rig.sync(arm(LEFT))
    handle = rig.start_move(request(arm(RIGHT), max_velocity_scaling_factor=0.001))
    rig.until(lambda: controller.received)
    assert rig.apply(diff(wall()))
    assert_outcome(rig.reply(handle).result, Codes.MOTION_PLAN_INVALIDATED_BY_ENVIRONMENT_CHANGE, "wall")
    assert controller.cancelled == 1


def test_an_obstacle_in_the_way_of_a_robot_that_is_behind_schedule_stops_it(rig, controller):
    controller.mode = "hang"
    rig.sync(arm(LEFT))
    handle = rig.start_move(request(arm(RIGHT)))
    (sent,) = rig.until(lambda: controller.received)
    due = rig.robot.now() + sent.points[-1].time_from_start.sec + 1
    rig.until(lambda: rig.robot.now() > due)
    assert rig.apply(diff(wall()))
    assert_outcome(rig.reply(handle).result, Codes.MOTION_PLAN_INVALIDATED_BY_ENVIRONMENT_CHANGE, "wall")


def test_an_obstacle_that_the_goal_places_by_a_link_stays_where_it_was(rig, controller):
    controller.mode = "hang"
    rig.sync(arm(LEFT))
    behind = box("behind", (0.1, 0.1, 0.1), (0.35, 0.42, 0), frame="fr3_link1")
    handle = rig.start_move(request(arm(RIGHT), max_velocity_scaling_factor=0.001), diff(behind))
    rig.until(lambda: controller.received)
    rig.sync({"fr3_joint1": -0.1})
    assert rig.apply(diff(wall()))
    assert_outcome(rig.reply(handle).result, Codes.MOTION_PLAN_INVALIDATED_BY_ENVIRONMENT_CHANGE, "wall")


def test_obstacles_that_appear_elsewhere_do_not(rig, controller):
    result = rig.start_move(request(turned(1), max_velocity_scaling_factor=0.3)).get_result_async()
    rig.until(lambda: not rig.apply(diff(box("far", (0.1, 0.1, 0.1), (2, 0, 0)))) or result.done())
    assert_outcome(rig.wait(result).result, Codes.SUCCESS)


def test_a_trajectory_that_starts_in_motion_needs_a_robot_that_moves_so_now(rig, controller):
    trajectory = motion(turned(0), turned(0.1))
    trajectory.points[0].velocities[0] = 0.4
    assert_outcome(rig.execute(trajectory), Codes.START_STATE_INVALID, "velocity of fr3_joint1")
    rig.robot.velocities = {"fr3_joint1": 0.4}
    rig.sync()
    trajectory.header.stamp.sec = int(rig.robot.now()) + 1000
    assert_outcome(rig.execute(trajectory), Codes.INVALID_MOTION_PLAN, "starts in motion")
    assert not controller.received
    trajectory.header.stamp.sec = 0
    assert_outcome(rig.execute(trajectory), Codes.SUCCESS)


def test_a_moving_joint_is_not_told_to_hold_still(rig, controller):
    rig.configure({"execution.timeout": 0.1})
    rig.robot.velocities = {"fr3_joint3": 0.5}
    rig.sync()
    assert_outcome(rig.execute(motion({"fr3_joint1": 0}, {"fr3_joint1": 0.2})), Codes.START_STATE_INVALID, "fr3_joint3")
    assert not controller.received


def test_joints_that_a_trajectory_leaves_out_hold_still(rig, controller):
    assert_outcome(rig.execute(motion({"fr3_joint1": 0}, {"fr3_joint1": 0.2})), Codes.SUCCESS)
    assert last_point(controller.received[0]) == pytest.approx(turned(0.2))


def test_a_robot_that_is_at_its_goal_already_succeeds(rig):
    assert_outcome(rig.move(request(turned(0))), Codes.SUCCESS)


def test_a_continuous_joint_makes_no_extra_turn(unstarted_rig, fr3):
    rig, given = unstarted_rig, robot_parameters(fr3)
    urdf = ET.fromstring(given["robot_description"])
    urdf.find("joint[@name='fr3_joint7']").set("type", "continuous")
    rig.start(given | {"robot_description": ET.tostring(urdf, encoding="unicode")})
    rig.await_ready()
    rig.sync({"fr3_joint7": math.tau})
    assert_outcome(rig.execute(motion({"fr3_joint7": 0}, {"fr3_joint7": 0.2})), Codes.SUCCESS)
    (sent,) = rig.controllers["arm_controller"].received
    assert [point.positions[6] for point in sent.points] == pytest.approx([math.tau, math.tau + 0.2])


def test_a_past_stamp_does_not_make_the_controller_jump_ahead(rig, controller):
    trajectory = motion(turned(0), turned(0.1))
    trajectory.header.stamp.sec = int(rig.robot.now()) - 1
    assert_outcome(rig.execute(trajectory), Codes.SUCCESS)
    assert controller.received[0].header.stamp.sec == 0


def test_malformed_trajectories_never_reach_the_controller(rig, controller):
    unfinished, ragged = motion(turned(0), turned(1)), motion(turned(0), turned(1))
    unfinished.points[-1].velocities[0] = 0.1
    ragged.points[-1].positions.pop()
    for trajectory, words in [
        (JointTrajectory(), "joint names"),
        (motion({"elbow": 0}, {"elbow": 1}), "elbow"),
        (unfinished, "at rest"),
        (ragged, "7 numbers"),
    ]:
        assert_outcome(rig.execute(trajectory), Codes.INVALID_MOTION_PLAN, words)
    assert not controller.received


def test_a_robot_that_is_elsewhere_is_not_moved(rig, controller):
    assert_outcome(rig.execute(motion(turned(0.02), turned(1))), Codes.START_STATE_INVALID, "fr3_joint1")
    assert not controller.received


def test_a_robot_that_is_already_moving_is_not_moved(rig, controller):
    rig.configure({"execution.timeout": 0.1})
    rig.robot.velocities = {"fr3_joint3": 0.5}
    rig.sync()
    assert_outcome(rig.move(request(turned(1))), Codes.START_STATE_INVALID, "velocity of fr3_joint3")
    assert not controller.received


@pytest.mark.parametrize("fault", ["silent", "old stamps"])
def test_stale_joint_states_prevent_execution(rig, controller, fault):
    rig.robot.lag = 1000 * (fault == "old stamps")
    rig.sync()
    rig.robot.publishing = fault != "silent"
    rig.configure({"execution.timeout": 0.1, "max_state_age": 0.001 if fault == "silent" else 100.0})
    assert_outcome(rig.execute(motion(turned(0), turned(1))), Codes.ROBOT_STATE_STALE, "old")
    assert_outcome(rig.move(request(turned(1))), Codes.ROBOT_STATE_STALE, "old")
    assert not controller.received


def test_joint_states_that_go_stale_stop_the_motion(rig, controller):
    handle = under_way(rig, controller)
    rig.robot.lag = 1000
    assert_outcome(rig.reply(handle).result, Codes.ROBOT_STATE_STALE)
    assert controller.cancelled == 1


def test_cancelling_stops_the_controller(rig, controller):
    handle = under_way(rig, controller)
    handle.cancel_goal_async()
    reply = rig.reply(handle)
    assert_outcome(reply.result, Codes.PREEMPTED, "stopped")
    assert reply.status == GoalStatus.STATUS_CANCELED and controller.cancelled == 1


def test_a_cancellation_is_repeated_until_the_controller_stops(rig, controller):
    handle = under_way(rig, controller)
    controller.stubborn = True
    handle.cancel_goal_async()
    rig.until(lambda: controller.refused)
    controller.stubborn = False
    assert_outcome(rig.reply(handle).result, Codes.PREEMPTED, "stopped")
    assert controller.cancelled == 1


def test_an_unconfirmed_stop_is_reported_and_still_pursued(rig, controller):
    def attempt():
        controller.stubborn = False
        rig.until(lambda: controller.cancelled == len(controller.received))
        controller.stubborn = True
        return rig.execute(motion(turned(0), turned(1)))

    controller.mode = "hang"
    assert_outcome(rig.against_the_clock("execution.timeout", attempt), Codes.TIMED_OUT, "did not confirm the stop")
    controller.stubborn = False
    rig.until(lambda: controller.cancelled == len(controller.received))


def test_the_stop_event_stops_the_controller(rig, controller):
    handle = under_way(rig, controller)
    rig.publish("trajectory_execution_event", String(data="stop"))
    assert_outcome(rig.reply(handle).result, Codes.PREEMPTED, "stopped")
    assert controller.cancelled == 1


def test_the_stop_event_also_ends_the_planning_for_a_motion(rig, controller):
    rig.sync(arm(LEFT))
    handle = rig.start_move(endless_request(), blocked_scene())
    rig.positions()
    rig.publish("trajectory_execution_event", String(data="stop"))
    assert_outcome(rig.reply(handle).result, Codes.PREEMPTED)
    assert not controller.received


def test_a_second_motion_is_refused_while_planning_goes_on(rig, controller):
    handle = under_way(rig, controller)
    assert_outcome(rig.move(request(turned(-1))), Codes.CONTROL_FAILED, "Another motion")
    assert_outcome(rig.plan(request(turned(-1))), Codes.SUCCESS)
    assert len(controller.received) == 1 and not controller.cancelled
    handle.cancel_goal_async()
    rig.reply(handle)


@pytest.mark.parametrize(("mode", "words"), [("reject", "arm_controller rejected"), ("abort", "pushed aside")])
def test_a_controllers_failure_is_reported(rig, controller, mode, words):
    controller.mode = mode
    assert_outcome(rig.move(request(turned(1))), Codes.CONTROL_FAILED, words)


def test_a_reported_success_is_checked(rig, controller):
    controller.mode = "lie"
    result = rig.against_the_clock("execution.timeout", lambda: rig.execute(motion(turned(0), turned(1), seconds=600)))
    assert_outcome(result, Codes.CONTROL_FAILED, "not arrived")


def test_a_controller_that_never_finishes_is_stopped(rig, controller):
    controller.mode = "hang"
    result = rig.against_the_clock("execution.timeout", lambda: rig.execute(motion(turned(0), turned(1))))
    assert_outcome(result, Codes.TIMED_OUT, "did not finish")
    rig.until(lambda: controller.cancelled)


def test_a_goal_that_is_accepted_too_late_is_cancelled(rig, controller):
    controller.mode = "dither"
    rig.configure({"execution.timeout": 0.2})
    assert_outcome(rig.execute(motion(turned(0), turned(1), seconds=600)), Codes.CONTROL_FAILED, "did not accept")
    controller.mode = "follow"
    rig.until(lambda: controller.cancelled)


def test_a_joint_without_a_controller_is_named(rig):
    fingers = [{"fr3_finger_joint1": width} for width in (0.03, 0.0)]
    assert_outcome(rig.execute(motion(*fingers)), Codes.CONTROL_FAILED, "No controller moves fr3_finger_joint1")


def test_a_controller_that_dies_is_missed_until_it_returns(rig, controller):
    handle = under_way(rig, controller)
    controller.vanish()
    assert_outcome(rig.reply(handle).result, Codes.CONTROL_FAILED, "went away")
    rig.configure({"execution.timeout": 0.1})
    assert_outcome(rig.move(request(turned(0.1))), Codes.CONTROL_FAILED, "arm_controller/follow_joint_trajectory")
    rig.reset()
    assert_outcome(rig.move(request(turned(0.1))), Codes.SUCCESS)
