"""A user's own MoveIt configuration, moveit_resources' Panda, with the facto pipeline added by its file and its name.

It starts no planner node and no controllers.
"""

import os
import shutil
import tempfile
from pathlib import Path

from ament_index_python import get_package_share_path
from launch_ros.actions import Node
from moveit_configs_utils import MoveItConfigsBuilder

from launch import LaunchDescription

PACKAGE = "moveit_resources_panda_moveit_config"
PREFIX = tempfile.TemporaryDirectory()


def add_the_pipelines_file() -> None:
    """To a copy of the package, which then hides the installed one."""
    share = Path(PREFIX.name, "share")
    shutil.copytree(get_package_share_path(PACKAGE), share / PACKAGE)
    shutil.copy(get_package_share_path("facto_planner") / "config/facto_planning.yaml", share / PACKAGE / "config")
    (index := share / "ament_index/resource_index/packages").mkdir(parents=True)
    (index / PACKAGE).touch()
    os.environ["AMENT_PREFIX_PATH"] = os.pathsep.join([PREFIX.name, os.environ["AMENT_PREFIX_PATH"]])


def generate_launch_description() -> LaunchDescription:
    add_the_pipelines_file()
    pipelines = ["facto", "ompl", "pilz_industrial_motion_planner"]
    moveit_config = (
        MoveItConfigsBuilder("moveit_resources_panda")
        .robot_description(file_path="config/panda.urdf.xacro")
        .trajectory_execution(file_path="config/gripper_moveit_controllers.yaml")
        .planning_pipelines(pipelines=pipelines, default_planning_pipeline="facto")
        .to_moveit_configs()
    )
    parameters = [moveit_config.to_dict()]
    return LaunchDescription(
        [Node(package="moveit_ros_move_group", executable="move_group", parameters=parameters, output="screen")]
    )
