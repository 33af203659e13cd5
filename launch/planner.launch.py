"""The planner node alone, for any robot."""

import sys
from pathlib import Path
from typing import Any

import yaml
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction

from launch import Action, LaunchContext, LaunchDescription

sys.path.append(str(Path(__file__).parent))

from facto_launch.processes import as_text, params_file_argument, planner_node
from facto_launch.xacro_args import expand, parse_arguments

ARGUMENTS = {
    "urdf": "A URDF or xacro file. Empty: the topic robot_description.",
    "srdf": "An SRDF or xacro file. Empty: the topic robot_description_semantic.",
    "xacro_args": "Arguments for both xacro files, with spaces between: 'name:=ur ur_type:=ur5e'.",
    "limits": "MoveIt's joint_limits.yaml, for the acceleration and jerk limits that most URDFs lack.",
    "controllers": "MoveIt's moveit_controllers.yaml, if the node is to execute motions itself.",
    "namespace": "The robot's namespace, which move_group shares.",
}


def read_yaml(file: str) -> dict[str, Any]:
    content = yaml.safe_load(Path(file).read_bytes())
    if not isinstance(content, dict):
        raise RuntimeError(f"{file} must hold a mapping.")
    return content


def start(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    parameters: dict[str, Any] = {}
    xacro_args = parse_arguments(given["xacro_args"])
    unused = set(xacro_args)
    for argument, name in (("urdf", "robot_description"), ("srdf", "robot_description_semantic")):
        if given[argument]:
            text, used = expand(given[argument], xacro_args)
            parameters[name] = as_text(text)
            unused -= used
    if given["limits"]:
        parameters["robot_description_planning"] = read_yaml(given["limits"])
    if given["controllers"]:
        content, manager = read_yaml(given["controllers"]), "moveit_simple_controller_manager"
        parameters[manager] = content.get(manager, content)  # franka_ros2's file has no such key
    actions: list[Action] = [planner_node(context, parameters, namespace=given["namespace"] or None)]
    if unused:
        actions.append(LogInfo(msg=f"Warning: no xacro uses the arguments {', '.join(sorted(unused))}."))
    return actions


def generate_launch_description() -> LaunchDescription:
    arguments = [DeclareLaunchArgument(name, default_value="", description=text) for name, text in ARGUMENTS.items()]
    return LaunchDescription([*arguments, params_file_argument(), OpaqueFunction(function=start)])
