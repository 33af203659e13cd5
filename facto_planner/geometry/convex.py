"""The distance between two convex sets, by Gilbert, Johnson and Keerthi's algorithm.

What it returns is the width of a slab that lies between the sets, so it is a true lower bound however early the
search stops.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from facto_planner.geometry.solids import BOX, CYLINDER, HULL, SPHERE, TRIANGLE, TRIANGLE_FLOATS, Pool
from facto_planner.kernels.jit import inlined, inner
from facto_planner.kernels.poses import Pose, norm, place, unit, unrotate
from facto_planner.kernels.registers import (
    WIDTH,
    Vec,
    at_most,
    cross,
    dot,
    first_bit,
    if_less,
    lanes,
    least,
    load,
    part,
    smaller,
    vec,
)

HULL_ROUNDING = 1e-6  # m: hulls are stored in single precision, and only for meshes of a few metres
MAX_STEPS = 64
COINCIDENT = 1e-9  # m: points this near are taken as one
SLIVER = 1e-24  # the squared sine of an angle below which a triangle is searched along its edges alone
NO_LENGTH = 1e-100  # m²: keeps the division by an edge's squared length finite


class Convex(NamedTuple):
    """A primitive, a box of a tree, a triangle, or a mesh's convex hull."""

    kind: int  # see solids.py; never PLANE, MESH or CELLS
    pose: Pose  # in the planning frame
    half: Vec  # m: half extents, which give a primitive's size
    first: int  # a TRIANGLE's row of Pool.triangles, or a HULL's first row of Pool.hulls
    end: int  # of a HULL's rows


@inner
def _support(pool: Pool, convex: Convex, direction: Vec) -> Vec:
    """The set's farthest point along a unit direction."""
    d, half = unrotate(convex.pose, direction), convex.half
    if convex.kind == BOX:
        point = if_less(d, 0.0, half * -1.0, half)
    elif convex.kind == HULL:
        point = _hull_support(pool, convex, d) + d * HULL_ROUNDING
    elif convex.kind == TRIANGLE:
        point = load(pool.triangles, TRIANGLE_FLOATS * convex.first)
        for corner in range(1, 3):
            other = load(pool.triangles, TRIANGLE_FLOATS * convex.first + 4 * corner)
            point = other if dot(other, d) > dot(point, d) else point
    elif convex.kind == SPHERE:
        point = d * part(half, 0)
    else:  # a cylinder or a cone
        rim, top = unit(d * vec(1.0, 1.0, 0.0)) * part(half, 0), vec(0.0, 0.0, part(half, 2))
        tip = rim + top if convex.kind == CYLINDER else top
        point = tip if dot(tip, d) > dot(rim - top, d) else rim - top
    return place(convex.pose, point)


@inlined
def _hull_support(pool: Pool, convex: Convex, d: Vec) -> Vec:
    hulls, best, blocks = pool.hulls, lanes(1e30), lanes(0.0)
    for block in range(convex.first, convex.end):
        at = 3 * WIDTH * block
        x, y, z = load(hulls, at), load(hulls, at + WIDTH), load(hulls, at + 2 * WIDTH)
        depth = x * -part(d, 0) - y * part(d, 1) - z * part(d, 2)
        best, blocks = smaller(depth, best), if_less(depth, best, block, blocks)
    lane = first_bit(at_most(best, least(best)))
    block = int(part(blocks, lane))
    return vec(hulls[block, lane], hulls[block, WIDTH + lane], hulls[block, 2 * WIDTH + lane])


@inner
def nearest_on_triangle(a: Vec, b: Vec, c: Vec) -> tuple[float, float, float]:
    """(squared distance, s, t) of the point a + s (b - a) + t (c - a) nearest the origin. Edge bc is not searched."""
    ab, ac = b - a, c - a
    normal = cross(ab, ac)
    area = dot(normal, normal)
    if area > SLIVER * dot(ab, ab) * dot(ac, ac):
        s, t = dot(cross(ac, a), normal) / area, dot(cross(a, ab), normal) / area
        if s >= 0 and t >= 0 and s + t <= 1:
            point = a + ab * s + ac * t
            return dot(point, point), s, t
    s = min(max(-dot(a, ab) / (dot(ab, ab) + NO_LENGTH), 0.0), 1.0)
    t = min(max(-dot(a, ac) / (dot(ac, ac) + NO_LENGTH), 0.0), 1.0)
    on_ab, on_ac = a + ab * s, a + ac * t
    if dot(on_ab, on_ab) <= dot(on_ac, on_ac):
        return dot(on_ab, on_ab), s, 0.0
    return dot(on_ac, on_ac), 0.0, t


@inner
def convex_distance(
    first_pool: Pool, first: Convex, second_pool: Pool, second: Convex, horizon: float, accuracy: float
) -> tuple[float, Vec, Vec, Vec]:
    """A lower bound, the nearest point of each set, and the direction in which the first gets away.

    The bound is at least `horizon`, or the share `accuracy` of the true distance. It is 0 if the sets overlap.

    Along any unit direction, no two points of the sets are nearer than the two that face each other most. Each step
    tries one direction, and `lower` keeps the widest such slab. `squared` is that of the distance between two points
    that the sets do hold, so the true distance lies between the two.
    """
    away = unit(first.pose[3] - second.pose[3])
    lower, squared, best_away = 0.0, math.inf, away
    a = b = c = on_a = on_b = on_c = away  # a triangle of differences, and their points on the first set
    nearest = other = away
    for step in range(MAX_STEPS):
        on_new = _support(first_pool, first, away * -1.0)
        new = on_new - _support(second_pool, second, away)
        if step == 0:
            a = b = c = new
            on_a = on_b = on_c = nearest = on_new
            other = on_new - new
        if dot(new, away) > lower:
            lower, best_away = dot(new, away), away
        if lower >= horizon or lower * lower >= accuracy * accuracy * squared:
            break
        # Of the three triangles that the new point makes with an old edge, the nearest is kept, as ab.
        ab, bc, ca = nearest_on_triangle(new, a, b), nearest_on_triangle(new, b, c), nearest_on_triangle(new, c, a)
        if bc[0] < ab[0] and bc[0] <= ca[0]:
            ab, a, b, on_a, on_b = bc, b, c, on_b, on_c
        elif ca[0] < ab[0]:
            ab, a, b, on_a, on_b = ca, c, a, on_c, on_a
        c, on_c = new, on_new
        closest = c + (a - c) * ab[1] + (b - c) * ab[2]
        if ab[0] >= squared or norm(closest) < COINCIDENT:
            break  # no progress: the origin is enclosed, or this is the minimum
        squared, away = ab[0], unit(closest)
        nearest = on_c + (on_a - on_c) * ab[1] + (on_b - on_c) * ab[2]
        other = nearest - closest
    return lower, nearest, other, best_away
