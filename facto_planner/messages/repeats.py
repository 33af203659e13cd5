"""The parts of a live scene that were read before. A client sends whole scenes that differ in little."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from operator import attrgetter
from typing import Any, TypeVar

from facto_planner.geometry.transforms import IDENTITY
from facto_planner.messages.field_reader import Field
from facto_planner.messages.geometry import LIVE_POSE
from facto_planner.scene.scene import MAX_OBJECTS, Scene
from facto_planner.support.memo import Recent

Part = TypeVar("Part")
ADD = b"\0"
OTHER_THAN_PRIMITIVES = attrgetter("meshes", "mesh_poses", "planes", "plane_poses", "subframe_names", "subframe_poses")

OBSTACLES = Recent(4096)
MATRICES = Recent(4)


def read_once(memo: Recent, key: Hashable | None, message: Field, read: Callable[[], Part]) -> Part:
    """What `read` gave for an equal key. One that gave warnings, or has no key, is read every time."""
    if key is not None and (known := memo.peek(key)) is not None:
        return known
    warnings, part = len(message.warnings), read()
    return part if key is None or len(message.warnings) > warnings else memo.get(key, lambda: part)


def obstacle_key(item: Any, scene: Scene) -> tuple[Any, ...] | None:
    """The id and the content of a CollisionObject that adds primitives, if the scene has no say in what it means."""
    try:
        if item.operation != ADD or any(OTHER_THAN_PRIMITIVES(item)) or not _is_origin(item.header.frame_id, scene):
            return None
        if item.id in scene.robot.links or len(scene.objects) >= MAX_OBJECTS:
            return None
        shapes = [(shape.type, shape.dimensions.tobytes()) for shape in item.primitives]
        return item.id, LIVE_POSE(item.pose), *shapes, *map(LIVE_POSE, item.primitive_poses)
    except (AttributeError, TypeError, ValueError):  # it is not rclpy's
        return None


def matrix_key(matrix: Any) -> tuple[Any, ...] | None:
    """The content of an AllowedCollisionMatrix."""
    try:
        rows = tuple(bytes(row.enabled) for row in matrix.entry_values)
        return tuple(matrix.entry_names), rows, tuple(matrix.default_entry_names), bytes(matrix.default_entry_values)
    except (AttributeError, TypeError, ValueError):
        return None


def _is_origin(frame: str, scene: Scene) -> bool:
    if frame == scene.robot.link_names[0]:
        return scene.base_pose is IDENTITY
    return frame in ("", scene.robot.planning_frame)
