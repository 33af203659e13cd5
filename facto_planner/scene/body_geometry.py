"""A link's or held object's shapes with their spheres, in its own frame. A link's are prepared once."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from facto_planner.geometry.shapes import Box, Cone, Cylinder, Mesh, Part, Shape, Sphere
from facto_planner.geometry.solids import NO_HULLS, lane_blocks
from facto_planner.geometry.spheres import SphereFit, convex_hull, sphere_fit
from facto_planner.robot.robot import Robot
from facto_planner.values import Array


class Geometry:
    """Attributes:
    parts, fits: The shapes, and each one's spheres.
    poses: (parts, 4, 4).
    spheres: All of them, (n, 5) as in SphereFit.
    hulls: Each part's hull vertices, as blocks of Lanes.
    """

    def __init__(self, parts: Sequence[Part], fits: Sequence[SphereFit]) -> None:
        self.parts, self.fits = parts, fits
        self.shapes, self.poses = [part.shape for part in parts], np.array([part.pose for part in parts])
        self.spheres = np.vstack(
            [placed_spheres(fit.spheres, pose) for fit, pose in zip(fits, self.poses, strict=True)]
        )
        self.hulls = [lane_blocks(fit.hull) if len(fit.hull) else NO_HULLS for fit in fits]
        self.all_spheres = all(isinstance(shape, Sphere) for shape in self.shapes)
        self.has_primitive = not all(isinstance(shape, Sphere | Mesh) for shape in self.shapes)


def placed_spheres(spheres: Array, pose: Array) -> Array:
    placed = spheres.copy()
    placed[:, :3] = spheres[:, :3] @ pose[:3, :3].T + pose[:3, 3]
    return placed


@lru_cache(maxsize=8)
def link_geometries(robot: Robot) -> dict[str, Geometry]:
    """Of the links that have collision shapes."""
    links = [link for link in robot.links.values() if link.parts]
    return {link.name: Geometry(link.parts, _link_fits(robot, link.name)) for link in links}


def _link_fits(robot: Robot, link: str) -> list[SphereFit]:
    """From the robot's own sphere model, if it has one."""
    shapes = [part.shape for part in robot.links[link].parts]
    if link not in robot.sphere_model:
        return [sphere_fit(shape) for shape in shapes]
    return [SphereFit(rows, *convex_hull(shape)) for shape, rows in zip(shapes, robot.sphere_model[link], strict=True)]


def held_geometry(parts: Sequence[Part]) -> Geometry:
    return Geometry(parts, [sphere_fit(shape, quick=True) for shape, _ in parts])


@lru_cache(maxsize=128)
def enlarged(geometry: Geometry, padding: float, scale: float) -> Geometry:
    grown = [_grow(shape, fit, padding, scale) for shape, fit in zip(geometry.shapes, geometry.fits, strict=True)]
    parts = [Part(shape, pose) for (shape, _), pose in zip(grown, geometry.poses, strict=True)]
    return Geometry(parts, [fit for _, fit in grown])


def _grow(shape: Shape, fit: SphereFit, padding: float, scale: float) -> tuple[Shape, SphereFit]:
    """As MoveIt does: a primitive grows on every side, and a mesh's vertices move away from their mean."""
    centre, moved = np.zeros(3), padding * math.sqrt(3)  # no point moves farther than this after scaling
    if isinstance(shape, Mesh):
        centre, moved = shape.vertices.mean(axis=0), padding
        offsets = shape.vertices - centre
        lengths = np.maximum(np.linalg.norm(offsets, axis=1, keepdims=True), 1e-12)
        shape = Mesh(centre + offsets * (scale + padding / lengths), shape.triangles)
    elif isinstance(shape, Box):
        shape = Box(*(2 * (half * scale + padding) for half in shape.half_extents))
    elif isinstance(shape, Sphere):
        shape, moved = Sphere(shape.radius * scale + padding), padding
    elif isinstance(shape, Cylinder | Cone):
        shape = type(shape)(shape.height * scale + 2 * padding, shape.radius * scale + padding)
    spheres = fit.spheres * scale + [*(centre * (1 - scale)), moved, 0 if isinstance(shape, Sphere) else moved]
    return shape, SphereFit(spheres, *convex_hull(shape))
