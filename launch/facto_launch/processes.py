"""The arguments and processes that one arm and two have in common."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from facto_launch import control, description
from facto_launch.cell import SHARE, Cell, read_config
from launch import Action, LaunchContext

_FOLDER = tempfile.TemporaryDirectory(prefix="facto_launch_")  # removed when the launch exits


def switch(name: str, default: str, text: str) -> DeclareLaunchArgument:
    return DeclareLaunchArgument(name, default_value=default, description=text, choices=["true", "false"])


def is_on(context: LaunchContext, name: str) -> bool:
    return bool(context.launch_configurations[name] == "true")


def params_file_argument() -> DeclareLaunchArgument:
    default = str(SHARE / "config/planner_node.yaml")
    return DeclareLaunchArgument("params_file", default_value=default, description="The planner node's parameters.")


def common_arguments() -> list[Action]:
    return [
        switch("use_fake_hardware", "false", "Use mock hardware even though an address is given."),
        switch("load_gripper", "true", "Whether the Franka Hand is fitted."),
        switch("use_rviz", "true", "Whether to start RViz."),
        params_file_argument(),
    ]


def planner_node(context: LaunchContext, parameters: dict[str, Any], **options: Any) -> Node:
    file = Path(context.launch_configurations["params_file"])
    if not file.is_file():
        raise RuntimeError(f"params_file: there is no file {file}.")
    return Node(
        package="facto_planner", executable="planner_node", parameters=[parameters, file], output="screen", **options
    )


def as_text(text: str) -> ParameterValue:
    """Keeps launch from reading it as YAML."""
    return ParameterValue(text, value_type=str)


def start_cell(context: LaunchContext, cell: Cell) -> list[Action]:
    urdf = {"robot_description": as_text(description.urdf(cell))}
    model, controllers = urdf | _model(cell), control.moveit_controllers(cell)
    move_group = {
        "moveit_controller_manager": "moveit_simple_controller_manager/MoveItSimpleControllerManager",
        "trajectory_execution": {"allowed_execution_duration_scaling": 1.2, "allowed_goal_duration_margin": 2.0},
        "publish_robot_description_semantic": True,
    }
    actions = [
        planner_node(context, model | controllers),
        Node(package="robot_state_publisher", executable="robot_state_publisher", parameters=[urdf]),
        Node(
            package="moveit_ros_move_group",
            executable="move_group",
            parameters=[model, controllers, _pipelines(), move_group],
            output="screen",
        ),
        *_ros2_control(cell),
        *_grippers(cell),
    ]
    if is_on(context, "use_rviz"):
        arguments, parameters = ["-d", _written(f"{cell.name}.rviz", _layout(cell))], [model, _pipelines()]
        actions.append(Node(package="rviz2", executable="rviz2", arguments=arguments, parameters=parameters))
    return actions


def _layout(cell: Cell) -> Any:
    layout = read_config("fr3.rviz")
    panel = layout["Visualization Manager"]["Displays"][0]
    panel["Planning Request"]["Planning Group"] = cell.group
    # RViz does not declare MoveIt's default_*_scaling_factor parameters, so it would ignore them.
    panel["Velocity_Scaling_Factor"] = panel["Acceleration_Scaling_Factor"] = 0.1 if cell.is_real else 1.0
    return layout


def _model(cell: Cell) -> dict[str, Any]:
    limits = read_config(f"{cell.name}_limits.yaml")["joint_limits"]
    return {
        "robot_description_semantic": as_text(description.srdf(cell)),
        "robot_description_kinematics": {
            f"{arm.prefix}fr3_arm": read_config("fr3_kinematics.yaml") for arm in cell.arms
        },
        "robot_description_planning": {
            "joint_limits": {joint: entry for joint, entry in limits.items() if cell.hands or "finger" not in joint},
        },
    }


def _pipelines() -> dict[str, Any]:
    ending = "_humble" if os.environ.get("ROS_DISTRO") == "humble" else ""
    pipelines = {name: read_config(f"{name}_planning{ending}.yaml") for name in ("facto", "ompl")}
    return {"planning_pipelines": list(pipelines), "default_planning_pipeline": "facto", **pipelines}


def _ros2_control(cell: Cell) -> list[Action]:
    nodes = control.ros2_control_parameters(cell)
    file = _written("controllers.yaml", {f"/**/{name}": {"ros__parameters": nodes[name]} for name in nodes})
    controllers = [name for name in nodes if name != "controller_manager"]
    return [
        Node(
            package="controller_manager",
            executable="ros2_control_node",
            parameters=[file],
            remappings=[("~/robot_description", "robot_description")],  # Humble's name for the topic
            on_exit=Shutdown(),
        ),
        Node(
            package="controller_manager",
            executable="spawner",
            arguments=[*controllers, "--param-file", file, "--controller-manager-timeout", "60"],
        ),
    ]


def _grippers(cell: Cell) -> list[Action]:
    if not (cell.is_real and cell.hands):
        return []
    defaults = Path(get_package_share_directory("franka_gripper"), "config/franka_gripper_node.yaml")
    return [
        Node(
            package="franka_gripper",
            executable="franka_gripper_node",
            name=control.gripper_name(arm),
            parameters=[defaults, {"robot_ip": as_text(arm.robot_ip), "joint_names": arm.fingers}],
            # Relayed by joint_state_publisher, the states of a dead arm would keep getting fresh stamps.
            remappings=[("~/joint_states", "joint_states")],
        )
        for arm in cell.arms
    ]


def _written(name: str, content: Any) -> str:
    path = Path(_FOLDER.name, name)
    path.write_text(yaml.safe_dump(content, sort_keys=False), encoding="utf-8")
    return str(path)
