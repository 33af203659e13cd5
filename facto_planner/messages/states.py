"""RobotState and AttachedCollisionObject messages, applied to a scene in place."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from facto_planner.errors import Status, unknown_name
from facto_planner.geometry.transforms import IDENTITY, as_pose, inverse
from facto_planner.messages.field_reader import Field, frame_of
from facto_planner.messages.geometry import (
    NO_POSE,
    Pose,
    as_matrix,
    is_identity,
    read_pose,
    read_transform,
    read_vector,
)
from facto_planner.messages.world import known_frame, read_body, read_operation
from facto_planner.scene.scene import Scene, SceneObject
from facto_planner.support.values import Array

ATTACHED_KEYS = "link_name object touch_links weight detach_posture"
SAME_PLACE = 1e-3  # m, and about as many rad


def apply_state(message: Field, scene: Scene, is_start: bool = False) -> dict[str, float]:
    """Lay a scene's `robot_state` or a request's `start_state` over the scene, and return the positions it names."""
    with message.blamed(Status.INVALID_ROBOT_STATE):
        message.message("joint_state multi_dof_joint_state attached_collision_objects is_diff")
        positions = _apply_joints(message["joint_state"], scene)
        placed = _apply_base(message["multi_dof_joint_state"], scene)
        is_diff, listed = message["is_diff"].flag(), message["attached_collision_objects"].items()
        before = dict(scene.attached)
        if not is_diff and (positions or placed):
            scene.attached.clear()
        elif not is_diff and listed and is_start:
            raise message.error("MoveIt ignores attached objects here unless joints are named or is_diff is true.")
        for item in listed:
            operation = read_operation(item.message(ATTACHED_KEYS)["object"])[1]
            if operation != "add" and not is_diff:
                raise item["object"]["operation"].error(f"{operation.upper()} needs is_diff: true in the state.")
            _apply_attached(item, scene, is_start, before)
        for item in listed:  # an object may name one that is listed after it
            _warn_of_idle_touch_links(item["touch_links"], scene)
        if is_start and not is_diff and (dropped := [name for name in before if name not in scene.attached]):
            message.warn(f"It is not a diff, so the robot is planned without what it holds: {', '.join(dropped)}.")
    return positions


def apply_attached_object(message: Field, scene: Scene) -> None:
    _apply_attached(message, scene, is_start=False, before=scene.attached)
    _warn_of_idle_touch_links(message["touch_links"], scene)


def _apply_attached(message: Field, scene: Scene, is_start: bool, before: Mapping[str, SceneObject]) -> None:
    """`before` holds the earlier attachments. MoveIt forgets weights, so an object sent again keeps its mass."""
    name, operation = read_operation(message.message(ATTACHED_KEYS)["object"].required())
    if operation == "move" or (operation == "append" and is_start):
        raise message["object"]["operation"].error(f"MoveIt has no {operation.upper()} for an attached object here.")
    with message.blamed():
        if operation == "remove":
            _detach(message, name, scene, is_start)
            return
        known = before.get(name)
        mass = message["weight"].number(minimum=0) or (known.mass if known else 0.0)
        _attach(message, name, mass, scene, is_start, append=operation == "append")


def _attach(message: Field, name: str, mass: float, scene: Scene, is_start: bool, append: bool) -> None:
    link, item = message["link_name"].text(), message["object"]
    if link not in scene.robot.links:
        raise message["link_name"].error(unknown_name("link", link, scene.robot.links), Status.INVALID_LINK_NAME)
    touch_links = frozenset(entry.text() for entry in message["touch_links"].items())
    shapes, pose, subframes = read_body(item, lone_shape_is_origin=not is_start)
    standing = scene.objects.get(name)
    if not shapes and (is_start or append):
        raise item.error(f"Object {name!r} has no primitives or meshes.")
    if not shapes:
        scene.attach(name, link, mass=mass)
    elif append and (old := scene.attached.get(name)):
        in_link = old.pose if read_pose(item["pose"]) == NO_POSE else _pose_in_link(item, pose, link, scene)
        scene.attach(name, link, [*shapes, *old.parts], in_link, mass=mass, subframes={**old.subframes, **subframes})
        touch_links |= old.touch_links
    else:
        scene.attach(name, link, shapes, _pose_in_link(item, pose, link, scene), mass=mass, subframes=subframes)
    scene.attached[name] = replace(scene.attached[name], touch_links=touch_links)
    if is_start and standing and _coincide(standing, scene.attached[name], scene):
        item.warn(f"The held {name!r} takes the place of the obstacle with the same id, shape and pose.")
    elif is_start and standing:
        scene.objects[name] = standing
        item.warn(f"As in MoveIt, the obstacle with the id {name!r} stays beside the held one.")


def _pose_in_link(item: Field, pose: Pose, link: str, scene: Scene) -> Array:
    frame = known_frame(item, scene)
    if not frame:
        frame_of(item).warn(
            f"It is empty, so {item['id'].text()!r} is placed in the planning frame, not in that of {link}."
        )
    if frame == link:
        return as_pose(pose)
    return inverse(scene.frame_pose(link)) @ scene.frame_pose(frame) @ as_pose(pose)


def _coincide(standing: SceneObject, held: SceneObject, scene: Scene) -> bool:
    """Whether they are plainly one thing, which the request has picked up."""
    held_pose = scene.frame_pose(held.link) @ held.pose
    return len(standing.parts) == len(held.parts) and all(
        one.shape.key == other.shape.key
        and np.allclose(standing.pose @ one.pose, held_pose @ other.pose, atol=SAME_PLACE)
        for one, other in zip(standing.parts, held.parts, strict=True)
    )


def _warn_of_idle_touch_links(field: Field, scene: Scene) -> None:
    for item in field.items():
        name = item.text()
        if name in scene.robot.links or name in scene.attached:
            continue
        if name in scene.objects:
            item.warn(f"As in MoveIt, it has no effect on the obstacle {name!r}; allow that pair in the matrix.")
        else:
            item.warn(f"It has no effect. {unknown_name('link', name, [*scene.robot.links, *scene.attached])}")


def _detach(message: Field, name: str, scene: Scene, is_start: bool) -> None:
    link = message["link_name"].text()
    if (name or is_start) and name not in scene.attached:
        raise unknown_name("attached object", name, scene.attached, Status.INVALID_OBJECT_NAME)
    if is_start:
        del scene.attached[name]
        return
    if link and link not in scene.robot.links:
        raise unknown_name("link", link, scene.robot.links, Status.INVALID_LINK_NAME)
    if name and link and link != (holder := scene.attached[name].link):
        raise message["link_name"].error(f"{name!r} is attached to {holder}, not {link}.", Status.INVALID_LINK_NAME)
    for held in list(scene.attached.values()):
        if name not in ("", held.name) or link not in ("", held.link):
            continue
        if held.name in scene.objects:
            message.warn(f"An obstacle also has the id {held.name!r}. As in MoveIt it stays, and the held one is gone.")
            del scene.attached[held.name]
        else:
            scene.detach(held.name)


def _apply_joints(message: Field, scene: Scene) -> dict[str, float]:
    names = message.message("name position velocity effort header")["name"].names()
    positions = dict(zip(names, _one_for_each(message["position"], names), strict=True))
    with message["name"].blamed():
        scene.set_positions(positions)
    velocity = message["velocity"]
    # ros2_control reports NaN for a joint that has no velocity sensor.
    measured = [0.0 if isinstance(value, float) and math.isnan(value) else value for value in velocity.sequence()]
    if measured != list(velocity.sequence()):
        velocity.warn("A joint whose velocity is NaN is taken to be at rest.")
    if measured:
        speeds = zip(names, _one_for_each(Field(measured, None, message, "velocity"), names), strict=True)
        scene.velocities.update({name: speed for name, speed in speeds if speed and name in scene.positions})
    return positions


def _one_for_each(field: Field, names: list[str]) -> list[float]:
    if len(values := field.numbers()) != len(names):
        raise field.error(f"It has {len(values)} entries, but name has {len(names)}.")
    return values


def _apply_base(message: Field, scene: Scene) -> bool:
    """Place the base by its virtual joint, and tell whether the message names one."""
    entries = message.message("joint_names transforms twist wrench header")["joint_names"]
    pairs, virtual = entries.paired_with(message["transforms"]), scene.robot.semantics.virtual_joint
    for name, transform in pairs:
        if virtual is None or name.text() != virtual.name:
            raise name.error(unknown_name("virtual joint", name.text(), [virtual.name] if virtual else []))
        frame = known_frame(message, scene)
        if frame not in ("", scene.robot.planning_frame) and not is_identity(scene.frame_pose(frame)):
            raise frame_of(message).error(f"The base must be given in the frame {scene.robot.planning_frame!r}.")
        with transform.blamed():
            pose = as_matrix(read_transform(transform))
        if virtual.kind == "fixed" and not is_identity(pose):
            raise transform.error(f"{virtual.name} is fixed; only a planar or floating joint can place the base.")
        if virtual.kind == "planar" and not np.allclose(pose[2], IDENTITY[2], atol=1e-6):
            raise transform.error(f"{virtual.name} is planar, so it only moves along x and y and turns about z.")
        scene.base_pose = pose
    for twist in message["twist"].items():
        if any(read_vector(twist.message("linear angular")["linear"]) + read_vector(twist["angular"])):
            raise twist.error("A moving base is not supported.")
    return bool(pairs)
