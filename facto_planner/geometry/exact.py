"""The distance between two solids on their true geometry."""

from __future__ import annotations

from facto_planner.geometry.convex import Convex, convex_distance
from facto_planner.geometry.solids import BOX, CELLS, HULL, MESH, TRIANGLE, Pool, Solid
from facto_planner.kernels.jit import inlined, inner
from facto_planner.kernels.poses import Pose, norm, place, rotate, shifted
from facto_planner.kernels.registers import Vec, load, new_stack

WHOLE = -1  # in place of a node: a primitive, or a mesh's convex hull


@inlined
def _top(solid: Solid) -> int:
    return WHOLE if solid.kind < MESH or solid.end_hull > solid.first_hull else solid.root


@inner
def _piece(pool: Pool, solid: Solid, pose: Pose, index: int) -> tuple[Convex, float]:
    """A convex piece around a node, and about how far it stands off the true geometry (0 if it is exact)."""
    half = load(solid.half, 0)
    if index == WHOLE:
        if solid.kind < MESH:
            return Convex(solid.kind, pose, half, index, index), 0.0
        return Convex(HULL, pose, half, solid.first_hull, solid.end_hull), solid.concavity + 1e-9
    node = pool.nodes[index]
    half = load(node.half, 0)
    if node.child or solid.kind == CELLS:
        box = Convex(BOX, shifted(pose, rotate(pose, load(node.centre, 0))), half, index, index)
        return box, norm(half) + 1e-9 if node.child else 0.0
    return Convex(TRIANGLE, pose, half, solid.first_triangle + node.item, index), 0.0


@inlined
def _children(pool: Pool, solid: Solid, pose: Pose, index: int, toward: Vec) -> tuple[int, int]:
    """The two nodes below, the one nearer to a point last. A tree of one leaf gives that leaf twice."""
    index = solid.root if index == WHOLE else index
    child = index + pool.nodes[index].child
    if child == index:
        return index, index
    one = norm(place(pose, load(pool.nodes[child].centre, 0)) - toward)
    other = norm(place(pose, load(pool.nodes[child + 1].centre, 0)) - toward)
    return (child + 1, child) if one < other else (child, child + 1)


@inner
def solid_distance(
    first_pool: Pool,
    first: Solid,
    first_pose: Pose,
    second_pool: Pool,
    second: Solid,
    second_pose: Pose,
    enough: float,
    accuracy: float,
) -> tuple[float, Vec, Vec]:
    """As `convex_distance`, for any two solids at these poses. Only the parts of their trees that matter are opened."""
    lower = reached = enough  # `reached`: the true distance is known to be about this small
    point = away = first_pose[3]
    stack, top = new_stack(), 2
    stack[0], stack[1] = _top(first), _top(second)
    while top and lower > 0:
        top -= 2
        i, j = stack[top], stack[top + 1]
        a, a_slack = _piece(first_pool, first, first_pose, i)
        b, b_slack = _piece(second_pool, second, second_pose, j)
        distance, nearest, direction = convex_distance(first_pool, a, second_pool, b, reached, max(accuracy, 0.98))
        settled = (a_slack + b_slack) * accuracy <= distance * (1 - accuracy)
        if settled or distance >= reached * accuracy:
            if distance < lower:
                lower, point, away = distance, nearest, direction
            reached = min(reached, distance) if settled else reached
        elif a_slack > b_slack:
            stack[top], stack[top + 2] = _children(first_pool, first, first_pose, i, nearest)
            stack[top + 3], top = j, top + 4
        else:
            stack[top + 1], stack[top + 3] = _children(second_pool, second, second_pose, j, nearest)
            stack[top + 2], top = i, top + 4
    return lower, point, away
