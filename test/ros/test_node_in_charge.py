"""What lets the node be left alone with an arm: detours, certified execution, slowed controllers and a prompt stop."""

import numpy as np
import pytest

pytest.importorskip("moveit_msgs", reason="needs ROS; run test/ros/support/run.py")

from geometry_msgs.msg import Point, Pose
from moveit_msgs.msg import CollisionObject
from moveit_msgs.msg import MoveItErrorCodes as Codes
from samples import LEFT, RIGHT, arm, assert_outcome, blocked_scene, box, diff, last_point, motion, request, turned
from shape_msgs.msg import Mesh, MeshTriangle
from std_msgs.msg import String

from facto_planner import Planner, Trajectory, messages
from facto_planner.ros.progress import Progress


@pytest.fixture
def controller(rig):
    return rig.controllers["arm_controller"]


def on_the_way_to_the_wall(rig, controller, replan_time, **options):
    """It takes about 16 s, and would reach the wall after 6."""
    rig.configure({"execution.start_delay": 1.0, "execution.replan_time": replan_time})
    rig.sync(arm(LEFT))
    handle = rig.start_move(request(arm(RIGHT), max_velocity_scaling_factor=0.04), replan=True, **options)
    rig.until(lambda: rig.robot.positions["fr3_joint1"] < LEFT[0] - 0.01)
    return handle


def test_replan_steers_round_a_new_obstacle_without_stopping(rig, controller, scene):
    handle = on_the_way_to_the_wall(rig, controller, replan_time=1.5)
    assert rig.apply(blocked_scene())
    result = rig.reply(handle).result
    assert_outcome(result, Codes.SUCCESS)
    first, second = controller.received
    assert not controller.cancelled and first.header.stamp == second.header.stamp
    assert second.points == result.executed_trajectory.joint_trajectory.points
    shared = next(i for i, (old, new) in enumerate(zip(first.points, second.points, strict=False)) if old != new)
    assert shared > 1 and min(np.linalg.norm(point.velocities) for point in second.points[1:-1]) > 0
    assert Planner(rig.model).check(messages.read_scene(blocked_scene(), scene), messages.read_trajectory(second))
    assert last_point(second) == pytest.approx(arm(RIGHT), abs=1e-4)


def test_with_no_room_for_a_detour_replan_stops_and_plans_from_rest(rig, controller, scene):
    handle = on_the_way_to_the_wall(rig, controller, replan_time=30.0)
    assert rig.apply(blocked_scene())
    rig.until(lambda: len(controller.received) == 2)
    second = messages.read_trajectory(controller.received[1])
    assert controller.cancelled == 1 and not second.velocities[0].any()
    assert Planner(rig.model).check(messages.read_scene(blocked_scene(), scene), second)
    handle.cancel_goal_async()
    assert_outcome(rig.reply(handle).result, Codes.PREEMPTED)


def test_a_slowed_arm_is_never_given_a_detour_that_would_make_it_jump(rig, controller):
    controller.speed = 0.1
    rig.configure({"execution.replan_tolerance": 0.005})
    handle = on_the_way_to_the_wall(rig, controller, replan_time=0.5)
    assert rig.apply(blocked_scene())
    rig.until(lambda: len(controller.received) == 2)
    assert controller.cancelled == 1 and controller.received[0].header.stamp != controller.received[1].header.stamp
    handle.cancel_goal_async()
    rig.reply(handle)


def test_a_detour_that_the_controller_rejects_stops_the_old_motion(rig, controller):
    handle = on_the_way_to_the_wall(rig, controller, replan_time=1.5)
    controller.mode = "reject"
    rig.configure({"execution.replan_tolerance": 1.0})
    assert rig.apply(blocked_scene())
    assert_outcome(rig.reply(handle).result, Codes.CONTROL_FAILED, "rejected")
    assert controller.cancelled == 1


def test_replan_gives_up_when_the_goal_is_buried(rig, controller):
    handle = on_the_way_to_the_wall(rig, controller, replan_time=1.5)
    assert rig.apply(diff(box("crate", (0.2, 0.2, 0.2), (0.4, -0.4, 0.3))))
    assert_outcome(rig.reply(handle).result, Codes.GOAL_IN_COLLISION, "crate")
    assert controller.cancelled == len(controller.received) == 1


def test_certify_refuses_what_collides_or_is_too_fast(rig, controller):
    rig.configure({"execution.certify": True})
    rig.sync(arm(LEFT))
    assert_outcome(rig.execute(motion(arm(LEFT), arm(RIGHT), seconds=0.3)), Codes.INVALID_MOTION_PLAN, "fr3_joint1")
    assert rig.apply(blocked_scene())
    assert_outcome(rig.execute(motion(arm(LEFT), arm(RIGHT), seconds=3)), Codes.INVALID_MOTION_PLAN, "wall")
    assert not controller.received
    assert_outcome(rig.execute(rig.plan(request(arm(RIGHT))).trajectory.joint_trajectory), Codes.SUCCESS)


def test_a_certified_trajectory_is_watched_over(rig, controller):
    rig.configure({"execution.certify": True})
    rig.sync(arm(LEFT))
    handle = rig.start_execution(motion(arm(LEFT), arm(RIGHT), seconds=600))
    rig.until(lambda: controller.received)
    assert rig.apply(blocked_scene())
    assert_outcome(rig.reply(handle).result, Codes.MOTION_PLAN_INVALIDATED_BY_ENVIRONMENT_CHANGE, "wall")


def test_a_slowed_controller_has_as_long_as_it_comes_further(rig, controller):
    controller.speed = 0.1
    rig.configure({"execution.timeout": 3.0})
    assert_outcome(rig.execute(motion(turned(0), turned(0.5), seconds=0.8)), Codes.SUCCESS)


def test_progress_takes_the_earlier_pass_of_a_path_that_comes_back():
    there_and_back = Trajectory(["joint"], [0, 1, 2], [[0], [1], [0]])
    progress = Progress(there_and_back)
    for time in np.linspace(0.1, 1.9, 37):
        progress.advance(there_and_back.position(time) + 0.001, elapsed=100)
        assert time - 0.12 <= progress.time <= time + 0.011


def test_efforts_reach_the_controller_only_with_feed_forward(rig, controller):
    given = motion(turned(0), turned(0.001))
    for point in given.points:
        point.effort = [1.0] * 7
    assert_outcome(rig.execute(given), Codes.SUCCESS)
    rig.configure({"options.feed_forward": True})
    assert_outcome(rig.execute(given), Codes.SUCCESS)
    assert_outcome(rig.move(request(turned(0.3))), Codes.SUCCESS)
    assert [len(sent.points[1].effort) for sent in controller.received] == [0, 7, 7]


def test_stop_overtakes_a_scene_message(rig, controller):
    """The node's log tells of the message when it has been read: it fails only at its last object."""
    corners = [Point(x=2.0 + i % 2, y=float(i), z=float(i % 3)) for i in range(3)]
    mesh = Mesh(vertices=corners * 30_000, triangles=[MeshTriangle(vertex_indices=[0, 1, 2])])
    objects = [CollisionObject(id=f"scan{i}", meshes=[mesh], mesh_poses=[Pose()]) for i in range(8)]
    handle = rig.start_execution(motion(turned(0), turned(1), seconds=600))
    rig.until(lambda: controller.received)
    rig.publish("trajectory_execution_event", String(data="so that it is connected"))
    rig.publish("planning_scene", diff(*objects, box("last", (1, 1, 1), (9, 0, 0), frame="nowhere")))
    sent = rig.robot.now()
    rig.until(lambda: rig.robot.now() > sent + 0.3)
    rig.publish("trajectory_execution_event", String(data="stop"))
    rig.until(lambda: controller.cancelled)
    assert "'nowhere'" not in rig.process.output
    assert_outcome(rig.reply(handle).result, Codes.PREEMPTED)
    rig.await_log("'nowhere'")
