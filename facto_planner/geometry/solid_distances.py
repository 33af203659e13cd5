"""The distance between two solids on their true geometry, and whether one lies inside the other."""

from __future__ import annotations

import math
from typing import NamedTuple

from facto_planner.geometry.convex import HULL_ROUNDING, Convex, convex_distance
from facto_planner.geometry.mesh_queries import is_inside_mesh, is_near_mesh
from facto_planner.geometry.solids import BOX, CELLS, HULL, MESH, PLANE, TRIANGLE, Pool, Solid, Solids
from facto_planner.geometry.tree import box_distance
from facto_planner.kernels.jit import Ints, inlined, inner
from facto_planner.kernels.poses import Pose, norm, place, rotate, shifted, unplace
from facto_planner.kernels.registers import Vec, load, new_stack, vec
from facto_planner.kernels.watch import must_stop

WHOLE = -1  # in place of a node: a primitive, or a mesh's convex hull
PLANE_PATCH = 2e3  # m: half the side of the square of a plane that is measured, centred under the other solid


class Placed(NamedTuple):
    """A solid at a pose in the planning frame, with the pool that it points into."""

    pool: Pool
    solids: Solids
    number: int  # its place in `solids`: numba cannot keep a record in a tuple
    pose: Pose


@inlined
def solid_of(placed: Placed) -> Solid:
    return placed.solids[placed.number]


@inlined
def _top(solid: Solid) -> int:
    return WHOLE if solid.kind < MESH or solid.end_hull > solid.first_hull else solid.root


@inner
def _piece(placed: Placed, index: int, toward: Vec) -> tuple[Convex, float]:
    """A convex piece around a node, and about how far it stands off the true geometry (0 if it is exact)."""
    solid, pose = solid_of(placed), placed.pose
    half = load(solid.half, 0)
    if solid.kind == PLANE:
        under = rotate(pose, unplace(pose, toward) * vec(1.0, 1.0, 0.0))
        return Convex(BOX, shifted(pose, under), vec(PLANE_PATCH, PLANE_PATCH, 0.0), index, index), 0.0
    if index == WHOLE:
        if solid.kind < MESH:
            return Convex(solid.kind, pose, half, index, index), 0.0
        return Convex(HULL, pose, half, solid.first_hull, solid.end_hull), solid.concavity + 1e-9
    node = placed.pool.nodes[index]
    half = load(node.half, 0)
    if node.child or solid.kind == CELLS:
        box = Convex(BOX, shifted(pose, rotate(pose, load(node.centre, 0))), half, index, index)
        return box, norm(half) + 1e-9 if node.child else 0.0
    return Convex(TRIANGLE, pose, half, solid.first_triangle + node.item, index), 0.0


@inlined
def _children(placed: Placed, index: int, toward: Vec) -> tuple[int, int]:
    """The two nodes below, the one nearer to a point last. A tree of one leaf gives that leaf twice."""
    nodes, local = placed.pool.nodes, unplace(placed.pose, toward)
    index = solid_of(placed).root if index == WHOLE else index
    child = index + nodes[index].child
    if child == index:
        return index, index
    one, other = norm(load(nodes[child].centre, 0) - local), norm(load(nodes[child + 1].centre, 0) - local)
    return (child + 1, child) if one < other else (child, child + 1)


@inlined
def _bridges_a_hollow(placed: Placed, piece: Convex, point: Vec, reach: float) -> bool:
    """Whether this point of a hull has no triangle within `reach`. A hull's concavity is only an estimate."""
    return piece.kind == HULL and not is_near_mesh(placed.pool, solid_of(placed), unplace(placed.pose, point), reach)


@inner
def solid_distance(
    first: Placed, second: Placed, enough: float, accuracy: float, watch: Ints
) -> tuple[float, Vec, Vec]:
    """As `convex_distance`, for any two solids. Only the parts of their trees that matter are opened.

    A mesh counts as a surface here. The bound is 0 if the watch stops the walk.
    """
    lower = reached = enough  # `reached`: the true distance is known to be about this small
    point = away = first.pose[3]
    stack, top = new_stack(), 2
    stack[0], stack[1] = _top(solid_of(first)), _top(solid_of(second))
    while top and lower > 0:
        if must_stop(watch, 2):
            return 0.0, point, away
        top -= 2
        i, j = stack[top], stack[top + 1]
        a, a_slack = _piece(first, i, second.pose[3])
        b, b_slack = _piece(second, j, first.pose[3])
        distance, on_a, on_b, direction = convex_distance(first.pool, a, second.pool, b, reached, max(accuracy, 0.98))
        matters, tolerated = distance < reached * accuracy, distance * (1 - accuracy) / accuracy
        if matters and a_slack + b_slack <= tolerated:
            if _bridges_a_hollow(first, a, on_a, tolerated + 3 * HULL_ROUNDING):
                a_slack = math.inf
            elif _bridges_a_hollow(second, b, on_b, tolerated + 3 * HULL_ROUNDING):
                b_slack = math.inf
        if not matters or a_slack + b_slack <= tolerated:
            if distance < lower:
                lower, point, away = distance, on_a, direction
            reached = distance if matters else reached
        elif a_slack > b_slack:
            stack[top], stack[top + 2] = _children(first, i, on_b)
            stack[top + 3], top = j, top + 4
        else:
            stack[top + 1], stack[top + 3] = _children(second, j, on_a)
            stack[top + 2], top = i, top + 4
    return lower, point, away


@inner
def point_within(outer: Placed, other: Placed, watch: Ints) -> tuple[bool, Vec]:
    """Whether a part of `other` lies inside `outer`, and a point of that part. Their surfaces must not cross.

    Every leaf within the outer solid's hull is tried, because cells, and the shells of a mesh, need not be joined.
    """
    centre, half = load(solid_of(outer).centre, 0), load(solid_of(outer).half, 0)
    stack, top = new_stack(), int(solid_of(other).kind != PLANE)
    stack[0] = _top(solid_of(other))
    while top:
        top -= 1
        index = stack[top]
        piece, slack = _piece(other, index, outer.pose[3])
        point = piece.pose[3]
        if piece.kind == HULL:
            point = place(other.pose, load(solid_of(other).centre, 0))
        elif piece.kind == TRIANGLE:
            point = place(other.pose, load(other.pool.triangles, 12 * piece.first))
        if must_stop(watch, 1):
            return True, point
        if box_distance(unplace(outer.pose, point) - centre, half) > (norm(piece.half) if slack else 0.0):
            continue
        around = _piece(outer, _top(solid_of(outer)), point)[0]
        if convex_distance(outer.pool, around, other.pool, piece, 1e-9, 0.5)[0] > 0:
            continue
        if slack:
            stack[top], stack[top + 1] = _children(other, index, outer.pose[3])
            top += 2
        elif solid_of(outer).kind < MESH or is_inside_mesh(
            outer.pool, solid_of(outer), unplace(outer.pose, point), watch
        ):
            return True, point
    return False, outer.pose[3]
