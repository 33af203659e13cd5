"""MoveIt's messages and files, to and from our types.

A message is an rclpy message or a dict of the same shape; nothing here imports ROS. Readers return new scenes and
leave the given one as it was. Bad input raises InputError with the field's path and the nearest MoveIt code.
"""

from facto_planner.messages.files import load_request, load_scene, load_trajectory, save_trajectory
from facto_planner.messages.replay import save_problem
from facto_planner.messages.scene_writer import scene_message
from facto_planner.messages.scenes import read_attached_object, read_collision_object, read_scene, read_world
from facto_planner.messages.sequences import read_request
from facto_planner.messages.trajectories import read_trajectory, trajectory_message

__all__ = [
    "load_request",
    "load_scene",
    "load_trajectory",
    "read_attached_object",
    "read_collision_object",
    "read_request",
    "read_scene",
    "read_trajectory",
    "read_world",
    "save_problem",
    "save_trajectory",
    "scene_message",
    "trajectory_message",
]
