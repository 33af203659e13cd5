"""move_group with moveit_resources' Panda and its own pipelines, unchanged, and facto twice: with each `stop_at`.

`robot:=FOLDER` takes the URDF, the SRDF and the joint limits from one of the benchmarks' robots instead.
"""

import re
from pathlib import Path

import yaml
from ament_index_python import get_package_share_path
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node
from moveit_configs_utils import MoveItConfigsBuilder

from launch import LaunchContext, LaunchDescription

RIVALS = ["ompl", "stomp", "chomp"]


def facto_pipelines() -> dict:
    """Each has a node of its own, so that neither finds a scene prepared by the other."""
    default = yaml.safe_load((get_package_share_path("facto_planner") / "config/facto_planning.yaml").read_text())
    first = default | {"action_name": "facto_first/move_action", "node": {"options": {"stop_at": "first"}}}
    return {"facto": default, "facto_first": first}


def robot_parameters(folder: Path) -> dict:
    urdf = re.sub(r'filename="(?!\w+://)', f'filename="file://{folder}/', (folder / "panda.urdf").read_text())
    # MoveIt would keep these soft limits, which are narrower than the problems'. And its STOMP clamps each step of a
    # joint to the joint's range, so one whose range leaves out 0 drifts away from the start and the goal.
    urdf = re.sub(r"<safety_controller[^>]*/>", "", urdf)
    return {
        "robot_description": urdf,
        "robot_description_semantic": (folder / "panda.srdf").read_text(),
        "robot_description_planning": yaml.safe_load((folder / "joint_limits.yaml").read_text()),
    }


def move_group(context: LaunchContext) -> list[Node]:
    parameters = (
        MoveItConfigsBuilder("moveit_resources_panda")
        .robot_description(file_path="config/panda.urdf.xacro")
        .trajectory_execution(file_path="config/gripper_moveit_controllers.yaml")
        .planning_pipelines(pipelines=RIVALS)
        .to_moveit_configs()
        .to_dict()
    )
    ours = facto_pipelines()
    parameters |= ours | {"planning_pipelines": [*RIVALS, *ours]}
    if folder := context.launch_configurations["robot"]:
        parameters |= robot_parameters(Path(folder).resolve())
    return [Node(package="moveit_ros_move_group", executable="move_group", parameters=[parameters], output="screen")]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription([DeclareLaunchArgument("robot", default_value=""), OpaqueFunction(function=move_group)])
