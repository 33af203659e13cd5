"""A scene as a PlanningScene message."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import astuple
from typing import Any

import numpy as np

from facto_planner.errors import InputError
from facto_planner.geometry.shapes import Box, Cells, Mesh, Part, Plane, Shape
from facto_planner.geometry.transforms import IDENTITY, as_pose, quaternion
from facto_planner.messages import octomap
from facto_planner.messages.geometry import PRIMITIVE_CODES, is_identity
from facto_planner.messages.world import OCTOMAP
from facto_planner.scene.scene import Scene, SceneObject
from facto_planner.support.values import Array

Message = dict[str, Any]


def scene_message(scene: Scene) -> Message:
    """The whole scene as a dict with the message's own keys. Cells other than the octomap become boxes."""
    frame = scene.robot.planning_frame
    obstacles = [item for item in scene.objects.values() if item.name != OCTOMAP]
    world: Message = {"collision_objects": [_object(item, frame) for item in obstacles]}
    if OCTOMAP in scene.objects:
        world["octomap"] = _octomap(scene.objects[OCTOMAP], frame)
    return {
        "robot_model_name": scene.robot.name,
        "robot_state": state_message(scene),
        "fixed_frame_transforms": [
            {"header": {"frame_id": name}, "child_frame_id": frame, "transform": _transform(pose)}
            for name, pose in scene.frames.items()
        ],
        "allowed_collision_matrix": _allowed(scene),
        "link_padding": [{"link_name": link, "padding": value} for link, value in scene.padding.items()],
        "link_scale": [{"link_name": link, "scale": value} for link, value in scene.scale.items()],
        "world": world,
        "is_diff": False,
    }


def state_message(scene: Scene) -> Message:
    """The scene's RobotState as a dict."""
    joints = {"name": list(scene.positions), "position": list(scene.positions.values())}
    if scene.velocities:
        joints["velocity"] = [scene.velocities.get(name, 0.0) for name in scene.positions]
    held = [
        {
            "link_name": item.link,
            "object": _object(item, item.link),
            "touch_links": sorted(item.touch_links - (item.touch_obstacles - scene.attached.keys())),
            "weight": item.mass,
        }
        for item in scene.attached.values()
    ]
    state: Message = {"joint_state": joints, "attached_collision_objects": held}
    virtual = scene.robot.semantics.virtual_joint
    if virtual and virtual.kind != "fixed":
        state["multi_dof_joint_state"] = {
            "header": {"frame_id": scene.robot.planning_frame},
            "joint_names": [virtual.name],
            "transforms": [_transform(scene.base_pose)],
        }
    elif not is_identity(scene.base_pose):
        raise InputError("A message can place the base only through a planar or floating virtual joint in the SRDF.")
    return state


def _allowed(scene: Scene) -> Message:
    """MoveIt's touch links have no effect on obstacles, so those that a held object may touch go into the matrix."""
    allowed = scene.allowed
    for held in scene.attached.values():
        for other in held.touch_obstacles:
            allowed = allowed.with_entry(held.name, other, True)
    names = sorted({name for pair in allowed.pairs for name in pair} | allowed.defaults.keys())
    return {
        "entry_names": names,
        "entry_values": [{"enabled": [allowed.allows(first, second) for second in names]} for first in names],
        "default_entry_names": list(allowed.defaults),
        "default_entry_values": list(allowed.defaults.values()),
    }


def _object(item: SceneObject, frame: str) -> Message:
    message: Message = {"id": item.name, "header": {"frame_id": frame}, "pose": pose_message(item.pose)}
    for shape, pose in _plain_parts(item):
        shapes_key, poses_key, content = _shape(shape)
        message.setdefault(shapes_key, []).append(content)
        message.setdefault(poses_key, []).append(pose_message(pose))
    if len(item.parts) == 1 and np.array_equal(item.pose, IDENTITY):
        # The same rotation, but one that readers do not replace with the lone shape's pose.
        message["pose"]["orientation"]["w"] = -1.0
    return message | {
        "subframe_names": [*item.subframes],
        "subframe_poses": [*map(pose_message, item.subframes.values())],
    }


def _plain_parts(item: SceneObject) -> Iterator[Part]:
    for shape, pose in item.parts:
        if isinstance(shape, Cells):
            for centre, side in zip(shape.centres, shape.sides, strict=True):
                yield Part(Box(side, side, side), pose @ as_pose(centre))
        else:
            yield Part(shape, pose)


def _shape(shape: Shape) -> tuple[str, str, Message]:
    if isinstance(shape, Mesh):
        vertices = [{"x": x, "y": y, "z": z} for x, y, z in shape.vertices.tolist()]
        triangles = [{"vertex_indices": row} for row in shape.triangles.tolist()]
        return "meshes", "mesh_poses", {"vertices": vertices, "triangles": triangles}
    if isinstance(shape, Plane):
        return "planes", "plane_poses", {"coef": list(astuple(shape))}
    code = PRIMITIVE_CODES[type(shape).__name__.lower()]
    return "primitives", "primitive_poses", {"type": code, "dimensions": list(astuple(shape))}


def _octomap(item: SceneObject, frame: str) -> Message:
    (cells, pose), *others = item.parts
    if others or not isinstance(cells, Cells):
        raise InputError(f"{OCTOMAP} must be one Cells shape to be sent as an octomap.")
    data, resolution = octomap.encode(cells) if len(cells.sides) else (b"", 1.0)
    tree = {"id": "OcTree", "binary": True, "resolution": resolution, "data": np.frombuffer(data, np.int8).tolist()}
    return {"header": {"frame_id": frame}, "origin": pose_message(item.pose @ pose), "octomap": tree}


def pose_message(pose: Array) -> Message:
    return {
        "position": dict(zip("xyz", pose[:3, 3].tolist(), strict=True)),
        "orientation": dict(zip("xyzw", quaternion(pose).tolist(), strict=True)),
    }


def _transform(pose: Array) -> Message:
    return dict(zip(("translation", "rotation"), pose_message(pose).values(), strict=True))
