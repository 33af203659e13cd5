"""The paper's obstacle cost: the sum over every sphere, each against the nearest thing that it must avoid."""

from __future__ import annotations

from typing import NamedTuple

from facto_planner.collision.bodies import BodyRecord
from facto_planner.collision.bundles import WORLD
from facto_planner.collision.model import STEERING_SHRINK, Contacts, Model
from facto_planner.geometry.solids import SPHERE
from facto_planner.geometry.sphere_gaps import (
    BLOCK,
    RADIUS,
    Balls,
    convex_gap,
    solid_gap,
    solid_gradient,
    sphere_centre,
    sphere_overshoot,
)
from facto_planner.kernels.jit import Floats, Singles2, inlined, inner, shared
from facto_planner.kernels.poses import norm, place, shifted, unit
from facto_planner.kernels.registers import WIDTH, load_pose, vec
from facto_planner.robot.kinematics import add_gradient

# The whole objective is scaled by the square of this. That moves no minimum, and makes a sum about as large as the cost
# of a body's nearest sphere, so that the same weights serve for tasks and limits.
SPHERE_WEIGHT = 1 / 14


class SphereCost(NamedTuple):
    demand: float  # m: the clearance that the pair must keep
    margin: float  # m beyond that: the paper's epsilon
    order: float  # the paper's p
    weight: float
    block: Singles2  # (1, BLOCK): scratch for a body of one sphere


@inlined
def obstacle_cost(gap: float, margin: float, order: float) -> tuple[float, float]:
    """The paper's c(d) within the margin, made continuous at zero, and its derivative."""
    if gap < 0 or order == 1:
        return margin / order - gap, -1.0
    slope = (1 - gap / margin) ** (order - 1)
    return (margin - gap) * slope / order, -slope


@inlined
def _is_filler(spheres: Singles2, sphere: int) -> bool:
    """A body's last block is filled with copies of its last sphere."""
    return sphere % WIDTH > 0 and norm(sphere_centre(spheres, sphere) - sphere_centre(spheres, sphere - 1)) == 0


@inner
def _against_obstacles(model: Model, body: BodyRecord, contacts: Contacts, cost: SphereCost, row: Floats) -> float:
    spheres, obstacles, frames = model.bodies.spheres, model.obstacles, model.scratch.frames
    frame, balls, total = load_pose(frames, body.frame), Balls(0, 1, STEERING_SHRINK), 0.0
    for sphere in range(body.first_block * WIDTH, body.end_block * WIDTH):
        if _is_filler(spheres, sphere):
            break
        for i in range(BLOCK):
            cost.block[0, i] = spheres[sphere // WIDTH, i - i % WIDTH + sphere % WIDTH]
        least, nearest, nearest_leaf = cost.margin + cost.demand, -1, 0
        for i in range(len(contacts)):
            solid = obstacles.solids[contacts[i].solid]
            gap, _, leaf = solid_gap(cost.block, balls, frame, obstacles.pool, solid, least, model.scratch.watch)
            if gap < least:
                least, nearest, nearest_leaf = gap, contacts[i].solid, leaf
        if nearest >= 0:
            value, slope = obstacle_cost(least - cost.demand, cost.margin, cost.order)
            value, slope = value * cost.weight, slope * cost.weight
            point = place(frame, sphere_centre(spheres, sphere))
            push = solid_gradient(obstacles.pool, obstacles.solids[nearest], nearest_leaf, point) * slope
            add_gradient(model.bodies.joints, frames, body.frame, point, push, push * 0.0, row)
            total += value
    return total


@inner
def _against_body(model: Model, body: BodyRecord, other: BodyRecord, cost: SphereCost, row: Floats) -> float:
    spheres, joints, frames = model.bodies.spheres, model.bodies.joints, model.scratch.frames
    frame, other_frame, total = load_pose(frames, body.frame), load_pose(frames, other.frame), 0.0
    balls = Balls(other.first_block, other.end_block, STEERING_SHRINK)
    for sphere in range(body.first_block * WIDTH, body.end_block * WIDTH):
        if _is_filler(spheres, sphere):
            break
        point = place(frame, sphere_centre(spheres, sphere))
        radius = spheres[sphere // WIDTH, RADIUS + sphere % WIDTH] - STEERING_SHRINK * sphere_overshoot(spheres, sphere)
        gap, nearest = convex_gap(
            spheres, balls, shifted(other_frame, point * -1.0), SPHERE, vec(radius, radius, radius)
        )
        if gap < cost.margin + cost.demand:
            value, slope = obstacle_cost(gap - cost.demand, cost.margin, cost.order)
            value, slope = value * cost.weight, slope * cost.weight
            push = unit(point - place(other_frame, sphere_centre(spheres, nearest))) * slope
            add_gradient(joints, frames, body.frame, point, push, push * 0.0, row)
            add_gradient(joints, frames, other.frame, point, push * -1.0, push * 0.0, row)
            total += value
    return total


@shared
def sum_over_spheres(model: Model, contacts: Contacts, cost: SphereCost, row: Floats) -> float:
    """For one pair, given all its contacts from the latest measurement. Adds the cost's gradient to `row`."""
    pair, records = model.bodies.pairs[contacts[0].pair], model.bodies.records
    if pair.second == WORLD:
        return _against_obstacles(model, records[pair.first], contacts, cost, row)
    first, second = records[pair.first], records[pair.second]
    return _against_body(model, first, second, cost, row) + _against_body(model, second, first, cost, row)
