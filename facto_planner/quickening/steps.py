"""One step that trades clearance for time.

Measuring obstacles is dear and the duration is far from quadratic. So each step keeps one quadratic model of the
obstacles and tasks, and takes several Newton steps on the sum of that model and the true soft duration.
"""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

import numpy as np

from facto_planner.collision.model import Model
from facto_planner.constraints.residuals import Tasks
from facto_planner.kernels.jit import Floats, Floats2, inlined, inner, kernel, many, one
from facto_planner.kernels.numerics import add_scaled, copy_into, leading_dot, solve_positive
from facto_planner.kernels.registers import flat
from facto_planner.optimiser.loads import Loads, add_load_terms
from facto_planner.optimiser.newton import Setting, assemble, new_tile_work
from facto_planner.optimiser.objective import Costs, Nodes, NodeWork, Terms, copy_terms, evaluate_nodes
from facto_planner.quickening.duration import Rates, add_duration_terms, soft_duration
from facto_planner.support.values import Array

NEWTON_STEPS, HALVINGS = 4, 6  # on one model; of one such step's length
POOR_RATIO, GOOD_RATIO = 0.25, 0.6  # of the actual gain to the predicted one
RAISE, LOWER = 4.0, 3.0  # factors on the damping after such a step

STANDING = np.dtype(
    [
        ("cost", "f8"),  # every term of the objective
        ("duration", "f8"),  # s: the soft one
        ("gap", "f8"),  # m: the least spare clearance at any node, or its like for a load (see loads.py)
        ("slack", "f8"),  # the least of any task at any node, as a share of its inset
        ("damping", "f8"),
    ],
    align=True,
)
Standing = Annotated[Any, one(STANDING)]
Standings = Annotated[Array, many(STANDING)]


class Objective(NamedTuple):
    model: Model
    tasks: Tasks
    setting: Setting
    nodes: Nodes
    costs: Costs
    loads: Loads
    rates: Rates
    haste: float  # the weight of a second against the obstacles' cost
    node_work: NodeWork
    factor: Floats2  # see `new_factor`


class Quadratic(NamedTuple):
    """In the unknowns of `Rates.members`, ordered joint by joint."""

    hessian: Floats2
    gradient: Floats


@inlined
def _smoothness_cost(setting: Setting, coefficients: Floats2) -> float:
    cost, size = 0.0, len(setting.smoothness)
    for j in range(coefficients.shape[1]):
        for n in range(size):
            for m in range(size):
                cost += setting.weights[j] * setting.smoothness[n, m] * coefficients[2 + n, j] * coefficients[2 + m, j]
    return cost / 2


@inner
def _evaluate(objective: Objective, coefficients: Floats2, terms: Terms, standing: Standing) -> None:
    setting = objective.setting
    cost, standing.gap, standing.slack = evaluate_nodes(
        objective.model,
        objective.tasks,
        objective.nodes,
        objective.costs,
        setting.tables,
        coefficients,
        terms,
        objective.node_work,
    )
    joints = objective.model.bodies.joints
    load_cost, room = add_load_terms(joints, objective.loads, objective.nodes, setting.tables, coefficients, terms)
    cost, standing.gap = cost + load_cost, min(standing.gap, room)
    standing.duration, hinge = soft_duration(objective.rates, coefficients)
    standing.cost = cost + _smoothness_cost(setting, coefficients) + hinge + objective.haste * standing.duration


@kernel
def evaluate(objective: Objective, coefficients: Floats2, terms: Terms, standings: Standings) -> None:
    """Fill `terms` and the first of `standings`."""
    _evaluate(objective, coefficients, terms, standings[0])


@inlined
def _move(rates: Rates, trial: Floats2, step: Floats, length: float) -> None:
    size = len(trial) - 2
    for a in range(len(rates.members)):
        for n in range(size):
            trial[2 + n, rates.members[a]] += length * step[a * size + n]


@inlined
def _mirror_and_damp(hessian: Floats2, damping: float) -> None:
    for i in range(len(hessian)):
        hessian[i, i] += damping
        for k in range(i):
            hessian[i, k] = hessian[k, i]


@inner
def _minimise_model(objective: Objective, model: Quadratic, work: Quadratic, bent: Floats, trial: Floats2) -> float:
    """Move `trial` downhill, and return by how much. The model's gradient is kept to be that at `trial`.

    `work` and `bent` are scratch; the latter holds the model's Hessian times the step.
    """
    rates, haste, step, count = objective.rates, objective.haste, work.gradient, len(bent)
    duration, hinge = soft_duration(rates, trial)
    gained = 0.0
    for _ in range(NEWTON_STEPS):
        for i in range(count):
            copy_into(work.hessian[i, i:], model.hessian[i, i:])
        copy_into(step, model.gradient)
        add_duration_terms(rates, duration, haste, work.hessian, step)
        solve_positive(work.hessian, 0.0, step, objective.factor)
        for i in range(count):
            bent[i] = leading_dot(model.hessian[i], step, count)
        slope, curvature = leading_dot(model.gradient, step, count), leading_dot(bent, step, count)
        before, length, gain = haste * duration + hinge, 1.0, 0.0
        _move(rates, trial, step, -length)
        for halving in range(HALVINGS + 1):
            duration, hinge = soft_duration(rates, trial)
            gain = before - haste * duration - hinge + length * slope - length**2 * curvature / 2
            if gain > 0:
                break
            length /= 2
            _move(rates, trial, step, length if halving < HALVINGS else 2 * length)
        if not gain > 0:
            break
        add_scaled(model.gradient, bent, -length)
        gained += gain
    return gained


@kernel
def take_steps(
    objective: Objective, coefficients: Floats2, terms: Terms, standings: Standings, steps: int, least_gain: float
) -> int:
    """Returns how many were taken: fewer, once a step promises under `least_gain` s.

    `terms` and the first of the two `standings` are those of `coefficients`, before and after.
    """
    members, size = objective.rates.members, len(coefficients) - 2
    count, standing, tried = len(members) * size, standings[0], standings[1]
    model = Quadratic(np.empty((count, count)), np.empty(count))
    work = Quadratic(np.empty((count, count)), np.empty(count))
    bent, tiles = np.empty(count), new_tile_work(objective.setting, len(objective.nodes))
    trial, trial_terms = (
        np.empty_like(coefficients),
        Terms(np.empty_like(terms.hessians), np.empty_like(terms.gradients)),
    )
    for taken in range(steps):
        assemble(objective.setting, objective.nodes, terms, coefficients, members, model.hessian, model.gradient, tiles)
        _mirror_and_damp(model.hessian, standing.damping)
        copy_into(flat(trial), flat(coefficients))
        predicted = _minimise_model(objective, model, work, bent, trial)
        if predicted < objective.haste * least_gain:
            return taken
        _evaluate(objective, trial, trial_terms, tried)
        gain = standing.cost - tried.cost
        if not gain > POOR_RATIO * predicted:
            standing.damping *= RAISE
        elif gain > GOOD_RATIO * predicted:
            standing.damping /= LOWER
        if gain > 0:
            standing.cost, standing.duration = tried.cost, tried.duration
            standing.gap, standing.slack = tried.gap, tried.slack
            copy_into(flat(coefficients), flat(trial))
            copy_terms(terms, trial_terms)
    return steps
