"""The distance between two solids on their true geometry, and whether one lies inside the other."""

from __future__ import annotations

import math
from typing import NamedTuple

from facto_planner.geometry.convex import COINCIDENT, HULL_ROUNDING, Convex, convex_distance
from facto_planner.geometry.mesh_queries import is_inside_mesh, is_near_mesh
from facto_planner.geometry.solids import BOX, CELLS, HULL, MESH, PLANE, TRIANGLE, TRIANGLE_FLOATS, Pool, Solid, Solids
from facto_planner.geometry.tree import box_distance
from facto_planner.kernels.jit import Ints, inlined, inner
from facto_planner.kernels.poses import Pose, norm, place, rotate, shifted, unplace
from facto_planner.kernels.registers import Vec, load, new_stack, vec
from facto_planner.kernels.watch import must_stop

WHOLE = -1  # in place of a node: a primitive, or a mesh's convex hull
PLANE_PATCH = 2e3  # m: half the side of the square of a plane that is measured, centred under the other solid
INEXACT = 1e-9  # m added to the standoff of a hull or an inner box, so that only true geometry has none
LEAST_ACCURACY = 0.98  # of the distance between two convex sets
OVERLAP_ACCURACY = 0.5  # the same, where all that matters is whether they overlap
HULL_ALLOWANCE = 3 * HULL_ROUNDING  # m by which rounding may lift a point of a hull off its mesh


class Placed(NamedTuple):
    """A solid at a pose in the planning frame, with the pool that it points into."""

    pool: Pool
    solids: Solids
    number: int  # its index in `solids`: numba cannot keep a record in a tuple
    pose: Pose


@inlined
def solid_of(placed: Placed) -> Solid:
    return placed.solids[placed.number]


@inlined
def _whole_or_root(solid: Solid) -> int:
    return WHOLE if solid.kind < MESH or solid.end_hull > solid.first_hull else solid.root


@inner
def _convex_around(placed: Placed, index: int, toward: Vec) -> tuple[Convex, float]:
    """A convex set around a tree node, and about how many m it stands off the true geometry (0 if it is exact)."""
    solid, pose = solid_of(placed), placed.pose
    half = load(solid.half, 0)
    if solid.kind == PLANE:
        under = rotate(pose, unplace(pose, toward) * vec(1.0, 1.0, 0.0))
        patch = vec(PLANE_PATCH, PLANE_PATCH, 0.0)
        return Convex(kind=BOX, pose=shifted(pose, under), half=patch, first=index, end=index), 0.0
    if index == WHOLE:
        if solid.kind < MESH:
            return Convex(kind=solid.kind, pose=pose, half=half, first=index, end=index), 0.0
        hull = Convex(kind=HULL, pose=pose, half=half, first=solid.first_hull, end=solid.end_hull)
        return hull, solid.concavity + INEXACT
    node = placed.pool.nodes[index]
    half = load(node.half, 0)
    if node.child or solid.kind == CELLS:
        at_centre = shifted(pose, rotate(pose, load(node.centre, 0)))
        box = Convex(kind=BOX, pose=at_centre, half=half, first=index, end=index)
        return box, norm(half) + INEXACT if node.child else 0.0
    return Convex(kind=TRIANGLE, pose=pose, half=half, first=solid.first_triangle + node.item, end=index), 0.0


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
def _bridges_a_hollow(placed: Placed, convex: Convex, point: Vec, distance: float) -> bool:
    """Whether this point of a hull has no triangle within `distance`. A hull's concavity is only an estimate."""
    return convex.kind == HULL and not is_near_mesh(
        placed.pool, solid_of(placed), unplace(placed.pose, point), distance
    )


@inner
def solid_distance(
    first: Placed, second: Placed, horizon: float, accuracy: float, watch: Ints
) -> tuple[float, Vec, Vec]:
    """As `convex_distance`, for any two solids. Only the parts of their trees that matter are opened.

    The bound holds because the convex sets at which the walk ends together enclose both solids, and it is the least of
    their lower bounds. A standoff only decides where to open a tree further, so a wrong one costs only accuracy.

    Callers take a bound below the horizon to mean that something is there. So a set that is even a hair within the
    horizon is opened, until true geometry is found that is about as near.

    A mesh counts as a surface here, and a plane as its PLANE_PATCH. The bound is 0 if the watch stops the walk.
    """
    lower = found = horizon  # `found`: the true distance is known to be about this small
    matters_below = horizon  # a farther set is not opened
    point = away = first.pose[3]
    convex_accuracy = max(accuracy, LEAST_ACCURACY)
    stack, top = new_stack(), 2  # each entry is two numbers: a tree node of each solid
    stack[0], stack[1] = _whole_or_root(solid_of(first)), _whole_or_root(solid_of(second))
    while top and lower > 0:
        if must_stop(watch, 2):
            return 0.0, point, away
        top -= 2
        i, j = stack[top], stack[top + 1]
        a, a_standoff = _convex_around(first, i, second.pose[3])
        b, b_standoff = _convex_around(second, j, first.pose[3])
        distance, on_a, on_b, direction = convex_distance(first.pool, a, second.pool, b, found, convex_accuracy)
        matters = distance < matters_below
        tolerated = distance * (1 - accuracy) / accuracy  # m of standoff
        if matters and a_standoff + b_standoff <= tolerated:
            if _bridges_a_hollow(first, a, on_a, tolerated + HULL_ALLOWANCE):
                a_standoff = math.inf
            elif _bridges_a_hollow(second, b, on_b, tolerated + HULL_ALLOWANCE):
                b_standoff = math.inf
        if not matters or a_standoff + b_standoff <= tolerated:
            if distance < lower:
                lower, point, away = distance, on_a, direction
            if matters:
                found, matters_below = distance, distance * accuracy
        elif a_standoff > b_standoff:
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
    stack[0] = _whole_or_root(solid_of(other))
    while top:
        top -= 1
        index = stack[top]
        convex, standoff = _convex_around(other, index, outer.pose[3])
        point = convex.pose[3]
        if convex.kind == HULL:
            point = place(other.pose, load(solid_of(other).centre, 0))
        elif convex.kind == TRIANGLE:
            point = place(other.pose, load(other.pool.triangles, TRIANGLE_FLOATS * convex.first))
        if must_stop(watch, 1):
            return True, point
        if box_distance(unplace(outer.pose, point) - centre, half) > (norm(convex.half) if standoff else 0.0):
            continue
        around = _convex_around(outer, _whole_or_root(solid_of(outer)), point)[0]
        if convex_distance(outer.pool, around, other.pool, convex, COINCIDENT, OVERLAP_ACCURACY)[0] > 0:
            continue
        if standoff:
            stack[top], stack[top + 1] = _children(other, index, outer.pose[3])
            top += 2
        elif solid_of(outer).kind < MESH or is_inside_mesh(
            outer.pool, solid_of(outer), unplace(outer.pose, point), watch
        ):
            return True, point
    return False, outer.pose[3]
