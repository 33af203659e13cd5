"""Plan round a post with moveit_py and the facto pipeline, and move the arm.

It needs the robot and the planner node, so start `ros2 launch facto_planner fr3.launch.py` first, on mock hardware.
"""

import os
from pathlib import Path

import yaml
from ament_index_python.packages import get_package_share_directory
from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion
from moveit.planning import MoveItPy
from moveit_msgs.msg import CollisionObject
from shape_msgs.msg import SolidPrimitive
from std_msgs.msg import Header

CONFIG = Path(get_package_share_directory("facto_planner"), "config")
PARAMETERS = {
    "planning_pipelines": {"pipeline_names": ["facto"]},
    "facto": yaml.safe_load((CONFIG / "facto_planning.yaml").read_bytes()),
    "plan_request_params": {
        "planning_pipeline": "facto",
        "planner_id": "facto",
        "planning_time": 5.0,
        "planning_attempts": 1,
        "max_velocity_scaling_factor": 0.5,
        "max_acceleration_scaling_factor": 0.5,
    },
    "planning_scene_monitor_options": {"wait_for_initial_state_timeout": 30.0},
    "moveit_controller_manager": "moveit_simple_controller_manager/MoveItSimpleControllerManager",
    "moveit_simple_controller_manager": {
        "controller_names": ["fr3_arm_controller"],
        "fr3_arm_controller": {
            "type": "FollowJointTrajectory",
            "action_ns": "follow_joint_trajectory",
            "joints": [f"fr3_joint{number}" for number in range(1, 8)],
        },
    },
}

# The URDF and SRDF arrive on their topics. This process has a scene of its own, which must not pass for move_group's.
moveit = MoveItPy(
    node_name="moveit_py",
    config_dict=PARAMETERS,
    provide_planning_service=False,
    remappings={"monitored_planning_scene": "moveit_py/monitored_planning_scene"},
)
base = Header(frame_id="base")
post = CollisionObject(id="post", header=base, pose=Pose(position=Point(x=0.42, y=0.22, z=0.3)))
post.primitives, post.primitive_poses = [SolidPrimitive(type=SolidPrimitive.CYLINDER, dimensions=[0.6, 0.04])], [Pose()]
with moveit.get_planning_scene_monitor().read_write() as scene:
    scene.apply_collision_object(post)

arm = moveit.get_planning_component("fr3_arm")
goal = Pose(position=Point(x=0.3, y=0.5, z=0.15), orientation=Quaternion(x=1.0, w=0.0))
arm.set_start_state_to_current_state()
arm.set_goal_state(pose_stamped_msg=PoseStamped(header=base, pose=goal), pose_link="fr3_hand_tcp")
plan = arm.plan()
if plan:
    print(f"Planned a motion of {plan.trajectory.duration:.2f} s", flush=True)
    print(f"Execution: {moveit.execute(plan.trajectory, controllers=[]).status}", flush=True)
else:
    print(f"No plan: {plan.error_code.message}", flush=True)
os._exit(0 if plan else 1)  # moveit_py 2.12 crashes when it is destroyed, whatever the planner
