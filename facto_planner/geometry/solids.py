"""Shapes packed into arrays for the kernels. A mesh or a set of cells gets a tree in its own frame, built once."""

from __future__ import annotations

import struct
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np

from facto_planner.geometry.cubes import build_cube_tree
from facto_planner.geometry.shapes import Box, Cells, Cone, Cylinder, Mesh, Plane, Primitive, Shape, Sphere
from facto_planner.geometry.transforms import MAX_COORDINATE, as_pose, z_along
from facto_planner.geometry.tree import NODE, Nodes, build_tree
from facto_planner.kernels.jit import Floats2, Frozen, Singles2, kernel, many, one
from facto_planner.kernels.poses import invert
from facto_planner.kernels.registers import WIDTH, store, store_pose, vec
from facto_planner.support.memo import Recent
from facto_planner.support.values import Array

# A kind below MESH needs no tree. TRIANGLE and HULL are kinds of a Convex, never of a solid.
BOX, PLANE, SPHERE, CYLINDER, CONE, MESH, CELLS, TRIANGLE, HULL = range(9)
KINDS = {Box: BOX, Sphere: SPHERE, Cylinder: CYLINDER, Cone: CONE, Plane: PLANE, Mesh: MESH, Cells: CELLS}
PLANE_HALF_SIDE = 100 * MAX_COORDINATE  # m: a plane's bounding box, which no pose can leave

SOLID = np.dtype(
    [
        ("pose", "f8", 16),  # in the frame that carries its body, or in the planning frame
        ("inverse", "f8", 16),  # of that pose
        ("centre", "f8", 4),  # m, of the bounding box, in the solid's own frame
        ("half", "f8", 4),  # m: that box's half extents, which also give a primitive's size
        ("kind", "i8"),  # one of KINDS
        ("owner", "i8"),  # index of the object
        ("root", "i8"),  # index into Pool.nodes, for a mesh or cells
        ("first_triangle", "i8"),  # index into Pool.triangles, from which its leaves' items count
        ("first_hull", "i8"),  # its rows of Pool.hulls; none if it has no convex hull
        ("end_hull", "i8"),
        ("concavity", "f8"),  # m: about how far the hull stands off the mesh
    ],
    align=True,
)
Solid = Annotated[Any, one(SOLID)]
Solids = Annotated[Array, many(SOLID)]


class Pool(NamedTuple):
    """The bulk data that solids point into."""

    nodes: Nodes  # the trees of all its solids, one after another
    triangles: Floats2  # (n, TRIANGLE_FLOATS) in m, in their solid's frame: three Vec
    hulls: Singles2  # (blocks, 3 * WIDTH) vertices in m, in their solid's frame: Lanes of x, y and z


TRIANGLE_FLOATS = 12
NO_HULLS = np.zeros((0, 3 * WIDTH), np.float32)
NO_POOL = Pool(nodes=np.zeros(0, NODE), triangles=np.zeros((0, TRIANGLE_FLOATS)), hulls=NO_HULLS)
IN_POOL = Mesh | Cells
# A solid is made from a row of floats: its kind, its owner, three half extents and its 4 x 4 pose. Joining such rows as
# bytes spares NumPy the conversion of nested lists.
KIND, OWNER, HALF, MATRIX, ROW = 0, 1, 2, 5, 21
ROW_HEAD = struct.Struct(f"{MATRIX}d")
LARGE_POOL = 20_000  # triangles and cells
_small_pools, _large_pools = Recent(16), Recent(3)


def count_leaves(shapes: Iterable[Shape]) -> int:
    """Triangles and cells."""
    bulky = [shape for shape in shapes if isinstance(shape, IN_POOL)]
    return sum([len(shape.triangles if isinstance(shape, Mesh) else shape.sides) for shape in bulky])


def pack_solids(shapes: Sequence[Shape], poses: Sequence[Array] | Array, owners: Sequence[int]) -> tuple[Solids, Pool]:
    """Solids at 4 x 4 poses. A set of cells must not be empty."""
    rows: list[bytes] = []
    bulky = {}
    for shape, pose, owner in zip(shapes, poses, owners, strict=True):
        half = PLANE_HALF_SIDE, PLANE_HALF_SIDE, 0.0
        if isinstance(shape, Primitive):
            half = shape.half_extents
        elif isinstance(shape, Plane):  # its solid is the plane z = 0 of its own frame
            normal = np.array([shape.a, shape.b, shape.c])
            pose = pose @ as_pose(-shape.d * normal) @ z_along(normal)
        elif isinstance(shape, IN_POOL):
            bulky[len(rows)] = shape
        rows.append(ROW_HEAD.pack(KINDS[type(shape)], owner, *half) + pose.tobytes())
    solids = _new_solids(np.frombuffer(b"".join(rows)))
    return solids, _put_in_pool(solids, bulky) if bulky else NO_POOL


def _put_in_pool(solids: Solids, bulky: dict[int, Mesh | Cells]) -> Pool:
    """Give the solids at these indices the bounds and the places of their shapes' trees."""
    distinct = {shape.key: shape for shape in bulky.values()}
    pools = _large_pools if count_leaves(distinct.values()) > LARGE_POOL else _small_pools
    pool, starts = pools.get(tuple(distinct), lambda: _joined_trees(distinct))
    indices = list(bulky)
    places = (place for shape in bulky.values() for place in starts[shape.key])
    roots, first_triangles = np.fromiter(places, np.int64).reshape(-1, 2).T
    solids["root"][indices], solids["first_triangle"][indices] = roots, first_triangles
    for field in ("centre", "half"):
        solids[field][indices, :3] = pool.nodes[field][roots, :3]
    return pool


@kernel
def _new_solids(rows: Frozen) -> Solids:
    solids = np.zeros(len(rows) // ROW, SOLID)
    for i in range(len(solids)):
        solid, row, m = solids[i], rows[i * ROW :], rows[i * ROW + MATRIX :]
        solid.kind, solid.owner = row[KIND], row[OWNER]
        store(solid.half, 0, vec(row[HALF], row[HALF + 1], row[HALF + 2]))
        x, y, z = vec(m[0], m[4], m[8]), vec(m[1], m[5], m[9]), vec(m[2], m[6], m[10])
        origin = vec(m[3], m[7], m[11])
        store_pose(solid.pose, 0, (x, y, z, origin))
        store_pose(solid.inverse, 0, invert((x, y, z, origin)))
    return solids


def _joined_trees(shapes: dict[str, Mesh | Cells]) -> tuple[Pool, dict[str, tuple[int, int]]]:
    """One pool for all these shapes, and each one's root and first triangle in it, by its key."""
    trees = [_tree(shape) for shape in shapes.values()]
    starts = {}
    root = first_triangle = 0
    for key, (nodes, triangles) in zip(shapes, trees, strict=True):
        starts[key] = root, first_triangle
        root += len(nodes)
        first_triangle += len(triangles)
    if len(trees) == 1:
        all_nodes, all_triangles = trees[0]
    else:
        all_nodes = np.concatenate([nodes.view(np.uint8) for nodes, _ in trees]).view(NODE)
        all_triangles = np.concatenate([triangles for _, triangles in trees])
    return Pool(nodes=all_nodes, triangles=all_triangles, hulls=NO_HULLS), starts


def _tree(shape: Mesh | Cells) -> tuple[Array, Array]:
    """Its nodes and triangles, as in Pool. They are kept on the shape, so they live exactly as long as it does."""
    if "tree" not in vars(shape):
        if isinstance(shape, Mesh):
            corners = np.pad(shape.vertices, ((0, 0), (0, 1)))[shape.triangles]
            low, high = corners.min(axis=1), corners.max(axis=1)
            nodes = build_tree((low + high) / 2, (high - low) / 2).view(NODE)
            triangles = corners.reshape(-1, TRIANGLE_FLOATS)
        else:
            nodes, triangles = build_cube_tree(shape.centres, shape.sides), np.zeros((0, TRIANGLE_FLOATS))
        vars(shape)["tree"] = nodes, triangles
    return vars(shape)["tree"]


def lane_blocks(rows: Array) -> Singles2:
    """(n, k) values as (blocks, k * WIDTH): Lanes of each column. The last row fills the last block."""
    blocks = (len(rows) + WIDTH - 1) // WIDTH
    padded = rows[np.minimum(np.arange(blocks * WIDTH), len(rows) - 1)].astype(np.float32)
    return padded.reshape(-1, WIDTH, rows.shape[1]).transpose(0, 2, 1).reshape(-1, rows.shape[1] * WIDTH).copy()
