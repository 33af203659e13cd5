"""The node's own planning scene, for requests that bring none."""

from __future__ import annotations

import math
import time
import traceback
from collections.abc import Callable
from functools import partial
from typing import Any

from moveit_msgs.msg import AttachedCollisionObject, CollisionObject, PlanningScene, PlanningSceneWorld, RobotState
from moveit_msgs.msg import PlanningSceneComponents as Components
from moveit_msgs.srv import ApplyPlanningScene, GetPlanningScene
from rclpy.node import Node
from rclpy.task import Future

from facto_planner import messages
from facto_planner.errors import InputError
from facto_planner.ros.conversions import as_message
from facto_planner.ros.description import LATCHED
from facto_planner.ros.goal_scenes import plugin_topic
from facto_planner.ros.held_masses import HeldMasses
from facto_planner.ros.joint_states import JointStates
from facto_planner.ros.tf_frames import TfFrames
from facto_planner.scene.scene import Scene

Reader = Callable[[Any, Scene], Scene]
QUEUE = 1024  # objects are often published in one burst
RETRY = 3.0  # s between two calls for move_group's scene
TOPICS: dict[str, tuple[Any, Reader]] = {
    "planning_scene": (PlanningScene, messages.read_scene),
    "planning_scene_world": (PlanningSceneWorld, messages.read_world),
    "collision_object": (CollisionObject, messages.read_collision_object),
    "attached_collision_object": (AttachedCollisionObject, messages.read_attached_object),
}


class SceneMonitor:
    """Beside a move_group that publishes its scene, this mirrors that scene. Otherwise it follows the topics itself.

    Attributes:
        stated: The joints whose position a scene message has given.
        unreadable: Why move_group's scene could not be taken over, or empty.
    """

    def __init__(self, node: Node, scene: Scene, states: JointStates, tf: TfFrames, prefix: str) -> None:
        """With no `prefix` the node stands in for move_group."""
        self._node, self._states, self._tf, self._scene = node, states, tf, scene
        self.stated: set[str] = set()
        self.unreadable, self._mirrored, self._in_step, self._next_call = "", False, False, -math.inf
        self._publishers: set[bytes] = set()
        self._is_heard = False  # whether this move_group has published anything
        self._fetch: Future | None = None
        self._overtaking: list[PlanningScene] = []  # what move_group has published since the call
        self._masses = HeldMasses()
        for topic, (kind, read) in TOPICS.items():
            node.create_subscription(kind, topic, partial(self._follow, topic, read), QUEUE)
        self._client = node.create_client(GetPlanningScene, "get_planning_scene") if prefix else None
        if prefix:
            node.create_subscription(RobotState, plugin_topic(node, prefix, "masses"), self._take_masses, LATCHED)
            mirror = node.create_subscription(PlanningScene, "monitored_planning_scene", self._hear, QUEUE)
            self._mirror_topic = mirror.topic_name

    @property
    def behind(self) -> bool:
        """Whether a move_group has a scene that is yet to arrive here."""
        if self._client is None or self._in_step or self.unreadable:
            return False
        return bool(self._node.count_publishers(self._mirror_topic) and self._client.service_is_ready())

    def current(self) -> Scene:
        """A copy, in the measured state and with TF's frames."""
        self._states.refresh()
        scene, readings = self._scene.copy(), self._states.readings
        scene.positions.update({name: reading.position for name, reading in readings.items()})
        scene.velocities = {name: reading.velocity for name, reading in readings.items() if reading.velocity}
        scene.frames.update(self._tf.frames(scene))
        scene.warnings = ()
        return scene

    def catch_up(self) -> None:
        """Ask move_group for its whole scene if it has just appeared, since it publishes mostly diffs.

        Keep asking until it has published something. On a busy machine it can start without ever doing so.
        """
        if self._client is None:
            return
        publishers = {bytes(item.endpoint_gid) for item in self._node.get_publishers_info_by_topic(self._mirror_topic)}
        if not publishers:
            self.unreadable, self._mirrored = "", False
        if not publishers or publishers - self._publishers:  # a restarted move_group may overlap with the old one
            self._fall_out_of_step()
            self._is_heard = False
        self._publishers = publishers
        is_needed = bool(publishers) and not (self._in_step and self._is_heard)
        if is_needed and self._client.service_is_ready() and time.monotonic() > self._next_call:
            if self._fetch is not None:
                self._client.remove_pending_request(self._fetch)
            self._next_call, self._overtaking = time.monotonic() + RETRY, []
            self._fetch = self._client.call_async(GetPlanningScene.Request())
            self._fetch.add_done_callback(self._fetched)

    def serve_apply(self, request: Any, response: Any) -> ApplyPlanningScene.Response:
        response.success = not self._apply("apply_planning_scene", messages.read_scene, request.scene)
        return response

    def serve_get(self, request: Any, response: Any) -> GetPlanningScene.Response:
        content = messages.scene_message(self.current())
        if wanted := request.components.components:
            _keep_components(content, wanted)
        response.scene = as_message(PlanningScene, content)
        return response

    def _follow(self, topic: str, read: Reader, message: Any) -> None:
        if not self._mirrored:  # move_group passes these messages on
            self._apply(topic, read, message)
        if isinstance(message, AttachedCollisionObject):
            self._masses.note(message)
        elif isinstance(message, PlanningScene):
            self._masses.note_state(message.robot_state)
        self._restore_masses()

    def _take_masses(self, all_held: RobotState) -> None:
        """The plugin also knows the weights that came by move_group's apply_planning_scene."""
        self._masses.replace_all(all_held)
        self._restore_masses()

    def _restore_masses(self) -> None:
        if self._mirrored:
            self._masses.weigh(self._scene)

    def _fetched(self, reply: Future) -> None:
        scene = reply.result().scene
        if reply is not self._fetch:
            return
        # The reply may be older than messages that arrived before it.
        later, self._overtaking, self._fetch = self._overtaking, [], None
        for message in (scene, *later):
            self._mirror(message)
        if self._in_step:
            self._next_call = -math.inf

    def _hear(self, message: PlanningScene) -> None:
        self._is_heard = True
        self._mirror(message)

    def _mirror(self, message: PlanningScene) -> None:
        if self._fetch is not None:
            self._overtaking.append(message)
        error, self._mirrored = self._apply("move_group's scene", messages.read_scene, message), True
        self._restore_masses()
        if not message.is_diff:
            self.unreadable, self._in_step = error, not error
            if self._in_step:
                self._fetch, self._overtaking = None, []  # a reply still to come has nothing to add
        elif error and self._in_step:
            self._fall_out_of_step()

    def _fall_out_of_step(self) -> None:
        self._in_step, self._next_call = False, -math.inf

    def _apply(self, source: str, read: Reader, message: Any) -> str:
        """The reason that the message was refused, or empty."""
        before = self.current()
        try:
            after = read(message, before)
        except InputError as error:
            self._node.get_logger().error(f"The scene is unchanged by {source}: {error}")
            return str(error)
        except Exception as error:  # or a service call would go unanswered, and a mirror would pass for complete
            self._node.get_logger().error(f"The scene is unchanged by {source}: {traceback.format_exc()}")
            return f"Internal error in facto_planner: {error!r}."
        stated_frames = {name: pose for name, pose in after.frames.items() if pose is not before.frames.get(name)}
        after.frames = self._scene.frames | stated_frames  # TF's would never expire
        self._scene = after
        if isinstance(message, PlanningScene):
            self.stated.update(message.robot_state.joint_state.name)
        for warning in self._scene.warnings:
            self._node.get_logger().warning(f"{source}: {warning}")
        return ""


def _keep_components(content: dict[str, Any], wanted: int) -> None:
    world = content["world"]
    if not wanted & Components.WORLD_OBJECT_GEOMETRY:
        world["collision_objects"] = [{"id": item["id"]} for item in world["collision_objects"]]
    for owner, key, components in (
        (content, "robot_model_name", Components.SCENE_SETTINGS),
        (content["robot_state"], "attached_collision_objects", Components.ROBOT_STATE_ATTACHED_OBJECTS),
        (content, "robot_state", Components.ROBOT_STATE | Components.ROBOT_STATE_ATTACHED_OBJECTS),
        (world, "collision_objects", Components.WORLD_OBJECT_NAMES | Components.WORLD_OBJECT_GEOMETRY),
        (world, "octomap", Components.OCTOMAP),
        (content, "fixed_frame_transforms", Components.TRANSFORMS),
        (content, "allowed_collision_matrix", Components.ALLOWED_COLLISION_MATRIX),
        (content, "link_padding", Components.LINK_PADDING_AND_SCALING),
        (content, "link_scale", Components.LINK_PADDING_AND_SCALING),
    ):
        if not wanted & components:
            owner.pop(key, None)
