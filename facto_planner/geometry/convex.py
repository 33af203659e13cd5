"""The distance between two convex pieces, by Gilbert, Johnson and Keerthi's algorithm.

What it returns is the width of a slab that lies between the pieces, so it is a true lower bound however early the
search stops.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from facto_planner.geometry.solids import BOX, CYLINDER, HULL, SPHERE, TRIANGLE, Pool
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


class Convex(NamedTuple):
    kind: int
    pose: Pose
    half: Vec
    first: int  # its triangle, or its blocks of hull vertices
    end: int


@inner
def _support(pool: Pool, piece: Convex, direction: Vec) -> Vec:
    """The piece's farthest point along a unit direction."""
    d, half = unrotate(piece.pose, direction), piece.half
    if piece.kind == BOX:
        point = if_less(d, 0.0, half * -1.0, half)
    elif piece.kind == HULL:
        point = _hull_support(pool, piece, d) + d * HULL_ROUNDING
    elif piece.kind == TRIANGLE:
        point = load(pool.triangles, 12 * piece.first)
        for corner in range(1, 3):
            other = load(pool.triangles, 12 * piece.first + 4 * corner)
            point = other if dot(other, d) > dot(point, d) else point
    elif piece.kind == SPHERE:
        point = d * part(half, 0)
    else:
        rim, top = unit(d * vec(1.0, 1.0, 0.0)) * part(half, 0), vec(0.0, 0.0, part(half, 2))
        tip = rim + top if piece.kind == CYLINDER else top
        point = tip if dot(tip, d) > dot(rim - top, d) else rim - top
    return place(piece.pose, point)


@inlined
def _hull_support(pool: Pool, piece: Convex, d: Vec) -> Vec:
    hulls, best, blocks = pool.hulls, lanes(1e30), lanes(0.0)
    for block in range(piece.first, piece.end):
        at = 3 * WIDTH * block
        depth = load(hulls, at) * -part(d, 0) - load(hulls, at + 8) * part(d, 1) - load(hulls, at + 16) * part(d, 2)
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
    if area > 1e-24 * dot(ab, ab) * dot(ac, ac):
        s, t = dot(cross(ac, a), normal) / area, dot(cross(a, ab), normal) / area
        if s >= 0 and t >= 0 and s + t <= 1:
            point = a + ab * s + ac * t
            return dot(point, point), s, t
    s = min(max(-dot(a, ab) / (dot(ab, ab) + 1e-100), 0.0), 1.0)
    t = min(max(-dot(a, ac) / (dot(ac, ac) + 1e-100), 0.0), 1.0)
    on_ab, on_ac = a + ab * s, a + ac * t
    if dot(on_ab, on_ab) <= dot(on_ac, on_ac):
        return dot(on_ab, on_ab), s, 0.0
    return dot(on_ac, on_ac), 0.0, t


@inner
def convex_distance(
    first_pool: Pool, first: Convex, second_pool: Pool, second: Convex, enough: float, accuracy: float
) -> tuple[float, Vec, Vec, Vec]:
    """A lower bound, the nearest point of each piece, and the direction in which the first gets away.

    The bound is at least `enough`, or the share `accuracy` of the true distance. It is 0 if the pieces overlap.
    """
    away = unit(first.pose[3] - second.pose[3])
    lower, squared, best_away = 0.0, math.inf, away
    a = b = c = on_a = on_b = on_c = away  # a triangle of differences, and their points on the first piece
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
        if lower >= enough or lower * lower >= accuracy * accuracy * squared:
            break
        ab, bc, ca = nearest_on_triangle(new, a, b), nearest_on_triangle(new, b, c), nearest_on_triangle(new, c, a)
        if bc[0] < ab[0] and bc[0] <= ca[0]:
            ab, a, b, on_a, on_b = bc, b, c, on_b, on_c
        elif ca[0] < ab[0]:
            ab, a, b, on_a, on_b = ca, c, a, on_c, on_a
        c, on_c = new, on_new
        closest = c + (a - c) * ab[1] + (b - c) * ab[2]
        if ab[0] >= squared or norm(closest) < 1e-9:  # no progress: the origin is enclosed, or this is the minimum
            break
        squared, away, nearest = ab[0], unit(closest), on_c + (on_a - on_c) * ab[1] + (on_b - on_c) * ab[2]
        other = nearest - closest
    return lower, nearest, other, best_away
