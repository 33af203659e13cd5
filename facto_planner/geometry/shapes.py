"""The shapes of links and obstacles. Each is immutable, in metres, and centred on its own frame."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np

from facto_planner.errors import InputError
from facto_planner.geometry.mesh_files import read_mesh
from facto_planner.geometry.polygons import MAX_TRIANGLES
from facto_planner.geometry.transforms import IDENTITY, MAX_COORDINATE, as_pose
from facto_planner.support.storage import digest
from facto_planner.support.values import Array, as_array, as_number, as_positive

MAX_CELLS = 20_000_000
SMALLEST_LIKELY_MESH = 0.005  # m along its longest side
LARGEST_LIKELY_MESH = 10.0  # m


@dataclass(frozen=True, eq=False)
class Shape:
    """The base of all shapes."""

    @cached_property
    def key(self) -> str:
        """Equal for shapes with the same content."""
        values = (np.asarray(getattr(self, field.name), order="C") for field in fields(self))
        return digest(type(self).__name__, *(hashlib.sha256(value.data).digest() for value in values))  # with no copy

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences on what is likely a mistake in the shape or its file."""
        return ()

    def __getstate__(self) -> dict[str, Any]:
        """The search tree that the planner keeps here is larger than the shape, and is found again by content."""
        return {name: value for name, value in vars(self).items() if name != "tree"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Arrays come out of a pickle or a deep copy writable."""
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        self._store(**state)

    def _store(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)


@dataclass(frozen=True, eq=False)
class Primitive(Shape):
    """A convex solid given by a few lengths. A length of zero makes it flat, and it still collides."""

    def __post_init__(self) -> None:
        for field in fields(self):
            what = f"A {type(self).__name__.lower()}'s {field.name}"
            self._store(**{field.name: as_number(getattr(self, field.name), what, 0, MAX_COORDINATE)})

    @property
    def half_extents(self) -> tuple[float, float, float]:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Box(Primitive):
    """Full side lengths."""

    x: float
    y: float
    z: float

    @property
    def half_extents(self) -> tuple[float, float, float]:
        return self.x / 2, self.y / 2, self.z / 2


@dataclass(frozen=True, eq=False)
class Sphere(Primitive):
    radius: float

    @property
    def half_extents(self) -> tuple[float, float, float]:
        return self.radius, self.radius, self.radius


@dataclass(frozen=True, eq=False)
class _Round(Primitive):
    height: float
    radius: float

    @property
    def half_extents(self) -> tuple[float, float, float]:
        return self.radius, self.radius, self.height / 2


class Cylinder(_Round):
    """Along z. Height comes first, as in MoveIt."""


class Cone(_Round):
    """Along z, with its tip at +height / 2."""


@dataclass(frozen=True, eq=False)
class Plane(Shape):
    """The sheet a x + b y + c z + d = 0. As in MoveIt it has no inside."""

    a: float
    b: float
    c: float
    d: float

    def __post_init__(self) -> None:
        coefficients = as_array([self.a, self.b, self.c, self.d], "A plane's coefficients", (4,))
        length = math.hypot(*coefficients[:3])
        if not length > abs(coefficients[3]) / MAX_COORDINATE:
            raise InputError("A plane's normal (a, b, c) must not be zero.")
        self._store(**dict(zip("abcd", (coefficients / length).tolist(), strict=True)))


@dataclass(frozen=True, eq=False)
class Mesh(Shape):
    """A surface of triangles, which may be open or non-convex. As in MoveIt only the surface collides."""

    vertices: Array  # (n, 3) in m
    triangles: Array  # (m, 3) indices into vertices
    _file_warnings: ClassVar[tuple[str, ...]] = ()  # `load` gives a mesh its own; they are no part of its content

    def __post_init__(self) -> None:
        vertices = as_array(self.vertices, "A mesh's vertices", (-1, 3))
        triangles = as_array(self.triangles, "A mesh's triangles", (-1, 3))
        if not 0 < len(triangles) <= MAX_TRIANGLES:
            raise InputError(f"A mesh needs 1 to {MAX_TRIANGLES:,} triangles, not {len(triangles):,}.")
        if triangles.min() < 0 or triangles.max() >= len(vertices) or (triangles % 1).any():
            raise InputError(f"A mesh's triangles must be whole vertex indices from 0 to {len(vertices) - 1}.")
        if np.abs(vertices).max() > MAX_COORDINATE:
            raise InputError(f"A mesh has a vertex more than {MAX_COORDINATE:g} m from its origin.")
        indices = triangles.astype(np.int32)
        indices.flags.writeable = False
        self._store(vertices=vertices, triangles=indices)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What the mesh lacks of its file, and a size that suggests the wrong unit."""
        size = float(np.ptp(self.vertices, axis=0).max())
        if size > LARGEST_LIKELY_MESH:
            doubt = f"The mesh is {size:.4g} m long. If it is in millimetres, give it a scale of 0.001."
        elif size < SMALLEST_LIKELY_MESH:
            doubt = f"The mesh is only {size * 1e3:.2g} mm long. If it was in metres already, give it no scale."
        else:
            return self._file_warnings
        return (*self._file_warnings, doubt)

    @classmethod
    def load(cls, path: str | Path, scale: Any = 1.0) -> Mesh:
        """Read an STL, OBJ, DAE or PLY file. `scale` is one factor, or one for each axis."""
        factors = as_array(scale, f"The scale of {path}")
        if factors.shape not in ((), (3,)) or not factors.all():
            raise InputError(f"The scale of {path} must be one or three numbers, none of them zero.")
        file = read_mesh(Path(path))
        unit, unit_warnings = _unit_to_apply(file.unit, factors)
        try:
            mesh = cls(file.vertices * unit * factors, file.triangles)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        mesh._store(_file_warnings=file.warnings + unit_warnings)
        return mesh


def _unit_to_apply(unit: float, scale: Array) -> tuple[float, tuple[str, ...]]:
    """MoveIt's collision checks ignore a Collada unit, so a scale that is nearer the unit than 1 stands in for it."""
    if math.isclose(unit, 1, rel_tol=1e-6):
        return 1.0, ()
    declared = f"The mesh's file declares a unit of {unit:g} m"
    if (np.abs(np.log(np.abs(scale) / unit)) < np.abs(np.log(np.abs(scale)))).all():
        return 1.0, (f"{declared}, and its scale converts it too. As in MoveIt, only the scale is applied.",)
    return unit, (f"{declared}, which is applied. MoveIt's own collision checks ignore it.",)


@dataclass(frozen=True, eq=False)
class Cells(Shape):
    """Solid cubes along the frame's axes: the occupied leaves of an octomap, or a point cloud."""

    centres: Array  # (n, 3) in m
    sides: Array  # (n,) in m, or one length for all

    def __post_init__(self) -> None:
        centres, sides = as_array(self.centres, "Cell centres", (-1, 3)), as_array(self.sides, "Cell sides")
        if len(centres) > MAX_CELLS:
            raise InputError(f"{len(centres):,} cells are more than the limit of {MAX_CELLS:,}.")
        if sides.shape not in ((), (len(centres),)) or (sides <= 0).any():
            raise InputError("Cell sides must be one length above 0, or one for each cell.")
        if max(centres.max(initial=0), -centres.min(initial=0), sides.max(initial=0)) > MAX_COORDINATE:
            raise InputError(f"A cell is more than {MAX_COORDINATE:g} m from its origin.")
        self._store(centres=centres, sides=as_array(np.broadcast_to(sides, len(centres)), "Cell sides"))

    @classmethod
    def from_points(cls, points: Any, resolution: float = 0.01) -> Cells:
        """The cells of a grid that hold at least one of the (n, 3) points."""
        from facto_planner.geometry.cubes import occupied_centres  # numba is slow to import, and shapes do without it

        side = as_positive(resolution, "A point cloud's resolution")
        cloud = as_array(points, "A point cloud", (-1, 3))
        return cls(occupied_centres(cloud, side), np.array(side))


class Part(NamedTuple):
    """A shape and its 4 x 4 pose in the frame of its link or object."""

    shape: Shape
    pose: Array = IDENTITY


def as_parts(shapes: Any, what: str) -> tuple[Part, ...]:
    """Accept a shape, a (shape, pose) pair, or a list of either."""
    if isinstance(shapes, Shape) or _is_placed_shape(shapes):
        shapes = [shapes]
    if not isinstance(shapes, Iterable) or not (items := list(shapes)):
        raise InputError(f"{what} needs at least one shape.")
    if not all(isinstance(item, Shape) or _is_placed_shape(item) for item in items):
        raise InputError(f"{what} needs shapes such as Box(x, y, z), or (shape, pose) pairs.")
    return tuple(
        Part(item) if isinstance(item, Shape) else Part(item[0], as_pose(item[1], f"{what}: a shape's pose"))
        for item in items
    )


def _is_placed_shape(item: Any) -> bool:
    if not isinstance(item, tuple | list) or len(item) != 2 or not isinstance(item[0], Shape):
        return False
    return not isinstance(item[1], Shape) and not _is_placed_shape(item[1])
