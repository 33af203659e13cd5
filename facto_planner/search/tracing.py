"""Turning strokes into joint paths, and saying where and why one cannot be followed."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from facto_planner.collision.contacts import first_blocked
from facto_planner.collision.model import TOUCHING
from facto_planner.constraints.following import AT_LIMIT, FOLLOWED, SINGULAR, Posture, follow
from facto_planner.constraints.ik import new_workspace
from facto_planner.constraints.strokes import Strokes, Tools, lines_between, stroke_lengths, tool_poses
from facto_planner.errors import Status
from facto_planner.problem import wording
from facto_planner.problem.legs import Leg, strokes_of, tools_of
from facto_planner.problem.problem import Problem
from facto_planner.problem.ranges import whole_turns
from facto_planner.problem.validator import End
from facto_planner.result import Fault, PlanningFailure
from facto_planner.search.stretch import Passage, Stretch
from facto_planner.support.values import Array
from facto_planner.trajectory.sections import through

STEPS = (4e-3, 1e-3)  # m between configurations: the second is for a stroke that passes near a singularity
TURN_FOR_METRE = 5.0  # rad of a tool's turn that count as 1 m of its way
FEWEST_STEPS, MOST_STEPS = 16, 20_000
NO_WAY = 1e-7  # m or rad: a stroke this short is no motion
SAME_POSTURE = 5e-3  # rad between the end of a stroke and its joint goal
LEAN = 0.8  # rad by which spare freedom is steered, when the plain way is blocked
SCREEN_SPARE = 1e-4  # m of spare clearance that a configuration on a stroke needs, unless an end has less
NO_JOINTS = np.empty(0)


class Trace(NamedTuple):
    configurations: Array  # (rows, joints) at even shares, as far as the strokes were followed
    steps: int  # of the whole way
    stop: int  # why no further: see following.py
    joint: int  # that is to blame


def trace(
    problem: Problem,
    tools: Tools,
    strokes: Strokes,
    start: Array,
    *,
    lean: Array = NO_JOINTS,
    end: Array = NO_JOINTS,
    fewest_steps: int = FEWEST_STEPS,
) -> Trace:
    """By inverse kinematics alone. `lean` and `end` are as in Posture."""
    joints, tasks, (way, turn) = problem.joints, problem.path_constraints.tasks, stroke_lengths(strokes)
    lower, upper = np.minimum(joints.bounds[0], start), np.maximum(joints.bounds[1], start)
    if len(end):
        lower, upper = np.minimum(lower, end), np.maximum(upper, end)
    work = new_workspace(lower, upper, tasks)
    posture = Posture(weights=joints.sluggishness, lean=lean if len(lean) else np.zeros(len(start)), end=end)
    for step in STEPS:
        steps = min(max(math.ceil(max(way, turn / TURN_FOR_METRE) / step), fewest_steps), MOST_STEPS)
        rows = np.empty((steps + 1, len(start)))
        rows[0] = start
        watch = problem.deadline.watch.counters
        good, stop, joint = follow(joints.chain.joints, tools, strokes, tasks, work, posture, rows, watch)
        problem.deadline.checkpoint()
        if stop != SINGULAR:
            break
    if stop == FOLLOWED and len(end) and np.abs(end - rows[-1]).max() <= SAME_POSTURE:
        rows += np.linspace(0, 1, len(rows))[:, None] * (end - rows[-1])
        rows[-1] = end
    return Trace(rows[:good], steps, stop, joint)


def usable_rows(problem: Problem, configurations: Array, spare: float = SCREEN_SPARE) -> int:
    """How many, from the first on, are clear and keep the path constraints. This screens; it proves nothing."""
    count = first_blocked(problem.collision.model, configurations, problem.options.min_clearance, spare)
    problem.deadline.checkpoint()
    if problem.path_constraints.entries or problem.path_constraints.windows:
        return next((k for k in range(count) if problem.validator.path_violation(configurations[k])), count)
    return count


def screen_spare(*ends: End) -> float:
    return max(min(SCREEN_SPARE, *(end.spare_clearance / 2 for end in ends)), TOUCHING / 2)


def why_unusable(problem: Problem, q: Array) -> Fault:
    return problem.validator.path_violation(q) or problem.validator.contact(q) or Fault(wording.TOO_SMALL_TO_PROVE)


def snapped(problem: Problem, leg: Leg, q: Array) -> Array | None:
    """A solution of the leg's pose goal, moved to the very middle of its tolerances, where the next stroke begins."""
    if leg.poses is None:
        return None
    tools = tools_of(problem, leg.tools)
    strokes = lines_between(tool_poses(problem.joints.chain.joints, tools, q), leg.poses)
    traced = trace(problem, tools, strokes, q, fewest_steps=1)
    return traced.configurations[-1] if traced.stop == FOLLOWED else None


def follow_leg(problem: Problem, leg: Leg, start: End) -> Passage:
    """A LIN or CIRC leg. If it cannot be followed, the PlanningFailure tells of the plain way."""
    chain, tools, goal = problem.joints.chain, tools_of(problem, leg.tools), _joint_goal(problem, leg, start.q)
    ends = tool_poses(chain.joints, tools, goal) if leg.poses is None else leg.poses
    strokes = strokes_of(leg, tool_poses(chain.joints, tools, start.q), ends)
    if max(stroke_lengths(strokes)) < NO_WAY and (not len(goal) or np.abs(goal - start.q).max() < NO_WAY):
        return Passage(problem, leg, start, start, [], "still")
    faults = []
    for lean in _leans(problem, leg):
        traced = trace(problem, tools, strokes, start.q, lean=lean, end=goal)
        found = _passage(problem, leg, start, strokes, traced, goal)
        if isinstance(found, Passage):
            return found
        faults.append(found)
    raise PlanningFailure(Status.PLANNING_FAILED, faults[0])


def along_stroke(leg: Leg, strokes: Strokes, share: float, fault: Fault) -> Fault:
    """A clause as the reason that the leg's strokes cannot be followed beyond this share."""
    way, turn = stroke_lengths(strokes)
    only_turns = way < 1e-3 <= turn
    whole = turn if only_turns else way
    return fault.within(wording.cannot_follow(leg.request.motion, share * whole, whole, only_turns))


def _joint_goal(problem: Problem, leg: Leg, start: Array) -> Array:
    """Joints that it leaves out stay where they are."""
    if leg.joint_goal is None:
        return NO_JOINTS
    goal = np.array([leg.joint_goal.get(name, q) for name, q in zip(problem.joints.names, start, strict=True)])
    for j in problem.joints.periodic.tolist():
        goal[j] += whole_turns(start[j] - goal[j])
    return goal


def _leans(problem: Problem, leg: Leg) -> Iterator[Array]:
    """None first. An arm with joints to spare may then swing them aside."""
    yield NO_JOINTS
    count = len(problem.joints.names)
    if leg.joint_goal is None and count > 6 * len(leg.tools):
        for j in range(0, count, 2):
            yield from (sign * LEAN * np.eye(count)[j] for sign in (1, -1))


def _passage(problem: Problem, leg: Leg, start: End, strokes: Strokes, traced: Trace, goal: Array) -> Passage | Fault:
    rows, is_whole = traced.configurations, traced.stop == FOLLOWED
    end = problem.validator.as_end(rows[-1]) if is_whole else start
    allowed = problem.allowing(start.allowances).allowing(end.allowances)
    usable = usable_rows(allowed, rows, screen_spare(start, end))
    if usable < len(rows):
        return along_stroke(leg, strokes, usable / traced.steps, why_unusable(allowed, rows[usable]))
    if not is_whole:
        return along_stroke(leg, strokes, (len(rows) - 1) / traced.steps, _why_stopped(problem, leg, traced))
    if len(goal) and not np.array_equal(rows[-1], goal):
        return along_stroke(leg, strokes, 1.0, Fault(wording.OTHER_POSTURE))
    in_contact = problem.validator.contact_at_end(end) if end.spare_clearance < TOUCHING else None
    if fault := in_contact or problem.validator.overload(end.q):
        return along_stroke(leg, strokes, 1.0, fault)
    return Passage(problem, leg, start, end, [Stretch(through(rows), allowed, leg, strokes)], "line")


def _why_stopped(problem: Problem, leg: Leg, traced: Trace) -> Fault:
    joints, q, j = problem.joints, traced.configurations[-1], traced.joint
    if traced.stop == AT_LIMIT:
        limit = min(joints.bounds[:, j], key=lambda bound: abs(bound - q[j]))
        return joints.fault(wording.at_limit(joints.names[j], limit), joints.names[j], q)
    if traced.stop == SINGULAR:
        return joints.fault(wording.singular(joints.names[j]), joints.names[j], q)
    return joints.fault(wording.beyond_reach(leg.tools[0].link), leg.tools[0].link, q)
