"""A link's or held object's shapes with their spheres, in its own frame. A link's are prepared once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple
from functools import lru_cache

import numpy as np

from facto_planner.collision.rules import Member, anatomy_of
from facto_planner.geometry.shapes import Mesh, Part, Shape, Sphere
from facto_planner.geometry.solids import NO_HULLS, lane_blocks, pack_solids
from facto_planner.geometry.spheres import MAX_HULL_COORDINATE, SphereFit, needs_fitting, sphere_fit, stored_fit
from facto_planner.kernels.jit import Progress
from facto_planner.robot.robot import Robot
from facto_planner.support.values import Array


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


def placed_spheres(spheres: Array, pose: Array) -> Array:
    placed = spheres.copy()
    placed[:, :3] = spheres[:, :3] @ pose[:3, :3].T + pose[:3, 3]
    return placed


def prepare_links(robot: Robot, progress: Progress | None = None) -> None:
    """Fit the links' spheres and build their meshes' trees. `progress` is called only if there is fitting to do."""
    solid = [link for link in robot.links.values() if link.parts]
    fitted = [link for link in solid if not anatomy_of(robot).is_fixture(Member(link.name))]
    slow = [link for link in fitted if not robot.sphere_model and any(needs_fitting(shape) for shape, _ in link.parts)]
    for done, link in enumerate(slow):
        if progress:
            progress(done, len(slow), f"spheres of {link.name}")
        link_geometry(robot, link.name)
    if progress and slow:
        progress(len(slow), len(slow), "done")
    for link in fitted:
        link_geometry(robot, link.name)
    for shape, pose in (part for link in solid for part in link.parts if isinstance(part.shape, Mesh)):
        pack_solids([shape], [pose], [0])


def link_geometry(robot: Robot, link: str) -> Geometry:
    """From the robot's own sphere model, if it has one."""
    known, parts = _link_geometries(robot), robot.links[link].parts
    if link not in known:
        if link in robot.sphere_model:
            fits = [stored_fit(shape, rows) for (shape, _), rows in zip(parts, robot.sphere_model[link], strict=True)]
        else:
            fits = [sphere_fit(shape) for shape, _ in parts]
        known[link] = Geometry(parts, fits)
    return known[link]


@lru_cache(maxsize=8)
def _link_geometries(robot: Robot) -> dict[str, Geometry]:
    return {}


def held_geometry(parts: Sequence[Part]) -> Geometry:
    return Geometry(parts, [sphere_fit(shape, quick=True) for shape, _ in parts])


@lru_cache(maxsize=128)
def scaled(geometry: Geometry, scale: float) -> Geometry:
    grown = [_scaled(shape, fit, scale) for shape, fit in zip(geometry.shapes, geometry.fits, strict=True)]
    parts = [Part(shape, pose) for (shape, _), pose in zip(grown, geometry.poses, strict=True)]
    return Geometry(parts, [fit for _, fit in grown])


def _scaled(shape: Shape, fit: SphereFit, scale: float) -> tuple[Shape, SphereFit]:
    """As in MoveIt: a primitive about its centre, and a mesh about the mean of its vertices."""
    centre = np.zeros(3)
    if isinstance(shape, Mesh):
        centre = shape.vertices.mean(axis=0)
        shape = Mesh(centre + (shape.vertices - centre) * scale, shape.triangles)
    else:
        shape = type(shape)(*(length * scale for length in astuple(shape)))
    spheres = fit.spheres * scale
    spheres[:, :3] += centre * (1 - scale)
    hull = centre + (fit.hull - centre) * scale
    return shape, SphereFit(
        spheres, hull if (np.abs(hull) <= MAX_HULL_COORDINATE).all() else hull[:0], fit.concavity * scale
    )
