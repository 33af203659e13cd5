"""Certifying a trajectory that came from anywhere."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from facto_planner.certify.certificate import certify
from facto_planner.certify.cycles import first_cycle_fault
from facto_planner.errors import Status
from facto_planner.options import Options
from facto_planner.problem.deadline import Deadline
from facto_planner.problem.goals import Goals
from facto_planner.problem.problem import Problem
from facto_planner.problem.run import QUANTITIES, SAME, Run, as_run
from facto_planner.request import Request
from facto_planner.result import Fault, PlanningFailure, Result
from facto_planner.scene.contact_report import TOUCHING
from facto_planner.scene.scene import Scene
from facto_planner.trajectory.trajectory import LONGEST_DURATION, Trajectory, states_of
from facto_planner.values import Array

LONGEST_PROOF = 20.0  # s: a motion that slides exactly along the edge of a constraint would take for ever
LARGEST = 1e30  # rad, rad/s or rad/s²: the proofs' arithmetic could overflow beyond it
GIVEN_UP = (
    "The proof was given up after {:g} s, with no fault found. The trajectory travels very far, or stays very near "
    "an obstacle or a limit; check it in parts."
)


def check_trajectory(scene: Scene, trajectory: Trajectory, request: Request | None, options: Options) -> Result:
    """With no request, any end at rest will do, and so will any first point at the time 0."""
    deadline = Deadline(LONGEST_PROOF)
    run = as_run(scene, trajectory, request)
    faults, warnings = run.faults, run.warnings
    clearance, goal_index = 0.0, 0
    try:
        if unusable := _unusable_point(run.trajectory):
            faults.append(unusable)
        else:
            problem = Problem(run.scene, run.request, options, deadline, run.trajectory.joint_names)
            problem.note_soft_limits(run.trajectory.positions[0], "start")
            problem.note_soft_limits(run.trajectory.positions[-1], "goal")
            warnings += problem.warnings
            faults += _end_faults(problem, run)
            if request is not None:
                goal_index = _check_goal(problem, run.trajectory, faults)
            clearance = _check_motion(problem, run, faults)
    except PlanningFailure as failure:
        if not faults:
            return Result(failure.status, GIVEN_UP.format(LONGEST_PROOF), warnings=tuple(warnings))

    if faults:
        fault = min(faults, key=lambda fault: fault.time or 0.0)
        opening = f"At {fault.time:.3f} s"
        if (fault.time or 0.0) < trajectory.times[0]:
            opening += f", on the way from the robot's state to the first point at {trajectory.times[0]:g} s,"
        fault = fault.within(opening)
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
        return Fault("the trajectory is beyond the 68 years that a message can hold", time=trajectory.duration)
    for k in np.flatnonzero(np.diff(np.round(times * 1e9)) <= 0)[:1]:
        return Fault("two points fall on the same nanosecond, which a controller rejects", time=float(times[k]))
    for quantity, state in zip(QUANTITIES, states_of(trajectory), strict=False):
        for k, j in np.argwhere(np.abs(state) > LARGEST)[:1]:
            name = trajectory.joint_names[j]
            words = f"the {quantity} of {name} is {state[k, j]:.6g}, beyond any limit"
            return Fault(words, (name,), time=float(times[k]))
    return None


def _end_faults(problem: Problem, run: Run) -> list[Fault]:
    """A wrong start, or an end that is not at rest."""
    trajectory, faults = run.trajectory, []

    def compare(values: Array, wanted: Array, words: str, point: int) -> None:
        j = int(np.abs(values[point] - wanted).argmax())
        if abs(values[point, j] - wanted[j]) > SAME:
            name = problem.names[j]
            words = f"{name} {words} {values[point, j]:.6g}, not {wanted[j]:.6g}"
            fault = problem.fault(words, name, trajectory.positions[point])
            faults.append(replace(fault, time=float(trajectory.times[point])))

    compare(trajectory.positions, run.start[0], "starts at", point=0)
    if trajectory.velocities is not None:
        compare(trajectory.velocities, run.start[1], "starts with the velocity", point=0)
        compare(trajectory.velocities, np.zeros(len(problem.names)), "ends with the velocity", point=-1)
    return faults


def _check_goal(problem: Problem, trajectory: Trajectory, faults: list[Fault]) -> int:
    """The index of the goal that is reached. If none is, it adds to `faults`."""
    goals, end = Goals(problem), trajectory.positions[-1].copy()
    met = goals.met_by(end)
    if met is None and (missed := goals.alternatives[0].violation(end)):
        faults.append(replace(missed, message=f"the goal is missed: {missed.message}", time=trajectory.duration))
    return met or 0


def _check_motion(problem: Problem, run: Run, faults: list[Fault]) -> float:
    """The proved clearance. It adds the motion's first fault to `faults`."""
    trajectory, start = run.trajectory, run.trajectory.positions[0].copy()
    spare = problem.spare_clearance(start)
    at_start = problem.contact(start, TOUCHING) or problem.path_violation(start)
    problem.deadline.check()
    if at_start:
        faults.append(replace(at_start, time=float(trajectory.times[0])))
        return 0.0
    proof = certify(problem, trajectory, _limits(problem, trajectory), min(spare, 2 * TOUCHING), most_faults=1)
    if not proof:
        faults.append(proof.first_fault())
    # A collision says more about a path than that its points are too coarse, so this comes last.
    if not faults and (jump := first_cycle_fault(problem, trajectory, run.start)):
        faults.append(jump)
    return proof.clearance


def _limits(problem: Problem, trajectory: Trajectory) -> Array:
    """As in planning: a motion may pass a soft limit as far as an end does, and start a hair beyond a hard one."""
    start, hard, tolerance = trajectory.positions[0], problem.limits, problem.options.start_tolerance
    hair = np.clip(start, hard["lower"] - tolerance, hard["upper"] + tolerance)
    limits = problem.limits_between(start, trajectory.positions[-1])
    limits["lower"] = np.max([limits["lower"], np.minimum(hard["lower"], hair), problem.windows[0]], axis=0)
    limits["upper"] = np.min([limits["upper"], np.maximum(hard["upper"], hair), problem.windows[1]], axis=0)
    return limits
