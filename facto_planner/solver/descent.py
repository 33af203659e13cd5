"""FACTO's iteration: average the node terms, step, and adapt the damping to the trust ratio."""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

import numpy as np

from facto_planner.constraints.rows import Tasks
from facto_planner.kernels.jit import Floats, Floats2, Ints, inlined, inner, kernel, many, one, shared
from facto_planner.kernels.numerics import copy_into
from facto_planner.scene.proximity import Model
from facto_planner.solver.newton import Setting, StepWork, hinge_step, shape_cost
from facto_planner.solver.objective import Costs, Nodes, NodeWork, Terms, evaluate_nodes
from facto_planner.solver.tight_ends import SPHERE_DOUBT
from facto_planner.values import Array

POOR_RATIO, GOOD_RATIO = 0.1, 0.6  # of the actual gain to the predicted one
RAISE, LOWER = 5.0, 3.0  # factors on the damping after such a step
SMALL_GAIN = 0.05  # share of the cost
CLEAR_SLACK = 0.1  # share of a task's inset that the nodes must keep
GOING, PROMISING, STUCK, NEEDS_STEP = range(4)

PROGRESS = np.dtype(
    [
        ("cost", "f8"),  # the merit function: every term of the objective
        ("gap", "f8"),  # the least at any node
        ("slack", "f8"),
        ("damping", "f8"),
        ("predicted", "f8"),  # gain of the step in `trial`
        ("averaged", "i8"),  # steps in the moving average; -1 when the objective has changed
        ("steps_left", "i8"),
        ("polish_left", "i8"),  # steps still to spend on a clear path
        ("patience", "i8"),  # steps in a row that may gain little
        ("stalled", "i8"),
        ("must_step", "i8"),  # the certificate has rejected this very path
    ],
    align=True,
)
Progress = Annotated[Any, one(PROGRESS)]
ProgressRecords = Annotated[Array, many(PROGRESS)]


class Descent(NamedTuple):
    model: Model
    tasks: Tasks
    setting: Setting
    nodes: Nodes
    costs: Costs
    rates: tuple[float, float]  # of the moving averages of the Hessian and the gradient
    path: Floats2
    trial: Floats2
    terms: Terms  # at `path`
    trial_terms: Terms
    averaged_terms: Terms
    node_work: NodeWork
    step_work: StepWork
    members: Ints
    progress: ProgressRecords  # one


@inlined
def _blend_row(target: Floats, source: Floats, share: float) -> None:
    for i in range(len(target)):
        target[i] = target[i] * (1 - share) + source[i] * share


@inner
def _blend(target: Terms, source: Terms, hessian_share: float, gradient_share: float) -> None:
    """Move `target` by these shares toward `source`."""
    for k in range(len(target.gradients)):
        _blend_row(target.gradients[k], source.gradients[k], gradient_share)
        for j in range(target.hessians.shape[1]):
            _blend_row(target.hessians[k, j], source.hessians[k, j], hessian_share)


@shared
def _evaluate(descent: Descent, path: Floats2, terms: Terms) -> tuple[float, float, float]:
    setting = descent.setting
    cost, gap, slack = evaluate_nodes(
        descent.model, descent.tasks, descent.nodes, descent.costs, setting.tables, path, terms, descent.node_work
    )
    return cost + shape_cost(setting, path, descent.step_work.grids[0]), gap, slack


@inlined
def _judge_trial(descent: Descent, progress: Progress) -> bool:
    """Keep the trial if it is better, and return whether it was."""
    cost, gap, slack = _evaluate(descent, descent.trial, descent.trial_terms)
    gain = progress.cost - cost
    if not gain > POOR_RATIO * abs(progress.predicted):
        progress.damping *= RAISE
    elif gain > GOOD_RATIO * progress.predicted:
        progress.damping /= LOWER
    progress.stalled = 0 if gain > SMALL_GAIN * progress.cost else progress.stalled + 1
    if gain > 0:
        progress.cost, progress.gap, progress.slack, progress.must_step = cost, gap, slack, False
        _blend(descent.terms, descent.trial_terms, 1.0, 1.0)
        for n in range(len(descent.path)):
            copy_into(descent.path[n], descent.trial[n])
    return gain > 0


@inlined
def _prepare_step(descent: Descent, progress: Progress) -> None:
    """The model is linear in the node terms, so the paper's bias-corrected moving average is taken of those."""
    progress.averaged, progress.steps_left = progress.averaged + 1, progress.steps_left - 1
    hessian_share = descent.rates[0] / (1 - (1 - descent.rates[0]) ** progress.averaged)
    gradient_share = descent.rates[1] / (1 - (1 - descent.rates[1]) ** progress.averaged)
    _blend(descent.averaged_terms, descent.terms, hessian_share, gradient_share)
    for n in range(len(descent.path)):
        copy_into(descent.trial[n], descent.path[n])


@inlined
def _step_each_block(descent: Descent, progress: Progress) -> None:
    """Each block steps with the others held where they were."""
    blocks, progress.predicted = descent.setting.blocks, 0.0
    for block in range(len(blocks)):
        count = 0
        for j in range(len(blocks)):
            if blocks[j] == block:
                descent.members[count], count = j, count + 1
        if count:
            progress.predicted += hinge_step(
                descent.setting,
                descent.nodes,
                descent.averaged_terms,
                descent.path,
                descent.members[:count],
                progress.damping,
                descent.trial,
                descent.step_work,
            )


@kernel
def descend(descent: Descent, steps: int, has_trial: bool) -> int:
    """Take up to so many steps, and return GOING if the path is then neither PROMISING nor STUCK.

    With 0 steps it returns NEEDS_STEP instead; the caller fills `trial` and `predicted`, and calls with `has_trial`.
    """
    progress, taken = descent.progress[0], 0
    if progress.averaged < 0:
        progress.cost, progress.gap, progress.slack = _evaluate(descent, descent.path, descent.terms)
        progress.averaged = progress.stalled = 0
    while True:
        accepted = has_trial and _judge_trial(descent, progress)
        plausible = progress.gap > -SPHERE_DOUBT and progress.slack > CLEAR_SLACK and not progress.must_step
        clear = plausible and progress.gap > 0
        finished = progress.stalled >= progress.patience or progress.steps_left <= 0
        if plausible and (finished or (accepted and progress.stalled)):
            return PROMISING
        if clear and (progress.polish_left <= 0 or progress.cost < 1e-12):
            return PROMISING
        if finished:
            return STUCK
        if steps and taken == steps:
            return GOING
        progress.polish_left -= clear
        _prepare_step(descent, progress)
        if not steps:
            return NEEDS_STEP
        _step_each_block(descent, progress)
        has_trial, taken = True, taken + 1
