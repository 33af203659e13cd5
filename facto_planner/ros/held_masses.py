"""The weights of attached objects, which move_group's scene does not keep."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

from moveit_msgs.msg import AttachedCollisionObject, CollisionObject, RobotState

from facto_planner.scene.scene import Scene


class Load(NamedTuple):
    link: str
    mass: float  # kg


class HeldMasses:
    """An object that is sent again without a weight keeps its mass. One that is detached loses it."""

    def __init__(self) -> None:
        self._loads: dict[str, Load] = {}

    def note(self, held: AttachedCollisionObject) -> None:
        name, link = held.object.id, held.link_name
        if held.object.operation == CollisionObject.REMOVE:
            loads = self._loads.items()
            self._loads = {key: load for key, load in loads if name not in ("", key) or link not in ("", load.link)}
        elif 0 < held.weight < math.inf:
            self._loads[name] = Load(link, held.weight)

    def note_state(self, state: RobotState) -> None:
        if not state.is_diff and state.joint_state.name:  # it replaces all that is held
            listed = {held.object.id for held in state.attached_collision_objects}
            self._loads = {name: load for name, load in self._loads.items() if name in listed}
        for held in state.attached_collision_objects:
            self.note(held)

    def replace_all(self, state: RobotState) -> None:
        self._loads = {}
        self.note_state(state)

    def weigh(self, scene: Scene) -> None:
        """Give the scene's held objects their masses, in place."""
        for name, load in self._loads.items():
            if (held := scene.attached.get(name)) and held.mass != load.mass:
                scene.attached[name] = replace(held, mass=load.mass)
