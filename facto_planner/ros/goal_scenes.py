"""The scene that comes with a request: a diff, a whole scene, or a revision from the MoveIt plugin.

The plugin names each scene that it sends. "facto:NEW" is a whole scene, and "facto:NEW:OLD" holds what has changed
since the revision OLD. In such changes a list of frames, paddings, scales or held objects is either empty or complete.
"""

from __future__ import annotations

import threading
from typing import TypeAlias

from moveit_msgs.msg import CollisionObject, PlanningScene
from moveit_msgs.msg import MoveItErrorCodes as Codes
from rclpy.node import Node
from sensor_msgs.msg import JointState

from facto_planner import messages
from facto_planner.robot.robot import Robot
from facto_planner.ros.outcomes import UnknownRevision
from facto_planner.scene.scene import Scene

Revision: TypeAlias = PlanningScene | JointState  # the latter where nothing else has changed; its frame_id is the name
MOST_REVISIONS = 8  # several plugins may share a node, and their requests may overlap


def plugin_topic(node: Node, prefix: str, name: str) -> str:
    """A hidden topic below the action whose name the plugin is given."""
    return f"{node.resolve_topic_name(prefix + 'move_action')}/_plugin/{name}"


def is_whole(message: PlanningScene) -> bool:
    """As MoveIt writes a whole scene. Clients often leave is_diff false in a diff, and move_group ignores the flag."""
    return not message.is_diff and bool(message.robot_model_name)


def is_revision(message: PlanningScene) -> bool:
    return bool(message.name.startswith("facto:"))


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


class Revisions:
    """The plugin's last few scenes. They share their unchanged objects, which the planner has prepared already."""

    def __init__(self, robot: Robot) -> None:
        self._robot, self._lock = robot, threading.Lock()
        self._scenes: dict[str, Scene] = {}

    def read(self, message: Revision, is_ahead: bool = False) -> Scene:
        """A revision that comes ahead of any request leaves its warnings to the next one."""
        full_name = message.header.frame_id if isinstance(message, JointState) else message.name
        name, _, base_name = full_name.removeprefix("facto:").partition(":")
        if not base_name:
            scene = messages.read_scene(message, self._robot)
        elif (base := self._scenes.get(base_name)) is not None:
            scene = _with_changes(base, message)
            scene.warnings = tuple(dict.fromkeys((*base.warnings, *scene.warnings)))
        else:
            raise UnknownRevision(Codes.SENSOR_INFO_STALE, f"The node has no scene {base_name}; send a whole one.")
        kept = scene.copy()
        kept.warnings = scene.warnings if is_ahead else ()
        with self._lock:
            self._scenes[name] = kept
            if len(self._scenes) > MOST_REVISIONS:
                del self._scenes[next(iter(self._scenes))]
        return scene


def _with_changes(base: Scene, changes: Revision) -> Scene:
    """Unlike a client's diff they have no side effects: what a removal or a grasp did in MoveIt is stated in full."""
    if isinstance(changes, JointState):
        return messages.read_scene({"is_diff": True, "robot_state": {"is_diff": True, "joint_state": changes}}, base)
    scene, world = base.copy(), changes.world
    for item in world.collision_objects:
        if item.operation == CollisionObject.REMOVE:
            scene.objects.pop(item.id, None)
    world.collision_objects = [item for item in world.collision_objects if item.operation != CollisionObject.REMOVE]
    for is_replaced, part in (
        (changes.fixed_frame_transforms, scene.frames),
        (changes.link_padding, scene.padding),
        (changes.link_scale, scene.scale),
        (not changes.robot_state.is_diff, scene.attached),
    ):
        if is_replaced:
            part.clear()
    changed = messages.read_scene(changes, scene)
    for name in changed.attached.keys() & scene.objects.keys():
        changed.objects.setdefault(name, scene.objects[name])
    return changed
