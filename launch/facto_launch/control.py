"""The cell's controllers, as ros2_control and as MoveIt are told of them."""

from __future__ import annotations

from typing import Any

from facto_launch.cell import Arm, Cell, read_config
from facto_launch.packages import release, share

FIRST_WITH_EFFORTS = (4, 22)  # release of joint_trajectory_controller; earlier ones, as Humble's, reject them
FIRST_THAT_BRAKES = {4: 39, 5: 14, 6: 5}  # its minor release, for each major one
TYPES = {
    "trajectory": "joint_trajectory_controller/JointTrajectoryController",
    "joint_state": "joint_state_broadcaster/JointStateBroadcaster",
    "franka_state": "franka_robot_state_broadcaster/FrankaRobotStateBroadcaster",
}


def feeds_forward(cell: Cell, choice: str) -> bool:
    """`choice` is auto, true or false."""
    takes_efforts = release("joint_trajectory_controller") >= FIRST_WITH_EFFORTS
    if choice == "true" and not cell.is_real:
        raise RuntimeError("feed_forward:=true needs a real arm; mock hardware takes positions, not torques.")
    if choice == "true" and not takes_efforts:
        first = ".".join(map(str, FIRST_WITH_EFFORTS))
        raise RuntimeError(f"feed_forward:=true needs joint_trajectory_controller {first} or later.")
    return choice != "false" and cell.is_real and takes_efforts


def runs_arms_in_threads() -> bool:
    """Humble's ros2_control cannot, and refuses a URDF that asks for it."""
    return release("hardware_interface") >= (4, 0)


def shortcomings(cell: Cell, feed_forward: bool) -> list[str]:
    """What a real arm must do without, as warnings."""
    major, minor = release("joint_trajectory_controller")
    brakes = major >= min(FIRST_THAT_BRAKES) and minor >= FIRST_THAT_BRAKES.get(major, 0)
    found = {
        "No torque is fed forward, so the hand lags a fast motion by centimetres.": not feed_forward,
        "This joint_trajectory_controller does not brake: a cancelled motion stops dead.": not brakes,
        "This ros2_control serves both arms from one thread, so either may miss cycles and stop.": (
            len(cell.arms) > 1 and not runs_arms_in_threads()
        ),
    }
    return [warning for warning, applies in found.items() if applies and cell.is_real]


def gripper_name(arm: Arm) -> str:
    return f"{arm.prefix}franka_gripper"


def ros2_control_parameters(cell: Cell) -> dict[str, dict[str, Any]]:
    """By node name: the controller manager's, then each controller's."""
    tuning = read_config("fr3_control.yaml")
    controllers = {"joint_state_broadcaster": ("joint_state", {"update_rate": tuning["joint_state_rate"]})}
    for name, arms in arm_controllers(cell).items():
        controllers[name] = "trajectory", _arm_parameters(arms, cell, tuning)
    for name, joints in _mock_hand_controllers(cell).items():
        controllers[name] = "trajectory", _trajectory_parameters(joints, "position")
    # Franka's broadcaster takes every revolute joint of the URDF for its own, so it cannot serve one arm of two.
    if cell.is_real and len(cell.arms) == 1 and share("franka_robot_state_broadcaster"):
        controllers["franka_robot_state_broadcaster"] = "franka_state", {"robot_type": cell.robot_type}
    manager = {name: {"type": TYPES[kind]} for name, (kind, _) in controllers.items()} | {
        "update_rate": tuning["update_rate"]["franka" if cell.is_real else "mock"],
        # Franka's hardware sets the pace itself.
        "overruns": {"manage": not cell.is_real, "print_warnings": False},
    }
    if cell.is_real:
        manager["thread_priority"] = 98
    return {"controller_manager": manager} | {name: parameters for name, (_, parameters) in controllers.items()}


def moveit_controllers(cell: Cell, feed_forward: bool) -> dict[str, Any]:
    """The parameters of MoveIt's simple controller manager, which the planner node reads too."""
    moved = {name: _joints(arms) for name, arms in arm_controllers(cell).items()} | _mock_hand_controllers(cell)
    entries = {
        name: {"type": "FollowJointTrajectory", "action_ns": "follow_joint_trajectory", "joints": joints}
        for name, joints in moved.items()
    }
    for name in arm_controllers(cell) if feed_forward else ():
        entries[name]["action_ns"] = "feed_forward"  # the relay's action
    for arm in cell.arms if cell.is_real and cell.hands else ():
        entries[gripper_name(arm)] = {"type": "GripperCommand", "action_ns": "gripper_action", "joints": arm.fingers}
    listed = {"controller_names": list(entries)} | {name: entry | {"default": True} for name, entry in entries.items()}
    return {"moveit_simple_controller_manager": listed}


def arm_controllers(cell: Cell) -> dict[str, tuple[Arm, ...]]:
    if cell.controller_per_arm:
        return {arm.name("arm_controller"): (arm,) for arm in cell.arms}
    return {f"{cell.name}_arm_controller": cell.arms}


def _mock_hand_controllers(cell: Cell) -> dict[str, list[str]]:
    return {arm.name("hand_controller"): arm.fingers[:1] for arm in cell.arms if cell.hands and not cell.is_real}


def _arm_parameters(arms: tuple[Arm, ...], cell: Cell, tuning: dict[str, Any]) -> dict[str, Any]:
    parameters = _trajectory_parameters(_joints(arms), "effort" if cell.is_real else "position")
    places = {joint: place for arm in arms for place, joint in enumerate(arm.joints)}
    braking = {joint: {"max_deceleration_on_cancel": tuning["deceleration"][i]} for joint, i in places.items()}
    parameters["constraints"] = {"decelerate_on_cancel": True, **braking}
    parameters["allow_partial_joints_goal"] = len(arms) > 1  # move_group sends only the planned arm's joints
    parameters["allow_nonzero_velocity_at_trajectory_end"] = False  # Humble's default is true
    if cell.is_real:
        parameters["gains"] = {joint: {"p": tuning["p"][i], "d": tuning["d"][i]} for joint, i in places.items()}
    return parameters


def _trajectory_parameters(joints: list[str], command: str) -> dict[str, Any]:
    return {"joints": joints, "command_interfaces": [command], "state_interfaces": ["position", "velocity"]}


def _joints(arms: tuple[Arm, ...]) -> list[str]:
    return [joint for arm in arms for joint in arm.joints]
