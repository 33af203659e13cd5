"""Distances between bodies and solids on their true geometry, with no spheres and no padding."""

from __future__ import annotations

from facto_planner.collision.bodies import Bodies, BodyRecord
from facto_planner.collision.model import Nearest
from facto_planner.collision.obstacles import Obstacles
from facto_planner.geometry.solid_distances import Placed, solid_distance, solid_of
from facto_planner.geometry.tree import box_distance
from facto_planner.kernels.jit import Ints, inlined, shared
from facto_planner.kernels.poses import Pose, compose, norm, place, unplace
from facto_planner.kernels.registers import load, load_pose


@inlined
def placed_body_solid(bodies: Bodies, solid: int, frame: Pose) -> Placed:
    """`frame` is the pose of the joint that carries it."""
    return Placed(bodies.pool, bodies.solids, solid, compose(frame, load_pose(bodies.solids[solid].pose, 0)))


@inlined
def placed_obstacle(obstacles: Obstacles, solid: int) -> Placed:
    return Placed(obstacles.pool, obstacles.solids, solid, load_pose(obstacles.solids[solid].pose, 0))


@inlined
def gap_at_least(own: Placed, other: Placed) -> float:
    """From a sphere around one solid to the box around another."""
    centre = unplace(other.pose, place(own.pose, load(solid_of(own).centre, 0))) - load(solid_of(other).centre, 0)
    return box_distance(centre, load(solid_of(other).half, 0)) - norm(load(solid_of(own).half, 0))


@shared
def true_gap(
    bodies: Bodies, body: BodyRecord, frame: Pose, other: Placed, enough: float, accuracy: float, watch: Ints
) -> Nearest:
    """A lower bound on the distance from a body to a solid: `enough`, or the share `accuracy` of it. 0 if they meet."""
    best = Nearest(gap=enough, point=frame[3], normal=frame[3])
    for solid in range(body.first_solid, body.end_solid):
        own = placed_body_solid(bodies, solid, frame)
        if gap_at_least(own, other) < best.gap:
            distance, point, normal = solid_distance(own, other, best.gap, accuracy, watch)
            if distance < best.gap:
                best = Nearest(distance, point, normal)
    return best
