"""The certificate: all proofs on one trajectory, and words for the first that fails."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from facto_planner.certify import limits as kinds
from facto_planner.certify.clearance import prove_clearance
from facto_planner.certify.limits import first_limit_fault, first_torque_fault
from facto_planner.certify.pieces import Motion, motion_of
from facto_planner.certify.tasks import prove_tasks
from facto_planner.constraints.rows import tasks_at
from facto_planner.problem.problem import Problem
from facto_planner.result import Fault
from facto_planner.robot.dynamics import torques_at
from facto_planner.trajectory.trajectory import Trajectory
from facto_planner.values import Array

NEAREST_PASS = 2e-4  # m: a planned motion that passes nearer is improved rather than proved, unless an end is nearer
LEAST_SLACK = 0.02  # the same for a path constraint, as a share of its inset
CLEARANCE_STEPS, TASK_STEPS = 200, 3000  # between two looks at the deadline


@dataclass
class Proof:
    """What a trajectory was found to break; nothing if it is safe."""

    problem: Problem
    trajectory: Trajectory
    limits: Array
    clearance: float = math.inf
    collisions: tuple[float, ...] = ()  # times
    violations: tuple[float, ...] = ()  # times at which a path constraint is broken
    limit: tuple[int, int, float] = (kinds.KEPT, 0, math.inf)  # kind, joint and time

    def __bool__(self) -> bool:
        return not self.collisions and not self.violations and self.limit[0] == kinds.KEPT

    @property
    def needs_torque_timing(self) -> bool:
        return self.limit[0] == kinds.TORQUE

    def first_fault(self) -> Fault:
        """As a clause, with its time."""
        problem, time = self.problem, min(*self.collisions[:1], *self.violations[:1], self.limit[2], math.inf)
        q = self.trajectory.position(time)
        if time == self.limit[2]:
            fault = self._limit_fault(q)
        elif time in self.collisions:
            fault = problem.contact(q) or Fault("a distance is too small to prove")
        else:
            name, _ = problem.path.broken_task(problem.chain, q, math.inf) or ("", "")
            fault = problem.fault(f"{name} reaches the edge of its path constraint", name, q)
        return replace(fault, time=time)

    def _limit_fault(self, q: Array) -> Fault:
        problem, (kind, j, time) = self.problem, self.limit
        name, limit = problem.names[j], self.limits[j]
        if kind == kinds.POSITION:
            constrained = np.isclose(q[j], problem.windows[:, j]).any()
            what = "its path constraint" if constrained else "its position limits"
            words = f"leaves {what} [{round(limit['lower'], 9):.6g}, {round(limit['upper'], 9):.6g}] at {q[j]:.6g}"
        elif kind == kinds.BRAKING:
            words = f"moves at {self.trajectory.velocity(time)[j]:.3g}, too fast to stop before its position limit"
        elif kind == kinds.TORQUE:
            state = q[None], self.trajectory.velocity([time]), self.trajectory.acceleration([time])
            torque = torques_at(problem.chain.joints, *map(np.ascontiguousarray, state))[0, j]
            words = f"needs a torque of {abs(torque):.3g}, and its limit is {limit['effort']:g}"
        else:
            rate = {kinds.VELOCITY: "velocity", kinds.ACCELERATION: "acceleration", kinds.JERK: "jerk"}[kind]
            words = f"exceeds its {rate} limit of {limit[rate]:g}"
        return problem.fault(f"{name} {words}", name, q)


def certify(problem: Problem, trajectory: Trajectory, limits: Array, end_clearance: float, most_faults: int) -> Proof:
    """`end_clearance` is the smaller spare clearance of the trajectory's ends, which the caller has found valid.

    With `most_faults` of 1 every proof runs, so the first fault in time is known. With more, torque comes last.
    """
    motion = motion_of(trajectory)
    proof = Proof(problem, trajectory, limits, limit=first_limit_fault(limits, motion))
    _prove_clearance(proof, motion, min(NEAREST_PASS, end_clearance / 2), most_faults)
    if problem.path.entries:
        _prove_tasks(proof, motion, most_faults)
    if proof or most_faults == 1:
        proof.limit = min(proof.limit, first_torque_fault(problem.chain.joints, limits, motion), key=lambda f: f[2])
    return proof


def _prove_clearance(proof: Proof, motion: Motion, floor: float, most_faults: int) -> None:
    problem, time, faults = proof.problem, motion.times[0], np.empty(most_faults)
    while time < min(motion.times[-1], proof.limit[2]) and len(proof.collisions) < most_faults:
        problem.deadline.check()
        demand = problem.options.min_clearance
        time, least, count = prove_clearance(problem.model, motion, time, demand, floor, CLEARANCE_STEPS, faults)
        proof.clearance, proof.collisions = min(proof.clearance, least), (*proof.collisions, *faults[:count].tolist())


def _prove_tasks(proof: Proof, motion: Motion, most_faults: int) -> None:
    problem, time, faults = proof.problem, motion.times[0], np.empty(most_faults)
    joints, tasks, floor = problem.chain.joints, problem.path.tasks, LEAST_SLACK if most_faults > 1 else 0.0
    slacks = np.empty(len(tasks.records))
    for end in (0, -1):
        tasks_at(joints, tasks, proof.trajectory.positions[end].copy(), slacks)
        floor = max(min(floor, (slacks / tasks.records["inset"]).min() / 2), 0.0)
    while time < proof.limit[2] and len(proof.violations) < most_faults:
        problem.deadline.check()
        time, count = prove_tasks(joints, tasks, motion, time, floor, TASK_STEPS, faults)
        proof.violations += tuple(faults[:count].tolist())
