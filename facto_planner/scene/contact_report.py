"""A contact in words and numbers. coal measures its depth, which the kernels never need."""

from __future__ import annotations

from typing import Any

import coal
import numpy as np

from facto_planner.geometry.shapes import Box, Cells, Cone, Cylinder, Mesh, Part, Plane, Sphere
from facto_planner.geometry.transforms import as_pose, inverse
from facto_planner.kernels.poses import pose_matrix
from facto_planner.result import Fault
from facto_planner.scene.collision import CollisionScene
from facto_planner.scene.proximity import contacts_at
from facto_planner.values import Array

TOUCHING = 1e-5  # m: nearer than this counts as contact
NEAREST_PIECES = 200  # triangles or cells around the contact that are handed to coal


def describe_contact(collision: CollisionScene, q: Array, clearance: float, within: float) -> Fault | None:
    """The worst contact that comes `within` this much of touching, or of the demanded clearance, as a clause."""
    model = collision.model
    contacts = model.contacts[: contacts_at(model, q, clearance + within, within)]
    if not len(contacts):
        return None
    checks = model.bodies.checks[contacts["check"]]
    worst = int((contacts["gap"] - clearance * checks["spaced"]).argmin())
    contact, check = contacts[worst], checks[worst]
    first, own_parts = _placed_body(collision, check["first"])
    if check["second"] >= 0:
        second, other_parts = _placed_body(collision, check["second"])
    else:
        second = collision.objects[model.field.solids["owner"][contact["solid"]]].name
        other_parts = [collision.obstacle_parts[contact["solid"]]]

    point, gap = contact["point"][:3].copy(), float(contact["gap"])
    if gap <= 0:
        depth, point = _deepest(own_parts, other_parts, point)
        words = (
            f"{first} and {second} collide, {depth * 1e3:.3g} mm deep" if depth > 1e-6 else f"{first} touches {second}"
        )
    elif gap < 2 * TOUCHING:  # where a proof stops on its way into an obstacle
        depth, words = 0.0, f"{first} touches {second}"
    else:
        depth, words = -gap, f"{first} is only {gap * 1e3:.3g} mm from {second}"
        words += f", and min_clearance is {clearance * 1e3:g} mm" if clearance and check["spaced"] else ""
    x, y, z = point.tolist()
    return Fault(
        words, (first, second), (x, y, z), depth, positions=dict(zip(collision.chain.names, q.tolist(), strict=True))
    )


def _placed_body(collision: CollisionScene, index: int) -> tuple[str, list[Part]]:
    body = collision.bodies[index]
    frame = pose_matrix(collision.model.frames[body.frame])
    parts = [Part(shape, frame @ body.offset @ pose) for shape, pose in body.geometry.parts]
    return body.name, parts


def _deepest(first: list[Part], second: list[Part], near: Array) -> tuple[float, Array]:
    request, found = coal.CollisionRequest(), [(0.0, near)]
    request.num_max_contacts = NEAREST_PIECES
    others = _coal_objects(second, near)
    for own in _coal_objects(first, near):
        for other in others:
            result = coal.CollisionResult()
            for i in range(coal.collide(*own, *other, request, result)):
                contact = result.getContact(i)
                found += (
                    [(abs(contact.penetration_depth), np.array(contact.pos))] if np.isfinite(contact.pos).all() else []
                )
    return max(found, key=lambda item: item[0])


def _coal_objects(parts: list[Part], near: Array) -> list[tuple[Any, Any]]:
    if len(parts) > 16:  # a link made of spheres
        parts = sorted(parts, key=lambda part: float(np.linalg.norm(part.pose[:3, 3] - near)))[:16]
    pieces = [piece for part in parts for piece in _coal_shapes(part, (inverse(part.pose) @ np.append(near, 1))[:3])]
    return [(shape, coal.Transform3s(pose[:3, :3].copy(), pose[:3, 3].copy())) for shape, pose in pieces]


def _coal_shapes(part: Part, near: Array) -> list[tuple[Any, Array]]:
    """`near` is in the shape's frame."""
    shape, pose = part
    if isinstance(shape, Cells):
        cells = _smallest(np.abs(shape.centres - near).max(axis=1) - shape.sides / 2, 8)
        return [(coal.Box(*[shape.sides[i]] * 3), pose @ as_pose(shape.centres[i])) for i in cells]
    if isinstance(shape, Mesh):
        corners = shape.vertices[shape.triangles]
        outside = np.maximum(corners.min(axis=1) - near, near - corners.max(axis=1)).max(axis=1)
        mesh = coal.BVHModelOBBRSS()
        mesh.beginModel(0, 0)
        for triangle in corners[_smallest(outside, NEAREST_PIECES)]:
            mesh.addTriangle(*triangle)
        mesh.endModel()
        return [(mesh, pose)]
    if isinstance(shape, Plane):
        return [(coal.Plane(shape.a, shape.b, shape.c, -shape.d), pose)]
    if isinstance(shape, Cylinder | Cone):
        return [(getattr(coal, type(shape).__name__)(shape.radius, shape.height), pose)]
    assert isinstance(shape, Box | Sphere)
    return [(coal.Box(shape.x, shape.y, shape.z) if isinstance(shape, Box) else coal.Sphere(shape.radius), pose)]


def _smallest(values: Array, count: int) -> Array:
    return np.argpartition(values, count)[:count] if len(values) > count else np.arange(len(values))
