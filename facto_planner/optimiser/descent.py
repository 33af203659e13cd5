"""FACTO's iteration: average the node terms, step, and adapt the damping to the trust ratio."""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

import numpy as np

from facto_planner.collision.model import Model
from facto_planner.constraints.residuals import Tasks
from facto_planner.kernels.jit import Floats, Floats2, Ints, inlined, kernel, many, one, shared
from facto_planner.kernels.numerics import copy_into
from facto_planner.kernels.registers import flat
from facto_planner.optimiser.loads import Loads, add_load_terms
from facto_planner.optimiser.newton import Setting, StepWork, hinge_step, new_step_work, shape_cost
from facto_planner.optimiser.objective import Costs, Nodes, NodeWork, Terms, copy_terms, evaluate_nodes, new_node_work
from facto_planner.optimiser.tight_ends import SPHERE_DOUBT
from facto_planner.support.values import Array

POOR_RATIO, GOOD_RATIO = 0.1, 0.6  # of the actual gain to the predicted one
RAISE, LOWER = 5.0, 3.0  # factors on the damping after such a step
AVERAGED_RAISE = 2.0  # a moving average takes several steps to follow, and they must not all be damped away
SMALL_GAIN = 0.05  # share of the cost
CLEAR_SLACK = 0.1  # share of a task's inset that the nodes must keep
GOING, PROMISING, STUCK = range(3)

STATE = np.dtype(
    [
        ("cost", "f8"),  # the merit function: every term of the objective
        ("gap", "f8"),  # m: the least spare clearance at any node
        ("slack", "f8"),  # the least of any task at any node, as a share of its inset
        ("damping", "f8"),  # the paper's lambda
        ("predicted", "f8"),  # gain of the step in `trial`
        ("averaged", "i8"),  # steps in the moving average
        ("must_evaluate", "i8"),  # flag: the objective has changed
        ("steps_left", "i8"),
        ("polish_left", "i8"),  # steps still to spend on a clear path
        ("patience", "i8"),  # steps in a row that may gain little
        ("hopeless_cost", "f8"),  # a path in collision that costs more is given up
        ("stalled", "i8"),  # such steps so far
        ("must_step", "i8"),  # flag: the certificate has rejected this very path
    ],
    align=True,
)
State = Annotated[Any, one(STATE)]
States = Annotated[Array, many(STATE)]


class Descent(NamedTuple):
    model: Model
    tasks: Tasks
    setting: Setting
    nodes: Nodes
    costs: Costs
    loads: Loads
    hessian_rate: float  # of its moving average: the paper's beta 2
    gradient_rate: float  # beta 1
    coefficients: Floats2  # (2 + size, joints): the best so far
    terms: Terms  # at `coefficients`
    averaged_terms: Terms  # the very same arrays if both rates are 1
    largest_block: int  # in joints
    states: States  # one record


class _Work(NamedTuple):
    """Scratch."""

    trial: Floats2  # the coefficients after the step that is being tried
    trial_terms: Terms
    node: NodeWork
    step: StepWork
    members: Ints  # (joints,): the joints of one block


@kernel
def new_state(damping: float, steps: int, polish_steps: int, patience: int, hopeless_cost: float) -> States:
    """An array of one record."""
    states = np.zeros(1, STATE)
    state = states[0]
    state.damping, state.steps_left, state.polish_left = damping, steps, polish_steps
    state.patience, state.hopeless_cost = patience, hopeless_cost
    return states


@inlined
def _blend(target: Floats, source: Floats, share: float) -> None:
    """Move `target` by this share toward `source`."""
    for i in range(len(target)):
        target[i] = target[i] * (1 - share) + source[i] * share


@shared
def _evaluate(descent: Descent, work: _Work, coefficients: Floats2, terms: Terms) -> tuple[float, float, float]:
    setting = descent.setting
    cost, gap, slack = evaluate_nodes(
        descent.model,
        descent.tasks,
        descent.nodes,
        descent.costs,
        setting.tables,
        coefficients,
        terms,
        work.node,
    )
    joints = descent.model.bodies.joints
    load_cost, room = add_load_terms(joints, descent.loads, descent.nodes, setting.tables, coefficients, terms)
    return cost + load_cost + shape_cost(setting, coefficients, work.step.positions), min(gap, room), slack


@inlined
def _judge_trial(descent: Descent, work: _Work, state: State) -> bool:
    """Keep the trial if it is better, and return whether it was."""
    cost, gap, slack = _evaluate(descent, work, work.trial, work.trial_terms)
    gain = state.cost - cost
    if not gain > POOR_RATIO * abs(state.predicted):
        state.damping *= RAISE if descent.gradient_rate == 1 else AVERAGED_RAISE
    elif gain > GOOD_RATIO * state.predicted:
        state.damping /= LOWER
    state.stalled = 0 if gain > SMALL_GAIN * state.cost else state.stalled + 1
    if gain > 0:
        state.cost, state.gap, state.slack, state.must_step = cost, gap, slack, False
        copy_terms(descent.terms, work.trial_terms)
        copy_into(flat(descent.coefficients), flat(work.trial))
    return gain > 0


@inlined
def _prepare_step(descent: Descent, work: _Work, state: State) -> None:
    """The model is linear in the node terms, so the paper's bias-corrected moving average is taken of those."""
    state.averaged, state.steps_left = state.averaged + 1, state.steps_left - 1
    hessian_share = descent.hessian_rate / (1 - (1 - descent.hessian_rate) ** state.averaged)
    gradient_share = descent.gradient_rate / (1 - (1 - descent.gradient_rate) ** state.averaged)
    if min(descent.hessian_rate, descent.gradient_rate) < 1:
        _blend(flat(descent.averaged_terms.hessians), flat(descent.terms.hessians), hessian_share)
        _blend(flat(descent.averaged_terms.gradients), flat(descent.terms.gradients), gradient_share)
    copy_into(flat(work.trial), flat(descent.coefficients))


@inlined
def _step_each_block(descent: Descent, work: _Work, state: State) -> None:
    """Each block steps with the others held where they were."""
    blocks, state.predicted = descent.setting.blocks, 0.0
    for block in range(len(blocks)):
        count = 0
        for j in range(len(blocks)):
            if blocks[j] == block:
                work.members[count], count = j, count + 1
        if count:
            state.predicted += hinge_step(
                descent.setting,
                descent.nodes,
                descent.averaged_terms,
                descent.coefficients,
                work.members[:count],
                state.damping,
                work.trial,
                work.step,
            )


@kernel
def descend(descent: Descent, steps: int) -> int:
    """Take up to so many steps, and return GOING if the path is then neither PROMISING nor STUCK."""
    state, taken, joints = descent.states[0], 0, descent.coefficients.shape[1]
    work = _Work(
        trial=np.empty_like(descent.coefficients),
        trial_terms=Terms(np.empty_like(descent.terms.hessians), np.empty_like(descent.terms.gradients)),
        node=new_node_work(descent.model, descent.tasks, joints),
        step=new_step_work(descent.setting, descent.largest_block, len(descent.nodes)),
        members=np.empty(joints, np.int64),
    )
    if state.must_evaluate:
        state.must_evaluate = False
        state.cost, state.gap, state.slack = _evaluate(descent, work, descent.coefficients, descent.terms)
        state.averaged = state.stalled = 0
    while True:
        accepted = taken > 0 and _judge_trial(descent, work, state)
        plausible = state.gap > -SPHERE_DOUBT and state.slack > CLEAR_SLACK and not state.must_step
        clear = plausible and state.gap > 0
        finished = state.stalled >= state.patience or state.steps_left <= 0
        if plausible and (finished or (accepted and state.stalled)):
            return PROMISING
        if clear and (state.polish_left <= 0 or state.cost < 1e-12):
            return PROMISING
        if finished or (state.cost > state.hopeless_cost and state.gap <= -SPHERE_DOUBT):
            return STUCK
        if taken == steps:
            return GOING
        state.polish_left -= clear
        _prepare_step(descent, work, state)
        _step_each_block(descent, work, state)
        taken += 1
