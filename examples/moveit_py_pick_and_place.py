"""Pick a part off a table with moveit_py and the facto pipeline, carry it over a divider, and put it on a stand.

It needs the robot, so start `ros2 launch facto_planner fr3.launch.py` first, on mock hardware.
"""

import os
import time
from pathlib import Path

import rclpy
import yaml
from ament_index_python.packages import get_package_share_directory
from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion
from moveit.planning import MoveItPy, PlanRequestParameters
from moveit_msgs.msg import AttachedCollisionObject, CollisionObject, Constraints, JointConstraint
from shape_msgs.msg import SolidPrimitive
from std_msgs.msg import Header

CONFIG = Path(get_package_share_directory("facto_planner"), "config")
BASE = Header(frame_id="base")
HAND_LINKS = ["fr3_hand", "fr3_leftfinger", "fr3_rightfinger"]
OPEN, CLOSED = 0.035, 0.02  # m from the middle to each finger
CONTROLLERS = {
    "fr3_arm_controller": [f"fr3_joint{number}" for number in range(1, 8)],
    "fr3_hand_controller": ["fr3_finger_joint1"],
}
DEFAULTS = {
    "planning_pipeline": "facto",
    "planner_id": "facto",
    "planning_time": 5.0,
    "planning_attempts": 1,
    "max_velocity_scaling_factor": 0.5,
    "max_acceleration_scaling_factor": 0.5,
}
PARAMETERS = {
    "planning_pipelines": {"pipeline_names": ["facto"]},
    "facto": yaml.safe_load((CONFIG / "facto_planning.yaml").read_bytes()),
    "plan_request_params": DEFAULTS,
    "free": {"plan_request_params": DEFAULTS | {"planner_id": "facto"}},
    "straight": {"plan_request_params": DEFAULTS | {"planner_id": "LIN", "max_velocity_scaling_factor": 0.2}},
    "planning_scene_monitor_options": {"wait_for_initial_state_timeout": 30.0},
    "moveit_controller_manager": "moveit_simple_controller_manager/MoveItSimpleControllerManager",
    "moveit_simple_controller_manager": {
        "controller_names": list(CONTROLLERS),
        **{
            name: {"type": "FollowJointTrajectory", "action_ns": "follow_joint_trajectory", "joints": joints}
            for name, joints in CONTROLLERS.items()
        },
    },
}
# This process has a scene of its own, which must not mix with move_group's.
OWN_TOPICS = {name: f"moveit_py/{name}" for name in ("monitored_planning_scene", "attached_collision_object")}

moveit = MoveItPy(node_name="moveit_py", config_dict=PARAMETERS, provide_planning_service=False, remappings=OWN_TOPICS)
monitor = moveit.get_planning_scene_monitor()
arm, hand = moveit.get_planning_component("fr3_arm"), moveit.get_planning_component("fr3_hand")
FREE, STRAIGHT = PlanRequestParameters(moveit, "free"), PlanRequestParameters(moveit, "straight")

# MoveIt's scene forgets a held object's weight, but the pipeline hears it on this topic.
rclpy.init()
grasps = rclpy.create_node("grasps").create_publisher(
    AttachedCollisionObject, OWN_TOPICS["attached_collision_object"], 10
)


def add_box(name: str, size: list[float], x: float, y: float, z: float) -> None:
    item = CollisionObject(id=name, header=BASE, pose=Pose(position=Point(x=x, y=y, z=z)))
    item.primitives, item.primitive_poses = [SolidPrimitive(type=SolidPrimitive.BOX, dimensions=size)], [Pose()]
    with monitor.read_write() as scene:
        scene.apply_collision_object(item)


def plan_and_execute(component: object, how: PlanRequestParameters) -> None:
    component.set_start_state_to_current_state()
    plan = component.plan(single_plan_parameters=how)
    print(plan.error_code.message, flush=True)
    if not plan or moveit.execute(plan.trajectory, controllers=[]).status != "SUCCEEDED":
        os._exit(1)


def move_to(x: float, y: float, z: float, how: PlanRequestParameters = FREE) -> None:
    pointing_down = Pose(position=Point(x=x, y=y, z=z), orientation=Quaternion(x=1.0, w=0.0))
    arm.set_goal_state(pose_stamped_msg=PoseStamped(header=BASE, pose=pointing_down), pose_link="fr3_hand_tcp")
    plan_and_execute(arm, how)


def move_fingers(position: float) -> None:
    finger = JointConstraint(joint_name="fr3_finger_joint1", position=position, weight=1.0)
    hand.set_goal_state(motion_plan_constraints=[Constraints(joint_constraints=[finger])])
    plan_and_execute(hand, FREE)


def hold(is_held: bool) -> None:
    """Attach the part to the hand where it stands, or leave it where it is."""
    part = CollisionObject(id="part", operation=CollisionObject.ADD if is_held else CollisionObject.REMOVE)
    while grasps.get_subscription_count() < 2:  # the scene monitor and the pipeline
        time.sleep(0.01)
    grasps.publish(AttachedCollisionObject(link_name="fr3_hand", object=part, touch_links=HAND_LINKS, weight=0.2))
    while True:
        with monitor.read_only() as scene:
            if bool(scene.planning_scene_message.robot_state.attached_collision_objects) == is_held:
                return
        time.sleep(0.01)


add_box("table", [0.9, 1.6, 0.04], 0.6, 0.0, -0.02)
add_box("part", [0.04, 0.04, 0.06], 0.5, -0.3, 0.03)
add_box("divider", [0.4, 0.02, 0.25], 0.55, 0.0, 0.125)
add_box("stand", [0.16, 0.16, 0.1], 0.5, 0.3, 0.05)

move_fingers(OPEN)
move_to(0.5, -0.3, 0.165)
move_to(0.5, -0.3, 0.045, STRAIGHT)
hold(True)  # first, so that the fingers may touch the part
move_fingers(CLOSED)

# The part rests on the table, and will rest on the stand. Neither needs an entry in the collision matrix.
move_to(0.5, -0.3, 0.145, STRAIGHT)
move_to(0.5, 0.3, 0.245)
move_to(0.5, 0.3, 0.145, STRAIGHT)
move_fingers(OPEN)
hold(False)
move_to(0.5, 0.3, 0.265, STRAIGHT)

with monitor.read_only() as final:
    print("The part stands at", final.get_frame_transform("part")[:3, 3].round(3), flush=True)
os._exit(0)  # moveit_py 2.12 crashes when it is destroyed, whatever the planner
