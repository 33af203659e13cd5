"""A problem's promises for the certificate, and a failed proof as a fault that names its cause."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from facto_planner.certify.certificate import Promises, Proof
from facto_planner.certify.limits import ACCELERATION, BRAKING, JERK, POSITION, TORQUE, VELOCITY
from facto_planner.problem import wording
from facto_planner.problem.joints import PlannedJoints
from facto_planner.problem.validator import Validator
from facto_planner.result import Fault
from facto_planner.robot.dynamics import torques_at
from facto_planner.support.values import Array

RATES = {VELOCITY: "velocity", ACCELERATION: "acceleration", JERK: "jerk"}


def promises_of(validator: Validator, limits: Array, end_spare_clearance: float) -> Promises:
    """That a motion keeps all along what the validator asks of one configuration, and these limits."""
    return Promises(
        model=validator.collision.model,
        limits=limits,
        tasks=validator.path_constraints.tasks,
        min_clearance=validator.min_clearance,
        end_spare_clearance=end_spare_clearance,
    )


def first_fault(proof: Proof, validator: Validator) -> Fault:
    """As a clause, with its time."""
    time = min((*proof.collisions[:1], *proof.violations[:1], proof.breach.time))
    q, joints = proof.trajectory.position(time), validator.joints
    if time == proof.breach.time:
        fault = joints.fault(_breach_clause(proof, joints, q), joints.names[proof.breach.joint], q)
    elif time in proof.collisions:
        fault = validator.allowing(proof.promises.model.allowances).contact(q) or Fault(wording.TOO_SMALL_TO_PROVE)
    else:
        tightest = validator.path_constraints.tightest_task(joints.chain, q)
        link = tightest.entry.label if tightest else ""
        fault = joints.fault(wording.at_edge_of_task(link), link, q)
    return replace(fault, time=time)


def _breach_clause(proof: Proof, joints: PlannedJoints, q: Array) -> str:
    (kind, j, time), trajectory = proof.breach, proof.trajectory
    name, limit = joints.names[j], proof.promises.limits[j]
    if kind == POSITION:
        return wording.leaves(name, q[j], (limit["lower"], limit["upper"]), _position_bound(joints, limit, j, q[j]))
    if kind == BRAKING:
        return wording.cannot_brake(name, trajectory.velocity(time)[j])
    if kind == TORQUE:
        state = q[None], trajectory.velocity([time]), trajectory.acceleration([time])
        torque = torques_at(joints.chain.joints, *map(np.ascontiguousarray, state))[0, j]
        return wording.needs_torque(name, abs(torque), limit["effort"])
    return wording.exceeds(name, RATES[kind], limit[RATES[kind]])


def _position_bound(joints: PlannedJoints, promised: Array, j: int, position: float) -> str:
    """What sets the bound that joint `j` crosses at this position."""
    if np.isclose(position, joints.windows[:, j]).any():
        return wording.PATH_CONSTRAINT
    hard = joints.limits[j]
    if abs(position - promised["upper"]) < abs(position - promised["lower"]):
        is_soft = promised["upper"] < hard["upper"]
    else:
        is_soft = promised["lower"] > hard["lower"]
    return wording.SOFT_LIMITS if is_soft else wording.POSITION_LIMITS
