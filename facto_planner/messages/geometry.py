"""geometry_msgs and shape_msgs. A pose is read as (x, y, z, qx, qy, qz, qw)."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from functools import lru_cache
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from facto_planner.geometry.polygons import MAX_TRIANGLES
from facto_planner.geometry.shapes import Box, Cone, Cylinder, Mesh, Plane, Shape, Sphere
from facto_planner.geometry.transforms import IDENTITY, as_pose
from facto_planner.messages.field_reader import SEQUENCES, Field, are_plain_floats, as_table
from facto_planner.robot.resources import find_resource
from facto_planner.support.values import Array

Pose = tuple[float, ...]
PlacedShape = tuple[Shape, Pose | None]  # None is the origin, and quicker to place
NO_POSE: Pose = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)
LIVE_POSE = attrgetter(*(f"position.{axis}" for axis in "xyz"), *(f"orientation.{axis}" for axis in "xyzw"))
LIVE_TRANSFORM = attrgetter(*(f"translation.{axis}" for axis in "xyz"), *(f"rotation.{axis}" for axis in "xyzw"))

PRIMITIVES: dict[str, type[Shape]] = {"box": Box, "sphere": Sphere, "cylinder": Cylinder, "cone": Cone}
PRIMITIVE_CODES = {"box": 1, "sphere": 2, "cylinder": 3, "cone": 4, "prism": 5}


def read_vector(field: Field) -> list[float]:
    if isinstance(field.value, SEQUENCES):
        return field.numbers(3)
    field.message("x y z")
    return [field[axis].number() for axis in "xyz"]


def read_quaternion(field: Field) -> list[float]:
    if isinstance(field.value, SEQUENCES):
        values = field.numbers(4)
    else:
        field.message("x y z w")
        values = [field[axis].number() for axis in "xyzw"]
        if not field["w"].given:  # ROS 2 would take 1 and ROS 1 would take 0
            values[3] = field["w"].required().number() if any(values) else 1.0
    if math.hypot(*values) < 1e-9:
        raise field.error("It is a zero quaternion; no rotation is (x, y, z, w) = (0, 0, 0, 1).")
    return values


def read_pose(field: Field, position: str = "position", orientation: str = "orientation") -> Pose:
    """A Pose or, with other names for its two parts, a Transform."""
    with suppress(AttributeError):  # live scenes are mostly poses, and arrive with every request
        pose = (LIVE_POSE if position == "position" else LIVE_TRANSFORM)(field.value)
        if are_plain_floats(pose) and math.hypot(*pose[3:]) > 0.5:
            return pose
    if not isinstance(field.value, SEQUENCES):
        field.message(f"{position} {orientation}")
        return (*read_vector(field[position]), *read_quaternion(field[orientation]))
    values = field.numbers()
    if len(values) not in (3, 7):
        raise field.error(f"A pose as a list is x, y, z, or x, y, z, qx, qy, qz, qw, not {len(values)} numbers.")
    return (*values[:3], *read_quaternion(Field(values[3:] or None, None, field.parent, field.key)))


def read_transform(field: Field) -> Pose:
    return read_pose(field, "translation", "rotation")


def as_matrix(pose: Pose) -> Array:
    return IDENTITY if pose == NO_POSE else as_pose(pose)


def is_identity(pose: Array) -> bool:
    """To within rounding. It is mostly exact, which is far quicker to tell."""
    return pose.tobytes() == IDENTITY.tobytes() or np.allclose(pose, IDENTITY)


def read_placed_shapes(message: Field) -> list[PlacedShape]:
    """The shapes of a CollisionObject or a BoundingVolume. Those with no pose lie at the origin."""
    placed: list[PlacedShape] = []
    for shapes_key, poses_key, read in SHAPE_LISTS:
        shapes, poses = message[shapes_key].items(), message[poses_key].items()
        if len(poses) > len(shapes):
            raise message[poses_key].error(f"It has {len(poses)} entries, but {shapes_key} has {len(shapes)}.")
        if 0 < len(poses) < len(shapes):
            message[poses_key].warn(f"The last {len(shapes) - len(poses)} of the {shapes_key} have no pose.")
        for i, shape in enumerate(shapes):
            with shape.blamed():
                pose = read_pose(poses[i]) if i < len(poses) else NO_POSE
                placed.append((read(shape), None if pose == NO_POSE else pose))
    return placed


def _primitive(field: Field) -> Shape:
    kind = field.message("type dimensions polygon")["type"].required().choice(PRIMITIVE_CODES)
    if kind not in PRIMITIVES:
        raise field["type"].error(f"A {kind} is not supported; send it as a mesh.")
    names, sizes = [size.name for size in fields(PRIMITIVES[kind])], field["dimensions"].numbers()
    if len(sizes) < len(names):
        raise field["dimensions"].error(f"A {kind} needs [{', '.join(names)}], not {len(sizes)} numbers.")
    if any(sizes[len(names) :]):
        field["dimensions"].warn(f"A {kind} is [{', '.join(names)}]; further numbers have no effect.")
    with field["dimensions"].blamed():
        return PRIMITIVES[kind](*sizes[: len(names)])


def _plane(field: Field) -> Shape:
    return Plane(*(field if isinstance(field.value, SEQUENCES) else field.message("coef")["coef"]).numbers(4))


def _mesh(field: Field) -> Shape:
    if field["resource"].given:
        return _mesh_resource(field.message("resource scale dimensions"))
    field.message("vertices triangles resource")
    if (count := len(field["triangles"].sequence())) > MAX_TRIANGLES:
        raise field.error(f"{count:,} triangles are more than the limit of {MAX_TRIANGLES:,}.")
    vertices = _rows(field["vertices"], ("x", "y", "z"), read_vector)
    return Mesh(vertices, _rows(field["triangles"], ("vertex_indices",), _triangle))


def _triangle(field: Field) -> list[float]:
    listed = isinstance(field.value, SEQUENCES)
    return (field if listed else field.message("vertex_indices")["vertex_indices"]).numbers(3)


def _rows(field: Field, keys: tuple[str, ...], read: Callable[[Field], list[float]]) -> Array:
    """(n, 3) numbers. Regular rows are converted at once; `read` takes the others, and says what is wrong."""
    rows = field.sequence()
    try:
        if isinstance(rows[0], dict):
            rows = list(map(itemgetter(*keys), rows)) if set(map(len, rows)) == {len(keys)} else ()
        elif not isinstance(rows[0], SEQUENCES):
            rows = list(map(attrgetter(*keys), rows))
    except (LookupError, TypeError, AttributeError):
        rows = ()
    table = as_table(rows, 3)
    return np.array([read(item) for item in field.items()]).reshape(-1, 3) if table is None else table


def _mesh_resource(field: Field) -> Mesh:
    """`dimensions` is MotionBenchMaker's name for the scale."""
    if field["scale"].given and field["dimensions"].given:
        raise field.error("Give either scale or dimensions; both mean the scale.")
    scale, factors = field["scale" if field["scale"].given else "dimensions"], [1.0] * 3
    if scale.given:
        factors = read_vector(scale) if isinstance(scale.value, (dict, *SEQUENCES)) else [scale.number()] * 3
    name = field["resource"].text()
    try:
        path = find_resource(name, field.folder).resolve()
        about = path.stat()
    except (OSError, ValueError, RuntimeError) as error:
        raise field["resource"].error(f"Cannot read the mesh {name}: {getattr(error, 'strerror', error)}") from None
    return _load_mesh(path, tuple(factors), (about.st_ino, about.st_size, about.st_mtime_ns, about.st_ctime_ns))


@lru_cache(maxsize=64)
def _load_mesh(path: Path, scale: tuple[float, ...], _revision: Any) -> Mesh:
    return Mesh.load(path, scale)


SHAPE_LISTS = (
    ("primitives", "primitive_poses", _primitive),
    ("meshes", "mesh_poses", _mesh),
    ("planes", "plane_poses", _plane),
)
