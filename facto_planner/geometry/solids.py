"""Shapes packed into arrays for the kernels. A mesh or a set of cells gets a tree in its own frame, built once."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np

from facto_planner.geometry.shapes import Box, Cells, Cone, Cylinder, Mesh, Plane, Primitive, Shape, Sphere
from facto_planner.geometry.transforms import MAX_COORDINATE, as_pose, z_along
from facto_planner.geometry.tree import NODE, Nodes, build_tree
from facto_planner.kernels.jit import Floats2, Floats3, Singles2, kernel, many, one
from facto_planner.kernels.poses import invert
from facto_planner.kernels.registers import WIDTH, store, store_pose, vec
from facto_planner.support.memo import Recent
from facto_planner.support.values import Array

BOX, PLANE, SPHERE, CYLINDER, CONE, MESH, CELLS, TRIANGLE, HULL = range(9)
KINDS = {Box: BOX, Sphere: SPHERE, Cylinder: CYLINDER, Cone: CONE, Plane: PLANE, Mesh: MESH, Cells: CELLS}
PLANE_HALF_SIDE = 100 * MAX_COORDINATE  # m: a plane's bounding box, which no pose can leave

SOLID = np.dtype(
    [
        ("pose", "f8", 16),  # in the frame of the link, or in the planning frame
        ("inverse", "f8", 16),
        ("centre", "f8", 4),  # of the bounding box, in the solid's own frame
        ("half", "f8", 4),  # of that box; a primitive's size
        ("kind", "i8"),
        ("owner", "i8"),  # index of the object
        ("root", "i8"),  # first node of its tree
        ("first_triangle", "i8"),
        ("first_hull", "i8"),  # blocks of its convex hull's vertices, if it has one
        ("end_hull", "i8"),
        ("concavity", "f8"),  # about how far the hull stands off the mesh
    ],
    align=True,
)
Solid = Annotated[Any, one(SOLID)]
Solids = Annotated[Array, many(SOLID)]


class Pool(NamedTuple):
    """The bulk data that solids point into."""

    nodes: Nodes
    triangles: Floats2  # (n, 12): three Vec
    hulls: Singles2  # (blocks, 24): Lanes of x, y and z


NO_HULLS = np.zeros((0, 3 * WIDTH), np.float32)
BATCH = 4096
LARGE_POOL = 20_000  # triangles and cells
_small_pools, _large_pools = Recent(16), Recent(3)


def count_leaves(shapes: Iterable[Shape]) -> int:
    """Triangles and cells."""
    bulky = (shape for shape in shapes if isinstance(shape, Mesh | Cells))
    return sum(len(shape.triangles if isinstance(shape, Mesh) else shape.sides) for shape in bulky)


def pack_solids(shapes: Sequence[Shape], poses: Sequence[Array] | Array, owners: Sequence[int]) -> tuple[Solids, Pool]:
    """Solids at 4 x 4 poses. A set of cells must not be empty."""
    bulky = {shape.key: shape for shape in shapes if isinstance(shape, Mesh | Cells)}
    pools = _large_pools if count_leaves(bulky.values()) > LARGE_POOL else _small_pools
    pool, places = pools.get(tuple(bulky), lambda: _joined_trees(bulky))
    poses, rows = _as_array(poses).reshape(-1, 4, 4), []
    for i, shape in enumerate(shapes):
        if isinstance(shape, Primitive):
            row = (0, 0, 0, *shape.half_extents, 0, 0)
        elif isinstance(shape, Plane):
            normal = np.array([shape.a, shape.b, shape.c])
            poses[i] = poses[i] @ as_pose(-shape.d * normal) @ z_along(normal)
            row = (0, 0, 0, PLANE_HALF_SIDE, PLANE_HALF_SIDE, 0, 0, 0)
        else:
            row = places[shape.key]
        rows.append((*row, KINDS[type(shape)], owners[i]))
    solids = np.zeros(len(shapes), SOLID)
    _fill_solids(solids, poses, _as_array(rows).reshape(-1, 10))
    return solids, pool


def _as_array(rows: Sequence[Any] | Array) -> Array:
    """A long list is converted in batches, between which a thread that awaits its deadline can run."""
    if len(rows) <= BATCH:
        return np.array(rows, float)
    return np.concatenate([np.array(rows[first : first + BATCH], float) for first in range(0, len(rows), BATCH)])


@kernel
def _fill_solids(solids: Solids, poses: Floats3, rows: Floats2) -> None:
    for i in range(len(solids)):
        solid, m, row = solids[i], poses[i], rows[i]
        x, y = vec(m[0, 0], m[1, 0], m[2, 0]), vec(m[0, 1], m[1, 1], m[2, 1])
        pose = x, y, vec(m[0, 2], m[1, 2], m[2, 2]), vec(m[0, 3], m[1, 3], m[2, 3])
        store_pose(solid.pose, 0, pose)
        store_pose(solid.inverse, 0, invert(pose))
        store(solid.centre, 0, vec(row[0], row[1], row[2]))
        store(solid.half, 0, vec(row[3], row[4], row[5]))
        solid.root, solid.first_triangle, solid.kind, solid.owner = row[6], row[7], row[8], row[9]


def _joined_trees(shapes: dict[str, Mesh | Cells]) -> tuple[Pool, dict[str, tuple[Any, ...]]]:
    trees = [_tree(shape) for shape in shapes.values()]
    places, root, first_triangle = {}, 0, 0
    for key, (nodes, triangles) in zip(shapes, trees, strict=True):
        places[key] = (*nodes["centre"][0, :3].tolist(), *nodes["half"][0, :3].tolist(), root, first_triangle)
        root, first_triangle = root + len(nodes), first_triangle + len(triangles)
    if len(trees) == 1:
        return Pool(*trees[0], NO_HULLS), places
    all_nodes = np.concatenate([np.zeros(0, np.uint8), *(tree[0].view(np.uint8) for tree in trees)]).view(NODE)
    return Pool(all_nodes, np.concatenate([np.zeros((0, 12)), *(tree[1] for tree in trees)]), NO_HULLS), places


def _tree(shape: Mesh | Cells) -> tuple[Array, Array]:
    """Kept on the shape, so it lives exactly as long as the shape does."""
    if "tree" not in vars(shape):
        if isinstance(shape, Mesh):
            corners = np.pad(shape.vertices, ((0, 0), (0, 1)))[shape.triangles]
            low, high = corners.min(axis=1), corners.max(axis=1)
            centres, halves, triangles = (low + high) / 2, (high - low) / 2, corners.reshape(-1, 12)
        else:
            centres, halves = np.pad(shape.centres, ((0, 0), (0, 1))), np.outer(shape.sides, [0.5, 0.5, 0.5, 0])
            triangles = np.zeros((0, 12))
        vars(shape)["tree"] = build_tree(centres, halves).view(NODE), triangles
    return vars(shape)["tree"]


def lane_blocks(rows: Array) -> Singles2:
    """(n, k) values as (blocks, k * WIDTH): Lanes of each column. The last row fills the last block."""
    padded = rows[np.minimum(np.arange(-(-len(rows) // WIDTH) * WIDTH), len(rows) - 1)].astype(np.float32)
    return padded.reshape(-1, WIDTH, rows.shape[1]).transpose(0, 2, 1).reshape(-1, rows.shape[1] * WIDTH).copy()
