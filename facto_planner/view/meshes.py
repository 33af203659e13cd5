"""Triangles to draw for shapes."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, QhullError
from trimesh.creation import icosphere

from facto_planner.geometry.shapes import Box, Cells, Part, Plane, Shape, Sphere
from facto_planner.geometry.surfaces import enclosing_mesh
from facto_planner.geometry.transforms import z_along
from facto_planner.support.values import Array

PLANE_SIDE = 6.0  # m of a plane that are drawn
SMALL_RADIUS = 0.03  # m: a smaller sphere gets fewer triangles


class Triangles(NamedTuple):
    vertices: Array  # (n, 3)
    faces: Array  # (m, 3)


def merged(parts: Iterable[Part]) -> Triangles:
    """One mesh for one or more shapes, in the frame of their poses."""
    vertices, faces, count = [], [], 0
    for shape, pose in parts:
        own = _triangles(shape)
        vertices.append(own.vertices @ pose[:3, :3].T + pose[:3, 3])
        faces.append(own.faces + count)
        count += len(own.vertices)
    return Triangles(np.vstack(vertices), np.vstack(faces))


def outline(mesh: Triangles) -> Triangles:
    """The convex hull, whose one layer looks clean when it is translucent. A flat mesh stays as it is."""
    try:
        hull = ConvexHull(mesh.vertices)
    except QhullError:
        return mesh
    a, b, c = hull.points[hull.simplices].transpose(1, 0, 2)
    outward = (np.cross(b - a, c - a) * hull.equations[:, :3]).sum(axis=1) > 0
    used, faces = np.unique(np.where(outward[:, None], hull.simplices, hull.simplices[:, ::-1]), return_inverse=True)
    return Triangles(hull.points[used], faces.reshape(-1, 3))


def _triangles(shape: Shape) -> Triangles:
    if isinstance(shape, Sphere):
        ball = _unit_ball(1 if shape.radius < SMALL_RADIUS else 2)
        return Triangles(ball.vertices * shape.radius, ball.faces)
    if isinstance(shape, Plane):
        normal = np.array([shape.a, shape.b, shape.c])
        square = np.array([[1, 1, 0], [-1, 1, 0], [-1, -1, 0], [1, -1, 0]]) * PLANE_SIDE / 2
        return Triangles(square @ z_along(normal)[:3, :3].T - shape.d * normal, np.array([[0, 1, 2], [0, 2, 3]]))
    if isinstance(shape, Cells):
        cube = outline(_triangles(Box(1, 1, 1)))
        vertices = shape.centres[:, None] + shape.sides[:, None, None] * cube.vertices
        faces = cube.faces + len(cube.vertices) * np.arange(len(vertices))[:, None, None]
        return Triangles(vertices.reshape(-1, 3), faces.reshape(-1, 3))
    mesh = enclosing_mesh(shape)
    return Triangles(mesh.vertices, mesh.triangles)


@cache
def _unit_ball(subdivisions: int) -> Triangles:
    ball = icosphere(subdivisions)
    return Triangles(np.array(ball.vertices), np.array(ball.faces))
