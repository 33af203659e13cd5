"""The damped Gauss-Newton step in coefficient space, with a squared hinge on the joint limits.

Unknowns are ordered joint by joint, so the Hessian is the sum over nodes of (joint terms) ⊗ (basis products).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from facto_planner.kernels.jit import Floats, Floats2, Floats3, Ints, inlined, inner, kernel, shared
from facto_planner.kernels.numerics import (
    add_scaled,
    clear,
    combine_rows,
    copy_into,
    leading_dot,
    new_factor,
    solve_positive,
)
from facto_planner.kernels.registers import flat, larger, load, part, smaller, vec
from facto_planner.optimiser.objective import Nodes, Terms

LIMIT_WEIGHT = 1.0  # of a squared radian beyond the joint envelope at one grid point


class Setting(NamedTuple):
    """What stays the same while one path is optimised."""

    tables: Floats3  # see Basis
    columns: Floats2
    products: Floats2
    smoothness: Floats2
    weights: Floats  # (joints,): of each joint's smoothness
    envelope: Floats3  # (2, joints, grid): the lowest and highest position that is wanted at each grid point
    blocks: Ints  # joints with the same number are solved together; those with -1 stay on the straight line


@inlined
def _excess(envelope: Floats3, j: int, i: int, value: float) -> float:
    lower, upper = envelope[0, j, i], envelope[1, j, i]
    return (value - upper if value > upper else 0.0) + (value - lower if value < lower else 0.0)


@inner
def _limit_cost(columns: Floats2, envelope: Floats3, coefficients: Floats2, j: int, values: Floats) -> float:
    """One joint's hinge on the envelope. Leaves its positions on the grid, but for the last, in `values`."""
    points, squares = len(values), vec(0.0, 0.0, 0.0)
    combine_rows(values[:-1], columns, coefficients[:, j])
    for i in range(0, points - 1, 4):  # the grid's intervals come in fours, and its last point is an end
        q = load(values, i)
        excess = q - smaller(larger(q, load(envelope[0, j], i)), load(envelope[1, j], i))
        squares += excess * excess
    cost = (part(squares, 0) + part(squares, 1)) + (part(squares, 2) + part(squares, 3))
    return LIMIT_WEIGHT * cost / 2


@inner
def shape_cost(setting: Setting, coefficients: Floats2, values: Floats) -> float:
    """Smoothness, and the hinge on the joint envelope. `values` is work space as long as the grid."""
    cost, size = 0.0, len(coefficients) - 2
    for j in range(coefficients.shape[1]):
        if setting.blocks[j] >= 0:
            cost += _limit_cost(setting.columns, setting.envelope, coefficients, j, values)
            for n in range(size):
                values[n] = coefficients[2 + n, j]
            for n in range(size):
                cost += setting.weights[j] * values[n] * leading_dot(setting.smoothness[n], values, size) / 2
    return cost


@inner
def _joint_gradient(
    setting: Setting, nodes: Nodes, gradients: Floats2, coefficients: Floats2, j: int, own: Floats
) -> None:
    clear(own)
    for n in range(len(own)):
        add_scaled(own, setting.smoothness[n], setting.weights[j] * coefficients[2 + n, j])
    for k in range(len(nodes)):
        for order in range(2):
            add_scaled(own, setting.tables[order, nodes[k].point, 2:], gradients[k, order * coefficients.shape[1] + j])


class TileWork(NamedTuple):
    """Scratch for `assemble`. A node is busy if it has a cost that the joints can change."""

    tile: Floats  # (size * size,): one pair of joints' part of the Hessian
    busy: Ints  # (nodes,): their indices
    products: Floats2  # (nodes, size * size): theirs
    entries: Floats  # (nodes,): of their Hessians, for one pair of joints


@kernel
def new_tile_work(setting: Setting, nodes: int) -> TileWork:
    area = setting.products.shape[1]
    return TileWork(np.empty(area), np.empty(nodes, np.int64), np.empty((nodes, area)), np.empty(nodes))


@inlined
def _gather_busy(setting: Setting, nodes: Nodes, terms: Terms, members: Ints, work: TileWork) -> int:
    count = 0
    for k in range(len(nodes)):
        trace = 0.0
        for j in members:
            trace += terms.hessians[k, j, j]
        if trace != 0:
            work.busy[count] = k
            copy_into(work.products[count], setting.products[nodes[k].point])
            count += 1
    return count


@shared
def assemble(
    setting: Setting,
    nodes: Nodes,
    terms: Terms,
    coefficients: Floats2,
    members: Ints,
    hessian: Floats2,
    gradient: Floats,
    work: TileWork,
) -> None:
    """The model of smoothness and node costs for some joints. Fills the Hessian's tiles on and above the diagonal."""
    size, count = len(coefficients) - 2, _gather_busy(setting, nodes, terms, members, work)
    for a in range(len(members)):
        _joint_gradient(setting, nodes, terms.gradients, coefficients, members[a], gradient[a * size : (a + 1) * size])
        for b in range(a, len(members)):
            for i in range(count):
                work.entries[i] = terms.hessians[work.busy[i], members[a], members[b]]
            combine_rows(work.tile, work.products[:count], work.entries)
            if a == b:
                add_scaled(work.tile, flat(setting.smoothness), setting.weights[members[a]])
            for n in range(size):
                copy_into(hessian[a * size + n, b * size : (b + 1) * size], work.tile[n * size :])


@kernel
def quadratic_model(
    setting: Setting, nodes: Nodes, terms: Terms, coefficients: Floats2, members: Ints
) -> tuple[Floats2, Floats]:
    """The upper triangle of the Hessian, and the gradient, without damping or limits."""
    unknowns = len(members) * (len(coefficients) - 2)
    hessian, gradient = np.zeros((unknowns, unknowns)), np.empty(unknowns)
    assemble(setting, nodes, terms, coefficients, members, hessian, gradient, new_tile_work(setting, len(nodes)))
    return hessian, gradient


class StepWork(NamedTuple):
    """Scratch for one block's step. It has one unknown for each of its joints and basis functions."""

    hessian: Floats2  # (unknowns, unknowns)
    factor: Floats2  # see `new_factor`
    gradient: Floats  # (unknowns,)
    step: Floats  # (unknowns,)
    positions: Floats  # (grid,) of one joint
    held: Floats2  # (joints, grid): 1 where a joint is held within the envelope
    tiles: TileWork


@kernel
def new_step_work(setting: Setting, largest_block: int, nodes: int) -> StepWork:
    size, (_, joints, points) = len(setting.smoothness), setting.envelope.shape
    unknowns = largest_block * size
    return StepWork(
        hessian=np.empty((unknowns, unknowns)),
        factor=new_factor(unknowns),
        gradient=np.empty(unknowns),
        step=np.empty(unknowns),
        positions=np.empty(points),
        held=np.empty((joints, points)),
        tiles=new_tile_work(setting, nodes),
    )


@inner
def _hold_limits(
    setting: Setting, coefficients: Floats2, trial: Floats2, j: int, at: int, work: StepWork
) -> tuple[int, float]:
    """Add a row for each grid point at which `trial` newly takes joint j out of the envelope.

    Returns their number, and the cost that the rows claim at `coefficients` but that the hinge does not have.
    """
    size, values, held = len(coefficients) - 2, work.positions, work.held[j]
    count, claimed = 0, 0.0
    if _limit_cost(setting.columns, setting.envelope, trial, j, values) < 1e-20:
        return count, claimed
    for i in range(1, len(values) - 1):
        excess = _excess(setting.envelope, j, i, values[i])
        if excess == 0 or held[i]:
            continue
        now = 0.0
        for n in range(len(coefficients)):
            now += setting.tables[0, i, n] * coefficients[n, j]
        residual = now - (values[i] - excess)
        held[i], count = 1, count + 1
        claimed += LIMIT_WEIGHT * (residual**2 - _excess(setting.envelope, j, i, now) ** 2) / 2
        add_scaled(work.gradient[at : at + size], setting.tables[0, i, 2:], LIMIT_WEIGHT * residual)
        for n in range(size):
            add_scaled(work.hessian[at + n, at : at + size], setting.products[i, n * size :], LIMIT_WEIGHT)
    return count, claimed


@shared
def hinge_step(
    setting: Setting,
    nodes: Nodes,
    terms: Terms,
    coefficients: Floats2,
    members: Ints,
    damping: float,
    trial: Floats2,
    work: StepWork,
) -> float:
    """Step these joints' columns of `trial`, which starts as `coefficients`. Returns the predicted gain."""
    size = len(coefficients) - 2
    unknowns, claimed = len(members) * size, 0.0
    gradient, step = work.gradient[:unknowns], work.step[:unknowns]
    assemble(setting, nodes, terms, coefficients, members, work.hessian, gradient, work.tiles)
    for j in members:
        clear(work.held[j])
    for attempt in range(3):  # solve, hold what the step pushes out of the envelope, and solve again
        added = 0
        for a in range(len(members)):
            count, cost = _hold_limits(setting, coefficients, trial, members[a], a * size, work)
            added, claimed = added + count, claimed + cost
        if attempt and not added:
            break
        copy_into(step, gradient)
        solve_positive(work.hessian, damping, step, work.factor)
        for a in range(len(members)):
            for n in range(size):
                trial[2 + n, members[a]] = coefficients[2 + n, members[a]] - step[a * size + n]
    return (leading_dot(gradient, step, unknowns) + damping * leading_dot(step, step, unknowns)) / 2 - claimed
