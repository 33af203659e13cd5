"""Efforts for a JointTrajectory message, from the robot and what the planner node says that it holds."""

from __future__ import annotations

from array import array
from dataclasses import replace

import numpy as np
from moveit_msgs.msg import DisplayTrajectory
from moveit_msgs.msg import PlanningSceneComponents as Components
from moveit_msgs.srv import GetPlanningScene
from rclpy.node import Node
from trajectory_msgs.msg import JointTrajectory

from facto_planner import messages
from facto_planner.collision.collision_scene import pseudo_inertia
from facto_planner.errors import InputError, unknown_name
from facto_planner.robot.chain import Chain
from facto_planner.robot.robot import Robot
from facto_planner.ros.waiting import Waiter
from facto_planner.scene.scene import Scene, SceneObject
from facto_planner.trajectory.feed_forward import with_efforts
from facto_planner.trajectory.trajectory import Trajectory

SCENE_PATIENCE = 0.5  # s that a motion may be held up to learn what the robot holds


class Efforts:
    def __init__(self, node: Node, robot: Robot, waiter: Waiter, prefix: str) -> None:
        """`prefix` starts the names of the planner node's services and outputs."""
        self._logger, self._clock, self._robot, self._waiter = node.get_logger(), node.get_clock(), robot, waiter
        self._client = node.create_client(GetPlanningScene, f"{prefix}get_planning_scene")
        node.create_subscription(DisplayTrajectory, f"{prefix}display_planned_path", self._note_masses, 1)
        self._scene = Scene(robot)
        self._planned_masses: dict[str, float] = {}  # kg, by the object's name
        rest = np.zeros((2, 1))
        self._computed(Trajectory(robot.joint_names[:1], [0, 1], rest, rest))  # compiles before the first motion

    async def add_to(self, message: JointTrajectory) -> None:
        """In place, and changing nothing else. A trajectory that has efforts keeps its own."""
        if any(any(point.effort) for point in message.points):
            return
        await self._learn_what_is_held(self._patience(message))
        if weightless := [held.name for held in self._held() if not held.mass]:
            self._logger.warning(f"The torque leaves out {', '.join(weightless)}, whose weight is unknown.")
        try:
            efforts = self._computed(messages.read_trajectory(message))
        except InputError as error:
            self._logger.warning(f"The trajectory goes on with no torque, so the arm will lag it: {error}")
            return
        efforts[-1] = 0.0  # the controller keeps applying the last one while it holds still
        for point, row in zip(message.points, efforts, strict=True):
            point.effort = array("d", row.tobytes())

    def _computed(self, trajectory: Trajectory) -> np.ndarray:
        for name in trajectory.joint_names:
            if name not in self._robot.joint_names:
                raise unknown_name("joint", name, self._robot.joint_names)
        scene = self._scene
        loads = [(held.link, pseudo_inertia(held)) for held in self._held() if held.mass]
        chain = Chain(self._robot, trajectory.joint_names, scene.positions, scene.base_pose, loads)
        return np.array(with_efforts(chain, trajectory).efforts)

    def _note_masses(self, plan: DisplayTrajectory) -> None:
        """A weight that only a request's start state gives is not in the node's scene."""
        held = plan.trajectory_start.attached_collision_objects
        self._planned_masses = {item.object.id: item.weight for item in held}

    def _held(self) -> list[SceneObject]:
        attached = self._scene.attached.values()
        return [replace(held, mass=held.mass or self._planned_masses.get(held.name, 0.0)) for held in attached]

    def _patience(self, message: JointTrajectory) -> float:
        """A controller joins a trajectory whose stamp has passed part-way, with a jump. So that one waits less."""
        start = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
        return min(SCENE_PATIENCE, (start - self._clock.now().nanoseconds / 1e9) / 4) if start else SCENE_PATIENCE

    async def _learn_what_is_held(self, patience: float) -> None:
        reason = "it did not answer in time"
        if self._client.service_is_ready() and patience > 0:
            wanted = Components(components=Components.ROBOT_STATE | Components.ROBOT_STATE_ATTACHED_OBJECTS)
            reply = self._client.call_async(GetPlanningScene.Request(components=wanted))
            if await self._waiter.until(reply.done, patience):
                try:
                    self._scene = messages.read_scene(reply.result().scene, Scene(self._robot))
                    return
                except InputError as error:
                    reason = str(error)
            else:
                self._client.remove_pending_request(reply)
        mass = sum(held.mass for held in self._held())
        self._logger.warning(f"The torque assumes that {mass:g} kg is held. {self._client.srv_name} failed: {reason}")
