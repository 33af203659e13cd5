"""What the mesh readers share: their result, the ceiling, and polygons as triangles."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from facto_planner.errors import InputError
from facto_planner.support.values import Array

MAX_TRIANGLES = 5_000_000


class FileSurface(NamedTuple):
    """The triangles that a reader found."""

    corners: Array  # (m, 3, 3), in the file's own unit
    unit: float = 1.0  # m
    warnings: tuple[str, ...] = ()


def check_count(triangles: int) -> None:
    """Readers call this as soon as they know that there are at least this many, and before they build them."""
    if triangles > MAX_TRIANGLES:
        raise InputError(f"{triangles:,} triangles are more than the limit of {MAX_TRIANGLES:,}.")


def left_out(kinds: set[str]) -> tuple[str, ...]:
    """The warning for what a file holds besides polygons."""
    return (f"Only polygons collide, so the mesh lacks its file's {', '.join(sorted(kinds))}.",) if kinds else ()


def triangulate(vertices: Array, indices: Array, sizes: Array) -> Array:
    """The (m, 3, 3) corners of polygons. `indices` lists their vertices in a row, and `sizes` how many each has."""
    if sizes.sum() != len(indices) or (sizes < 3).any():
        raise InputError("its polygons do not each have three or more corners.")
    if len(indices) and not 0 <= indices.min() <= indices.max() < len(vertices):
        raise InputError(f"a face refers to a vertex outside 1 to {len(vertices)}.")
    check_count(int((sizes - 2).sum()))
    starts = np.cumsum(sizes) - sizes
    triangles = [np.zeros((0, 3, 3))]
    for size in np.unique(sizes).tolist():
        polygons = vertices[indices[starts[sizes == size, None] + np.arange(size)]]  # (n, size, 3)
        fans = polygons[:, [[0, i, i + 1] for i in range(1, size - 1)]]  # (n, size - 2, 3, 3)
        if size > 3:
            normals = np.cross(fans[:, :, 1] - fans[:, :, 0], fans[:, :, 2] - fans[:, :, 0])
            facing = normals.sum(axis=1)
            folds_back = (np.einsum("ntk,nk->nt", normals, facing) < 0).any(axis=1)
            for i in np.flatnonzero(folds_back):  # such a fan would cover the polygon's hollow
                fans[i] = polygons[i][_clip_ears(polygons[i], facing[i])]
        triangles.append(fans.reshape(-1, 3, 3))
    return np.concatenate(triangles)


def _clip_ears(polygon: Array, normal: Array) -> list[list[int]]:
    """Cut off one corner after another. What has no such corner crosses itself, and a fan covers it."""
    ring, triangles = list(range(len(polygon))), []
    position, misses = 0, 0
    while len(ring) > 3 and misses < len(ring):
        position %= len(ring)
        ear = [ring[position - 1], ring[position], ring[(position + 1) % len(ring)]]
        if _is_ear(polygon[ear], polygon[ring], normal):
            triangles.append(ear)
            del ring[position]
            misses = 0
        else:
            position += 1
            misses += 1
    return triangles + [[ring[0], ring[i], ring[i + 1]] for i in range(1, len(ring) - 1)]


def _is_ear(triangle: Array, points: Array, normal: Array) -> bool:
    """Whether the triangle turns the polygon's way, and holds none of its other points."""
    inward = np.cross(normal, triangle[[1, 2, 0]] - triangle)  # from each edge
    if inward[0] @ (triangle[2] - triangle[0]) < 0:
        return False
    offsets = points[:, None] - triangle  # (n, 3 corners, 3)
    inside = ((offsets * inward).sum(axis=2) >= 0).all(axis=1)
    is_corner = (offsets == 0).all(axis=2).any(axis=1)
    return not (inside & ~is_corner).any()
