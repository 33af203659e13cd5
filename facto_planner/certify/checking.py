"""Certifying a trajectory that came from anywhere."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from facto_planner.certify.certificate import ALL_TIME, Promises, Span, find_first_fault
from facto_planner.certify.cycles import first_cycle_fault
from facto_planner.certify.faults import first_fault, promises_of
from facto_planner.certify.finding_legs import GoalMissed, leg_claims
from facto_planner.certify.run import QUANTITIES, SAME, AsRun, as_run
from facto_planner.certify.spans import prove_legs
from facto_planner.collision.model import TOUCHING
from facto_planner.errors import Status
from facto_planner.options import Options
from facto_planner.problem import wording
from facto_planner.problem.deadline import Deadline
from facto_planner.problem.goals import Goals
from facto_planner.problem.legs import blaming_leg
from facto_planner.problem.problem import Problem, build_problem
from facto_planner.request import Request, leg_label
from facto_planner.result import Fault, PlanningFailure, Result
from facto_planner.scene.scene import Scene
from facto_planner.support.values import Array
from facto_planner.trajectory.trajectory import LONGEST_DURATION, Trajectory, states_of

LONGEST_PROOF = 20.0  # s: a motion that slides exactly along the edge of a constraint would take for ever
LARGEST = 1e30  # rad, rad/s or rad/s²: the proofs' arithmetic could overflow beyond it


def check_trajectory(scene: Scene, trajectory: Trajectory, legs: tuple[Request, ...], options: Options) -> Result:
    """With no request, any end at rest will do, and so will any first point at the time 0."""
    request = legs[0] if legs else None
    deadline = Deadline(LONGEST_PROOF)
    run = as_run(scene, trajectory, request)
    faults, warnings = run.faults, run.warnings
    clearance, goal_index = 0.0, 0
    try:
        if unusable := _unusable_point(run.trajectory):
            faults.append(unusable)
        else:
            problem = build_problem(run.scene, run.request, options, deadline, run.trajectory.joint_names)
            warnings += problem.warnings
            start, end = (problem.validator.as_end(q.copy()) for q in run.trajectory.positions[[0, -1]])
            warnings += problem.validator.end_warnings(start, wording.AT_START)
            warnings += problem.validator.end_warnings(end, wording.AT_GOAL)
            faults += _end_faults(problem, run)
            if legs:
                goal_index = _check_goal(problem, legs, run.trajectory, faults)
            clearance = _check_motion(problem, legs, run, faults)
            warnings = [*dict.fromkeys(warnings + problem.warnings)]
            warnings += [wording.PTP_UNCHECKED] * any(leg.motion == "PTP" for leg in legs)
    except PlanningFailure as failure:
        if not faults:
            return Result(failure.status, wording.proof_given_up(LONGEST_PROOF), warnings=tuple(warnings))

    if faults:
        fault = min(faults, key=lambda fault: fault.time or 0.0)
        fault = fault.within(wording.at_time(fault.time or 0.0, first_point=trajectory.times[0]))
        if fault.leg is not None:
            label = leg_label(fault.leg, len(legs))
            fault = replace(fault, message=label + fault.message, leg=fault.leg if label else None)
        return Result(Status.INVALID_MOTION_PLAN, fault.message, fault=fault, warnings=tuple(warnings))
    return Result(
        Status.SUCCESS,
        "The trajectory is safe.",
        trajectory,
        clearance=clearance,
        goal_index=goal_index,
        warnings=tuple(warnings),
    )


def _unusable_point(trajectory: Trajectory) -> Fault | None:
    """A time that no message can hold, or a value that no robot can reach."""
    times = trajectory.times
    if trajectory.duration >= LONGEST_DURATION:
        return Fault(wording.TOO_LONG, time=trajectory.duration)
    for k in np.flatnonzero(np.diff(np.round(times * 1e9)) <= 0)[:1]:
        return Fault(wording.SAME_NANOSECOND, time=float(times[k]))
    for quantity, state in zip(QUANTITIES, states_of(trajectory), strict=False):
        for k, j in np.argwhere(np.abs(state) > LARGEST)[:1]:
            name = trajectory.joint_names[j]
            return Fault(wording.wild_value(name, quantity, state[k, j]), (name,), time=float(times[k]))
    return None


def _end_faults(problem: Problem, run: AsRun) -> list[Fault]:
    """A wrong start, or an end that is not at rest."""
    trajectory, faults = run.trajectory, []

    def compare(values: Array, wanted: Array, how: str, point: int) -> None:
        j = int(np.abs(values[point] - wanted).argmax())
        if abs(values[point, j] - wanted[j]) > SAME:
            name = problem.joints.names[j]
            words = wording.wrong_end(name, how, values[point, j], wanted[j])
            fault = problem.joints.fault(words, name, trajectory.positions[point])
            faults.append(replace(fault, time=float(trajectory.times[point])))

    compare(trajectory.positions, run.start[0], wording.STARTS_AT, point=0)
    if trajectory.velocities is not None:
        compare(trajectory.velocities, run.start[1], wording.STARTS_MOVING, point=0)
        compare(trajectory.velocities, np.zeros(len(problem.joints.names)), wording.ENDS_MOVING, point=-1)
    return faults


def _check_goal(problem: Problem, legs: tuple[Request, ...], trajectory: Trajectory, faults: list[Fault]) -> int:
    """The index of the last leg's goal that is reached. If none is, it adds to `faults`."""
    end, last = trajectory.positions[-1].copy(), len(legs) - 1
    with blaming_leg(last, len(legs)):
        goals = Goals(replace(problem, request=legs[-1]))
    met = goals.met_by(end)
    if met is None and (missed := goals.alternatives[0].violation(end)):
        faults.append(replace(missed, message=wording.goal_missed(missed.message), time=trajectory.duration, leg=last))
    return met or 0


def _check_motion(problem: Problem, legs: tuple[Request, ...], run: AsRun, faults: list[Fault]) -> float:
    """The proved clearance. It adds the motion's first fault to `faults`."""
    trajectory, validator = run.trajectory, problem.validator
    start = validator.as_end(trajectory.positions[0].copy())
    at_start = validator.contact_at_end(start) or validator.path_violation(start.q)
    problem.deadline.checkpoint()
    if at_start:
        faults.append(replace(at_start, time=float(trajectory.times[0])))
        return 0.0
    promises = partial(_promises, trajectory)
    if len(legs) > 1 or any(leg.motion in ("LIN", "CIRC") or leg.max_cartesian_speed for leg in legs):
        try:
            fault, clearance, *_ = prove_legs(trajectory, leg_claims(problem, legs, trajectory, promises))
        except GoalMissed as missed:
            fault, clearance = missed.fault, 0.0
    else:
        proof = find_first_fault(trajectory, promises(problem, ALL_TIME), problem.deadline.checkpoint)
        fault, clearance = None if proof.is_safe else first_fault(proof, validator), proof.clearance
    faults += [fault] if fault else []
    # A collision says more about a path than that its points are too coarse, so this comes last.
    if not faults and (jump := first_cycle_fault(problem.joints, trajectory, run.start, problem.deadline.checkpoint)):
        faults.append(jump)
    return clearance


def _promises(trajectory: Trajectory, problem: Problem, span: Span) -> Promises:
    """For a leg, with the allowances of the configurations in which it begins and ends."""
    times = np.clip(span, trajectory.times[0], trajectory.duration)
    start, end = (problem.validator.as_end(q.copy()) for q in trajectory.position(times))
    validator = problem.validator.allowing(start.allowances).allowing(end.allowances)
    end_spare_clearance = min(max(start.spare_clearance, TOUCHING), 2 * TOUCHING)
    return promises_of(validator, _limits(problem, start.q, end.q), end_spare_clearance)


def _limits(problem: Problem, start: Array, end: Array) -> Array:
    """As in planning: a motion may pass a soft limit as far as an end does, and start a hair beyond a hard one."""
    hard, tolerance = problem.joints.limits, problem.options.start_tolerance
    hair = np.clip(start, hard["lower"] - tolerance, hard["upper"] + tolerance)
    limits = problem.joints.limits_between(start, end)
    limits["lower"] = np.max([limits["lower"], np.minimum(hard["lower"], hair), problem.joints.windows[0]], axis=0)
    limits["upper"] = np.min([limits["upper"], np.maximum(hard["upper"], hair), problem.joints.windows[1]], axis=0)
    return limits
