"""Two FR3 arms with MoveIt, the facto pipeline and RViz: on mock hardware, or real arms with robot_ips."""

import math
import re
import sys
from pathlib import Path

from launch.actions import DeclareLaunchArgument, OpaqueFunction

from launch import Action, LaunchContext, LaunchDescription

sys.path.append(str(Path(__file__).parent))

from facto_launch.cell import DUO_BASES, Arm, Cell
from facto_launch.processes import choice, common_arguments, is_on, start_cell, switch

MOCK_BASES = {"left": "0 0.35 0 0 0 0", "right": "0 -0.35 0 0 0 0"}


def words(context: LaunchContext, name: str) -> list[str]:
    """Of a list in any form, such as "a,b" or franka_ros2's "['a','b']"."""
    return re.findall(r"[^\s,\[\]'\"]+", context.launch_configurations[name])


def base_pose(context: LaunchContext, side: str, is_real: bool) -> tuple[float, ...]:
    """Real arms have no default: a wrong guess would let them collide."""
    if context.launch_configurations["mount"] == "duo":
        if words(context, f"{side}_base"):
            raise RuntimeError(f"mount:=duo says where the arms stand, so {side}_base must be left out.")
        return DUO_BASES[side]
    try:
        pose = tuple(map(float, words(context, f"{side}_base") or ([] if is_real else MOCK_BASES[side].split())))
    except ValueError:
        pose = ()
    if len(pose) != 6 or not all(map(math.isfinite, pose)):
        raise RuntimeError(f'{side}_base must say where that arm stands, as "x y z roll pitch yaw" in m and rad.')
    return pose


def start(context: LaunchContext) -> list[Action]:
    addresses = [] if is_on(context, "use_fake_hardware") else words(context, "robot_ips")
    if addresses and (len(addresses) != 2 or addresses[0] == addresses[1]):
        raise RuntimeError("robot_ips must be two different addresses: the left arm's, then the right arm's.")
    arms = tuple(
        Arm(f"{side}_", address, base_pose(context, side, bool(address)), context.launch_configurations["robot_type"])
        for side, address in zip(MOCK_BASES, addresses or ["", ""], strict=True)
    )
    cell = Cell(
        name="fr3_dual",
        group="both_arms",
        arms=arms,
        hands=is_on(context, "load_gripper"),
        controller_per_arm=is_on(context, "controller_per_arm"),
        on_duo_mount=context.launch_configurations["mount"] == "duo",
    )
    return start_cell(context, cell)


def generate_launch_description() -> LaunchDescription:
    texts = {"robot_ips": "The left and the right arm's addresses, with a comma between. Empty: mock hardware."}
    for side, pose in MOCK_BASES.items():
        texts[f"{side}_base"] = f"Where that arm stands: x y z roll pitch yaw. Real arms need it; mock ones use {pose}."
    return LaunchDescription(
        [
            *(DeclareLaunchArgument(name, default_value="", description=text) for name, text in texts.items()),
            switch("controller_per_arm", "false", "Two controllers instead of one for all 14 joints."),
            choice("mount", ("separate", "duo"), "Whether the arms stand apart, or on Franka's tilted Duo mount."),
            *common_arguments(),
            OpaqueFunction(function=start),
        ]
    )
