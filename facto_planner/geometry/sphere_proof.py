"""Proof, in double precision, of what the certificate assumes about spheres that come from a file."""

from __future__ import annotations

import math

import numpy as np

from facto_planner.errors import InputError
from facto_planner.geometry.shapes import Box, Cone, Cylinder, Mesh, Shape, Sphere
from facto_planner.geometry.surfaces import enclosing_mesh, subdivide
from facto_planner.support.values import Array

MAX_SPHERES = 4096  # for one shape
MAX_SPLIT_PATCHES = 4_000_000  # awaiting proof at one time
FINEST = 1e-6  # m: a patch this small that no one sphere holds counts as uncovered
OVERSHOOT_TOLERANCE = 1e-6  # m by which a stated overshoot may fall short of the measured one
# A sphere's numbers may be a multiple of the shape's largest coordinate, plus a length. Larger ones would lose too much
# in the kernels' single precision.
LARGEST_MULTIPLE = 4
LARGEST_EXTRA = 1.0  # m
SPLIT_SHARE = 0.7  # of the longest edge, to which each round shortens the patches that no one sphere holds
LEAST_WINDING = 0.9  # share of all directions in which a mesh must surround a point for it to be inside


def proved_spheres(shape: Shape, spheres: Array) -> Array:
    """The (n, 5) rows of SphereFit with their overshoot measured anew. Raises InputError if they are unsound."""
    if not 0 < len(spheres) <= MAX_SPHERES:
        raise InputError(f"A shape needs 1 to {MAX_SPHERES} spheres, not {len(spheres)}.")
    if isinstance(shape, Sphere):
        if spheres.tolist() != [[0, 0, 0, shape.radius, 0]]:
            raise InputError(f"The shape is a sphere, so its only row must be [0, 0, 0, {shape.radius}, 0].")
        return spheres
    mesh = enclosing_mesh(shape)
    largest = LARGEST_MULTIPLE * np.abs(mesh.vertices).max() + LARGEST_EXTRA
    if (spheres[:, 3] <= 0).any() or np.abs(spheres[:, :4]).max() > largest:
        raise InputError("A sphere has no positive radius, or is far larger than the shape or far from it.")
    _prove_enclosure(mesh.vertices[mesh.triangles], spheres)
    measured = with_overshoot(shape, spheres)
    i = int((measured[:, 4] - spheres[:, 4]).argmax())
    if measured[i, 4] > spheres[i, 4] + OVERSHOOT_TOLERANCE:
        raise InputError(f"Sphere {i} overshoots by {measured[i, 4]:.6g} m, not by the stated {spheres[i, 4]:.6g} m.")
    return measured


def with_overshoot(shape: Shape, spheres: Array) -> Array:
    """(n, 5) rows from centres and radii: the overshoot is the radius less the centre's depth in the shape."""
    return np.column_stack([spheres[:, :4], np.maximum(spheres[:, 3] - _depths(shape, spheres[:, :3]), 0)])


def _prove_enclosure(patches: Array, spheres: Array) -> None:
    """A sphere that holds a triangle's corners holds the triangle. The others are split, just as the fitter does."""
    while True:
        held, reached = np.zeros(len(patches), bool), np.zeros((3, len(patches)), bool)
        points = patches.transpose(1, 2, 0).copy()
        for sphere in spheres:
            inside = ((points - sphere[:3, None]) ** 2).sum(axis=1) <= sphere[3] ** 2
            held |= inside.all(axis=0)
            reached |= inside
        if held.all():
            return
        if not reached.all():
            point = ", ".join(f"{value:.4g}" for value in patches[~reached.T][0])
            raise InputError(f"The spheres do not enclose the shape: its point ({point}) is outside all of them.")
        patches = patches[~held]
        longest = float(np.linalg.norm(patches - patches[:, [1, 2, 0]], axis=2).max())
        if longest < FINEST or len(patches) > MAX_SPLIT_PATCHES:
            raise InputError("The spheres overlap too little to prove that they enclose the shape.")
        patches = subdivide(patches, SPLIT_SHARE * longest)


def _depths(shape: Shape, points: Array) -> Array:
    """The distance of (n, 3) points from the surface, negative outside."""
    if isinstance(shape, Mesh):
        corners = shape.vertices[shape.triangles]
        return np.array([_distance(corners - point) * (1 if _surrounds(corners - point) else -1) for point in points])
    if isinstance(shape, Sphere):
        return shape.radius - np.linalg.norm(points, axis=1)
    radial, z = np.hypot(points[:, 0], points[:, 1]), points[:, 2]
    if isinstance(shape, Cone):
        return _cone_depths(shape, radial, z)
    if isinstance(shape, Cylinder):
        beyond = np.column_stack([radial - shape.radius, np.abs(z) - shape.height / 2])
    elif isinstance(shape, Box):
        beyond = np.abs(points) - shape.half_extents
    else:
        raise TypeError(f"A {type(shape).__name__} has no inside.")
    return -np.linalg.norm(np.maximum(beyond, 0), axis=1) - np.minimum(beyond.max(axis=1), 0)


def _cone_depths(cone: Cone, radial: Array, z: Array) -> Array:
    half = cone.height / 2
    outline = np.array([[0, -half], [cone.radius, -half], [0, half]]) - np.column_stack([radial, z])[:, None]
    inside = (np.abs(z) < half) & (radial * cone.height < cone.radius * (half - z))
    return _segment_distances(outline[:, :-1], outline[:, 1:]).min(axis=1) * np.where(inside, 1, -1)


def _segment_distances(starts: Array, ends: Array) -> Array:
    """From the origin."""
    along = ends - starts
    share = np.clip(-(starts * along).sum(axis=-1) / np.maximum((along**2).sum(axis=-1), 1e-300), 0, 1)
    return np.linalg.norm(starts + share[..., None] * along, axis=-1)


def _distance(corners: Array) -> float:
    """From the origin to the nearest of (n, 3, 3) triangles."""
    following = corners[:, [1, 2, 0]]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    over = (np.einsum("ijk,ik->ij", np.cross(corners, following), normals) > 0).all(axis=1)
    heights = np.abs((corners[over, 0] * normals[over]).sum(axis=1)) / np.linalg.norm(normals[over], axis=1)
    return float(heights.min(initial=_segment_distances(corners, following).min()))


def _surrounds(corners: Array) -> bool:
    """Whether (n, 3, 3) triangles wind round the origin, with the fitter's allowance for small holes."""
    lengths = np.linalg.norm(corners, axis=2)
    along = lengths.prod(axis=1) + ((corners * corners[:, [1, 2, 0]]).sum(axis=2) * lengths[:, [2, 0, 1]]).sum(axis=1)
    return bool(abs(2 * np.arctan2(np.linalg.det(corners), along).sum()) > LEAST_WINDING * 4 * math.pi)
