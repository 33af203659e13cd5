"""Certifying a trajectory that came from anywhere."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from facto_planner.certify.certificate import certify
from facto_planner.errors import InputError, Status, unknown_name
from facto_planner.options import Options
from facto_planner.problem.deadline import Deadline
from facto_planner.problem.goals import Goals
from facto_planner.problem.problem import Problem
from facto_planner.request import Request
from facto_planner.result import Fault, Result
from facto_planner.scene.contact_report import TOUCHING
from facto_planner.scene.scene import Scene
from facto_planner.trajectory.trajectory import Trajectory
from facto_planner.values import Array

LONGEST_PROOF = 60.0  # s: a motion that slides exactly along the edge of a constraint would take for ever
SAME = 1e-6  # rad, rad/s or rad/s²


def check_trajectory(scene: Scene, trajectory: Trajectory, request: Request | None, options: Options) -> Result:
    """With no request, any start and any end at rest will do."""
    robot, names = scene.robot, trajectory.joint_names
    for name in names:
        if name not in robot.joint_names:
            raise unknown_name(
                "independent joint in the trajectory", name, robot.joint_names, Status.INVALID_ROBOT_STATE
            )
    if request and request.group and (extra := set(names) - set(robot.group_joints(request.group))):
        raise InputError(f"The trajectory moves {', '.join(sorted(extra))}, outside group {request.group!r}.")
    first, last = (dict(zip(names, q.tolist(), strict=True)) for q in trajectory.positions[[0, -1]])
    problem = Problem(scene, request or Request(last, first), options, Deadline(LONGEST_PROOF), names)

    faults = _end_faults(problem, trajectory, request is not None)
    start, end = trajectory.positions[0].copy(), trajectory.positions[-1].copy()
    start_spare, clearance = problem.spare_clearance(start), 0.0
    if at_start := problem.contact(start, TOUCHING) or problem.path_violation(start):
        faults.append(replace(at_start, time=float(trajectory.times[0])))
    else:
        # The robot's hard limits, and a start that is a hair beyond them.
        limits = problem.limits.copy()
        hair = np.clip(start, limits["lower"] - options.start_tolerance, limits["upper"] + options.start_tolerance)
        limits["lower"] = np.maximum(np.minimum(limits["lower"], hair), problem.windows[0])
        limits["upper"] = np.minimum(np.maximum(limits["upper"], hair), problem.windows[1])
        proof = certify(problem, trajectory, limits, min(start_spare, 2 * TOUCHING), 1)
        faults += [] if proof else [proof.first_fault()]
        clearance = proof.clearance

    fault = min(faults, key=lambda fault: fault.time or 0.0, default=None) or _first_jump(problem, trajectory)
    warnings = tuple(problem.warnings)
    if fault:
        fault = fault.within(f"At {fault.time:.3f} s")
        return Result(Status.INVALID_MOTION_PLAN, fault.message, fault=fault, warnings=warnings)
    met = Goals(problem).met_by(end) or 0
    return Result(
        Status.SUCCESS, "The trajectory is safe.", trajectory, clearance=clearance, goal_index=met, warnings=warnings
    )


def _end_faults(problem: Problem, trajectory: Trajectory, has_request: bool) -> list[Fault]:
    """A wrong start, a missed goal, or an end that is not at rest."""
    faults, end = [], trajectory.positions[-1].copy()

    def compare(values: Array, wanted: Array, words: str, index: int) -> None:
        j = int(np.abs(values - wanted).argmax())
        if abs(values[j] - wanted[j]) > SAME:
            name = problem.names[j]
            fault = problem.fault(
                f"{name} {words} {values[j]:.6g}, not {wanted[j]:.6g}", name, trajectory.positions[index]
            )
            faults.append(replace(fault, time=float(trajectory.times[index])))

    if has_request:
        compare(trajectory.positions[0], problem.start, "starts at", 0)
    if trajectory.velocities is not None:
        rates = problem.start_rates
        if has_request:
            compare(trajectory.velocities[0], 0 * end if rates is None else rates[0], "starts with the velocity", 0)
        compare(trajectory.velocities[-1], 0 * end, "ends with the velocity", -1)
    goals = Goals(problem)
    if goals.met_by(end) is None and (missed := goals.alternatives[0].violation(end)):
        faults.append(replace(missed, message=f"the goal is missed: {missed.message}", time=trajectory.duration))
    return faults


def _first_jump(problem: Problem, trajectory: Trajectory) -> Fault | None:
    """Straight pieces meet with a jump in velocity and cubic ones in acceleration, which no limit allows."""
    order = 1 if trajectory.velocities is None else 2
    spans, terms = np.diff(trajectory.times)[:, None], np.moveaxis(trajectory.pieces, 1, 0)
    derivative = np.polynomial.polynomial.polyder(terms, order)
    starting = np.zeros((1, len(problem.names))) if problem.start_rates is None else problem.start_rates[[order - 1]]
    before = np.vstack([starting, np.polynomial.polynomial.polyval(spans, derivative, tensor=False)])
    after = np.vstack([derivative[0], 0 * starting])
    jumps = np.abs(after - before) * (order == 1 or np.isfinite(problem.limits["jerk"]))
    # A controller spreads a jump over one cycle of a millisecond.
    allowed = 1e-3 * problem.limits["acceleration" if order == 1 else "jerk"]
    for k, j in np.argwhere(jumps > allowed)[:1]:
        name, rate = problem.names[j], "velocity" if order == 1 else "acceleration"
        fault = problem.fault(f"the {rate} of {name} jumps by {jumps[k, j]:.3g}", name, trajectory.positions[k])
        return replace(fault, time=float(trajectory.times[k]))
    return None
