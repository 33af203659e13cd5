"""Proof that path constraints hold at every instant, in the manner of the clearance proof.

The bound: over one piece, a task's subject moves, or turns, no faster than the sum over the joints of lever times peak
speed. A position's lever is at least the subject's distance from the joint's axis, and an orientation's is 1.

A task's leeway is at most the way from the subject to the edge of what is allowed; constraints/residuals.py derives it
for each kind. So the task holds for another leeway / speed seconds, and is measured again then. Of several regions
one is enough, so the one that lasts longest counts.
"""

from __future__ import annotations

import math

import numpy as np

from facto_planner.certify.pieces import Motion, piece_at, position_at
from facto_planner.constraints.residuals import Tasks, task_rows
from facto_planner.kernels.jit import Floats, Floats2, inner, kernel
from facto_planner.kernels.numerics import leading_dot
from facto_planner.robot.chain import Joints
from facto_planner.robot.kinematics import place_frames

ROUNDING = 1e-9  # m or rad granted beyond a tolerance, so that a motion may start exactly on its edge
FEW_TASKS = 8  # with more, one call takes fewer steps, so that it lasts no longer


@inner
def _safe_time(tasks: Tasks, frames: Floats2, speeds: Floats, floor: float) -> float:
    """How long every constraint surely holds; negative if one has less than the share `floor` of its inset left."""
    first, safe = 0, math.inf
    while first < len(tasks.records):
        longest = -1.0
        for i in range(first, first + tasks.records[first].choices):
            rows = task_rows(tasks.records[i], tasks.planes, frames)
            if rows.slack >= floor * tasks.records[i].inset - ROUNDING / 2:
                speed = leading_dot(tasks.levers[i], speeds, len(speeds)) + 1e-30
                longest = max(longest, (max(rows.leeway, -ROUNDING / 2) + ROUNDING) / speed)
        first, safe = first + tasks.records[first].choices, min(safe, longest)
    return safe


@kernel
def prove_tasks(
    joints: Joints, tasks: Tasks, motion: Motion, begin: float, floor: float, steps: int, faults: Floats
) -> tuple[float, int]:
    """Returns the time reached and the number of times put in `faults`, as `prove_clearance` does."""
    frames, q = np.empty((len(joints), 16)), np.empty(motion.pieces.shape[2])
    k, time, count = piece_at(motion.times, begin), begin, 0
    for _ in range(1 + steps * FEW_TASKS // max(len(tasks.records), FEW_TASKS)):
        position_at(motion.pieces, k, time - motion.times[k], q)
        place_frames(joints, q, frames)
        safe = _safe_time(tasks, frames, motion.peaks[k, 1], floor)
        if safe < 0:
            faults[count], count = time, count + 1
        if time >= motion.times[-1] or count == len(faults):
            return (math.inf if time >= motion.times[-1] else time), count
        if safe < 0 or time + safe >= motion.times[k + 1]:
            time, k = motion.times[k + 1], min(k + 1, len(motion.pieces) - 1)
        else:
            time += safe
    return time, count
