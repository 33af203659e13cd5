"""CollisionObject and octomap messages, applied to a scene in place."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from facto_planner.errors import Status, unknown_name
from facto_planner.geometry.transforms import as_pose
from facto_planner.messages import octomap
from facto_planner.messages.field_reader import Field, frame_of
from facto_planner.messages.geometry import NO_POSE, SHAPE_LISTS, PlacedShape, Pose, read_placed_shapes, read_pose
from facto_planner.messages.repeats import OBSTACLES, obstacle_key, read_once
from facto_planner.scene.scene import MAX_OBJECTS, Scene
from facto_planner.support.values import as_positive

OCTOMAP = "<octomap>"
OPERATIONS = {"add": 0, "remove": 1, "append": 2, "move": 3}
OBJECT_KEYS = (
    "id header pose primitives primitive_poses meshes mesh_poses planes plane_poses subframe_names subframe_poses"
    " operation type"
)


class Body(NamedTuple):
    """The geometry of a CollisionObject, in its header's frame."""

    shapes: list[PlacedShape]
    pose: Pose
    subframes: dict[str, Pose]


def read_operation(message: Field) -> tuple[str, str]:
    """The id of a CollisionObject, and what is to be done with it."""
    name = message.message(OBJECT_KEYS)["id"].text()
    if name == OCTOMAP:
        raise message["id"].error(f"The id {OCTOMAP} is reserved.", Status.INVALID_OBJECT_NAME)
    return name, message["operation"].choice(OPERATIONS)


def read_body(message: Field, lone_shape_is_origin: bool = True) -> Body:
    """In a scene, but not in a start state, MoveIt makes a lone shape's pose the pose of an object that has none."""
    shapes, pose = read_placed_shapes(message), read_pose(message["pose"])
    if lone_shape_is_origin and len(shapes) == 1 and pose == NO_POSE:
        shapes, pose = [(shapes[0][0], None)], shapes[0][1] or NO_POSE
    names = message["subframe_names"]
    poses = [read_pose(at) for _, at in names.paired_with(message["subframe_poses"])]
    return Body(shapes, pose, dict(zip(names.names(), poses, strict=True)))


def known_frame(message: Field, scene: Scene) -> str:
    """The frame in a message's header, which the scene must know."""
    frame = frame_of(message)
    with frame.blamed():
        scene.locate(frame.text())
    return frame.text()


def apply_world(message: Field, scene: Scene, is_diff: bool) -> None:
    objects = message.message("collision_objects octomap")["collision_objects"]
    if len(objects.sequence()) > MAX_OBJECTS:
        raise objects.error(f"A scene holds at most {MAX_OBJECTS:,} objects.")
    if not is_diff:
        scene.objects.clear()
    added = set()
    for item in objects.items():
        name, operation = apply_collision_object(item, scene)
        if operation == "add" and name in added:
            item["id"].warn(f"This {name!r} replaces an earlier object with the same id.")
        elif operation == "add":
            added.add(name)
        elif operation == "remove":
            added.discard(name)
    _apply_octomap(message["octomap"].message("octomap origin header"), scene)


def apply_collision_object(message: Field, scene: Scene) -> tuple[str, str]:
    """Return the object's id, and what was done with it."""
    if (key := obstacle_key(message.value, scene)) is None:
        return _apply_object(message, scene)
    obstacle = read_once(OBSTACLES, key, message, lambda: scene.objects[_apply_object(message, scene)[0]])
    scene.objects[obstacle.name] = obstacle
    return obstacle.name, "add"


def _apply_object(message: Field, scene: Scene) -> tuple[str, str]:
    name, operation = read_operation(message)
    with message.blamed():
        if operation == "remove":
            _remove(message, name, scene)
        elif operation == "move":
            _move(message, name, scene)
        else:
            _add(message, name, scene, append=operation == "append" and name in scene.objects)
    return name, operation


def _add(message: Field, name: str, scene: Scene, append: bool) -> None:
    frame, body = known_frame(message, scene), read_body(message)
    if not body.shapes:
        raise message.error(f"Object {name!r} has no primitives, meshes or planes.")
    if not append:
        scene.add(name, body.shapes, body.pose, frame, body.subframes)
        return
    old = scene.objects[name]
    if body.pose != NO_POSE and not np.allclose(scene.frame_pose(frame) @ as_pose(body.pose), old.pose):
        message.warn(f"APPEND keeps the pose of {name!r}, as in MoveIt, so the new pose has no effect.")
    scene.add(name, [*old.parts, *body.shapes], old.pose, subframes=body.subframes)


def _remove(message: Field, name: str, scene: Scene) -> None:
    # MoveIt's tutorial attaches an object and removes it from the world in one diff.
    if name in scene.attached and name not in scene.objects:
        message.warn(f"{name!r} is attached, so removing it from the world has no effect.")
        return
    for removed in [name] if name else [other for other in scene.objects if other != OCTOMAP]:
        allowed = scene.allowed.without(removed, keep_default=True)  # MoveIt keeps even one that allows
        scene.remove(removed)
        scene.allowed = allowed


def _move(message: Field, name: str, scene: Scene) -> None:
    if name not in scene.objects:
        raise unknown_name("world object", name, scene.objects, Status.INVALID_OBJECT_NAME)
    if any(len(message[shapes].sequence()) for shapes, _, _ in SHAPE_LISTS):
        message.warn(f"MOVE keeps the shapes of {name!r}, as in MoveIt, so those given have no effect.")
    scene.move(name, read_pose(message["pose"]), known_frame(message, scene))
    moved = scene.objects[name]
    if poses := [read_pose(item) for _, key, _ in SHAPE_LISTS for item in message[key].items()]:
        if len(poses) != len(moved.parts):
            raise message.error(f"MOVE has {len(poses)} shape poses, but {name!r} has {len(moved.parts)} shapes.")
        shapes = [(part.shape, pose) for part, pose in zip(moved.parts, poses, strict=True)]
        scene.add(name, shapes, moved.pose, subframes=moved.subframes)


def _apply_octomap(message: Field, scene: Scene) -> None:
    tree = message["octomap"].message("id binary resolution data header")
    kind, data = tree["id"].text(), _octomap_bytes(tree["data"])
    if kind:
        scene.objects.pop(OCTOMAP, None)
    if not data:
        return
    if kind != "OcTree":
        raise tree["id"].error(f"An octomap must be of type 'OcTree', not {kind!r}.")
    with tree.blamed():
        resolution = as_positive(tree["resolution"].number(), "The resolution", maximum=1e3)
        cells = octomap.decode(data, tree["binary"].flag(), resolution)
        if len(cells.sides):
            scene.add(OCTOMAP, cells, read_pose(message["origin"]), known_frame(message, scene))


def _octomap_bytes(field: Field) -> bytes:
    if isinstance(field.value, bytes):
        return field.value
    values = field.sequence()
    if getattr(values, "itemsize", 0) == 1 or not len(values):
        return bytes(values)
    if not isinstance(values, np.ndarray) and set(map(type, values)) != {int}:
        values = field.numbers()
    numbers = np.asarray(values)
    if numbers.min() < -128 or numbers.max() > 255 or (numbers % 1).any():
        raise field.error("It must hold bytes: whole numbers from -128 to 255.")
    return numbers.astype(np.int16).astype(np.uint8).tobytes()
