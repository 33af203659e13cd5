"""Common tasks, each as a list of constraints."""

from __future__ import annotations

from typing import Any

import numpy as np

from facto_planner.constraints.kinds import Constraint, OrientationConstraint, PositionConstraint
from facto_planner.errors import InputError
from facto_planner.geometry.shapes import Box, Cylinder, Sphere
from facto_planner.geometry.transforms import PoseLike, as_pose, z_along
from facto_planner.support.values import Array, as_array

UNBOUNDED = 1e3  # m: the length of a plane or a line


def at_pose(
    link: str, pose: PoseLike, frame: str = "", position_tolerance: float = 1e-4, angle_tolerance: Any = 1e-3
) -> list[Constraint]:
    """The link is at `pose`. Given only (x, y, z), its orientation is free."""
    target = as_pose(pose, f"The pose for {link}")
    position = PositionConstraint(link, (Sphere(position_tolerance), target[:3, 3]), frame)
    if np.shape(pose) == (3,):
        return [position]
    return [position, OrientationConstraint(link, target[:3, :3], angle_tolerance, frame)]


def in_pose_range(link: str, pose: PoseLike, ranges: Any, frame: str = "") -> list[Constraint]:
    """The paper's six-row task: (lower, upper) for x, y, z, then for the XYZ Euler angles, all relative to `pose`."""
    target, bounds = as_pose(pose, f"The pose for {link}"), as_array(ranges, f"The pose range for {link}", (6, 2))
    if (bounds[:, 0] > bounds[:, 1]).any():
        raise InputError(f"The pose range for {link} has a lower bound above its upper bound.")
    region = Box(*(bounds[:3, 1] - bounds[:3, 0])), target @ as_pose(bounds[:3].mean(axis=1))
    return [PositionConstraint(link, region, frame), OrientationConstraint(link, target[:3, :3], bounds[3:], frame)]


def on_plane(link: str, point: Any, normal: Any, frame: str = "", tolerance: float = 0.002) -> list[Constraint]:
    """The link's origin is within `tolerance` of the plane through `point`."""
    return [PositionConstraint(link, (Box(UNBOUNDED, UNBOUNDED, 2 * tolerance), _along(point, normal)), frame)]


def on_line(link: str, point: Any, direction: Any, frame: str = "", tolerance: float = 0.002) -> list[Constraint]:
    """The link's origin is within `tolerance` of the line through `point`."""
    return [PositionConstraint(link, (Cylinder(UNBOUNDED, tolerance), _along(point, direction)), frame)]


def _along(point: Any, direction: Any) -> Array:
    axis = as_array(direction, "A direction", (3,))
    if not axis.any():
        raise InputError("A direction must not be zero.")
    return as_pose(as_array(point, "A point", (3,))) @ z_along(axis)
