"""The node's own planning scene."""

import math
import time
from contextlib import contextmanager

import pytest

pytest.importorskip("moveit_msgs", reason="needs ROS; run test/ros/support/run.py")

import rclpy
from client import LATCHED
from moveit_msgs.msg import AttachedCollisionObject, CollisionObject, PlanningScene, PlanningSceneWorld
from moveit_msgs.msg import MoveItErrorCodes as Codes
from moveit_msgs.msg import PlanningSceneComponents as Components
from moveit_msgs.srv import GetPlanningScene
from rclpy.callback_groups import ReentrantCallbackGroup
from samples import assert_outcome, box, diff, holding, no_obstacles, request, turned, wall
from sensor_msgs.msg import JointState

from facto_planner import Box, Cells, Mesh, Plane, messages
from facto_planner.ros.conversions import as_message
from facto_planner.ros.joint_states import JointStates


def far(name):
    return box(name, (0.1, 0.1, 0.1), (2, 0, 0))


def state(**positions):
    return JointState(name=list(positions), position=list(positions.values()))


def test_each_topic_changes_the_scene(rig):
    rig.publish("collision_object", far("first"))
    rig.until(lambda: rig.obstacles() == {"first"})
    rig.publish("planning_scene", diff(far("second")))
    rig.until(lambda: rig.obstacles() == {"first", "second"})
    rig.publish("planning_scene_world", PlanningSceneWorld(collision_objects=[far("third")]))
    rig.until(lambda: rig.obstacles() == {"third"})

    held = AttachedCollisionObject(link_name="fr3_hand", object=CollisionObject(id="third"))
    rig.publish("attached_collision_object", held)
    rig.until(lambda: not rig.obstacles())
    assert [item.object.id for item in rig.plan(request(turned(0.1))).trajectory_start.attached_collision_objects] == [
        "third"
    ]

    rig.sync(turned(math.pi / 2))
    held.object.operation = CollisionObject.REMOVE
    rig.publish("attached_collision_object", held)
    rig.until(rig.obstacles)
    left_at = rig.scene().world.collision_objects[0].pose.position
    assert (left_at.x, left_at.y) == pytest.approx((0, 2), abs=1e-6)


def test_an_applied_scene_is_returned(rig, scene):
    empty = as_message(PlanningScene, messages.scene_message(scene))
    scene.add(
        "things", [Box(1, 2, 3), Plane(0, 0, 1, 5), Mesh([[0, 0, 0], [1, 0, 0], [0, 1, 0]], [[0, 1, 2]])], (4, 0, 0)
    )
    scene.add("<octomap>", Cells([[2.25, 0.25, 0.25]], [0.5]))
    sent = as_message(PlanningScene, messages.scene_message(scene))
    assert rig.apply(sent)
    returned, names_only = rig.scene(), rig.scene(Components.WORLD_OBJECT_NAMES)
    assert rig.apply(empty)
    assert (returned.world, returned.allowed_collision_matrix) == (sent.world, sent.allowed_collision_matrix)
    assert names_only == PlanningScene(world=PlanningSceneWorld(collision_objects=[CollisionObject(id="things")]))


def test_a_bad_change_leaves_the_scene_as_it_was(rig):
    assert not rig.apply(diff(wall(), box("flat", (1, -1, 1), (2, 0, 0))))
    rig.publish("collision_object", box("lost", (1, 1, 1), (2, 0, 0), frame="attic"))
    rig.await_log("Unknown frame 'attic'")
    assert not rig.obstacles()


def test_unusable_joint_states_are_ignored(rig):
    rig.robot.publishing = False

    def is_heard():  # the first messages of a new publisher can be lost
        rig.publish("joint_states", JointState(name=["fr3_joint1", "fr3_joint2"], position=[1.0]))
        rig.publish("joint_states", state(wheel=1.0, fr3_joint1=math.nan, fr3_joint3=0.5))
        return rig.positions()["fr3_joint3"] == 0.5

    rig.until(is_heard)
    assert rig.positions()["fr3_joint1"] == 0


def test_a_slow_publisher_is_heard_beside_a_fast_one(rig):
    rig.robot.publishing = False
    rig.until(lambda: rig.publish("joint_states", state(fr3_joint2=0.5)) or rig.positions()["fr3_joint2"] == 0.5)
    rig.publish("joint_states", state(fr3_finger_joint1=0.01))
    for step in range(1, 51):
        rig.publish("joint_states", state(fr3_joint1=step / 50))
    rig.until(lambda: rig.positions()["fr3_joint1"] == 1)
    assert rig.positions()["fr3_finger_joint1"] == 0.01


@pytest.mark.skipif("fastrtps" not in rclpy.get_rmw_implementation_identifier(), reason="needs times of arrival")
def test_a_joint_state_ages_while_it_waits_to_be_read(rig, fr3):
    node = rclpy.create_node("busy", namespace=rig.node.get_namespace(), context=rig.context)
    try:
        states = JointStates(node, fr3)
        rig.robot.publishing = False
        rig.until(lambda: rig.publish("joint_states", state(fr3_joint1=0.1)) or states.refresh() or states.readings)
        rig.publish("joint_states", state(fr3_joint2=0.1))
        time.sleep(1)
        assert "s old" in str(states.staleness(["fr3_joint2"], max_age=0.1))
    finally:
        node.destroy_node()


@contextmanager
def move_group(rig, answer):
    """Its scene service and topic. Afterwards the node must follow the other topics again."""
    service = rig.node.create_service(
        GetPlanningScene, "get_planning_scene", answer, callback_group=ReentrantCallbackGroup()
    )
    publisher = rig.node.create_publisher(PlanningScene, "monitored_planning_scene", 10)
    try:
        rig.until(publisher.get_subscription_count)
        yield publisher
    finally:
        rig.node.destroy_publisher(publisher)
        rig.node.destroy_service(service)
        rig.until(lambda: rig.publish("collision_object", far("own")) or "own" in rig.obstacles())


def whole(scene, *objects):
    message = as_message(PlanningScene, messages.scene_message(scene))
    message.world.collision_objects = list(objects)
    return message


def test_the_scene_of_a_move_group_is_mirrored_while_it_runs(rig, scene):
    with move_group(rig, lambda *_: GetPlanningScene.Response(scene=whole(scene, far("earlier")))) as publisher:
        rig.until(lambda: rig.obstacles() == {"earlier"})
        rig.until(lambda: publisher.publish(diff(far("later"))) or rig.obstacles() == {"earlier", "later"})


def test_the_mirror_keeps_the_weights_that_move_group_forgets(rig, scene):
    def weights():
        return [held.weight for held in rig.scene().robot_state.attached_collision_objects]

    def ingot(weight):
        return holding("ingot", (0.03, 0.03, 0.03), (0, 0, 0), weight)

    with move_group(rig, lambda *_: GetPlanningScene.Response(scene=whole(scene, far("earlier")))) as publisher:
        rig.until(lambda: rig.obstacles() == {"earlier"})
        rig.publish("planning_scene", ingot(30.0))
        rig.until(lambda: publisher.publish(ingot(0.0)) or weights() == [30.0])
        assert "ingot (30 kg)" in rig.move(request(turned(0.2))).error_code.message

        rig.publish("facto/move_action/_plugin/masses", ingot(0.5).robot_state, LATCHED)
        rig.until(lambda: weights() == [0.5])

        rig.publish("planning_scene", no_obstacles())
        rig.until(lambda: publisher.publish(no_obstacles()) or not weights())
        rig.until(lambda: publisher.publish(ingot(0.0)) or weights())
        assert weights() == [0.0]


def test_a_move_group_that_never_publishes_is_asked_again_and_again(rig, scene):
    objects = [far("earlier")]
    with move_group(rig, lambda *_: GetPlanningScene.Response(scene=whole(scene, *objects))):
        rig.until(lambda: rig.obstacles() == {"earlier"})
        objects.append(far("later"))
        rig.until(lambda: rig.obstacles() == {"earlier", "later"})


def test_nothing_is_planned_until_move_groups_scene_has_arrived(rig, scene):
    objects, asked, released = [far("earlier")], [], []

    async def answer(*_):
        asked.append(snapshot := whole(scene, *objects))
        while not released:
            await rig.robot.next_tick()
        return GetPlanningScene.Response(scene=snapshot)

    with move_group(rig, answer) as publisher:
        rig.until(lambda: asked)
        rig.configure({"execution.timeout": 0.1})
        assert_outcome(rig.plan(request(turned(1))), Codes.COLLISION_CHECKING_UNAVAILABLE, "did not send its scene")
        assert_outcome(rig.move(request(turned(1)), whole(scene), plan_only=True), Codes.SUCCESS)
        objects.append(far("later"))
        rig.until(lambda: publisher.publish(diff(far("later"))) or "later" in rig.obstacles())
        released.append(True)
        rig.until(lambda: "earlier" in rig.obstacles())
        assert "later" in rig.obstacles()
        assert_outcome(rig.plan(request(turned(1))), Codes.SUCCESS)


def test_nothing_is_planned_in_a_mirror_that_lacks_an_obstacle(rig, scene):
    objects = [box("flat", (1, -1, 1), (2, 0, 0))]
    with move_group(rig, lambda *_: GetPlanningScene.Response(scene=whole(scene, *objects))) as publisher:
        rig.await_log("unchanged by move_group's scene")
        assert_outcome(rig.plan(request(turned(1))), Codes.COLLISION_CHECKING_UNAVAILABLE, "cannot be read")
        objects[:] = [far("mended")]
        publisher.publish(whole(scene, *objects))
        rig.until(lambda: rig.obstacles() == {"mended"})
        assert_outcome(rig.plan(request(turned(1))), Codes.SUCCESS)
