"""The questions that come before a plan. Each is about the state that its scene is in."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from facto_planner.collision.model import TOUCHING
from facto_planner.collision.worst_contact import worst_contact
from facto_planner.errors import Status
from facto_planner.options import Options
from facto_planner.problem import wording
from facto_planner.problem.deadline import Deadline
from facto_planner.problem.goals import DISTINCT, Goals
from facto_planner.problem.problem import Problem, build_problem
from facto_planner.request import Request
from facto_planner.result import Fault, PlanningFailure, Result
from facto_planner.scene.scene import Scene
from facto_planner.support.values import Array

IN_THIS_STATE = "In this state"
HORIZONS = (0.0, *(0.02 * 4**step for step in range(9)))  # m, up to 1.3 km: a near horizon is much quicker to search
FURTHER_ROUNDS = 4  # of inverse kinematics, after the first solution


class Clearance(NamedTuple):
    """The nearest pair. With nothing to measure against, the distance is infinite and the rest is empty."""

    distance: float  # m; negative in an overlap
    names: tuple[str, ...] = ()
    point: tuple[float, float, float] | None = None  # on the first of the two, in the planning frame


def judge_state(scene: Scene, group: str | None, options: Options) -> Result:
    """Whether a motion of the group could begin here."""
    problem = _problem(scene, None, group, options)
    failure = _invalidity(problem)
    answer = Result(Status.SUCCESS, "The state is valid.")
    if failure:
        fault = replace(failure.fault, message=failure.fault.message.replace(wording.AT_START, IN_THIS_STATE, 1))
        answer = Result(failure.status, fault.message, fault=fault)
    warnings = (*problem.warnings, *_idle_joints_outside_limits(scene, problem))
    return replace(answer, seconds=problem.deadline.elapsed, warnings=warnings)


def measure_clearance(scene: Scene, group: str | None, options: Options) -> Clearance:
    """On the true shapes, so without padding and with no allowance for resting."""
    bare = scene.copy()
    bare.padding.clear()
    bare.scale.clear()
    problem = _problem(bare, None, group, replace(options, near_ends="refuse"))
    for horizon in HORIZONS:  # the first finds whatever touches, also within one arm
        if found := worst_contact(problem.collision, problem.joints.start, horizon, TOUCHING):
            return Clearance(0.0 - found.depth, found.names, found.point)
    return Clearance(math.inf)


def find_solutions(scene: Scene, goal: Any, group: str | None, options: Options) -> list[dict[str, float]]:
    """Distinct valid configurations that meet the goal, the nearest in joint space first."""
    problem = _problem(scene, goal, group, options)
    goals, start = Goals(problem), problem.joints.start
    try:
        goals.find_first()
    except PlanningFailure:
        return []
    for _ in range(FURTHER_ROUNDS):
        goals.find_more()
    found = sorted((target.q for target in goals.targets), key=lambda q: float(np.linalg.norm(q - start)))
    if _invalidity(problem):  # a start that meets the goal is made a target unjudged
        found = [q for q in found if not np.array_equal(q, start)]
    distinct: list[Array] = []
    for q in found:
        if all(np.abs(q - other).max() > DISTINCT for other in distinct):
            distinct.append(q)
    return [dict(zip(problem.joints.names, q.tolist(), strict=True)) for q in distinct]


def _problem(scene: Scene, goal: Any, group: str | None, options: Options) -> Problem:
    """Each question's work is bounded, so that its answer need not depend on the clock."""
    return build_problem(scene, Request(goal, group=group), options, Deadline(math.inf))


def _invalidity(problem: Problem) -> PlanningFailure | None:
    try:
        problem.validator.require_valid_start()
    except PlanningFailure as failure:
        return failure
    return None


def _idle_joints_outside_limits(scene: Scene, problem: Problem) -> list[str]:
    """They do not stop a plan, which never moves them."""
    robot, tolerance, warnings = scene.robot, problem.options.start_tolerance, []
    for name, position in scene.positions.items():
        limits = robot.joints[robot.joint_index[name]].limits
        if name not in problem.joints.names and not limits.lower - tolerance <= position <= limits.upper + tolerance:
            clause = wording.outside(name, position, (limits.lower, limits.upper), wording.LIMITS)
            warnings.append(Fault(clause).within("Outside the group,").message)
    return warnings
