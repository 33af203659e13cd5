"""Questions about one point and a mesh or a set of cells, answered through its tree. Points are in its own frame."""

from __future__ import annotations

import math

import numpy as np

from facto_planner.geometry.convex import nearest_on_triangle
from facto_planner.geometry.solids import TRIANGLE_FLOATS, Pool, Solid, Solids
from facto_planner.geometry.tree import box_distance
from facto_planner.kernels.jit import Floats, Ints, inlined, inner, kernel, shared
from facto_planner.kernels.registers import Vec, absolute, cross, dot, load, new_stack, part, vec
from facto_planner.kernels.watch import must_stop
from facto_planner.support.values import Array

SPREAD_RAYS = 32  # besides the six along the axes
BOX_ROUNDING = 1e-9  # m by which a box is enlarged, so that rounding lets no ray miss it


def _ray_directions() -> Array:
    """(rays, 4): along the axes, where a tube or a cup mostly opens, then evenly spread. None is a round number."""
    along_axes = np.vstack([np.eye(3), -np.eye(3)]) + np.array([1.234e-4, 2.718e-4, 3.141e-4])
    steps = np.arange(SPREAD_RAYS) + 0.5
    height, angle = 1 - 2 * steps / len(steps), steps * math.pi * (1 + math.sqrt(5))
    radius = np.sqrt(1 - height**2)
    spread = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height])
    return np.pad(np.vstack([along_axes, spread]), ((0, 0), (0, 1)))


RAYS = _ray_directions()


@inlined
def _corners(pool: Pool, triangle: int, origin: Vec) -> tuple[Vec, Vec, Vec]:
    at = TRIANGLE_FLOATS * triangle
    return (
        load(pool.triangles, at) - origin,
        load(pool.triangles, at + 4) - origin,
        load(pool.triangles, at + 8) - origin,
    )


@inner
def is_near_mesh(pool: Pool, mesh: Solid, point: Vec, distance: float) -> bool:
    """Whether some triangle is within `distance`, which should be small."""
    stack, top = new_stack(), 1
    stack[0] = mesh.root
    while top:
        top -= 1
        index = stack[top]
        node = pool.nodes[index]
        if box_distance(point - load(node.centre, 0), load(node.half, 0)) > distance:
            continue
        if node.child:
            stack[top], stack[top + 1], top = index + node.child, index + node.child + 1, top + 2
            continue
        a, b, c = _corners(pool, mesh.first_triangle + node.item, point)
        if min(nearest_on_triangle(a, b, c)[0], nearest_on_triangle(b, c, a)[0]) <= distance * distance:
            return True
    return False


@inlined
def _ray_meets_box(offset: Vec, half: Vec, direction: Vec) -> bool:
    """`offset` is the box's centre as seen from the ray's origin."""
    middle, spread = offset / direction, (half + BOX_ROUNDING) / absolute(direction)
    enter, leave = middle - spread, middle + spread
    last_entry = max(part(enter, 0), part(enter, 1), part(enter, 2), 0.0)
    return last_entry <= min(part(leave, 0), part(leave, 1), part(leave, 2))


@inlined
def _crossing(a: Vec, b: Vec, c: Vec, direction: Vec) -> int:
    """1 or -1, by the triangle's winding, if a ray from the origin passes through it; else 0."""
    volume = dot(a, cross(b, c))
    ab, bc, ca = dot(direction, cross(a, b)), dot(direction, cross(b, c)), dot(direction, cross(c, a))
    if volume > 0 and min(ab, bc, ca) >= 0 and ab + bc + ca > 0:
        return 1
    return -1 if volume < 0 and max(ab, bc, ca) <= 0 and ab + bc + ca < 0 else 0


@shared
def is_inside_mesh(pool: Pool, mesh: Solid, point: Vec, watch: Ints) -> bool:
    """Whether no ray gets out. A ray gets out if it crosses as many triangles from the front as from the back.

    So overlapping shells, either winding and small cracks all leave an inside. A cavity or an open cup has none.
    """
    stack = new_stack()
    for ray in range(len(RAYS)):
        direction, crossings = vec(RAYS[ray, 0], RAYS[ray, 1], RAYS[ray, 2]), 0
        stack[0], top = mesh.root, 1
        while top:
            if must_stop(watch, 1):
                return True
            top -= 1
            index = stack[top]
            node = pool.nodes[index]
            if not _ray_meets_box(load(node.centre, 0) - point, load(node.half, 0), direction):
                continue
            if node.child:
                stack[top], stack[top + 1], top = index + node.child, index + node.child + 1, top + 2
            else:
                a, b, c = _corners(pool, mesh.first_triangle + node.item, point)
                crossings += _crossing(a, b, c, direction)
        if crossings == 0:
            return False
    return True


@kernel
def nearest_leaves(pool: Pool, solids: Solids, solid: int, point: Floats, count: int) -> Ints:
    """The numbers of up to `count` triangles or cells whose boxes are nearest to an (x, y, z) point.

    They are in no order, and -1 fills the rest of the (count,) array.
    """
    items, distances = np.full(count, -1), np.full(count, math.inf)
    at, farthest = vec(point[0], point[1], point[2]), 0
    stack, top = new_stack(), 1
    stack[0] = solids[solid].root
    while top:
        top -= 1
        index = stack[top]
        node = pool.nodes[index]
        distance = box_distance(at - load(node.centre, 0), load(node.half, 0))
        if distance >= distances[farthest]:
            continue
        if node.child:
            first, second = pool.nodes[index + node.child], pool.nodes[index + node.child + 1]
            to_first = box_distance(at - load(first.centre, 0), load(first.half, 0))
            nearer = int(box_distance(at - load(second.centre, 0), load(second.half, 0)) < to_first)
            stack[top], stack[top + 1], top = index + node.child + 1 - nearer, index + node.child + nearer, top + 2
            continue
        items[farthest], distances[farthest] = node.item, distance
        for i in range(count):
            farthest = i if distances[i] > distances[farthest] else farthest
    return items
