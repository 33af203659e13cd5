"""Inverse kinematics by damped Gauss-Newton steps, within joint limits and away from obstacles."""

from __future__ import annotations

import math
from typing import Annotated, NamedTuple

import numpy as np

from facto_planner.collision.measure import add_contact_gradient, measure, set_margins
from facto_planner.collision.model import Model, exact_probe
from facto_planner.constraints.residuals import Tasks, add_task_rows, linearise_tasks
from facto_planner.kernels.jit import Floats, Floats2, inlined, inner, kernel, many, shared
from facto_planner.kernels.numerics import add_residual, clamp, clear, copy_into, new_factor, solve_positive
from facto_planner.robot.chain import Joints
from facto_planner.robot.kinematics import place_frames
from facto_planner.support.values import Array

LONGEST_STEP = 0.5  # rad
WELL_INSIDE = 0.6  # the share of its inset that a solved task has as slack
FAR_STEPS, NEAR_STEPS = 60, 12  # of a projection from anywhere, and from beside a solution
PULL_WEIGHT = 1e-4  # of the way home, against the tasks
ESCAPE_STEPS, ESCAPE_DAMPING, CONTACT_WEIGHT = 20, 2e-5, 0.01
FIRST_DAMPING = 1e-3
MOST_STALLS = 12  # steps in a row that gain next to nothing
GOING, SOLVED, SETTLED = range(3)
APPROACH_STATE = np.dtype([("cost", "f8"), ("damping", "f8"), ("stalled", "i8")], align=True)


class Workspace(NamedTuple):
    """The joint limits, and the arrays that the steps work in."""

    lower: Floats  # (joints,) in rad or m
    upper: Floats
    hessian: Floats2  # (joints, joints)
    gradient: Floats  # (joints,)
    jacobian: Floats2  # (3 * tasks + 1, joints + 1): see `linearise_tasks`; the last row is spare
    factor: Floats2  # see `new_factor`


def new_workspace(lower: Floats, upper: Floats, tasks: Tasks) -> Workspace:
    size = len(lower)
    return Workspace(
        lower=lower,
        upper=upper,
        hessian=np.empty((size, size)),
        gradient=np.empty(size),
        jacobian=np.empty((3 * len(tasks.records) + 1, size + 1)),
        factor=new_factor(size),
    )


class Approach(NamedTuple):
    """What `approach_tasks` carries from one call to the next."""

    trial: Floats  # the configuration to try next
    state: Annotated[Array, many(APPROACH_STATE)]  # one record


def new_approach(q: Floats) -> Approach:
    state = np.zeros(1, APPROACH_STATE)
    state["cost"], state["damping"] = math.inf, FIRST_DAMPING
    return Approach(q.copy(), state)


@inner
def begin_step(joints: Joints, tasks: Tasks, frames: Floats2, work: Workspace) -> tuple[float, float]:
    """Set the Gauss-Newton terms to the tasks'. Returns their cost and relative slack."""
    clear(work.gradient)
    for i in range(len(work.hessian)):
        clear(work.hessian[i])
    count, slack = linearise_tasks(joints, tasks, frames, work.jacobian)
    return add_task_rows(work.jacobian, count, 1.0, work.hessian, work.gradient), slack


@inner
def take_step(work: Workspace, q: Floats, damping: float) -> None:
    """A joint that presses against its limit is held, so the others make up for it."""
    step, longest = work.gradient, LONGEST_STEP
    for i in range(len(q)):
        held = (q[i] <= work.lower[i] and step[i] >= 0) or (q[i] >= work.upper[i] and step[i] <= 0)
        work.hessian[i, i] += 1e9 * held
    solve_positive(work.hessian, damping, step, work.factor)
    for i in range(len(q)):
        longest = max(longest, abs(step[i]))
    for i in range(len(q)):
        q[i] = clamp(q[i] - step[i] * LONGEST_STEP / longest, work.lower[i], work.upper[i])


@shared
def project(
    joints: Joints, tasks: Tasks, frames: Floats2, work: Workspace, q: Floats, steps: int, slack: float
) -> bool:
    """Move `q` little, until every task has this share of its inset as slack."""
    best, stalled = math.inf, 0
    for _ in range(steps):
        place_frames(joints, q, frames)
        cost, reached = begin_step(joints, tasks, frames, work)
        if reached >= slack:
            return True
        best, stalled = min(best, cost), 0 if cost < 0.95 * best else stalled + 1
        if stalled > 3:
            break
        take_step(work, q, 1e-7 + 0.5 * cost)
    return False


@kernel
def project_onto_tasks(joints: Joints, tasks: Tasks, work: Workspace, q: Floats, home: Floats, pulls: int) -> bool:
    """Solve the tasks from `q`. Then `pulls` times move toward `home` in what freedom they leave."""
    frames, kept = np.empty((len(joints), 16)), q.copy()
    if not project(joints, tasks, frames, work, q, FAR_STEPS, WELL_INSIDE):
        return False
    for _ in range(pulls):
        begin_step(joints, tasks, frames, work)
        for i in range(len(q)):
            kept[i] = q[i]
            work.gradient[i] += PULL_WEIGHT * (q[i] - home[i])
        take_step(work, q, PULL_WEIGHT)
        if not project(joints, tasks, frames, work, q, NEAR_STEPS, WELL_INSIDE):
            for i in range(len(q)):
                q[i] = kept[i]
            break
    return True


@kernel
def approach_tasks(joints: Joints, tasks: Tasks, work: Workspace, q: Floats, approach: Approach, steps: int) -> int:
    """Slower than `project`, but it keeps only steps that gain, and so also settles where the tasks cannot be met.

    Returns SOLVED, SETTLED, or GOING if a later call should carry on. `q` is left at the best configuration so far.
    """
    frames, trial, state = np.empty((len(joints), 16)), approach.trial, approach.state[0]
    for _ in range(steps):
        place_frames(joints, trial, frames)
        cost, reached = begin_step(joints, tasks, frames, work)
        if reached >= WELL_INSIDE:
            copy_into(q, trial)
            return SOLVED
        state.stalled = 0 if cost < 0.9999 * state.cost else state.stalled + 1
        if state.stalled > MOST_STALLS:
            return SETTLED
        if cost < state.cost:
            state.cost, state.damping = cost, max(state.damping / 3, 1e-13)
            copy_into(q, trial)
        else:
            state.damping = max(5 * state.damping, 0.1 * state.cost)
            copy_into(trial, q)
            place_frames(joints, trial, frames)
            begin_step(joints, tasks, frames, work)
        take_step(work, trial, state.damping)
    return GOING


@inlined
def _push_from_contacts(model: Model, count: int, wanted: Floats, work: Workspace) -> None:
    row = work.jacobian[-1]
    for i in range(count):
        contact = model.scratch.contacts[i]
        clear(row)
        add_contact_gradient(model.bodies, model.scratch.frames, contact, 1.0, row)
        shortfall = contact.gap - wanted[model.bodies.pairs[contact.pair].bundle]
        add_residual(work.hessian, work.gradient, row, shortfall, CONTACT_WEIGHT)


@kernel
def escape_collisions(
    model: Model, tasks: Tasks, work: Workspace, q: Floats, min_clearance: float, margin: float
) -> bool:
    """From a solution of the tasks, use their freedom to gain `margin` beyond `min_clearance`, or as much as there is.

    Returns whether the tasks still hold.
    """
    joints, pairs, scratch = model.bodies.joints, model.bodies.pairs, model.scratch
    wanted = np.empty(len(model.bodies.bundles))
    set_margins(model, margin, min_clearance, wanted)
    previous = math.inf
    for _ in range(ESCAPE_STEPS):
        count, shortfall = measure(model, q, wanted, exact_probe(0.9)), 0.0
        for i in range(count):
            shortfall += (wanted[pairs[scratch.contacts[i].pair].bundle] - scratch.contacts[i].gap) ** 2
        if shortfall < (margin / 4) ** 2 or shortfall > 0.98 * previous:
            break
        previous = shortfall
        begin_step(joints, tasks, scratch.frames, work)
        _push_from_contacts(model, count, wanted, work)
        take_step(work, q, ESCAPE_DAMPING)
        if not project(joints, tasks, scratch.frames, work, q, NEAR_STEPS, WELL_INSIDE):
            return False
    return True
