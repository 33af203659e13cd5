"""Spheres that provably enclose a shape's surface, cached by the shape's content."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from facto_planner.geometry.covering import Patches, Surface, cover, enclose, mark_inside, new_surface, surface_distance
from facto_planner.geometry.shapes import Box, Cylinder, Mesh, Shape, Sphere
from facto_planner.geometry.solids import count_leaves, lane_blocks, pack_solids
from facto_planner.geometry.sphere_proof import with_overshoot
from facto_planner.geometry.surfaces import enclosing_mesh, scattered_points, subdivide, surface_area
from facto_planner.geometry.transforms import IDENTITY
from facto_planner.kernels.registers import WIDTH
from facto_planner.support.memo import Recent
from facto_planner.support.storage import cached_arrays, digest, is_cached
from facto_planner.support.values import Array

FITTER_VERSION = "2"  # part of the cache's key: raise it when a shape would be fitted differently
DEFAULT_COUNT, QUICK_COUNT = 64, 32  # spheres for one shape, at most
DEFAULT_EFFORT, CARELESS_EFFORT = 6, 1  # see covering.cover
BASE_OVERSHOOT = 0.004  # m: the default overshoot is this,
OVERSHOOT_SHARE = 0.05  # plus this share of the diameter of a sphere with the shape's area
OVERSHOOT_GROWTH = 1.25  # factor after a cover that needs too many spheres
OVERSHOOT_ROUNDING = 1e-9  # m added, so that rounding leaves no corner outside
CAREFUL_PATCH, CARELESS_PATCH = 0.8, 1.4  # a patch's longest edge, as a multiple of the overshoot
FINEST_CELL = 0.005  # m: a grid's cell with such half extents is not divided further
THINNEST_SLICE = 0.3  # nor is a cylinder's slice with this half height, as a share of its radius
CARELESS_EXCESS = 2  # times as many spheres as a careful cover needs, at most
MOST_PATCHES = 6000  # a finer surface is covered by way of points scattered over it
CONCAVITY_SAMPLES = 2000  # points of a hull, at most, whose distance to the mesh is measured
QUICK_HULL = 20_000  # triangles: Qhull holds the GIL, and for more would keep other threads past their deadlines
MAX_HULL_VERTICES = 2048
MAX_HULL_COORDINATE = 2.0  # m: single precision is within HULL_ROUNDING up to here


class SphereFit(NamedTuple):
    """In the shape's own frame."""

    spheres: Array  # (n, 5) in m: x, y, z, radius, overshoot. Without its overshoot a sphere lies inside the shape
    hull: Array  # (m, 3) vertices of a mesh's convex hull; empty if there is none
    concavity: float  # about how far that hull stands off the mesh, in m


_fits = Recent(1024)
_NO_HULL = np.zeros((0, 3))


def sphere_fit(shape: Shape, quick: bool = False) -> SphereFit:
    """The default fit. A quick one, for objects that come and go, is coarser and stays out of the disk cache."""
    if isinstance(shape, Sphere):
        return SphereFit(spheres=np.array([[0, 0, 0, shape.radius, 0]]), hull=_NO_HULL, concavity=0.0)
    if quick and isinstance(shape, Box | Cylinder):
        return SphereFit(spheres=_grid_spheres(shape), hull=_NO_HULL, concavity=0.0)

    def compute() -> dict[str, Array]:
        if quick:
            spheres = fit_spheres(shape, overshoot=None, most=QUICK_COUNT, effort=CARELESS_EFFORT)
        else:
            spheres = fit_spheres(shape, overshoot=None, most=DEFAULT_COUNT, effort=DEFAULT_EFFORT)
        hull, concavity = (_NO_HULL, 0.0) if quick and count_leaves([shape]) > QUICK_HULL else convex_hull(shape)
        return {"spheres": spheres, "hull": hull, "concavity": np.array(concavity)}

    def load() -> SphereFit:
        arrays = compute() if quick else cached_arrays("spheres", _cache_key(shape), compute)
        return SphereFit(arrays["spheres"], arrays["hull"], float(arrays["concavity"]))

    return _fits.get((shape.key, quick), load)


def needs_fitting(shape: Shape, quick: bool = False) -> bool:
    """Whether `sphere_fit` would take a while."""
    if isinstance(shape, Sphere) or (quick and isinstance(shape, Box | Cylinder)):
        return False
    return _fits.peek((shape.key, quick)) is None and (quick or not is_cached("spheres", _cache_key(shape)))


def _cache_key(shape: Shape) -> str:
    return digest(FITTER_VERSION, shape.key)


def stored_fit(shape: Shape, spheres: Array) -> SphereFit:
    """The fit for proved rows from a file. A file may put centres in the hollow of a mesh that is not quite closed."""
    if isinstance(shape, Mesh):
        inside, spheres = np.empty(len(spheres), bool), spheres.copy()
        mark_inside(_surface(shape), spheres, inside)
        radii, overshoots = spheres[:, 3], spheres[:, 4]
        spheres[:, 4] = np.where(inside, overshoots, radii + np.abs(radii - overshoots))
    return SphereFit(spheres, *convex_hull(shape))


def fit_spheres(shape: Shape, overshoot: float | None, most: int, effort: int) -> Array:
    """Rows as in SphereFit. The overshoot (by default in step with the shape's size) grows until `most` suffice."""
    mesh = enclosing_mesh(shape)
    corners = mesh.vertices[mesh.triangles]
    size = float(np.ptp(corners, axis=(0, 1)).max())
    if overshoot is None:
        overshoot = max(
            BASE_OVERSHOOT + OVERSHOOT_SHARE * math.sqrt(surface_area(corners) / math.pi), size / (2 * most)
        )
    surface = _surface(mesh)
    longest_share = CARELESS_PATCH if effort == CARELESS_EFFORT else CAREFUL_PATCH

    def covered(overshoot: float, most: int, effort: int) -> Array:
        """Rows of (x, y, z, depth); none if `most` are too few."""
        blocks = lane_blocks(_patches(corners, overshoot * longest_share).reshape(-1, 9))
        patches = Patches(corners=blocks, uncovered=np.ones((len(blocks), WIDTH), np.float32))
        found = np.zeros((most, 4))
        count = cover(surface, patches, overshoot, effort, found)
        return found[: max(count, 0)]

    # A careless cover is ten times as quick, and tells when a careful one is not worth trying.
    while effort > CARELESS_EFFORT and not len(covered(overshoot, CARELESS_EXCESS * most, CARELESS_EFFORT)):
        overshoot *= OVERSHOOT_GROWTH
    while not len(found := covered(overshoot, most, effort)):
        overshoot *= OVERSHOOT_GROWTH
    overshoots = np.full(len(found), -np.inf)
    enclose(surface.pool.triangles, found, overshoot * longest_share / 2, overshoots)
    overshoots += OVERSHOOT_ROUNDING
    spheres = np.column_stack([found[:, :3], found[:, 3] + overshoots, overshoots])[np.isfinite(overshoots)]
    return spheres if isinstance(shape, Mesh) else with_overshoot(shape, spheres)  # its mesh is a little larger


def _surface(mesh: Mesh) -> Surface:
    return new_surface(*pack_solids([mesh], poses=[IDENTITY], owners=[0]))


def _patches(corners: Array, longest: float) -> Array:
    """(n, 3, 3) triangles that stand for a surface while its spheres are chosen: its own, or points in their place."""
    edges = np.linalg.norm(corners[:MOST_PATCHES] - corners[:MOST_PATCHES, [1, 2, 0]], axis=2).max(axis=1)
    if np.maximum(2 * edges / longest, 1).sum() < MOST_PATCHES:
        return subdivide(corners, longest)
    return np.repeat(scattered_points(corners, spacing=longest / 2)[:, None], 3, axis=1)


def _grid_spheres(shape: Box | Cylinder) -> Array:
    """One sphere around each cell of a grid over the shape, or around each slice of a long cylinder."""
    half = np.array(shape.half_extents)
    sliced = isinstance(shape, Cylinder) and shape.height >= 2 * shape.radius
    counts = np.ones(3, int)
    while (half / counts).max() > FINEST_CELL:
        finer = counts + np.eye(3, dtype=int)[2 if sliced else (half / counts).argmax()]
        if finer.prod() > QUICK_COUNT or (sliced and half[2] / counts[2] < max(THINNEST_SLICE * half[0], FINEST_CELL)):
            break
        counts = finer
    cell = half / counts
    centres = (2 * np.indices(counts.tolist()).reshape(3, -1).T + 1) * cell - half
    radius = math.hypot(*(cell[1:] if sliced else cell))
    depths = (half - np.abs(centres)).min(axis=1)
    if isinstance(shape, Cylinder):
        depths = np.minimum(depths, shape.radius - np.hypot(centres[:, 0], centres[:, 1]))
    return np.column_stack([centres, np.full(len(centres), radius), radius - depths])


def convex_hull(mesh: Shape) -> tuple[Array, float]:
    """The `hull` and `concavity` of SphereFit."""
    if not isinstance(mesh, Mesh):
        return _NO_HULL, 0.0
    from scipy.spatial import ConvexHull, QhullError

    try:
        hull = ConvexHull(mesh.vertices[np.unique(mesh.triangles)])
    except QhullError:  # a flat mesh
        return _NO_HULL, 0.0
    if len(hull.vertices) > MAX_HULL_VERTICES or np.abs(hull.points).max() > MAX_HULL_COORDINATE:
        return _NO_HULL, 0.0
    faces = hull.points[hull.simplices]
    samples = np.concatenate([faces.mean(axis=1), ((faces + faces[:, [1, 2, 0]]) / 2).reshape(-1, 3)])
    samples = samples[:: len(samples) // CONCAVITY_SAMPLES + 1].copy()
    return hull.points[hull.vertices], surface_distance(_surface(mesh), samples)
