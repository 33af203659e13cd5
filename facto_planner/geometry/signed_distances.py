"""Signed distance fields of single convex sets, in m, for eight points at once, in the set's own frame."""

from __future__ import annotations

import numpy as np

from facto_planner.geometry.solids import BOX, CONE, CYLINDER, PLANE, SPHERE, TRIANGLE_FLOATS
from facto_planner.kernels.jit import Floats2, inlined, inner
from facto_planner.kernels.poses import Pose, norm, unit
from facto_planner.kernels.registers import (
    WIDTH,
    Lanes,
    Vec,
    absolute,
    cross,
    dot,
    if_less,
    larger,
    load,
    part,
    root,
    smaller,
    vec,
)

GRADIENT_STEP = 5e-4  # m
NO_LENGTH = 1e-24  # m²: keeps the division by an edge's squared length finite
NO_HEIGHT = 1e-9  # m: a thinner triangle has no normal of its own

# Lanes of x, y and z. Lanes 2i and 2i + 1 step either way along axis i.
_STEPS = (np.kron(np.eye(3, 4), [1, -1]) * GRADIENT_STEP).astype(np.float32).ravel()


@inlined
def box_field(half: Vec, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    x, y, z = absolute(x) - part(half, 0), absolute(y) - part(half, 1), absolute(z) - part(half, 2)
    inside = smaller(larger(x, larger(y, z)), 0.0)
    x, y, z = larger(x, 0.0), larger(y, 0.0), larger(z, 0.0)
    return root(x * x + y * y + z * z) + inside


@inlined
def _cylinder_field(half: Vec, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    side, cap = root(x * x + y * y) - part(half, 0), absolute(z) - part(half, 2)
    inside = smaller(larger(side, cap), 0.0)
    side, cap = larger(side, 0.0), larger(cap, 0.0)
    return root(side * side + cap * cap) + inside


@inlined
def _squared_to_edge(x: Lanes, y: Lanes, edge_x: float, edge_y: float) -> Lanes:
    """In a plane, to the segment from the origin to (edge_x, edge_y)."""
    along = smaller(larger((x * edge_x + y * edge_y) * (1 / (edge_x**2 + edge_y**2 + NO_LENGTH)), 0.0), 1.0)
    x, y = x - along * edge_x, y - along * edge_y
    return x * x + y * y


@inlined
def _cone_field(half: Vec, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    radius, height = part(half, 0), 2 * part(half, 2)
    out, up = root(x * x + y * y) - radius, z + height / 2  # from the rim
    distance = root(smaller(_squared_to_edge(out, up, -radius, 0.0), _squared_to_edge(out, up, -radius, height)))
    return if_less(0.0, smaller(up, 0.0 - out * height - up * radius), 0.0 - distance, distance)


@inlined
def _triangle_field(size: Vec, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    """The corners are (0, 0), (base, 0) and (apex, height), with `size` = (base, apex, height)."""
    base, apex, height = part(size, 0), part(size, 1), part(size, 2)
    rim = smaller(_squared_to_edge(x, y, base, 0.0), _squared_to_edge(x, y, apex, height))
    rim = smaller(rim, _squared_to_edge(x - base, y, apex - base, height))
    within = smaller(y, smaller(x * height - y * apex, (base - x) * height - y * (base - apex)))
    return root(if_less(0.0, within, 0.0, rim) + z * z)


@inlined
def convex_field(kind: int, size: Vec, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    """`size` is a primitive's half extents, or what `triangle_frame` gives. A plane or a triangle has no inside."""
    if kind == BOX:
        return box_field(size, x, y, z)
    if kind == PLANE:
        return absolute(z)
    if kind == CYLINDER:
        return _cylinder_field(size, x, y, z)
    if kind == SPHERE:
        return root(x * x + y * y + z * z) - part(size, 0)
    if kind == CONE:
        return _cone_field(size, x, y, z)
    return _triangle_field(size, x, y, z)


@inner
def convex_gradient(kind: int, size: Vec, point: Vec) -> Vec:
    """The field's unit gradient. Six of the lanes give a central difference for the price of one value."""
    x = load(_STEPS, 0) + part(point, 0)
    y = load(_STEPS, WIDTH) + part(point, 1)
    z = load(_STEPS, 2 * WIDTH) + part(point, 2)
    d = convex_field(kind, size, x, y, z)
    return unit(vec(part(d, 0) - part(d, 1), part(d, 2) - part(d, 3), part(d, 4) - part(d, 5)))


@inner
def triangle_frame(triangles: Floats2, index: int) -> tuple[Pose, Vec]:
    """The pose and size with which `convex_field` measures a triangle, however thin."""
    at = TRIANGLE_FLOATS * index
    a, b, c = load(triangles, at), load(triangles, at + 4), load(triangles, at + 8)
    x = unit(b - a)
    z = cross(x, c - a)
    if norm(z) < NO_HEIGHT:
        z = cross(x, vec(0.0, 1.0, 0.0) if abs(part(x, 1)) < 0.5 else vec(0.0, 0.0, 1.0))
    z = unit(z)
    y = cross(z, x)
    return (x, y, z, a), vec(norm(b - a), dot(c - a, x), max(dot(c - a, y), 0.0))
