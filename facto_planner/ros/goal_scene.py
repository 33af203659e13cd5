"""The scene that comes with a MoveGroup goal."""

from __future__ import annotations

from moveit_msgs.msg import PlanningScene

from facto_planner import messages
from facto_planner.scene.scene import Scene


def is_whole(message: PlanningScene) -> bool:
    """As MoveIt writes a whole scene. Clients often leave is_diff false in a diff, and move_group ignores the flag."""
    return not message.is_diff and bool(message.robot_model_name)


def goal_scene(message: PlanningScene, current: Scene, to_execute: bool) -> Scene:
    """A whole scene stands alone, and any other is laid over `current`. What is executed starts as measured."""
    if is_whole(message):
        base = Scene(current.robot)
        base.positions.update(current.positions)
    else:
        base, message.is_diff = current, True
        if to_execute:
            message.robot_state.is_diff = True  # or naming a joint would drop what the robot holds
    scene = messages.read_scene(message, base)
    if to_execute:
        scene.set_positions(current.positions)
    return scene
