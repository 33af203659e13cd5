"""Gaps between a set of spheres and a solid, or another set. Negative means that they overlap.

No point of a sphere is nearer to anything than its centre's distance less its radius. So where the spheres enclose a
body, their least gap is a lower bound on the body's. Gaps are in m, and a sphere's number is block * WIDTH + lane.
"""

from __future__ import annotations

from typing import NamedTuple

from facto_planner.geometry.signed_distances import box_field, convex_field, convex_gradient, triangle_frame
from facto_planner.geometry.solids import BOX, CELLS, MESH, TRIANGLE, Pool, Solid
from facto_planner.kernels.jit import Ints, Singles2, inlined, inner, shared
from facto_planner.kernels.poses import Pose, compose, invert, norm, place, rotate, shifted
from facto_planner.kernels.registers import (
    WIDTH,
    Lanes,
    Vec,
    at_most,
    first_bit,
    if_less,
    lanes,
    least,
    load,
    load_pose,
    new_stack,
    part,
    root,
    smaller,
    vec,
)
from facto_planner.kernels.watch import must_stop

FAR = 1e9  # m: beyond any gap
ROUNDING = 1e-6  # single precision may err by this share of the coordinates, so gaps are reduced by it
X, Y, Z, RADIUS, OVERSHOOT = (column * WIDTH for column in range(5))
BLOCK = 5 * WIDTH  # floats for WIDTH spheres
NO_LEAF = -1
BLOCKS_PER_STEP = 32  # measuring so many counts as one step on a watch


class Balls(NamedTuple):
    """The spheres of one body: blocks of Lanes of x, y, z, radius and overshoot."""

    first: int  # its rows of the (blocks, BLOCK) array of spheres
    end: int
    shrink: float  # 0: the spheres enclose the body. 1: without their overshoot, they lie inside it


@inlined
def _centres(spheres: Singles2, block: int, pose: Pose) -> tuple[Lanes, Lanes, Lanes]:
    x, y, z = load(spheres, BLOCK * block + X), load(spheres, BLOCK * block + Y), load(spheres, BLOCK * block + Z)
    a, b, c, origin = pose
    return (
        x * part(a, 0) + (y * part(b, 0) + (z * part(c, 0) + part(origin, 0))),
        x * part(a, 1) + (y * part(b, 1) + (z * part(c, 1) + part(origin, 1))),
        x * part(a, 2) + (y * part(b, 2) + (z * part(c, 2) + part(origin, 2))),
    )


@inlined
def _radii(spheres: Singles2, block: int, shrink: float) -> Lanes:
    return load(spheres, BLOCK * block + RADIUS) - load(spheres, BLOCK * block + OVERSHOOT) * shrink


@inlined
def sphere_centre(spheres: Singles2, sphere: int) -> Vec:
    block, lane = sphere >> 3, sphere & 7
    return vec(spheres[block, X + lane], spheres[block, Y + lane], spheres[block, Z + lane])


@inlined
def sphere_overshoot(spheres: Singles2, sphere: int) -> float:
    return spheres[sphere >> 3, OVERSHOOT + (sphere & 7)]


@inlined
def _closest(gaps: Lanes, blocks: Lanes) -> tuple[float, int]:
    """The least gap and its sphere, given each lane's least gap and the block that it came from."""
    gap = least(gaps)
    lane = first_bit(at_most(gaps, gap))
    return gap, int(part(blocks, lane)) * WIDTH + lane


@inlined
def _rounding(pose: Pose) -> float:
    """The allowance in m for single precision, on coordinates of 2 m plus the pose's translation."""
    return ROUNDING * (2 + abs(part(pose[3], 0)) + abs(part(pose[3], 1)) + abs(part(pose[3], 2)))


@inner
def convex_gap(spheres: Singles2, balls: Balls, pose: Pose, kind: int, size: Vec) -> tuple[float, int]:
    """The smallest gap and its sphere. `pose` takes the spheres into the convex set's frame."""
    best, blocks = lanes(FAR), lanes(0.0)
    for block in range(balls.first, balls.end):
        x, y, z = _centres(spheres, block, pose)
        gaps = convex_field(kind, size, x, y, z) - _radii(spheres, block, balls.shrink)
        best, blocks = smaller(gaps, best), if_less(gaps, best, block, blocks)
    gap, sphere = _closest(best, blocks)
    return gap - _rounding(pose), sphere


@inlined
def box_gap(spheres: Singles2, balls: Balls, pose: Pose, half: Vec) -> float:
    """A lower bound on the gap to anything inside a box."""
    best = lanes(FAR)
    for block in range(balls.first, balls.end):
        x, y, z = _centres(spheres, block, pose)
        best = smaller(box_field(half, x, y, z) - _radii(spheres, block, balls.shrink), best)
    return least(best) - _rounding(pose)


@inlined
def near_box(spheres: Singles2, balls: Balls, pose: Pose, half: Vec, reach: float) -> int:
    """Bit i is set if sphere i of the set may be within `reach` of a box. The set has at most seven blocks."""
    bits = 0
    for block in range(balls.first, balls.end):
        x, y, z = _centres(spheres, block, pose)
        gaps = box_field(half, x, y, z) - _radii(spheres, block, balls.shrink)
        bits |= at_most(gaps, reach + _rounding(pose)) << (WIDTH * (block - balls.first))
    return bits


@inlined
def _squared_distances(spheres: Singles2, block: int, x: float, y: float, z: float) -> Lanes:
    """From a point to the centres of a block."""
    at = BLOCK * block
    dx, dy, dz = load(spheres, at + X) - x, load(spheres, at + Y) - y, load(spheres, at + Z) - z
    return dx * dx + dy * dy + dz * dz


@inner
def near_spheres(
    spheres: Singles2, balls: Balls, other: Balls, pose: Pose, centre: Vec, radius: float, reach: float
) -> int:
    """As `near_box`, for another set. `pose` takes that into this set's frame.

    Only those of its spheres are tried that are within reach of the one at `centre`, which encloses what this set does.
    """
    bits, reach = 0, reach + _rounding(pose)
    for block in range(other.first, other.end):
        x, y, z = _centres(spheres, block, pose)
        reaches = _radii(spheres, block, other.shrink) + reach
        dx, dy, dz = x - part(centre, 0), y - part(centre, 1), z - part(centre, 2)
        near = at_most(root(dx * dx + dy * dy + dz * dz), reaches + radius)
        while near:
            lane = first_bit(near)
            near &= near - 1
            for own in range(balls.first, balls.end):
                distances = root(_squared_distances(spheres, own, part(x, lane), part(y, lane), part(z, lane)))
                gaps = distances - _radii(spheres, own, balls.shrink)
                bits |= at_most(gaps, part(reaches, lane)) << (WIDTH * (own - balls.first))
    return bits


@inner
def _leaf_convex(pool: Pool, solid: Solid, leaf: int) -> tuple[int, Vec, Pose]:
    """A leaf's kind and size, and the transform from the solid's frame into the leaf's."""
    node = pool.nodes[leaf]
    if solid.kind == CELLS:
        axes = vec(1.0, 0.0, 0.0), vec(0.0, 1.0, 0.0), vec(0.0, 0.0, 1.0), load(node.centre, 0) * -1.0
        return BOX, load(node.half, 0), axes
    frame, size = triangle_frame(pool.triangles, solid.first_triangle + node.item)
    return TRIANGLE, size, invert(frame)


@shared
def tree_gap(
    spheres: Singles2, balls: Balls, pose: Pose, pool: Pool, solid: Solid, horizon: float, watch: Ints
) -> tuple[float, int, int]:
    """The smallest gap to a mesh or cells, its sphere and its leaf; `horizon` if there is none below that.

    A tree node is skipped only if its box, and so all within it, is no nearer than the best so far.
    The gap is 0 or less if the watch stops the walk.
    """
    best, best_sphere, best_leaf = horizon, 0, NO_LEAF
    stack, top = new_stack(), 1
    stack[0] = solid.root
    while top:
        if must_stop(watch, 1 + (balls.end - balls.first) // BLOCKS_PER_STEP):
            return min(best, 0.0), best_sphere, best_leaf
        top -= 1
        index = stack[top]
        node = pool.nodes[index]
        if box_gap(spheres, balls, shifted(pose, load(node.centre, 0) * -1.0), load(node.half, 0)) >= best:
            continue
        if node.child:
            near = index + node.child
            centre = place(pose, sphere_centre(spheres, best_sphere if best_leaf >= 0 else balls.first * WIDTH))
            swap = norm(load(pool.nodes[near].centre, 0) - centre) > norm(load(pool.nodes[near + 1].centre, 0) - centre)
            stack[top], stack[top + 1] = near + 1 - swap, near + swap
            top += 2
            continue
        kind, size, into_leaf = _leaf_convex(pool, solid, index)
        gap, sphere = convex_gap(spheres, balls, compose(into_leaf, pose), kind, size)
        if gap < best:
            best, best_sphere, best_leaf = gap, sphere, index
    return best, best_sphere, best_leaf


@inlined
def solid_gap(
    spheres: Singles2, balls: Balls, pose: Pose, pool: Pool, solid: Solid, horizon: float, watch: Ints
) -> tuple[float, int, int]:
    """As `tree_gap`, for any solid. `pose` takes the spheres into the frame in which the solid is placed."""
    local = compose(load_pose(solid.inverse, 0), pose)
    if solid.kind >= MESH:
        return tree_gap(spheres, balls, local, pool, solid, horizon, watch)
    gap, sphere = convex_gap(spheres, balls, local, solid.kind, load(solid.half, 0))
    return gap, sphere, NO_LEAF


@inner
def solid_gradient(pool: Pool, solid: Solid, leaf: int, point: Vec) -> Vec:
    """The direction in which a point leaves a solid quickest, given the leaf that `solid_gap` found."""
    kind, size, into = solid.kind, load(solid.half, 0), load_pose(solid.inverse, 0)
    if leaf >= 0:
        kind, size, into_leaf = _leaf_convex(pool, solid, leaf)
        into = compose(into_leaf, into)
    return rotate(invert(into), convex_gradient(kind, size, place(into, point)))


@inner
def mutual_gap(
    spheres: Singles2, first: Balls, second: Balls, pose: Pose, centre: Vec, half: Vec, horizon: float
) -> tuple[float, int, int]:
    """The smallest gap between two sets and its two spheres; `horizon` if there is none below that.

    `pose` takes the first set into the frame of the second, whose body lies in the box at `centre`.
    """
    best, best_first, best_second = horizon, 0, 0
    for block in range(first.first, first.end):
        x, y, z = _centres(spheres, block, pose)
        radii = _radii(spheres, block, first.shrink) + _rounding(pose)
        to_box = box_field(half, x - part(centre, 0), y - part(centre, 1), z - part(centre, 2)) - radii
        near = at_most(to_box, best)
        while near:
            lane = first_bit(near)
            near &= near - 1
            gaps, blocks = lanes(FAR), lanes(0.0)
            for other in range(second.first, second.end):
                distances = root(_squared_distances(spheres, other, part(x, lane), part(y, lane), part(z, lane)))
                found = distances - _radii(spheres, other, second.shrink)
                gaps, blocks = smaller(found, gaps), if_less(found, gaps, other, blocks)
            if at_most(gaps, best + part(radii, lane)):
                gap, best_second = _closest(gaps, blocks)
                best, best_first = gap - part(radii, lane), block * WIDTH + lane
    return best, best_first, best_second
