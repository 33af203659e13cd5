"""One FR3 with MoveIt, the facto pipeline and RViz: on mock hardware, or a real arm with robot_ip."""

import sys
from pathlib import Path

from launch.actions import DeclareLaunchArgument, OpaqueFunction

from launch import Action, LaunchContext, LaunchDescription

sys.path.append(str(Path(__file__).parent))

from facto_launch.cell import Arm, Cell
from facto_launch.processes import common_arguments, is_on, start_cell


def start(context: LaunchContext) -> list[Action]:
    address = "" if is_on(context, "use_fake_hardware") else context.launch_configurations["robot_ip"]
    arm = Arm("", address, robot_type=context.launch_configurations["robot_type"])
    return start_cell(context, Cell("fr3", arm.name("arm"), (arm,), is_on(context, "load_gripper")))


def generate_launch_description() -> LaunchDescription:
    address = DeclareLaunchArgument(
        "robot_ip", default_value="", description="The arm's address. Empty: mock hardware."
    )
    return LaunchDescription([address, *common_arguments(), OpaqueFunction(function=start)])
