"""Looking ahead: following the strokes that come after a leg, from a posture that it might end in."""

from __future__ import annotations

from facto_planner.collision.model import TOUCHING
from facto_planner.errors import Status
from facto_planner.problem import wording
from facto_planner.problem.goal import Goal, Target
from facto_planner.problem.goals import Goals
from facto_planner.problem.legs import Leg, blaming_leg
from facto_planner.problem.problem import Problem
from facto_planner.problem.validator import End
from facto_planner.result import PlanningFailure
from facto_planner.search.arrivals import Arrival
from facto_planner.search.itinerary import Itinerary
from facto_planner.search.stretch import Passage
from facto_planner.search.tracing import follow_leg, snapped


def go_on(itinerary: Itinerary, goals: Goals, leg: Leg, target: Target) -> Arrival:
    """Follow the strokes of the same group that come after a leg, from one of its targets."""
    problem = goals.problem
    onward: list[Passage] = []
    for number in range(leg.number + 1, itinerary.count):
        following = itinerary.legs[number]
        if not following.is_stroke or not itinerary.share_a_group(leg, following):
            break
        if not onward:
            target = _centred(goals, leg, target)
        end = onward[-1].end if onward else target.end
        with blaming_leg(number, itinerary.count):
            problem, following = itinerary.after(problem, end.q, number)
            onward.append(follow_to_goal(problem, following, end))
    return Arrival(target, onward)


def _centred(goals: Goals, leg: Leg, target: Target) -> Target:
    """A stroke begins at the very pose that was asked for, if the arm may stand there."""
    if target.goal_index != 0:
        return target  # the leg's pose is that of its first goal
    validator, q = goals.problem.validator, snapped(goals.problem, leg, target.q)
    if q is None or not goals.alternatives[0].holds_at(q) or validator.path_violation(q):
        return target
    end = validator.as_end(q)
    return Target(q, 0, end.spare_clearance, end.allowances) if end.spare_clearance >= TOUCHING else target


def follow_to_goal(problem: Problem, leg: Leg, start: End) -> Passage:
    passage = follow_leg(problem, leg, start)
    goal = Goal(problem, 0, leg.request.goal)
    if not goal.holds_at(passage.end.q) and (fault := goal.violation(passage.end.q)):
        raise PlanningFailure(Status.PLANNING_FAILED, fault.within(wording.AT_GOAL))
    return passage
