"""The arguments and processes that one arm and two have in common."""

from __future__ import annotations

import os
import tempfile
import xml.etree.ElementTree as ET
from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, LogInfo, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from facto_launch import control, description, semantics
from facto_launch.cell import ROBOT_TYPES, SHARE, Cell, read_config
from facto_launch.room import Room, overlay
from launch import Action, LaunchContext

_FOLDER = tempfile.TemporaryDirectory(prefix="facto_launch_")  # removed when the launch exits


def switch(name: str, default: str, text: str) -> DeclareLaunchArgument:
    return DeclareLaunchArgument(name, default_value=default, description=text, choices=["true", "false"])


def choice(name: str, choices: tuple[str, ...], text: str) -> DeclareLaunchArgument:
    """The first is the default."""
    return DeclareLaunchArgument(name, default_value=choices[0], description=text, choices=list(choices))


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
        choice("robot_type", ROBOT_TYPES, "The type of arm, which starts the names of its joints, links and groups."),
        choice("model", description.MODELS, "franka_description's if it is installed, or one of the built-in two."),
        DeclareLaunchArgument("srdf", default_value="", description="franka for Franka's own, or a file. Empty: ours."),
        choice("feed_forward", ("auto", "true", "false"), "Whether a real arm's controller is told the torque."),
        switch("room_for_lag", "true", "Whether motions on a real arm leave room for its lag."),
        params_file_argument(),
    ]


def planner_node(context: LaunchContext, parameters: dict[str, Any], *overlays: str, **options: Any) -> Node:
    """`overlays` are parameter files that follow the user's."""
    given = [parameters, _params_file(context), *overlays]
    return Node(package="facto_planner", executable="planner_node", parameters=given, output="screen", **options)


def as_text(text: str) -> ParameterValue:
    """Keeps launch from reading it as YAML."""
    return ParameterValue(text, value_type=str)


def start_cell(context: LaunchContext, cell: Cell) -> list[Action]:
    given = context.launch_configurations
    feed_forward = control.feeds_forward(cell, given["feed_forward"])
    room = Room.shipped(feed_forward) if cell.is_real and is_on(context, "room_for_lag") else Room()
    robot, warnings = description.urdf(cell, given["model"])
    warnings += control.shortcomings(cell, feed_forward)
    overlays, notes = _options_for(room, _params_file(context))

    # MoveIt and the planner get the same shapes, so that neither refuses what the other accepts.
    urdf = _description(robot)
    model = urdf | _model(cell, semantics.srdf(cell, given["srdf"], robot), room)
    controllers = control.moveit_controllers(cell, feed_forward)
    move_group = {
        "moveit_controller_manager": "moveit_simple_controller_manager/MoveItSimpleControllerManager",
        "trajectory_execution": {"allowed_execution_duration_scaling": 1.2, "allowed_goal_duration_margin": 2.0},
        "publish_robot_description_semantic": True,
    }
    actions = [
        *(LogInfo(msg=f"Warning: {warning}") for warning in warnings),
        *(LogInfo(msg=note) for note in notes),
        planner_node(context, model | controllers | _description(room.in_urdf(robot)), *overlays),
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
    if feed_forward:
        actions.append(_relay(cell, model))
    if is_on(context, "use_rviz"):
        arguments, parameters = ["-d", _written(f"{cell.name}.rviz", _layout(cell))], [model, _pipelines()]
        actions.append(Node(package="rviz2", executable="rviz2", arguments=arguments, parameters=parameters))
    return actions


def _description(robot: ET.Element) -> dict[str, Any]:
    return {"robot_description": as_text(description.as_xml(robot))}


def _params_file(context: LaunchContext) -> str:
    file = str(context.launch_configurations["params_file"])
    if not Path(file).is_file():
        raise RuntimeError(f"params_file: there is no file {file}.")
    return file


def _options_for(room: Room, params_file: str) -> tuple[list[str], list[str]]:
    """The parameter files that give the planner the room's options, and what to tell the user."""
    if not room.options:
        return [], []
    content = {"/**": {"ros__parameters": {}}} | (yaml.safe_load(Path(params_file).read_bytes()) or {})
    applied, chosen = room.options_beside(content)
    notes = [f"options.{name} is {value}, as room for the arm's lag." for name, value in applied.items()]
    notes += [
        f"options.{name} is {value}, from {params_file}. The room for the arm's lag would be {room.options[name]}."
        for name, value in chosen.items()
    ]
    return [_written("room.yaml", overlay(content, applied))] if applied else [], notes


def _relay(cell: Cell, model: dict[str, Any]) -> Node:
    """Without it nobody could cancel a motion, so its end is the launch's."""
    parameters = [model, {"controllers": list(control.arm_controllers(cell))}]
    return Node(
        package="facto_planner",
        executable="feed_forward_node",
        parameters=parameters,
        output="screen",
        on_exit=Shutdown(),
    )


def _layout(cell: Cell) -> Any:
    layout = read_config("fr3.rviz")
    panel = layout["Visualization Manager"]["Displays"][0]
    panel["Planning Request"]["Planning Group"] = cell.group
    # RViz does not declare MoveIt's default_*_scaling_factor parameters, so it would ignore them.
    panel["Velocity_Scaling_Factor"] = panel["Acceleration_Scaling_Factor"] = 0.1 if cell.is_real else 1.0
    return layout


def _model(cell: Cell, srdf: ET.Element, room: Room) -> dict[str, Any]:
    listed = read_config(f"{cell.name}_limits.yaml")["joint_limits"]
    limits = {cell.renamed(joint): entry for joint, entry in listed.items() if cell.hands or "finger" not in joint}
    return {
        "robot_description_semantic": as_text(description.as_xml(srdf)),
        "robot_description_kinematics": {arm.name("arm"): read_config("fr3_kinematics.yaml") for arm in cell.arms},
        "robot_description_planning": {"joint_limits": room.in_limits(limits)},
    }


def _pipelines() -> dict[str, Any]:
    ending = "_humble" if os.environ.get("ROS_DISTRO") == "humble" else ""
    pipelines = {name: read_config(f"{name}_planning{ending}.yaml") for name in ("facto", "ompl")}
    pipelines["facto"]["start_node"] = False  # the launch file starts it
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
