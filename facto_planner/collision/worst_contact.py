"""The worst contact of a configuration, with the names and numbers that a user can check."""

from __future__ import annotations

import math
from typing import NamedTuple

from facto_planner.collision.bundles import WORLD
from facto_planner.collision.collision_scene import CollisionScene
from facto_planner.collision.contacts import contacts_at
from facto_planner.collision.depth import Side, deepest_point
from facto_planner.collision.granting import sunk_depth
from facto_planner.collision.model import NO_ALLOWANCES, TOUCHING
from facto_planner.geometry.shapes import Mesh, Part, Plane
from facto_planner.kernels.poses import pose_matrix
from facto_planner.support.values import Array


class NamedContact(NamedTuple):
    """Lengths are in m."""

    names: tuple[str, str]
    point: tuple[float, float, float]  # in the planning frame
    distance: float  # without the padding; 0 or less if they meet
    depth: float  # of the overlap; minus the distance if they are apart
    padding: float  # of the first
    scale: float  # of the first
    min_clearance: float  # that this pair must keep
    has_mesh: bool
    is_depth_known: bool  # well enough to be stated
    can_rest: bool  # it is a held object against an obstacle
    between_links: bool


def worst_contact(collision: CollisionScene, q: Array, min_clearance: float, within: float) -> NamedContact | None:
    """Of the pairs that come `within` this many m of touching, or of the clearance that they must keep."""
    contacts = contacts_at(collision.model, q, spaced_horizon=min_clearance + within, horizon=within)
    if not len(contacts):
        return None
    pairs = collision.model.bodies.pairs[contacts["pair"]]
    worst = int((contacts["gap"] - min_clearance * pairs["spaced"]).argmin())
    contact, pair = contacts[worst].copy(), pairs[worst]
    if len(collision.model.allowances):
        contact = _without_allowances(collision, q, contact, min_clearance + within)
    body, first = collision.bodies[pair["first"]], _body_side(collision, pair["first"])
    if pair["second"] == WORLD:
        second = _obstacle_side(collision, contact["solid"])
    else:
        second = _body_side(collision, pair["second"])

    point, distance = contact["point"][:3].copy(), float(contact["gap"]) + body.padding
    depth = -distance if distance >= 2 * TOUCHING else 0.0
    if distance <= 0:
        depth, point = deepest_point(first, second, point)
    meshes = sum(any(isinstance(part.shape, Mesh) for part in side.parts) for side in (first, second))
    can_rest = body.member.held is not None and pair["second"] == WORLD
    is_depth_known = meshes < 2  # a mesh's depth is that of its deepest triangle, and two triangles have none
    if (
        distance <= 0
        and can_rest
        and meshes
        and (lift := sunk_depth(collision.model, contact["pair"], contact["solid"])) < math.inf
    ):
        depth, is_depth_known = max(lift, 0.0), True
    x, y, z = point.tolist()
    return NamedContact(
        names=(first.name, second.name),
        point=(x, y, z),
        distance=distance,
        depth=depth,
        padding=body.padding,
        scale=body.scale,
        min_clearance=min_clearance * pair["spaced"],
        has_mesh=bool(meshes),
        is_depth_known=is_depth_known,
        can_rest=can_rest,
        between_links=first.is_link and second.is_link,
    )


def _without_allowances(collision: CollisionScene, q: Array, contact: Array, horizon: float) -> Array:
    """The same pair's contact as a user would measure it."""
    bare = contacts_at(collision.model._replace(allowances=NO_ALLOWANCES), q, horizon, horizon)
    same = bare[(bare["pair"] == contact["pair"]) & (bare["solid"] == contact["solid"])]
    return same[same["gap"].argmin()] if len(same) else contact


def _body_side(collision: CollisionScene, index: int) -> Side:
    body, arrays = collision.bodies[index], collision.model.bodies
    frame, record = pose_matrix(collision.model.scratch.frames[body.frame]), arrays.records[index]
    parts = [Part(shape, frame @ body.offset @ pose) for shape, pose in body.geometry.parts]
    solids = arrays.solids[record["first_solid"] : record["end_solid"]]
    return Side(body.member.name, parts, solids, arrays.pool, is_link=body.member.held is None)


def _obstacle_side(collision: CollisionScene, solid: int) -> Side:
    obstacles = collision.model.obstacles
    owner = collision.objects[obstacles.solids["owner"][solid]]
    shape = collision.obstacle_shapes[solid]
    shape = Plane(0, 0, 1, 0) if isinstance(shape, Plane) else shape  # as it is in its solid's frame
    parts, solids = [Part(shape, collision.obstacle_pose(solid))], obstacles.solids[solid : solid + 1]
    return Side(owner.name, parts, solids, obstacles.pool, is_link=owner.name == owner.link)
