"""A contact in words and numbers. coal measures its depth, which the kernels never need."""

from __future__ import annotations

from typing import Any, NamedTuple

import coal
import numpy as np

from facto_planner.geometry.mesh_queries import nearest_leaves
from facto_planner.geometry.shapes import Box, Cells, Cone, Cylinder, Mesh, Part, Plane, Sphere
from facto_planner.geometry.solids import Pool
from facto_planner.geometry.transforms import as_pose, inverse
from facto_planner.kernels.poses import pose_matrix
from facto_planner.result import Fault
from facto_planner.scene.collision import CollisionScene
from facto_planner.scene.proximity import FINE, contacts_at
from facto_planner.values import Array

TOUCHING = 1e-5  # m: nearer than this counts as contact
NEAREST_TRIANGLES, NEAREST_CELLS, NEAREST_PARTS = 200, 8, 16  # around the contact, that are handed to coal


class _Side(NamedTuple):
    """One of the two things in contact."""

    name: str
    parts: list[Part]  # in the planning frame
    solids: Array  # one for each part
    pool: Pool
    is_link: bool


def describe_contact(collision: CollisionScene, q: Array, clearance: float, within: float) -> Fault | None:
    """The worst contact that comes `within` this much of touching, or of the demanded clearance, as a clause."""
    model = collision.model
    contacts = model.contacts[: contacts_at(model, q, clearance + within, within)]
    if not len(contacts):
        return None
    checks = model.bodies.checks[contacts["check"]]
    worst = int((contacts["gap"] - clearance * checks["spaced"]).argmin())
    contact, check = contacts[worst], checks[worst]
    body, first = collision.bodies[check["first"]], _body_side(collision, check["first"])
    if check["second"] >= 0:
        second = _body_side(collision, check["second"])
    else:
        second = _obstacle_side(collision, contact["solid"])
    own = f"the held {first.name}" if first.name == second.name else first.name
    own += f", scaled by {body.scale:g}," if body.scale != 1 else ""
    other = f"the obstacle {second.name}" if first.name == second.name else second.name

    point, distance = contact["point"][:3].copy(), float(contact["gap"]) + body.padding
    if distance <= 0:
        depth, point = _deepest(first, second, point)
        meshes = [any(isinstance(part.shape, Mesh) for part in side.parts) for side in (first, second)]
        words = f"{own} and {other} collide" if depth > 1e-6 or any(meshes) else f"{own} touches {other}"
        # A mesh's depth is that of its deepest triangle. Two triangles have no depth that anyone could measure.
        words += f", {depth * 1e3:.3g} mm deep" if depth > 1e-6 and not all(meshes) else ""
    elif distance < 2 * TOUCHING:  # where a proof stops on its way into an obstacle
        depth, words = 0.0, f"{own} touches {other}"
    else:
        demanded = clearance * check["spaced"]
        depth, words = -distance, _nearness_words(own, other, distance, body.padding, demanded)
    if distance < 2 * TOUCHING and first.is_link and second.is_link:
        words += " (if they may touch, allow that pair in the SRDF or the collision matrix)"
    x, y, z = point.tolist()
    positions = dict(zip(collision.chain.names, q.tolist(), strict=True))
    return Fault(words, (first.name, second.name), (x, y, z), depth, positions=positions)


def _nearness_words(own: str, other: str, distance: float, padding: float, clearance: float) -> str:
    demands = [f"its padding is {padding * 1e3:g} mm"] if padding else []
    demands += [f"min_clearance is {clearance * 1e3:g} mm"] if clearance else []
    if demands and distance >= FINE * (padding + clearance):  # where a proof stops on its way in
        return f"{own} is down to {distance * 1e3:.3g} mm from {other}, with nothing to spare: {' and '.join(demands)}"
    return ", and ".join([f"{own} is only {distance * 1e3:.3g} mm from {other}", *demands])


def _body_side(collision: CollisionScene, index: int) -> _Side:
    body, arrays = collision.bodies[index], collision.model.bodies
    frame, record = pose_matrix(collision.model.frames[body.frame]), arrays.records[index]
    parts = [Part(shape, frame @ body.offset @ pose) for shape, pose in body.geometry.parts]
    solids = arrays.solids[record["first_solid"] : record["end_solid"]]
    return _Side(body.member.name, parts, solids, arrays.pool, is_link=body.member.held is None)


def _obstacle_side(collision: CollisionScene, solid: int) -> _Side:
    field = collision.model.field
    owner = collision.objects[field.solids["owner"][solid]]
    parts, solids = [collision.obstacle_parts[solid]], field.solids[solid : solid + 1]
    return _Side(owner.name, parts, solids, field.pool, is_link=owner.name == owner.link)


def _deepest(first: _Side, second: _Side, near: Array) -> tuple[float, Array]:
    request, found = coal.CollisionRequest(), [(0.0, near)]
    request.num_max_contacts = NEAREST_TRIANGLES
    others = _coal_objects(second, near)
    for own in _coal_objects(first, near):
        for other in others:
            result = coal.CollisionResult()
            contacts = map(result.getContact, range(coal.collide(*own, *other, request, result)))
            found += [(abs(c.penetration_depth), np.array(c.pos)) for c in contacts if np.isfinite(c.pos).all()]
    return max(found, key=lambda item: item[0])


def _coal_objects(side: _Side, near: Array) -> list[tuple[Any, Any]]:
    points = [(inverse(part.pose) @ np.append(near, 1))[:3] for part in side.parts]
    outside = (np.abs(points - side.solids["centre"][:, :3]) - side.solids["half"][:, :3]).max(axis=1)
    pieces = [piece for i in outside.argsort()[:NEAREST_PARTS] for piece in _coal_shapes(side, int(i), points[i])]
    return [(shape, coal.Transform3s(pose[:3, :3].copy(), pose[:3, 3].copy())) for shape, pose in pieces]


def _coal_shapes(side: _Side, index: int, near: Array) -> list[tuple[Any, Array]]:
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
