"""The certificate: all proofs on one trajectory, and words for the first that fails."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from facto_planner.certify import limits as kinds
from facto_planner.certify.clearance import prove_clearance
from facto_planner.certify.limits import Breach, first_limit_fault, first_torque_fault
from facto_planner.certify.pieces import Motion, motion_of, motion_until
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
STRETCH = 1000  # pieces that are proved at a time, which bounds the work of each step
NO_BREACH = Breach()


@dataclass
class Proof:
    """What a trajectory was found to break; nothing if it is safe."""

    problem: Problem
    trajectory: Trajectory
    limits: Array
    clearance: float = math.inf
    collisions: tuple[float, ...] = ()  # times
    violations: tuple[float, ...] = ()  # times at which a path constraint is broken
    limit: Breach = NO_BREACH

    def __bool__(self) -> bool:
        return not self.collisions and not self.violations and self.limit.kind == kinds.KEPT

    @property
    def needs_torque_timing(self) -> bool:
        return self.limit.kind == kinds.TORQUE

    def first_fault(self) -> Fault:
        """As a clause, with its time."""
        problem, time = self.problem, min((*self.collisions[:1], *self.violations[:1], self.limit.time))
        q = self.trajectory.position(time)
        if time == self.limit.time:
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
            bounds = f"[{round(limit['lower'], 9):.6g}, {round(limit['upper'], 9):.6g}]"
            words = f"leaves {self._position_bound(j, q[j])} {bounds} at {q[j]:.6g}"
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

    def _position_bound(self, j: int, position: float) -> str:
        """What sets the bound that joint `j` crosses at this position."""
        limit, hard = self.limits[j], self.problem.limits[j]
        if np.isclose(position, self.problem.windows[:, j]).any():
            return "its path constraint"
        if abs(position - limit["upper"]) < abs(position - limit["lower"]):
            is_soft = limit["upper"] < hard["upper"]
        else:
            is_soft = limit["lower"] > hard["lower"]
        return "its soft limits" if is_soft else "its position limits"


def certify(problem: Problem, trajectory: Trajectory, limits: Array, end_clearance: float, most_faults: int) -> Proof:
    """`end_clearance` is the smaller spare clearance of the trajectory's ends, which the caller has found valid.

    With `most_faults` of 1 every proof runs, so the first fault in time is known. With more, torque comes last.
    """
    proof = Proof(problem, trajectory, limits)
    for first in range(0, len(trajectory.times) - 1, STRETCH):
        _prove_stretch(proof, motion_of(trajectory, first, STRETCH), min(NEAREST_PASS, end_clearance / 2), most_faults)
        if proof.limit.kind != kinds.KEPT or max(len(proof.collisions), len(proof.violations)) >= most_faults:
            break
    return proof


def _prove_stretch(proof: Proof, motion: Motion, floor: float, most_faults: int) -> None:
    problem = proof.problem
    proof.limit = first_limit_fault(proof.limits, motion, problem.deadline)
    if proof.limit.time <= motion.times[0]:
        return
    if most_faults == 1 and proof.limit.time < motion.times[-1]:
        # Beyond a broken limit the speeds may be so high that the other proofs would hardly advance.
        motion = motion_until(motion, proof.limit.time)
    _prove_clearance(proof, motion, floor, most_faults)
    if problem.path.entries:
        _prove_tasks(proof, motion, most_faults)
    if proof or most_faults == 1:
        overload = first_torque_fault(problem.chain.joints, proof.limits, motion, problem.deadline)
        proof.limit = min(proof.limit, overload, key=lambda breach: breach.time)


def _prove_clearance(proof: Proof, motion: Motion, floor: float, most_faults: int) -> None:
    problem, time, faults = proof.problem, motion.times[0], np.empty(most_faults)
    demand = problem.options.min_clearance
    while time < min(motion.times[-1], proof.limit.time) and len(proof.collisions) < most_faults:
        time, least, count = prove_clearance(problem.model, motion, time, demand, floor, CLEARANCE_STEPS, faults)
        problem.deadline.check()  # first, because a measurement that the deadline cut short reads as a fault
        proof.clearance = min(proof.clearance, least)
        proof.collisions += tuple(faults[:count].tolist())


def _prove_tasks(proof: Proof, motion: Motion, most_faults: int) -> None:
    problem, time, faults = proof.problem, motion.times[0], np.empty(most_faults)
    joints, tasks, floor = problem.chain.joints, problem.path.tasks, LEAST_SLACK if most_faults > 1 else 0.0
    slacks = np.empty(len(tasks.records))
    for end in (0, -1):
        tasks_at(joints, tasks, proof.trajectory.positions[end].copy(), slacks)
        floor = max(min(floor, (slacks / tasks.records["inset"]).min() / 2), 0.0)
    while time < proof.limit.time and len(proof.violations) < most_faults:
        problem.deadline.check()
        time, count = prove_tasks(joints, tasks, motion, time, floor, TASK_STEPS, faults)
        proof.violations += tuple(faults[:count].tolist())
