"""Legs that need no optimiser: straight in joint space, or one short stroke of the tool."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from facto_planner.collision.contacts import contacts_at
from facto_planner.collision.model import TOUCHING
from facto_planner.constraints.following import FOLLOWED
from facto_planner.constraints.residuals import EULER
from facto_planner.constraints.strokes import lines_between, stroke_lengths, tool_poses
from facto_planner.errors import Status
from facto_planner.problem import wording
from facto_planner.problem.goal import Target
from facto_planner.problem.legs import Leg, read_leg, tools_of
from facto_planner.problem.problem import Problem
from facto_planner.problem.standing import largest_move
from facto_planner.problem.validator import SNUG, End
from facto_planner.result import PlanningFailure
from facto_planner.search.arrivals import Arrival, Arrivals
from facto_planner.search.stretch import Passage, Stretch
from facto_planner.search.tracing import NO_JOINTS, screen_spare, snapped, trace, usable_rows, why_unusable
from facto_planner.support.values import Array
from facto_planner.trajectory.sections import Section, through

SHORT_WAY, SHORT_TURN = 0.3, 0.5  # m and rad of a tool: a longer move is left to the optimiser
SHORT_MOVE = 1.0  # rad of a joint: the same, unless an end is snug
KEPT_ROOM = 0.8  # share of the ends' spare clearance that the line between them must keep
THIN = 0.005  # m of inset: a position path constraint with less is taken to ask for a line
PTP_STEP, PTP_POINTS = 0.01, 129  # m that a body moves between two screened configurations; samples for timing
PTP_ROUNDS = 4  # of inverse kinematics


def point_to_point(problem: Problem, leg: Leg, start: End, arrivals: Arrivals) -> Iterator[list[Passage]]:
    """Each target that the straight way in joint space seems to reach, with the strokes that follow."""
    faults, seen = [], set()
    for _ in range(PTP_ROUNDS):
        for target in list(arrivals.goals.targets):
            if id(target) in seen or not (arrival := arrivals.at(target)):
                continue
            seen.add(id(target))
            end = arrival.target.end
            allowed = problem.allowing(start.allowances).allowing(end.allowances)
            sweep = (problem.collision.model.bodies.levers @ np.abs(end.q - start.q)).max(initial=0.0)
            rows = np.linspace(start.q, end.q, min(2 + math.ceil(sweep / PTP_STEP), 10_000))
            if (usable := usable_rows(allowed, rows, screen_spare(start, end))) < len(rows):
                faults.append(why_unusable(allowed, rows[usable]).within(wording.ptp_blocked(usable / (len(rows) - 1))))
                continue
            moves = not np.array_equal(start.q, end.q)
            stretches = [Stretch(through(np.linspace(start.q, end.q, PTP_POINTS)), allowed, leg)] * moves
            yield [Passage(problem, leg, start, end, stretches, "straight", target.goal_index), *arrival.onward]
        arrivals.goals.find_more()
    if faults:
        raise PlanningFailure(Status.PLANNING_FAILED, faults[0])


def _room(problem: Problem, q: Array) -> float:
    """The least spare clearance of the pairs that keep min_clearance; infinite if all have their margin."""
    model, options = problem.collision.model, problem.options
    gaps = contacts_at(model, q, spaced_horizon=options.min_clearance + options.margin, horizon=0.0)["gap"]
    return float(gaps.min(initial=math.inf)) - options.min_clearance


def short_stroke(problem: Problem, start: End, arrivals: Arrivals) -> tuple[Section, Arrival] | None:
    """The tool's line to the nearest target's pose, where that is what a plain request most likely means.

    That is so if a thin path constraint asks for it, or if the move is short and an end is within the margin of
    something, which the optimiser would push the hand away from.
    """
    nearest, records = arrivals.best_viable(1)[0], problem.path_constraints.tasks.records
    wants_line = bool(len(records)) and bool((records["inset"][records["kind"] < EULER] < THIN).any())
    room = min(start.spare_clearance, nearest.spare_clearance)
    if room >= SNUG and largest_move(nearest.q, start.q) <= SHORT_MOVE:
        room = min(_room(problem, start.q), _room(problem, nearest.q))
    elif room >= SNUG:
        room = math.inf
    if not wants_line and math.isinf(room):
        return None
    leg = read_leg(problem.collision.scene, problem.request, 0)
    if not leg.tools:
        return None
    joints, tools, goal = (
        problem.joints.chain.joints,
        tools_of(problem, leg.tools),
        arrivals.goals.alternatives[nearest.goal_index],
    )
    strokes = lines_between(tool_poses(joints, tools, start.q), tool_poses(joints, tools, nearest.q))
    way, turn = stroke_lengths(strokes)
    if not wants_line and (way > SHORT_WAY or turn > SHORT_TURN):
        return None
    if nearest.goal_index == 0 and (centred := snapped(problem, leg, nearest.q)) is not None:
        strokes = lines_between(strokes["start"].copy(), tool_poses(joints, tools, centred))
    traced = trace(problem, tools, strokes, start.q, end=nearest.q if goal.demands.windows else NO_JOINTS)
    rows = traced.configurations
    if traced.stop != FOLLOWED or not goal.holds_at(rows[-1]) or problem.validator.overload(rows[-1]):
        return None
    end = problem.validator.as_end(rows[-1])
    allowed = problem.allowing(start.allowances).allowing(end.allowances)
    spare = max(min(start.spare_clearance, end.spare_clearance, SNUG) / 2, TOUCHING)
    if not wants_line and room >= SNUG:
        spare = KEPT_ROOM * room
    if end.spare_clearance < TOUCHING or usable_rows(allowed, rows, spare) < len(rows):
        return None
    arrival = arrivals.exactly_at(Target(end.q, nearest.goal_index, end.spare_clearance, end.allowances))
    return (through(rows), arrival) if arrival else None
