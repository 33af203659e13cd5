"""Sliding a goal's solution, in what freedom its tasks leave, to where the arm arrives soonest."""

from __future__ import annotations

import math

import numpy as np

from facto_planner.constraints.ik import (
    NEAR_STEPS,
    PULL_WEIGHT,
    WELL_INSIDE,
    Workspace,
    begin_step,
    project,
    take_step,
)
from facto_planner.constraints.residuals import Tasks
from facto_planner.kernels.jit import Floats, Floats2, inlined, inner, kernel
from facto_planner.kernels.numerics import copy_into
from facto_planner.robot.chain import Joints, LimitRecord, LimitRecords

SLIDES = 14
POWER = 12  # of the mean over the joints' times, which stands in for the longest
FIRST_DAMPING = 0.5  # as a multiple of PULL_WEIGHT


@inlined
def _travel(limit: LimitRecord, distance: float) -> tuple[float, float]:
    """One joint's least time from rest to rest, and its top speed on the way."""
    speed = min(limit.velocity, math.sqrt(abs(distance) * limit.acceleration)) + 1e-12
    return abs(distance) / speed + speed / limit.acceleration, speed


@kernel
def travel_times(limits: LimitRecords, start: Floats, ends: Floats2) -> Floats2:
    """(ends, joints) in s: what each joint needs by itself. No motion is quicker than the longest."""
    times = np.empty_like(ends)
    for i in range(len(ends)):
        for j in range(len(start)):
            times[i, j] = _travel(limits[j], ends[i, j] - start[j])[0]
    return times


@inner
def _soft_time(limits: LimitRecords, start: Floats, q: Floats) -> float:
    total = 0.0
    for j in range(len(q)):
        total += _travel(limits[j], q[j] - start[j])[0] ** POWER
    return total ** (1 / POWER)


@kernel
def slide(joints: Joints, tasks: Tasks, work: Workspace, limits: LimitRecords, start: Floats, q: Floats) -> None:
    """`q` must meet the tasks, and still does afterwards. It takes no heed of obstacles."""
    frames, trial, damping = np.empty((len(joints), 16)), q.copy(), FIRST_DAMPING
    best = _soft_time(limits, start, q)
    for _ in range(SLIDES):
        copy_into(trial, q)
        if not project(joints, tasks, frames, work, trial, NEAR_STEPS, WELL_INSIDE):
            return
        begin_step(joints, tasks, frames, work)
        for j in range(len(q)):
            time, speed = _travel(limits[j], trial[j] - start[j])
            slope = PULL_WEIGHT * (time / best) ** POWER / (time * speed + 1e-12)  # of the soft time's logarithm
            work.gradient[j] += math.copysign(slope, trial[j] - start[j])
            work.hessian[j, j] += slope * POWER / 2 / (time * speed + 1e-12)
        take_step(work, trial, PULL_WEIGHT * damping)
        holds = project(joints, tasks, frames, work, trial, NEAR_STEPS, WELL_INSIDE)
        if holds and _soft_time(limits, start, trial) < best:
            best, damping = _soft_time(limits, start, trial), damping / 2
            copy_into(q, trial)
        else:
            damping *= 4
