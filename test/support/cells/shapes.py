"""Shapes as plain data, and the pools that they are drawn from.

The planner fits spheres to every new shape that a robot carries, so shapes come from pools and are seldom new.
"""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

# Outlines of (radius, height), which are turned about z. Their order makes the triangles face outward.
CLOSED_OUTLINES = {
    "drum": [(0, -1), (1, -1), (1, 1), (0, 1)],
    "diamond": [(0, -1), (1, -0.4), (0, 1)],
    "hourglass": [(0, -1), (1, -1), (0.3, 0), (1, 1), (0, 1)],
    "ring": [(0.7, -0.5), (1, -0.5), (1, 0.5), (0.7, 0.5), (0.7, -0.5)],
    "bowl": [(0, -1), (1, -1), (1, 1), (0.7, -0.6), (0, -0.6)],
}
OPEN_OUTLINES = {"cup": [(0, -1), (0.8, -1), (1, 1)], "tube": [(1, -1), (1, 1)], "sheet": [(0, 0), (1, 0)]}
# Meshes made of drums: the size, the height of the centre, and whether it faces inward.
DRUMS = {
    "hollow": [(1, 0, False), (0.75, 0, True)],
    "nested": [(1, 0, False), (0.6, 0.1, False)],
    "twins": [(0.4, -0.6, False), (0.3, 0.7, False)],
    "overlapping": [(0.7, -0.3, False), (0.5, 0.5, False)],
    "inside_out": [(1, 0, True)],
}
PRIMITIVES = ("box", "sphere", "cylinder", "cone")
MESHES = (*CLOSED_OUTLINES, *OPEN_OUTLINES, *DRUMS)
GRID = 2.0**-16  # m: vertices on it are exact in an STL file's single precision


class Pool(NamedTuple):
    kinds: tuple[str, ...]
    count: int
    half_sizes: tuple[float, float]  # m


POOLS = {
    "limb": Pool(PRIMITIVES * 4 + MESHES, count=145, half_sizes=(0.03, 0.07)),
    "crumb": Pool((*PRIMITIVES, "drum", "sheet", "twins"), count=28, half_sizes=(0.004, 0.012)),
    "room": Pool(("drum", "hollow", "cup", "tube"), count=4, half_sizes=(1.6, 2.0)),
    "housing": Pool(("drum", "hollow", "nested", "overlapping", "inside_out", "cup"), count=12, half_sizes=(0.12, 0.2)),
}


@dataclass(frozen=True, eq=False)
class Shape:
    """`size` is as in MoveIt's messages. For a plane it is the coefficients, and for cells the resolution."""

    kind: str  # a primitive, "plane", "cells" or "mesh"
    size: tuple[float, ...] = ()
    name: str = ""
    vertices: np.ndarray | None = None  # (n, 3), all distinct
    triangles: np.ndarray | None = None  # (m, 3)
    shell_vertices: tuple[int, ...] = ()  # one vertex of each connected shell
    closed: bool = False
    leaves: tuple[tuple[tuple[int, int, int], int], ...] = ()  # each cell's lowest corner and width, in resolutions


class Part(NamedTuple):
    shape: Shape
    pose: np.ndarray  # (4, 4)


def shift(offset):
    pose = np.eye(4)
    pose[:3, 3] = offset
    return pose


def cubes(cells):
    """The centre and the side of each cell."""
    (resolution,) = cells.size
    return [((np.array(corner) + width / 2) * resolution, width * resolution) for corner, width in cells.leaves]


def without_cells(parts):
    """The same parts, with a box for each cell."""
    for shape, pose in parts:
        if shape.kind == "cells":
            yield from (Part(Shape("box", (side,) * 3), pose @ shift(centre)) for centre, side in cubes(shape))
        else:
            yield Part(shape, pose)


def draw_shape(random, pool, in_urdf=False):
    while True:
        shape = _pooled(pool, int(random.integers(POOLS[pool].count)))
        if not (in_urdf and shape.kind == "cone"):
            return shape


def draw_cells(random):
    """A few leaves of an octree, of two sizes."""
    leaves = []
    for block in random.choice(27, size=random.integers(1, 5), replace=False):
        corner = 2 * (np.array(np.unravel_index(block, (3, 3, 3))) - 1)
        width = int(random.integers(1, 3))
        if width == 1:
            corner += random.integers(2, size=3)
        leaves.append((tuple(corner.tolist()), width))
    return Shape("cells", (float(random.choice([0.005, 0.02, 0.03])),), "cells", leaves=tuple(leaves))


@cache
def _pooled(pool, index):
    kinds, _, half_sizes = POOLS[pool]
    random = np.random.default_rng([list(POOLS).index(pool), index])
    kind = kinds[index % len(kinds)]
    name = f"{pool}_{kind}_{index}"
    half = random.uniform(*half_sizes, size=3).round(4)
    x, y, z = half.tolist()
    if kind in PRIMITIVES:
        sizes = {"box": (2 * x, 2 * y, 2 * z), "sphere": (x,), "cylinder": (2 * z, x), "cone": (2 * z, x)}
        return Shape(kind, sizes[kind], name)

    shells = _shells(kind, sides=int(random.integers(4, 6)))
    off_centre = random.uniform(-0.2, 0.2, size=3)
    corners = np.round((np.concatenate(shells) + off_centre) * half / GRID) * GRID + 0.0
    vertices, indices = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    triangles = indices.reshape(-1, 3)
    first_triangles = np.cumsum([0, *map(len, shells[:-1])])
    return Shape(
        "mesh",
        name=name,
        vertices=vertices,
        triangles=triangles,
        shell_vertices=tuple(triangles[first_triangles, 0]),
        closed=kind not in OPEN_OUTLINES,
    )


def _shells(kind, sides):
    """The (triangles, 3, 3) corners of each connected shell."""
    if kind not in DRUMS:
        return [_turned((CLOSED_OUTLINES | OPEN_OUTLINES)[kind], sides)]
    drum = _turned(CLOSED_OUTLINES["drum"], sides)
    return [(drum[:, ::-1] if inward else drum) * size + [0, 0, height] for size, height, inward in DRUMS[kind]]


def _turned(outline, sides):
    def point(radius, height, side):
        angle = 2 * np.pi * (side % sides) / sides
        return radius * np.cos(angle), radius * np.sin(angle), height

    triangles = []
    for low, high in pairwise(outline):
        for side in range(sides):
            if low[0]:
                triangles.append([point(*low, side), point(*low, side + 1), point(*high, side + 1)])
            if high[0]:
                triangles.append([point(*low, side), point(*high, side + 1), point(*high, side)])
    return np.array(triangles)
