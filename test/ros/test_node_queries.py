"""move_group's kinematic services, as the node serves them, and TF's frames."""

import numpy as np
import pytest

pytest.importorskip("moveit_msgs", reason="needs ROS; run test/ros/support/run.py")

from client import LATCHED
from geometry_msgs.msg import Pose, PoseStamped
from moveit_msgs.msg import ContactInformation, PositionIKRequest
from moveit_msgs.msg import MoveItErrorCodes as Codes
from moveit_msgs.srv import GetCartesianPath, GetPositionFK, GetPositionIK, GetStateValidity
from samples import assert_outcome, box, diff, hand_path, hand_to, pose, request, turned
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from facto_planner import Planner, messages
from facto_planner.ros.conversions import as_message

HAND = (0.3069, 0, 0.4869)  # in the ready state


def state(positions):
    return request({}, positions).start_state


def locate(rig, link, frame="", **fields):
    return rig.call(GetPositionFK, "facto/compute_fk", header=Header(frame_id=frame), fk_link_names=[link], **fields)


def place_of(reply):
    point = reply.pose_stamped[0].pose.position
    return point.x, point.y, point.z


def solve(rig, point, **fields):
    target = as_message(PoseStamped, {"header": {"frame_id": "base"}, "pose": pose(point)})
    fields = {"group_name": "fr3_arm", "ik_link_name": "fr3_hand_tcp", "pose_stamped": target} | fields
    return rig.call(GetPositionIK, "facto/compute_ik", ik_request=PositionIKRequest(**fields))


def validity(rig, positions, **fields):
    return rig.call(GetStateValidity, "facto/check_state_validity", robot_state=state(positions), **fields)


def follow(rig, points, **fields):
    fields = {"group_name": "fr3_arm", "link_name": "fr3_hand_tcp", "max_step": 0.01, "avoid_collisions": True} | fields
    waypoints = [as_message(Pose, pose(point)) for point in points]
    return rig.call(GetCartesianPath, "facto/compute_cartesian_path", waypoints=waypoints, **fields)


def transform(parent, child, x):
    content = {"header": {"frame_id": parent}, "child_frame_id": child, "transform": {"translation": {"x": x}}}
    return as_message(TFMessage, {"transforms": [content]})


def test_fk_is_of_the_measured_or_the_given_state_in_any_frame(rig):
    assert place_of(locate(rig, "fr3_hand_tcp")) == pytest.approx(HAND, abs=1e-3)
    assert place_of(locate(rig, "fr3_hand_tcp", robot_state=state(turned(np.pi / 2)))) == pytest.approx(
        (0, HAND[0], HAND[2]), abs=1e-3
    )
    assert place_of(locate(rig, "fr3_hand_tcp", "fr3_hand")) == pytest.approx((0, 0, 0.1034))
    assert_outcome(locate(rig, "paw"), Codes.INVALID_LINK_NAME, "fr3_hand")
    assert_outcome(locate(rig, "fr3_hand", "moon"), Codes.FRAME_TRANSFORM_FAILURE, "moon")


@pytest.mark.parametrize(("named", "link"), [("fr3_hand_tcp", "fr3_hand_tcp"), ("", "fr3_link8")])
def test_ik_reaches_the_pose_near_the_given_state(rig, named, link):
    reply = solve(rig, (0.4, 0.1, 0.4), ik_link_name=named)
    assert_outcome(reply, Codes.SUCCESS)
    assert place_of(locate(rig, link, robot_state=reply.solution)) == pytest.approx((0.4, 0.1, 0.4), abs=2e-4)
    assert np.abs(np.subtract(reply.solution.joint_state.position[:7], [*turned(0).values()])).max() < 1.2


def test_ik_heeds_obstacles_only_if_asked(rig):
    assert rig.apply(diff(box("crate", (0.1, 0.1, 0.1), (0.5, 0.2, 0.3))))
    assert_outcome(solve(rig, (0.5, 0.2, 0.3)), Codes.SUCCESS)
    assert_outcome(solve(rig, (0.5, 0.2, 0.3), avoid_collisions=True), Codes.NO_IK_SOLUTION, "crate")
    assert_outcome(solve(rig, (3, 0, 0)), Codes.NO_IK_SOLUTION, "reach")
    assert_outcome(solve(rig, HAND, group_name="leg"), Codes.INVALID_GROUP_NAME, "fr3_arm")


@pytest.mark.parametrize("group", ["fr3_arm", ""])
def test_an_invalid_state_comes_with_its_contact(rig, group):
    assert rig.apply(diff(box("crate", (0.1, 0.1, 0.1), (0.31, 0, 0.55))))
    assert validity(rig, turned(1.5), group_name=group).valid
    reply = validity(rig, turned(0), group_name=group)
    contact = reply.contacts[0]
    assert not reply.valid and contact.depth > 0
    assert (contact.contact_body_2, contact.body_type_2) == ("crate", ContactInformation.WORLD_OBJECT)


def test_validity_includes_limits_and_constraints(rig):
    assert not validity(rig, turned(9)).valid
    assert not validity(rig, {"elbow": 0}).valid
    at_hand = hand_to(place_of(locate(rig, "fr3_hand_tcp"))).goal_constraints[0]
    assert validity(rig, turned(0), constraints=at_hand).valid
    reply = validity(rig, turned(0) | {"fr3_joint7": 0}, constraints=at_hand)
    assert not reply.valid and [item.result for item in reply.constraint_result] == [True, False]


def test_a_cartesian_path_passes_its_waypoints_under_its_speed(rig):
    points = [(0.4, 0, 0.4), (0.4, 0.1, 0.4), (0.4, 0.1, 0.3)]
    reply = follow(rig, points, max_cartesian_speed=0.2)
    assert_outcome(reply, Codes.SUCCESS)
    path = hand_path(rig.model, reply.solution.joint_trajectory)
    assert reply.fraction == 1 and reply.solution.joint_trajectory.points[-1].time_from_start.sec >= 1
    assert max(np.linalg.norm(path - point, axis=1).min() for point in points) <= 0.01
    assert_outcome(rig.execute(reply.solution.joint_trajectory), Codes.SUCCESS)


def test_a_blocked_cartesian_path_gives_its_safe_fraction(rig, scene):
    floor = diff(box("floor", (0.3, 0.3, 0.02), (0.4, 0, 0.19)))
    assert rig.apply(floor)
    points = [(0.4, 0, 0.4), (0.4, 0, 0)]
    reply = follow(rig, points)
    assert_outcome(reply, Codes.SUCCESS, "floor")
    assert reply.fraction == pytest.approx(0.72, abs=0.03)
    assert Planner(rig.model).check(messages.read_scene(floor, scene), messages.read_trajectory(reply.solution))
    assert follow(rig, [(0.4, 0, 0.4), (0.4, 0, 0.15)], avoid_collisions=False).fraction == 1
    assert_outcome(follow(rig, []), Codes.INVALID_GOAL_CONSTRAINTS, "waypoints")


def test_tf_places_goals_and_obstacles(rig):
    rig.publish("/tf_static", transform("room", "base", 1), LATCHED)
    rig.publish("/tf", transform("room", "conveyor", 3))
    rig.publish("/tf", transform("fr3_hand", "camera", 0.05))
    rig.until(lambda: locate(rig, "base", "conveyor").pose_stamped and locate(rig, "base", "camera").pose_stamped)
    assert place_of(locate(rig, "base", "conveyor")) == pytest.approx((-2, 0, 0))
    assert place_of(locate(rig, "fr3_hand", "camera")) == pytest.approx((-0.05, 0, 0))

    assert rig.apply(diff(box("parcel", (0.1, 0.1, 0.1), (0, 0, 0), frame="conveyor")))
    assert rig.scene().world.collision_objects[0].pose.position.x == pytest.approx(2)
    goal = hand_to((1.5, 0, 0.3))
    goal.goal_constraints[0].position_constraints[0].header.frame_id = "room"
    path = hand_path(rig.model, rig.plan(goal).trajectory.joint_trajectory)
    assert path[-1] == pytest.approx((0.5, 0, 0.3), abs=1e-3)

    rig.configure({"max_state_age": 0.001})
    assert not rig.apply(diff(box("parcel", (0.1, 0.1, 0.1), (0, 0, 0), frame="conveyor")))
    assert rig.apply(diff(box("shelf", (0.1, 0.1, 0.1), (0, 0, 0), frame="room")))
