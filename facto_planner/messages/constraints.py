"""Constraints messages. MoveIt counts a malformed constraint as satisfied; here it is refused."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from facto_planner.constraints import Constraint, JointConstraint, OrientationConstraint, PositionConstraint
from facto_planner.errors import InputError, Status, unknown_name
from facto_planner.geometry.shapes import Sphere
from facto_planner.geometry.transforms import MAX_COORDINATE
from facto_planner.messages.field_reader import Field, are_plain_floats, frame_of
from facto_planner.messages.geometry import read_placed_shapes, read_pose, read_quaternion, read_vector
from facto_planner.messages.world import known_frame
from facto_planner.scene.scene import Scene

PARAMETERIZATIONS = {"xyz_euler_angles": 0, "rotation_vector": 1}
POSITION_KEYS = "link_name header constraint_region target_point_offset weight"
REGION_KEYS = "primitives primitive_poses meshes mesh_poses"
POINT = Sphere(1e-4)  # MoveIt's default region for a pose goal
LIVE_JOINT = attrgetter("joint_name", "position", "tolerance_below", "tolerance_above")
TOLERANCE_KEYS = [f"absolute_{axis}_axis_tolerance" for axis in "xyz"]


def read_constraints(
    message: Field, scene: Scene, *, as_pilz: bool = False, kinds: Sequence[str] = ("joint", "position", "orientation")
) -> list[Constraint]:
    """All that one Constraints message demands of these `kinds`.

    With `as_pilz`, an empty frame is the planning frame, and a region's one pose needs no shape.
    """
    message.message("joint_constraints position_constraints orientation_constraints visibility_constraints name")
    if len(message["visibility_constraints"].sequence()):
        raise message["visibility_constraints"].error("Visibility constraints are not supported.")
    constraints = []
    readers: dict[str, Callable[[Field, Scene], Constraint]] = {
        "joint": _joint,
        "position": partial(_position, as_pilz=as_pilz),
        "orientation": _orientation,
    }
    for kind in kinds:
        for item in message[f"{kind}_constraints"].items():
            with item.blamed():
                constraints.append(readers[kind](item, scene))
    return constraints


def _joint(message: Field, scene: Scene) -> Constraint:
    if plain := _plain_joint(message.value, scene):
        return plain
    name = message.message("joint_name position tolerance_above tolerance_below weight")["joint_name"]
    if name.text() not in scene.robot.joint_index:
        raise name.error(unknown_name("joint", name.text(), scene.robot.joint_index))
    below, above = (message[f"tolerance_{side}"].number(0, cap=MAX_COORDINATE) for side in ("below", "above"))
    return JointConstraint(name.text(), message["position"].required().number(), below, above)


def _plain_joint(live: Any, scene: Scene) -> Constraint | None:
    """For rclpy's message, if it needs no closer look. Most requests are little else than these."""
    try:
        name, position, below, above = LIVE_JOINT(live)
    except AttributeError:
        return None
    is_plain = type(name) is str and name in scene.robot.joint_index and are_plain_floats((position, below, above))
    if is_plain and 0 <= below <= MAX_COORDINATE and 0 <= above <= MAX_COORDINATE:
        return JointConstraint(name, position, below, above)
    return None


def _position(message: Field, scene: Scene, as_pilz: bool) -> Constraint:
    message.message(POSITION_KEYS)
    link, frame = carried_frame(message["link_name"], scene), known_frame(message, scene)
    if not (frame or as_pilz or isinstance(message.value, dict)):  # in a file an empty frame is the planning frame
        raise frame_of(message).error("It is empty, and MoveIt would not enforce this constraint.")
    region = message["constraint_region"].message(REGION_KEYS)
    offset = read_vector(message["target_point_offset"])
    if as_pilz and [len(region[key].sequence()) for key in REGION_KEYS.split()] == [0, 1, 0, 0]:
        return PositionConstraint(link, [(POINT, read_pose(region["primitive_poses"].items()[0]))], frame, offset)
    region["primitives"].paired_with(region["primitive_poses"])
    region["meshes"].paired_with(region["mesh_poses"])
    if not (shapes := read_placed_shapes(region)):
        raise region.error("It has no primitives or meshes.")
    return PositionConstraint(link, shapes, frame, offset)


def _orientation(message: Field, scene: Scene) -> Constraint:
    message.message(f"link_name header orientation {' '.join(TOLERANCE_KEYS)} parameterization weight")
    link, frame = carried_frame(message["link_name"], scene), known_frame(message, scene)
    target = read_quaternion(message["orientation"].required())
    if abs((length := math.hypot(*target)) - 1) > 1e-3:
        raise message["orientation"].error(f"Its length must be 1 to within 0.001, not {length:.4g}.")
    tolerance = [message[key].number(0, cap=2 * math.pi) for key in TOLERANCE_KEYS]
    by_vector = message["parameterization"].choice(PARAMETERIZATIONS) == "rotation_vector"
    if by_vector and len(set(tolerance)) > 1 and _is_from_humble(message):
        return _in_targets_axes(
            message, OrientationConstraint(link, target, tolerance, frame, "rotation_vector"), scene
        )
    return OrientationConstraint(link, target, tolerance, frame, "rotation_vector" if by_vector else "euler")


def _is_from_humble(field: Field | None) -> bool:
    """Its requests are known by their name for the link whose speed is limited."""
    while field is not None:
        if field["cartesian_speed_end_effector_link"].given:
            return not field["cartesian_speed_limited_link"].given
        field = field.parent
    return False


def _in_targets_axes(message: Field, constraint: OrientationConstraint, scene: Scene) -> Constraint:
    """Humble's meaning of a rotation vector. The target becomes one of the scene's fixed frames."""
    if scene.locate(constraint.frame)[0] not in ("", scene.robot.link_names[0]):
        message.warn("On Humble the tolerances are in the target's axes. In a link's frame the least counts for all.")
        return replace(constraint, tolerance=constraint.tolerance[:, 1].min())
    target = np.eye(4)
    target[:3, :3] = constraint.orientation
    scene.set_frame(message.path, scene.frame_pose(constraint.frame) @ target)
    return replace(constraint, orientation=np.eye(3), frame=message.path)


def carried_frame(field: Field, scene: Scene) -> str:
    """A link, a held object or one of its subframes."""
    name = field.text()
    try:
        if scene.locate(name)[0]:
            return name
    except InputError:
        pass
    subframes = [f"{held.name}/{subframe}" for held in scene.attached.values() for subframe in held.subframes]
    choices = [*scene.robot.links, *scene.attached, *subframes]
    raise field.error(unknown_name("link or attached object", name, choices), Status.INVALID_LINK_NAME)
