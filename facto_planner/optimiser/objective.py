"""The obstacle and task costs at the nodes, with their Gauss-Newton terms in joint space."""

from __future__ import annotations

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from facto_planner.collision.measure import add_contact_gradient, measure, set_margins
from facto_planner.collision.model import ALL_LISTED, Model, exact_probe, steering_probe
from facto_planner.constraints.residuals import Tasks, add_task_rows, linearise_tasks
from facto_planner.geometry.sphere_gaps import BLOCK
from facto_planner.kernels.jit import Floats, Floats2, Floats3, Singles2, inlined, inner, kernel, many, one, shared
from facto_planner.kernels.numerics import add_residual, add_scaled, clear, combine_rows, copy_into
from facto_planner.kernels.registers import Vec, cross, dot, flat, load, vec
from facto_planner.kernels.watch import must_stop
from facto_planner.optimiser.sphere_sum import SPHERE_WEIGHT, SphereCost, obstacle_cost, sum_over_spheres
from facto_planner.optimiser.tight_ends import TightPairs, room_left_by_ends
from facto_planner.robot.chain import Joints
from facto_planner.robot.kinematics import joint_twist
from facto_planner.support.values import Array

STEERING_BODIES = 5  # of a bundle. The many small parts of a hand would only repeat what these say

NODE = np.dtype(
    [
        ("point", "i8"),  # index into the basis's grid
        ("weight", "f8"),  # in the sum over nodes
        ("margin", "f8"),  # m: the paper's epsilon here
        ("exact", "i8"),  # flag: measure the true geometry, not the spheres
    ],
    align=True,
)
Node = Annotated[Any, one(NODE)]
Nodes = Annotated[Array, many(NODE)]


class Costs(NamedTuple):
    min_clearance: float  # m, that a success must keep
    order: float  # the paper's p
    arc_length_exponent: float  # the paper's q
    summed: bool  # one residual for each node, over every sphere; not one for each contact
    task_weight: float  # of the path constraints against obstacles
    task_terms: bool  # False where the null space handles tasks, so that they count only in the cost
    tight_pairs: TightPairs


class Terms(NamedTuple):
    hessians: Floats3  # (nodes, joints, joints)
    gradients: Floats2  # (nodes, 2 * joints): by q, then by dq/ds


class NodeWork(NamedTuple):
    """Scratch for one node."""

    state: Floats2  # (2, joints): q and dq/ds
    row: Floats  # (2 * joints,): a residual's gradient, by q and then by dq/ds
    speed_row: Floats  # the same, of the logarithm of a point's speed
    jacobian: Floats2  # (3 * tasks, joints + 1): see `linearise_tasks`
    horizons: Floats  # (bundles,) in m
    block: Singles2  # see SphereCost


def new_terms(nodes: int, joints: int) -> Terms:
    return Terms(np.zeros((nodes, joints, joints)), np.zeros((nodes, 2 * joints)))


@inlined
def copy_terms(target: Terms, source: Terms) -> None:
    copy_into(flat(target.hessians), flat(source.hessians))
    copy_into(flat(target.gradients), flat(source.gradients))


@kernel
def new_node_work(model: Model, tasks: Tasks, joints: int) -> NodeWork:
    return NodeWork(
        state=np.zeros((2, joints)),
        row=np.zeros(2 * joints),
        speed_row=np.zeros(2 * joints),
        jacobian=np.empty((3 * len(tasks.records), joints + 1)),
        horizons=np.empty(len(model.bodies.bundles)),
        block=np.empty((1, BLOCK), np.float32),
    )


@inner
def _point_speed(joints: Joints, frames: Floats2, frame: int, point: Vec, rates: Floats, row: Floats) -> float:
    """How fast a point moves along the path. `row` gets the gradient of its logarithm, by q and then by dq/ds."""
    velocity, spin, index = vec(0.0, 0.0, 0.0), vec(0.0, 0.0, 0.0), frame
    while index:
        linear, angular = joint_twist(joints[index], frames, index, point)
        velocity, spin = (
            velocity + linear * rates[joints[index].variable],
            spin + angular * rates[joints[index].variable],
        )
        index = joints[index].parent
    squared, beyond = dot(velocity, velocity) + 1e-4, vec(0.0, 0.0, 0.0)
    clear(row)
    while frame:
        linear, angular = joint_twist(joints[frame], frames, frame, point)
        j = joints[frame].variable
        row[j] += dot(velocity, cross(spin, linear) + cross(angular, beyond)) / squared
        row[len(rates) + j] += dot(velocity, linear) / squared
        beyond, spin, frame = beyond + linear * rates[j], spin - angular * rates[j], joints[frame].parent
    return math.sqrt(squared)


@inlined
def _add_row(hessian: Floats2, gradient: Floats, row: Floats, residual: float, weight: float) -> float:
    add_residual(hessian, gradient, row, residual, weight)
    for j in range(len(hessian), len(row)):
        gradient[j] += weight * residual * row[j]
    clear(row)
    return weight * residual**2 / 2


@inlined
def _obstacle_terms(
    model: Model, node: Node, place: float, costs: Costs, work: NodeWork, hessian: Floats2, gradient: Floats
) -> tuple[float, float]:
    """The cost at the configuration in `work`, and the least gap beyond the demanded clearance.

    `place` is the node's s.
    """
    bodies, frames, row, speed_row = model.bodies, model.scratch.frames, work.row, work.speed_row
    q, rates = work.state[0], work.state[1]
    set_margins(model, node.margin, costs.min_clearance, work.horizons)
    probe = exact_probe(0.99) if node.exact else steering_probe(ALL_LISTED if costs.summed else STEERING_BODIES)
    contacts = model.scratch.contacts[: measure(model, q, work.horizons, probe)]
    cost, least, residual, first = 0.0, math.inf, 0.0, 0  # `first`: of one pair's contacts
    every_sphere = costs.summed and not node.exact
    for i in range(len(contacts)):
        contact = contacts[i]
        pair = bodies.pairs[contact.pair]
        demand, margin = costs.min_clearance * pair.spaced, node.margin * pair.margin_share
        gap = contact.gap - demand
        room = math.inf if node.exact else room_left_by_ends(costs.tight_pairs, contact, place)
        if gap < room:
            least = min(least, gap - min(room, 0.0))
        if every_sphere:  # a pair is summed once, at its last contact
            first = first if contacts[first].pair == contact.pair else i
            if i + 1 < len(contacts) and contacts[i + 1].pair == contact.pair:
                continue
        elif gap >= room:
            continue
        weight = 1.0
        if costs.arc_length_exponent:
            frame = max(bodies.records[pair.first].frame, bodies.records[pair.second].frame * (pair.second >= 0))
            speed = _point_speed(bodies.joints, frames, frame, load(contact.point, 0), rates, speed_row)
            weight = speed**costs.arc_length_exponent
        if every_sphere:
            sphere_cost = SphereCost(demand, margin, costs.order, weight * SPHERE_WEIGHT, work.block)
            value = sum_over_spheres(model, contacts[first : i + 1], sphere_cost, row)
        else:
            value, slope = obstacle_cost(gap + max(margin - room, 0.0), margin, costs.order)
            value *= weight
            add_contact_gradient(bodies, frames, contact, slope * weight, row)
        if costs.arc_length_exponent:
            add_scaled(row, speed_row, value * costs.arc_length_exponent)
        residual += value
        if not costs.summed:
            cost, residual = cost + _add_row(hessian, gradient, row, residual, node.weight), 0.0
    if residual:
        cost += _add_row(hessian, gradient, row, residual, node.weight)
    return cost, least


@shared
def evaluate_nodes(
    model: Model,
    tasks: Tasks,
    nodes: Nodes,
    costs: Costs,
    tables: Floats3,
    coefficients: Floats2,
    terms: Terms,
    work: NodeWork,
) -> tuple[float, float, float]:
    """Fill `terms`. Returns the cost, the least gap, and the least relative slack."""
    total, least, slack = 0.0, math.inf, math.inf
    clear(flat(terms.hessians))
    clear(flat(terms.gradients))
    for k in range(len(nodes)):
        if must_stop(model.scratch.watch, 4 * len(tasks.records)):
            return math.inf, -math.inf, -math.inf
        node, hessian, gradient = nodes[k], terms.hessians[k], terms.gradients[k]
        for order in range(2 if costs.arc_length_exponent else 1):
            combine_rows(work.state[order], coefficients, tables[order, node.point])
        place = node.point / (tables.shape[1] - 1)
        cost, gap = _obstacle_terms(model, node, place, costs, work, hessian, gradient)
        total, least = total + cost, min(least, gap)
        if len(tasks.records):
            count, node_slack = linearise_tasks(model.bodies.joints, tasks, model.scratch.frames, work.jacobian)
            weight, slack = node.weight * costs.task_weight, min(slack, node_slack)
            add_task_rows(work.jacobian, count if costs.task_terms else 0, weight, hessian, gradient)
            for i in range(count):
                total += weight * work.jacobian[i, -1] ** 2 / 2
    return total, least, slack
