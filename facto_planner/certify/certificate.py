"""The certificate: every proof, on the very spline that the controller runs.

| Promise                             | Proof                 |
|-------------------------------------|-----------------------|
| Limits on position and its rates    | limits.py             |
| No contact, and min_clearance       | clearance.py          |
| Path constraints                    | path_constraints.py   |
| Torques                             | torques.py            |
| Lines, arcs and a tool's speed      | tool_motion.py        |

Each errs only toward finding a fault. They take it as given that nothing lies wholly inside a body at the start, which
the caller learns from collision/contacts.py along with the ends' spare clearance.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from facto_planner.certify.clearance import prove_clearance
from facto_planner.certify.limits import KEPT, NO_BREACH, TORQUE, Breach, first_limit_breach
from facto_planner.certify.path_constraints import prove_tasks
from facto_planner.certify.pieces import Motion, motion_from, motion_of, motion_until
from facto_planner.certify.torques import first_torque_breach
from facto_planner.collision.model import Model
from facto_planner.constraints.residuals import Tasks, slacks_at
from facto_planner.support.memo import Checkpoint, carry_on
from facto_planner.support.values import Array
from facto_planner.trajectory.trajectory import Trajectory

NEAREST_PASS = 2e-4  # m of spare clearance: less is a fault, unless an end has less than twice this
LEAST_SLACK = 0.02  # the same for a path constraint of a planned motion, as a share of its inset
MOST_FAULTS = 12  # of each kind, that `find_faults` hands back
CLEARANCE_STEPS, TASK_STEPS = 400, 3000  # between two checkpoints
BATCH = 1000  # pieces that are proved at a time, which bounds the work of each step


class Span(NamedTuple):
    """Of time, in s."""

    begin: float
    end: float


ALL_TIME = Span(0.0, math.inf)


class Promises(NamedTuple):
    """What a trajectory must keep."""

    model: Model
    limits: Array  # LIMIT records
    tasks: Tasks  # the path constraints
    min_clearance: float  # m
    end_spare_clearance: float  # m: the smaller spare clearance of its ends, which the caller has found valid


@dataclass
class Proof:
    """What a trajectory was found to break."""

    trajectory: Trajectory
    promises: Promises
    clearance: float = math.inf  # m: a lower bound over the whole motion, for the pairs that keep min_clearance
    collisions: tuple[float, ...] = ()  # times in s
    violations: tuple[float, ...] = ()  # times in s at which a path constraint is broken
    breach: Breach = NO_BREACH  # the first broken limit

    def __bool__(self) -> bool:
        raise TypeError("Ask a proof whether it is_safe; that there is one says nothing.")

    @property
    def is_safe(self) -> bool:
        return not self.collisions and not self.violations and self.breach.kind == KEPT

    @property
    def breaks_torque_limit(self) -> bool:
        return self.breach.kind == TORQUE


def find_faults(trajectory: Trajectory, promises: Promises, checkpoint: Checkpoint = carry_on) -> Proof:
    """For the optimiser's motions: several faults at once for it to mend, and torque only after those.

    It is stricter than the promise, in that path constraints must keep LEAST_SLACK.
    """
    proof = Proof(trajectory, promises)
    for motion in batches(trajectory, ALL_TIME):
        proof.breach = first_limit_breach(promises.limits, motion, checkpoint)
        if proof.breach.time > motion.times[0]:
            _add_collisions(proof, motion, MOST_FAULTS, checkpoint)
            _add_violations(proof, motion, MOST_FAULTS, LEAST_SLACK, checkpoint)
        if proof.is_safe:
            proof.breach = first_torque_breach(promises.model.bodies.joints, promises.limits, motion, checkpoint)
        if proof.breach.kind != KEPT or max(len(proof.collisions), len(proof.violations)) >= MOST_FAULTS:
            break
    return proof


def find_first_fault(
    trajectory: Trajectory, promises: Promises, checkpoint: Checkpoint = carry_on, span: Span = ALL_TIME
) -> Proof:
    """For a trajectory from anywhere: every proof runs up to its first fault, so the first in time is known."""
    proof = Proof(trajectory, promises)
    for motion in batches(trajectory, span):
        proof.breach = first_limit_breach(promises.limits, motion, checkpoint)
        if proof.breach.time <= motion.times[0]:
            break
        if proof.breach.time < motion.times[-1]:
            # Beyond a broken limit the speeds may be so high that the other proofs would hardly advance.
            motion = motion_until(motion, proof.breach.time)
        _add_collisions(proof, motion, most=1, checkpoint=checkpoint)
        _add_violations(proof, motion, most=1, least_slack=0.0, checkpoint=checkpoint)
        overload = first_torque_breach(promises.model.bodies.joints, promises.limits, motion, checkpoint)
        proof.breach = min(proof.breach, overload, key=lambda breach: breach.time)
        if not proof.is_safe:
            break
    return proof


def batches(trajectory: Trajectory, span: Span) -> Iterator[Motion]:
    """The pieces within a span, a bounded number at a time."""
    times = trajectory.times
    first, end = 0, len(times) - 1
    if span is not ALL_TIME:
        first = max(int(np.searchsorted(times, span.begin, side="right")) - 1, 0)
        end = min(int(np.searchsorted(times, span.end)), end) if span.end > span.begin else 0
    for piece in range(first, end, BATCH):
        motion = motion_of(trajectory, piece, min(BATCH, end - piece))
        motion = motion_from(motion, span.begin) if span.begin > motion.times[0] else motion
        yield motion_until(motion, span.end) if span.end < motion.times[-1] else motion


def _add_collisions(proof: Proof, motion: Motion, most: int, checkpoint: Checkpoint) -> None:
    promises, time, faults = proof.promises, motion.times[0], np.empty(most)
    floor = min(NEAREST_PASS, promises.end_spare_clearance / 2)
    while time < min(motion.times[-1], proof.breach.time) and len(proof.collisions) < most:
        time, clearance, count = prove_clearance(
            promises.model, motion, time, promises.min_clearance, floor, CLEARANCE_STEPS, faults
        )
        checkpoint()  # first, because a measurement that the deadline cut short reads as a fault
        proof.clearance = min(proof.clearance, clearance, _least_allowed(promises.model))
        proof.collisions += tuple(faults[:count].tolist())


def _least_allowed(model: Model) -> float:
    """The smallest gap that an allowance may have let pass."""
    if not len(model.allowances):
        return math.inf
    bodies = model.bodies.pairs["first"][model.allowances["pair"]]
    return max(float((model.allowances["keep"] - model.bodies.records["padding"][bodies]).min()), 0.0)


def _add_violations(proof: Proof, motion: Motion, most: int, least_slack: float, checkpoint: Checkpoint) -> None:
    joints, tasks = proof.promises.model.bodies.joints, proof.promises.tasks
    if not len(tasks.records):
        return
    floor = least_slack
    for q in proof.trajectory.positions[[0, -1]] if floor else ():
        floor = max(min(floor, (slacks_at(joints, tasks, q) / tasks.records["inset"]).min() / 2), 0.0)
    time, faults = motion.times[0], np.empty(most)
    while time < proof.breach.time and len(proof.violations) < most:
        checkpoint()
        time, count = prove_tasks(joints, tasks, motion, time, floor, TASK_STEPS, faults)
        proof.violations += tuple(faults[:count].tolist())
