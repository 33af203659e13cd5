"""What stays fixed while one path is optimised: nodes, weights, the joint envelope and the arms' blocks."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from facto_planner.collision.model import Model
from facto_planner.constraints.residuals import Tasks
from facto_planner.kernels.jit import Floats, Floats2, Floats3, Ints, kernel
from facto_planner.optimiser.newton import Setting
from facto_planner.optimiser.objective import NODE
from facto_planner.optimiser.sphere_sum import SPHERE_WEIGHT
from facto_planner.options import Options
from facto_planner.support.memo import Checkpoint, carry_on
from facto_planner.support.values import Array
from facto_planner.trajectory.basis import Basis

LIMIT_MARGIN = 0.02  # rad that a path prefers to keep from a joint limit
END_SHARE = 0.1  # of the path, over which margins grow from what the ends may have


class Conditions(NamedTuple):
    """All that the optimiser knows of a request."""

    model: Model
    tasks: Tasks  # the path constraints
    bounds: Array  # (2, joints) in rad or m: the positions that a path keeps to, wherever its ends allow
    reachable: Array  # (2, joints): a joint whose goal lies beyond these stays on the straight line
    sluggishness: Array  # (joints,): see problem.ranges.Ranges
    arms: Array  # (joints,): the number of each joint's arm
    options: Options
    checkpoint: Checkpoint = carry_on
    efforts: Array | None = None  # (joints,): the torque limits, if a load may be too heavy for them


def make_setting(conditions: Conditions, basis: Basis, coefficients: Array, stiffness: float) -> Setting:
    """Also puts joints that must keep to the straight line on it."""
    options, blocks = conditions.options, _blocks(conditions)
    envelope = _envelope(conditions.bounds, conditions.reachable, basis.grid, coefficients, blocks)
    weight = options.smoothness * stiffness
    if options.objective == "paper" and options.residuals == "summed":
        weight *= SPHERE_WEIGHT**2  # the paper's spheres weigh 1 each, and ours weigh less
    weights = _weights(weight, conditions.sluggishness, 2 if options.objective == "duration" else 0)
    return Setting(basis.tables, basis.columns, basis.products, basis.smoothness, weights, envelope, blocks)


@kernel
def _weights(weight: float, sluggishness: Floats, exponent: int) -> Floats:
    weights = np.empty(len(sluggishness))
    for j in range(len(weights)):
        weights[j] = weight * sluggishness[j] ** exponent
    return weights


@kernel
def _envelope(bounds: Floats2, reachable: Floats2, grid: Floats, coefficients: Floats2, blocks: Ints) -> Floats3:
    """A margin inside the bounds, which opens up toward an end that lies beyond it."""
    envelope = np.empty((2, len(blocks), len(grid)))
    for j in range(len(blocks)):
        margin, start, goal = (
            min(LIMIT_MARGIN, (bounds[1, j] - bounds[0, j]) / 4),
            coefficients[0, j],
            coefficients[1, j],
        )
        lower, upper = bounds[0, j] + margin, bounds[1, j] - margin
        for i in range(len(grid)):
            early, late = max(1 - grid[i] / END_SHARE, 0.0), max(1 - (1 - grid[i]) / END_SHARE, 0.0)
            envelope[0, j, i] = lower + min(start - lower, 0.0) * early + min(goal - lower, 0.0) * late
            envelope[1, j, i] = upper + max(start - upper, 0.0) * early + max(goal - upper, 0.0) * late
        # No room, or an end to which the braking limit forbids coming back.
        if margin < 1e-3 or not reachable[0, j] <= goal <= reachable[1, j]:
            blocks[j] = -1
            for n in range(2, len(coefficients)):
                coefficients[n, j] = 0.0
    return envelope


def _blocks(conditions: Conditions) -> Array:
    """For each planned joint, a number shared by those that are solved together."""
    if conditions.options.arms == "joint":
        return np.zeros_like(conditions.arms)
    if conditions.options.arms == "separate":
        return conditions.arms.copy()
    return coupled_arms(conditions.arms, conditions.tasks)


def coupled_arms(arms: Array, tasks: Tasks) -> Array:
    """A copy of the joints' arm numbers, in which arms that one task depends on share a number."""
    arms = arms.copy()
    for task in range(len(tasks.levers)):
        coupled = arms[tasks.levers[task] > 0]
        arms = np.where(np.isin(arms, coupled), coupled.min(initial=len(arms)), arms)
    return arms


@lru_cache(maxsize=32)
def _margins(basis: Basis, options: Options) -> Array:
    """An end may be tight, and nothing can be done about that, so the margin is smaller near both."""
    return options.margin * np.clip(np.minimum(basis.grid, 1 - basis.grid) / END_SHARE, 0.6, 1)


@lru_cache(maxsize=32)
def first_nodes(basis: Basis, options: Options) -> Array:
    """A little denser toward the ends, where clearance is least. More coefficients get more nodes.

    Fewer get only somewhat fewer, because the obstacles are as thin as before.
    """
    growth = basis.size / options.coefficients
    count = max(int(options.nodes * max(growth, math.sqrt(growth))), 4)
    even = np.arange(1, count + 1) / (count + 1)
    places = even - np.sin(2 * np.pi * even) / (4 * np.pi)
    last = len(basis.grid) - 1
    points = np.unique(np.clip(np.rint(places * last), 1, last - 1)).astype(int)
    nodes = np.zeros(len(points), NODE)
    nodes["point"], nodes["weight"] = points, 1 / len(points)
    nodes["margin"] = _margins(basis, options)[points]
    return nodes


def with_nodes(nodes: Array, basis: Basis, options: Options, collisions: Array, violations: Array) -> Array:
    """More nodes at these values of s. At collisions they measure the true geometry, and weigh more each time."""
    by_point, margins, last = {node[0]: node for node in nodes.tolist()}, _margins(basis, options), len(basis.grid) - 1
    for places, exact in ((violations, False), (collisions, True)):
        for point in {min(max(round(place * last), 1), last - 1) for place in places.tolist()}:
            _, weight, _, was_exact = by_point.get(point, (point, 0.0, 0.0, False))
            weight = max(weight * (3 if exact else 1), 1 / options.nodes)
            by_point[point] = point, weight, margins[point], exact or was_exact
    return np.array(list(by_point.values()), NODE)
