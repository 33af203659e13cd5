"""The cell's controllers, as ros2_control and as MoveIt are told of them."""

from __future__ import annotations

from typing import Any

from facto_launch.cell import Arm, Cell, read_config

TYPES = {
    "trajectory": "joint_trajectory_controller/JointTrajectoryController",
    "joint_state": "joint_state_broadcaster/JointStateBroadcaster",
    "franka_state": "franka_robot_state_broadcaster/FrankaRobotStateBroadcaster",
}


def gripper_name(arm: Arm) -> str:
    return f"{arm.prefix}franka_gripper"


def ros2_control_parameters(cell: Cell) -> dict[str, dict[str, Any]]:
    """By node name: the controller manager's, then each controller's."""
    tuning = read_config("fr3_control.yaml")
    controllers = {"joint_state_broadcaster": ("joint_state", {"update_rate": tuning["joint_state_rate"]})}
    for name, arms in _arm_controllers(cell).items():
        controllers[name] = "trajectory", _arm_parameters(arms, cell, tuning)
    for name, joints in _mock_hand_controllers(cell).items():
        controllers[name] = "trajectory", _trajectory_parameters(joints, "position")
    # Franka's broadcaster takes every revolute joint of the URDF for its own, so it cannot serve one arm of two.
    if cell.is_real and len(cell.arms) == 1:
        controllers["franka_robot_state_broadcaster"] = "franka_state", {"robot_type": "fr3"}
    manager = {name: {"type": TYPES[kind]} for name, (kind, _) in controllers.items()} | {
        "update_rate": tuning["update_rate"]["franka" if cell.is_real else "mock"],
        # Franka's hardware sets the pace itself.
        "overruns": {"manage": not cell.is_real, "print_warnings": False},
    }
    if cell.is_real:
        manager["thread_priority"] = 98
    return {"controller_manager": manager} | {name: parameters for name, (_, parameters) in controllers.items()}


def moveit_controllers(cell: Cell) -> dict[str, Any]:
    """The parameters of MoveIt's simple controller manager, which the planner node reads too."""
    moved = {name: _joints(arms) for name, arms in _arm_controllers(cell).items()} | _mock_hand_controllers(cell)
    entries = {
        name: {"type": "FollowJointTrajectory", "action_ns": "follow_joint_trajectory", "joints": joints}
        for name, joints in moved.items()
    }
    for arm in cell.arms if cell.is_real and cell.hands else ():
        entries[gripper_name(arm)] = {"type": "GripperCommand", "action_ns": "gripper_action", "joints": arm.fingers}
    listed = {"controller_names": list(entries)} | {name: entry | {"default": True} for name, entry in entries.items()}
    return {"moveit_simple_controller_manager": listed}


def _arm_controllers(cell: Cell) -> dict[str, tuple[Arm, ...]]:
    if cell.controller_per_arm:
        return {f"{arm.prefix}fr3_arm_controller": (arm,) for arm in cell.arms}
    return {f"{cell.name}_arm_controller": cell.arms}


def _mock_hand_controllers(cell: Cell) -> dict[str, list[str]]:
    return {f"{arm.prefix}fr3_hand_controller": arm.fingers[:1] for arm in cell.arms if cell.hands and not cell.is_real}


def _arm_parameters(arms: tuple[Arm, ...], cell: Cell, tuning: dict[str, Any]) -> dict[str, Any]:
    parameters = _trajectory_parameters(_joints(arms), "effort" if cell.is_real else "position")
    places = {joint: place for arm in arms for place, joint in enumerate(arm.joints)}
    braking = {joint: {"max_deceleration_on_cancel": tuning["deceleration"][i]} for joint, i in places.items()}
    parameters["constraints"] = {"decelerate_on_cancel": True, **braking}
    parameters["allow_partial_joints_goal"] = len(arms) > 1  # move_group sends only the planned arm's joints
    if cell.is_real:
        parameters["gains"] = {joint: {"p": tuning["p"][i], "d": tuning["d"][i]} for joint, i in places.items()}
    return parameters


def _trajectory_parameters(joints: list[str], command: str) -> dict[str, Any]:
    return {"joints": joints, "command_interfaces": [command], "state_interfaces": ["position", "velocity"]}


def _joints(arms: tuple[Arm, ...]) -> list[str]:
    return [joint for arm in arms for joint in arm.joints]
