"""What a goal or a path can demand, with MoveIt's meanings. Lengths are metres, angles radians.

`link` is a link, a held object or "object/subframe". `frame` is any frame of the scene; one that the robot carries
moves with it, which is how two hands form a closed chain.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from facto_planner.errors import InputError, unknown_name
from facto_planner.geometry.shapes import Box, Cylinder, Mesh, Sphere, as_parts
from facto_planner.geometry.transforms import as_rotation
from facto_planner.support.values import as_array, as_number, as_positive

PARAMETERIZATIONS = ("euler", "rotation_vector")


@dataclass(frozen=True, eq=False)
class Constraint:
    """The base of all constraints."""

    def _store(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)


@dataclass(frozen=True, eq=False)
class JointConstraint(Constraint):
    """The joint lies within [position - below, position + above]. A continuous joint wraps."""

    joint: str
    position: float
    below: float = 0.0
    above: float = 0.0

    def __post_init__(self) -> None:
        self._store(
            position=as_number(self.position, f"The position for {self.joint}"),
            below=as_number(self.below, f"The tolerance below for {self.joint}", 0),
            above=as_number(self.above, f"The tolerance above for {self.joint}", 0),
        )


@dataclass(frozen=True, eq=False)
class PositionConstraint(Constraint):
    """The point `offset` of the link lies in any one region.

    `regions` is one or a list of (shape, pose in `frame`): boxes, spheres, cylinders, or meshes taken as convex.
    """

    link: str
    regions: Any
    frame: str = ""
    offset: Any = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        what = f"The position constraint on {self.link}"
        self._store(regions=as_parts(self.regions, what), offset=as_array(self.offset, f"{what}: offset", (3,)))
        if not all(isinstance(part.shape, Box | Sphere | Cylinder | Mesh) for part in self.regions):
            raise InputError(f"{what}: a region is a box, a sphere, a cylinder or a mesh.")


@dataclass(frozen=True, eq=False)
class OrientationConstraint(Constraint):
    """The link's rotation from `orientation` (a quaternion or matrix in `frame`) stays within `tolerance`.

    `tolerance` is one angle, one for each of x, y and z, or three (lower, upper) rows; pi or more leaves an axis free.
    "euler" splits the rotation as Rx Ry Rz in the target's axes, with the pitch within 90 degrees; its ranges may
    pass pi. "rotation_vector" uses the axes of `frame`.
    """

    link: str
    orientation: Any  # stored as a 3 x 3 matrix
    tolerance: Any = 1e-3  # stored as (3, 2)
    frame: str = ""
    parameterization: str = "euler"

    def __post_init__(self) -> None:
        what = f"The orientation constraint on {self.link}"
        if self.parameterization not in PARAMETERIZATIONS:
            raise unknown_name("parameterization", self.parameterization, PARAMETERIZATIONS)
        bounds = as_array(self.tolerance, f"{what}: tolerance")
        if bounds.shape in ((), (3,)):
            bounds = np.outer(np.broadcast_to(bounds, 3), [-1, 1])
        if bounds.shape != (3, 2) or (bounds[:, 0] > bounds[:, 1]).any():
            raise InputError(f"{what}: a tolerance is one or three angles of at least 0, or three (lower, upper) rows.")
        if self.parameterization == "rotation_vector" and math.hypot(*np.clip(0, *bounds.T)) > math.pi:
            raise InputError(f"{what}: no rotation vector is longer than pi, so none lies within these ranges.")
        orientation = as_rotation(self.orientation, what)
        orientation.flags.writeable = bounds.flags.writeable = False
        self._store(orientation=orientation, tolerance=bounds)


@dataclass(frozen=True, eq=False)
class KeepDistance(Constraint):
    """Two links stay as far apart as they start."""

    link: str
    other: str
    tolerance: float = 0.002

    def __post_init__(self) -> None:
        self._store(tolerance=as_positive(self.tolerance, "KeepDistance's tolerance"))


@dataclass(frozen=True, eq=False)
class KeepRelativePose(Constraint):
    """`link` keeps the pose that it starts with in the frame of `other`, as when two hands carry one object."""

    link: str
    other: str
    position_tolerance: float = 0.002
    angle_tolerance: float = 0.01

    def __post_init__(self) -> None:
        for name in ("position_tolerance", "angle_tolerance"):
            self._store(**{name: as_positive(getattr(self, name), f"KeepRelativePose's {name}")})


@dataclass(frozen=True, eq=False)
class KeepUpright(Constraint):
    """From how it starts, the link tilts by at most `tolerance` about each level axis. It may turn freely."""

    link: str
    tolerance: float = 0.05

    def __post_init__(self) -> None:
        self._store(tolerance=as_positive(self.tolerance, "KeepUpright's tolerance", math.pi / 2))
