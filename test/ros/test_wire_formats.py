"""The message types under test, installed or generated, are the ones that MoveIt and ros2_control speak."""

import ctypes
import os
import time

import pytest

pytest.importorskip("moveit_msgs", reason="needs ROS; run test/ros/support/run.py")

import rclpy
from moveit_msgs.action import MoveGroup
from moveit_msgs.msg import CollisionObject, MoveItErrorCodes
from rclpy.action import ActionClient, ActionServer
from rclpy.executors import SingleThreadedExecutor
from shape_msgs.msg import SolidPrimitive

# RIHS01 hashes of moveit_msgs 2.6.0 and Jazzy's control_msgs. Each covers every type nested in it.
PUBLISHED_HASHES = {
    "control_msgs/action/FollowJointTrajectory": "738ebcb7a2d7cfa42f9f1001cc99ce3a4383d1cfe508015d9be8485e4b1c66f6",
    "moveit_msgs/action/ExecuteTrajectory": "e1ed3386f275fc8cea91cc78701074f892e78e583be2f8063eea5616dd1065fc",
    "moveit_msgs/action/MoveGroup": "8c41d70908a2d26b564ddac31e9710f697a753bbd2a4d229542f76271daefc0b",
    "moveit_msgs/msg/DisplayTrajectory": "dd351cbd6d9986eb019306910ec09236a136a02dbc0b3465707cb62f2d56e22b",
    "moveit_msgs/msg/PlanningScene": "0f58540ad5eab4b9ea827d53b763c793d8cabd202b3b301fcee25afa4ce1bd80",
    "moveit_msgs/srv/ApplyPlanningScene": "8e6134783db0987c0acedbfd2f16f608a8f7a54e83a7bbb372e851af419f4d72",
    "moveit_msgs/srv/GetMotionPlan": "0e118e1d8d53d5fea8eea309fc06a58239fa0e617864127e7de8399ab7335b27",
    "moveit_msgs/srv/GetPlanningScene": "7ed7e96238b902174d985b0eb739ea08c95377e8e46a6a9014c22497faf79cd2",
}


class TypeHash(ctypes.Structure):
    _fields_ = (("version", ctypes.c_uint8), ("value", ctypes.c_uint8 * 32))


def compiled_hash(type_name):
    library = ctypes.CDLL(f"lib{type_name.split('/')[0]}__rosidl_generator_c.so")
    get_hash = library[type_name.replace("/", "__") + "__get_type_hash"]
    get_hash.restype = ctypes.POINTER(TypeHash)
    found = get_hash(None).contents
    return f"RIHS{found.version:02}_{bytes(found.value).hex()}"


@pytest.fixture
def executor():
    context = rclpy.Context()
    rclpy.init(context=context)
    executor = SingleThreadedExecutor(context=context)
    node = rclpy.create_node("wire_formats", context=context)
    executor.add_node(node)
    yield executor
    executor.shutdown()
    node.destroy_node()
    context.shutdown()


def wait(executor, future):
    deadline = time.monotonic() + 10.0
    while not future.done():
        assert time.monotonic() < deadline, "no reply"
        executor.spin_once(timeout_sec=0.1)
    return future.result()


@pytest.mark.skipif(os.environ.get("ROS_DISTRO") == "humble", reason="Humble has no type hashes")
@pytest.mark.parametrize("type_name", PUBLISHED_HASHES)
def test_type_has_its_published_hash(type_name):
    assert compiled_hash(type_name) == f"RIHS01_{PUBLISHED_HASHES[type_name]}"


def test_a_goal_with_a_scene_crosses_dds_unchanged(executor):
    goal = MoveGroup.Goal()
    goal.request.group_name = "arm"
    box = SolidPrimitive(type=SolidPrimitive.BOX, dimensions=[0.1, 0.2, 0.3])
    world = goal.planning_options.planning_scene_diff.world
    world.collision_objects = [CollisionObject(id="box", primitives=[box], operation=CollisionObject.APPEND)]
    world.octomap.octomap.data = [-1, 0, 1]
    received = []

    def answer(handle):
        received.append(handle.request)
        handle.succeed()
        return MoveGroup.Result(error_code=MoveItErrorCodes(val=MoveItErrorCodes.SUCCESS))

    (node,) = executor.get_nodes()
    server = ActionServer(node, MoveGroup, "wire_formats", answer)
    client = ActionClient(node, MoveGroup, "wire_formats")
    assert client.wait_for_server(timeout_sec=10.0)
    handle = wait(executor, client.send_goal_async(goal))
    result = wait(executor, handle.get_result_async()).result
    client.destroy()
    server.destroy()

    assert received == [goal]
    assert result.error_code.val == MoveItErrorCodes.SUCCESS
