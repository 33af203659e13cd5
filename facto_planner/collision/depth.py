"""How deeply two things overlap. coal measures it for messages; the kernels never need it."""

from __future__ import annotations

from typing import Any, NamedTuple

import coal
import numpy as np

from facto_planner.geometry.mesh_queries import nearest_leaves
from facto_planner.geometry.shapes import Box, Cells, Cone, Cylinder, Mesh, Part, Plane, Sphere
from facto_planner.geometry.solids import Pool
from facto_planner.geometry.transforms import as_pose, inverse
from facto_planner.support.values import Array

NEAREST_TRIANGLES, NEAREST_CELLS, NEAREST_PARTS = 200, 8, 16  # around the contact, that are handed to coal


class Side(NamedTuple):
    """One of the two things in contact."""

    name: str
    parts: list[Part]  # in the planning frame
    solids: Array  # one for each part
    pool: Pool
    is_link: bool


def deepest_point(first: Side, second: Side, near: Array) -> tuple[float, Array]:
    """The depth in m and its point, among the pieces around the point `near`; 0 and `near` if coal finds none."""
    request, found = coal.CollisionRequest(), [(0.0, near)]
    request.num_max_contacts = NEAREST_TRIANGLES
    others = _coal_objects(second, near)
    for own in _coal_objects(first, near):
        for other in others:
            result = coal.CollisionResult()
            contacts = map(result.getContact, range(coal.collide(*own, *other, request, result)))
            found += [(abs(c.penetration_depth), np.array(c.pos)) for c in contacts if np.isfinite(c.pos).all()]
    return max(found, key=lambda item: item[0])


def _coal_objects(side: Side, near: Array) -> list[tuple[Any, Any]]:
    points = [(inverse(part.pose) @ np.append(near, 1))[:3] for part in side.parts]
    outside = (np.abs(points - side.solids["centre"][:, :3]) - side.solids["half"][:, :3]).max(axis=1)
    pieces = [piece for i in outside.argsort()[:NEAREST_PARTS] for piece in _coal_shapes(side, int(i), points[i])]
    return [(shape, coal.Transform3s(pose[:3, :3].copy(), pose[:3, 3].copy())) for shape, pose in pieces]


def _coal_shapes(side: Side, index: int, near: Array) -> list[tuple[Any, Array]]:
    """One part's. `near` is in its frame."""
    shape, pose = side.parts[index]

    def nearest(count: int) -> Array:
        leaves = nearest_leaves(side.pool, side.solids, index, near, count)
        return leaves[leaves >= 0]

    if isinstance(shape, Cells):
        return [(coal.Box(*[shape.sides[i]] * 3), pose @ as_pose(shape.centres[i])) for i in nearest(NEAREST_CELLS)]
    if isinstance(shape, Mesh):
        mesh = coal.BVHModelOBBRSS()
        mesh.beginModel(0, 0)
        for triangle in shape.vertices[shape.triangles[nearest(NEAREST_TRIANGLES)]]:
            mesh.addTriangle(*triangle)
        mesh.endModel()
        return [(mesh, pose)]
    if isinstance(shape, Plane):
        return [(coal.Plane(shape.a, shape.b, shape.c, -shape.d), pose)]
    if isinstance(shape, Cylinder | Cone):
        return [(getattr(coal, type(shape).__name__)(shape.radius, shape.height), pose)]
    assert isinstance(shape, Box | Sphere)
    return [(coal.Box(shape.x, shape.y, shape.z) if isinstance(shape, Box) else coal.Sphere(shape.radius), pose)]
