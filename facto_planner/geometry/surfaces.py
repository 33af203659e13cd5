"""Triangles around a shape, for fitting spheres and for drawing."""

from __future__ import annotations

import itertools

import numpy as np

from facto_planner.geometry.shapes import Box, Cone, Cylinder, Mesh, Shape
from facto_planner.support.values import Array

SIDES = 24  # of the polygon that stands for a circle
SCATTERED = 100_000  # points drawn before thinning


def enclosing_mesh(shape: Shape) -> Mesh:
    """A mesh as it is, or a closed mesh that encloses a box, a cylinder or a cone."""
    if isinstance(shape, Mesh):
        return shape
    if isinstance(shape, Box):
        x, y, z = shape.half_extents
        return _prism(np.array([[x, y], [-x, y], [-x, -y], [x, -y]]), half_height=z, top_scale=1)
    if not isinstance(shape, Cylinder | Cone):
        raise TypeError(f"A {type(shape).__name__} has no enclosing mesh.")
    # The polygon's sides touch the circle, so its corners stand outside it.
    angles = np.arange(SIDES) * 2 * np.pi / SIDES
    outline = np.column_stack([np.cos(angles), np.sin(angles)]) * shape.radius / np.cos(np.pi / SIDES)
    return _prism(outline, half_height=shape.height / 2, top_scale=1 if isinstance(shape, Cylinder) else 0)


def _prism(outline: Array, half_height: float, top_scale: float) -> Mesh:
    """Along z, over an (n, 2) outline. With a `top_scale` of 0 it is a pyramid."""
    n = len(outline)
    rings = [np.column_stack([outline * s, np.full(n, z)]) for s, z in ((1, -half_height), (top_scale, half_height))]
    vertices = np.vstack([*rings, [0, 0, -half_height], [0, 0, half_height]])
    triangles = [
        triangle
        for i, j in itertools.pairwise([*range(n), 0])
        for triangle in ((i, j, n + j), (i, n + j, n + i), (j, i, 2 * n), (n + i, n + j, 2 * n + 1))
    ]
    return Mesh(vertices, np.array(triangles))


def surface_area(corners: Array) -> float:
    """Of (n, 3, 3) triangles."""
    return float(_areas(corners).sum())


def _areas(corners: Array) -> Array:
    return np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1) / 2


def scattered_points(corners: Array, spacing: float) -> Array:
    """Points on (n, 3, 3) triangles, about `spacing` apart: the corners and random ones, thinned to one in a cube."""
    random, areas = np.random.default_rng(0), _areas(corners) + 1e-30
    chosen = corners[random.choice(len(corners), SCATTERED, p=areas / areas.sum())]
    inner = np.einsum("ij,ijk->ik", random.dirichlet(np.ones(3), SCATTERED), chosen)
    points = np.concatenate([corners[:: len(corners) // SCATTERED + 1].reshape(-1, 3), inner])
    cubes = ((points - points.min(axis=0)) / spacing).astype(np.int64)
    return points[np.unique(cubes @ [1, 2**20, 2**40], return_index=True)[1]]


def subdivide(corners: Array, longest: float) -> Array:
    """Halve (n, 3, 3) triangles along their longest edge until none is longer. Together they stay the same surface."""
    done = []
    while len(corners):
        edges = corners - corners[:, [1, 2, 0]]
        lengths = np.einsum("ijk,ijk->ij", edges, edges)
        short = lengths.max(axis=1) <= longest**2
        done.append(corners[short])
        rows = np.flatnonzero(~short)[:, None]
        one = corners[rows, (lengths[rows].argmax(axis=2) + np.arange(3)) % 3]
        other = one.copy()
        one[:, 0] = other[:, 1] = (one[:, 0] + one[:, 1]) / 2
        corners = np.concatenate([one, other])
    return np.concatenate(done)
