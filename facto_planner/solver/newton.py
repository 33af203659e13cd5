"""The damped Gauss-Newton step in coefficient space, with a squared hinge on the joint limits.

Unknowns are ordered joint by joint, so the Hessian is the sum over nodes of (joint terms) ⊗ (basis products).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from facto_planner.kernels.jit import Floats, Floats2, Floats3, Ints, inlined, inner, kernel, shared
from facto_planner.kernels.numerics import clear, copy_into, leading_dot, solve_positive
from facto_planner.solver.objective import Nodes, Terms

LIMIT_WEIGHT = 1.0  # of a squared radian beyond the joint envelope at one grid point


class Setting(NamedTuple):
    """What stays the same while one path is optimised."""

    tables: Floats3  # see Basis
    products: Floats2
    smoothness: Floats2
    weights: Floats  # of each joint's smoothness
    envelope: Floats3  # (2, joints, grid): the lowest and highest position that is wanted at each grid point
    blocks: Ints  # joints with the same number are solved together; those with -1 stay on the straight line


@inner
def _trace_joint(tables: Floats3, path: Floats2, j: int, column: Floats, values: Floats) -> None:
    """One joint's positions on the grid."""
    for n in range(len(path)):
        column[n] = path[n, j]
    for i in range(len(values)):
        values[i] = leading_dot(tables[0, i], column, len(path))


@inlined
def _excess(envelope: Floats3, j: int, i: int, value: float) -> float:
    return value - min(max(value, envelope[0, j, i]), envelope[1, j, i])


@inner
def _shape_cost(setting: Setting, path: Floats2, column: Floats, values: Floats) -> float:
    """Smoothness, and the hinge on the joint envelope."""
    cost, size = 0.0, len(path) - 2
    for j in range(path.shape[1]):
        _trace_joint(setting.tables, path, j, column, values)
        for n in range(size):
            cost += setting.weights[j] * column[2 + n] * leading_dot(setting.smoothness[n], column[2:], size) / 2
        for i in range(len(values) if setting.blocks[j] >= 0 else 0):
            cost += LIMIT_WEIGHT * _excess(setting.envelope, j, i, values[i]) ** 2 / 2
    return cost


@kernel
def shape_cost(setting: Setting, path: Floats2) -> float:
    return _shape_cost(setting, path, np.empty(len(path)), np.empty(setting.tables.shape[1]))


@shared
def _assemble(
    setting: Setting,
    nodes: Nodes,
    terms: Terms,
    path: Floats2,
    members: Ints,
    hessian: Floats2,
    gradient: Floats,
    tile: Floats,
) -> None:
    """The model of smoothness and node costs for some joints. Fills the Hessian's tiles on and below the diagonal."""
    size, joints = len(path) - 2, path.shape[1]
    for a in range(len(members)):
        j = members[a]
        for n in range(size):
            total = 0.0
            for m in range(size):
                total += setting.weights[j] * setting.smoothness[n, m] * path[2 + m, j]
            for k in range(len(nodes)):
                total += terms.gradients[k, j] * setting.tables[0, nodes[k].point, 2 + n]
                total += terms.gradients[k, joints + j] * setting.tables[1, nodes[k].point, 2 + n]
            gradient[a * size + n] = total
        for b in range(a + 1):
            clear(tile)
            for k in range(len(nodes)):
                term, products = terms.hessians[k, j, members[b]], setting.products[nodes[k].point]
                if term != 0:
                    for i in range(len(tile)):
                        tile[i] += term * products[i]
            weight = setting.weights[j] if a == b else 0.0
            for n in range(size):
                for m in range(size):
                    hessian[a * size + n, b * size + m] = tile[n * size + m] + weight * setting.smoothness[n, m]


@kernel
def quadratic_model(
    setting: Setting, nodes: Nodes, terms: Terms, path: Floats2, members: Ints
) -> tuple[Floats2, Floats]:
    """The lower triangle of the Hessian, and the gradient, without damping or limits."""
    unknowns = len(members) * (len(path) - 2)
    hessian, gradient = np.zeros((unknowns, unknowns)), np.empty(unknowns)
    _assemble(setting, nodes, terms, path, members, hessian, gradient, np.empty(setting.products.shape[1]))
    return hessian, gradient


@inner
def _add_limit_rows(
    setting: Setting, path: Floats2, trial: Floats2, j: int, at: int, work: Floats2, hessian: Floats2, gradient: Floats
) -> tuple[int, float]:
    """Hold joint j at the grid points where `trial` newly leaves the envelope; work[2 + j] marks those already held.

    Returns their number, and the cost that the rows claim at `path` but that the hinge does not have.
    """
    size, values, held = len(path) - 2, work[1], work[2 + j]
    _trace_joint(setting.tables, trial, j, work[0], values)
    count, claimed = 0, 0.0
    for i in range(1, len(values) - 1):
        excess = _excess(setting.envelope, j, i, values[i])
        if excess == 0 or held[i]:
            continue
        now = 0.0
        for n in range(len(path)):
            now += setting.tables[0, i, n] * path[n, j]
        residual = now - (values[i] - excess)
        held[i], count = 1, count + 1
        claimed += LIMIT_WEIGHT * (residual**2 - _excess(setting.envelope, j, i, now) ** 2) / 2
        for n in range(size):
            gradient[at + n] += LIMIT_WEIGHT * residual * setting.tables[0, i, 2 + n]
            for m in range(n + 1):
                hessian[at + n, at + m] += LIMIT_WEIGHT * setting.products[i, n * size + m]
    return count, claimed


@kernel
def hinge_step(
    setting: Setting, nodes: Nodes, terms: Terms, path: Floats2, members: Ints, damping: float, trial: Floats2
) -> float:
    """Step the coefficients of these joints into `trial`, which starts as `path`. Returns the predicted gain."""
    size = len(path) - 2
    unknowns = len(members) * size
    hessian, factor = np.empty((unknowns, unknowns)), np.empty((unknowns, unknowns))
    gradient, step = np.empty(unknowns), np.empty(unknowns)
    work = np.zeros((2 + path.shape[1], setting.tables.shape[1]))
    _assemble(setting, nodes, terms, path, members, hessian, gradient, np.empty(setting.products.shape[1]))
    claimed = 0.0
    for attempt in range(3):  # solve, hold what the step pushes out of the envelope, and solve again
        added = 0
        for a in range(len(members)):
            count, cost = _add_limit_rows(setting, path, trial, members[a], a * size, work, hessian, gradient)
            added, claimed = added + count, claimed + cost
        if attempt and not added:
            break
        for i in range(unknowns):
            copy_into(factor[i, : i + 1], hessian[i])
            factor[i, i] += damping
        copy_into(step, gradient)
        solve_positive(factor, step, unknowns)
        for a in range(len(members)):
            for n in range(size):
                trial[2 + n, members[a]] = path[2 + n, members[a]] - step[a * size + n]
    return (leading_dot(gradient, step, unknowns) + damping * leading_dot(step, step, unknowns)) / 2 - claimed
