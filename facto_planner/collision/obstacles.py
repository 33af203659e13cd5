"""The obstacles as exact solids under a tree, so cost follows what is near the robot."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import compress
from operator import is_not
from typing import NamedTuple

import numpy as np

from facto_planner.geometry.shapes import Cells, Mesh, Shape
from facto_planner.geometry.solids import SOLID, Pool, Solids, pack_solids
from facto_planner.geometry.sphere_gaps import ROUNDING
from facto_planner.geometry.transforms import IDENTITY
from facto_planner.geometry.tree import NODE, Nodes, box_distance, fill_tree
from facto_planner.kernels.jit import Ints, Singles2, inlined, inner, kernel
from facto_planner.kernels.poses import Pose, norm, place, rotate
from facto_planner.kernels.registers import (
    WIDTH,
    Lanes,
    Vec,
    absolute,
    at_most,
    first_bit,
    larger,
    load,
    load_pose,
    new_stack,
    part,
    smaller,
    store,
    vec,
)
from facto_planner.scene.scene import SceneObject

GROUP = 15 * WIDTH  # Lanes of a 3 x 4 transform into each of eight bounding boxes, then of their half extents
FEW_GROUPS = 4  # it is quicker to try so many than to walk their tree
MOVED_ONE_IN = 32  # if a larger share of the objects has moved, packing them all is about as quick


class Obstacles(NamedTuple):
    """What the kernels read. Fixtures are among them."""

    solids: Solids  # in the planning frame
    pool: Pool
    order: Ints  # solids by neighbourhood; eight in a row form a group
    groups: Singles2  # (groups, GROUP)
    tree: Nodes  # over the groups


class PackedObjects(NamedTuple):
    """Obstacles, with the objects behind them."""

    objects: Sequence[SceneObject]
    shapes: list[Shape]  # the one behind each solid
    obstacles: Obstacles  # a solid's `owner` is its object's place in `objects`
    warnings: tuple[str, ...]  # about their shapes


def build_obstacles(objects: Sequence[SceneObject], earlier: PackedObjects | None = None) -> PackedObjects:
    """If the objects are the earlier ones and few have moved, only those are packed again. The result is the same."""
    if earlier is None or (moved := _moved(objects, earlier.objects)) is None:
        shapes, solids, pool = _pack(enumerate(objects))
        own = (item for item in objects if not item.link)  # the robot warns of its fixtures
        warnings = shape_warnings(own) if len(pool.triangles) else ()
    else:
        shapes, pool, warnings = earlier.shapes, earlier.obstacles.pool, earlier.warnings
        solids = earlier.obstacles.solids.view(np.uint8).copy().view(SOLID)
        slots = np.flatnonzero(np.isin(solids["owner"], moved))
        _, new_solids, _ = _pack((owner, objects[owner]) for owner in moved)
        solids["pose"][slots], solids["inverse"][slots] = new_solids["pose"], new_solids["inverse"]
    count = -(-len(solids) // WIDTH)
    order, groups = np.empty(len(solids), np.int64), np.empty((count, GROUP), np.float32)
    obstacles = Obstacles(solids, pool, order, groups, np.empty(max(2 * count - 1, 0), NODE))
    _index_solids(obstacles)
    return PackedObjects(objects, shapes, obstacles, warnings)


def shape_warnings(objects: Iterable[SceneObject]) -> tuple[str, ...]:
    meshes = ((item, shape) for item in objects for shape, _ in item.parts if isinstance(shape, Mesh))
    return tuple(f"Object {item.name!r}: {warning}" for item, shape in meshes for warning in shape.warnings)


def _moved(objects: Sequence[SceneObject], earlier: Sequence[SceneObject]) -> list[int] | None:
    """The places of the objects that differ, if they are few and have the same shapes."""
    if len(objects) != len(earlier) or len(objects) < MOVED_ONE_IN:
        return None
    moved = list(compress(range(len(objects)), map(is_not, objects, earlier)))
    few = MOVED_ONE_IN * len(moved) <= len(objects)
    return moved if few and all(objects[i].parts is earlier[i].parts for i in moved) else None


def _pack(numbered: Iterable[tuple[int, SceneObject]]) -> tuple[list[Shape], Solids, Pool]:
    shapes, poses, owners = [], [], []
    for owner, item in numbered:
        for shape, pose in item.parts:
            if not isinstance(shape, Cells) or len(shape.centres):
                shapes.append(shape)
                poses.append(item.pose if pose is IDENTITY else item.pose.dot(pose))
                owners.append(owner)
    return shapes, *pack_solids(shapes, poses, owners)


@kernel
def _index_solids(obstacles: Obstacles) -> None:
    solids, count = obstacles.solids, len(obstacles.groups)
    centres, halves = np.empty((len(solids), 4)), np.empty((len(solids), 4))
    for i in range(len(solids)):
        x, y, z, origin = load_pose(solids[i].pose, 0)
        store(centres, 4 * i, place((x, y, z, origin), load(solids[i].centre, 0)))
        store(halves, 4 * i, rotate((absolute(x), absolute(y), absolute(z), origin), load(solids[i].half, 0)))
    fill_tree(np.empty(max(2 * len(solids) - 1, 0), NODE), centres, halves, obstacles.order)
    group_centres, group_halves = np.empty((count, 4)), np.empty((count, 4))
    for group in range(count):
        low, high = vec(1e30, 1e30, 1e30), vec(-1e30, -1e30, -1e30)
        for lane in range(WIDTH):
            i = obstacles.order[min(group * WIDTH + lane, len(solids) - 1)]
            low = smaller(low, load(centres, 4 * i) - load(halves, 4 * i))
            high = larger(high, load(centres, 4 * i) + load(halves, 4 * i))
            _store_box(obstacles.groups, group, lane, load_pose(solids[i].inverse, 0), solids, i)
        store(group_centres, 4 * group, (low + high) * 0.5)
        store(group_halves, 4 * group, (high - low) * 0.5)
    fill_tree(obstacles.tree, group_centres, group_halves, np.empty(count, np.int64))


@inner
def _store_box(groups: Singles2, group: int, lane: int, into: Pose, solids: Solids, i: int) -> None:
    origin = into[3] - load(solids[i].centre, 0)
    for axis in range(3):
        for column in range(3):
            groups[group, (4 * axis + column) * WIDTH + lane] = part(into[column], axis)
        groups[group, (4 * axis + 3) * WIDTH + lane] = part(origin, axis)
        groups[group, (12 + axis) * WIDTH + lane] = solids[i].half[axis] + ROUNDING * norm(origin)


@inlined
def _outside(groups: Singles2, group: int, axis: int, point: Vec) -> Lanes:
    """How far a point lies beyond eight boxes along one of their axes."""
    at = GROUP * group + 4 * axis * WIDTH
    along = load(groups, at + 3 * WIDTH) + load(groups, at) * part(point, 0)
    along += load(groups, at + WIDTH) * part(point, 1) + load(groups, at + 2 * WIDTH) * part(point, 2)
    return larger(absolute(along) - load(groups, GROUP * group + (12 + axis) * WIDTH), 0.0)


@inlined
def _add_near(obstacles: Obstacles, group: int, point: Vec, reach: float, found: Ints, count: int) -> int:
    order, groups = obstacles.order, obstacles.groups
    x, y, z = _outside(groups, group, 0, point), _outside(groups, group, 1, point), _outside(groups, group, 2, point)
    near = at_most(x * x + y * y + z * z, reach * reach)
    while near and group * WIDTH + first_bit(near) < len(order):
        found[count] = order[group * WIDTH + first_bit(near)]
        count, near = count + 1, near & (near - 1)
    return count


@inlined
def solids_near(obstacles: Obstacles, point: Vec, reach: float, found: Ints) -> int:
    """List the solids whose bounding box is within `reach` of a point, and return how many."""
    tree, count = obstacles.tree, 0
    reach += ROUNDING * (1 + 2 * (abs(part(point, 0)) + abs(part(point, 1)) + abs(part(point, 2))))
    if len(obstacles.groups) <= FEW_GROUPS:
        for group in range(len(obstacles.groups)):
            count = _add_near(obstacles, group, point, reach, found, count)
        return count
    stack, top = new_stack(), 1
    stack[0] = 0
    while top:
        top -= 1
        index = stack[top]
        node = tree[index]
        if box_distance(point - load(node.centre, 0), load(node.half, 0)) > reach:
            continue
        if node.child:
            stack[top], stack[top + 1], top = index + node.child, index + node.child + 1, top + 2
        else:
            count = _add_near(obstacles, node.item, point, reach, found, count)
    return count
