"""Planning the legs one after another, and going back when a posture turns out to be a dead end."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from facto_planner.collision.model import TOUCHING
from facto_planner.constraints.strokes import poses_along
from facto_planner.errors import Status
from facto_planner.problem import wording
from facto_planner.problem.goal import Goal, Target
from facto_planner.problem.goals import Goals
from facto_planner.problem.legs import Leg, blaming_leg, tools_of
from facto_planner.problem.problem import Problem
from facto_planner.problem.validator import End
from facto_planner.request import leg_label
from facto_planner.result import PlanningFailure, Result
from facto_planner.search.arrivals import Arrival, Arrivals
from facto_planner.search.direct import point_to_point
from facto_planner.search.itinerary import Itinerary
from facto_planner.search.joining import Joined, join
from facto_planner.search.rivals import Rivals
from facto_planner.search.search import Candidate, Search
from facto_planner.search.stretch import Passage
from facto_planner.search.tracing import follow_leg, snapped

MOST_SETBACKS = 12  # times that a leg which was planned is planned anew
MOST_EARLY_ENTRIES = 3  # paths of one leg that are passed over for crossing its blend sphere too soon


@dataclass
class _Stage:
    """A leg, and the strokes after it for whose sake its posture is chosen."""

    candidates: Iterator[Candidate]
    arrivals: Arrivals | None  # None for a stroke, which has no choice
    chosen: Candidate
    search: Search | None = None  # of a free leg


class Journey:
    def __init__(self, itinerary: Itinerary) -> None:
        self._itinerary = itinerary
        self._stages: list[_Stage] = []
        self._searches: list[Search] = []

    @property
    def iterations(self) -> int:
        return sum(search.iterations for search in self._searches)

    def warnings(self) -> list[str]:
        """Of the legs that have been planned, or else of the first."""
        problems = [passage.problem for passage in self._passages()] or [self._itinerary.first]
        return [warning for problem in problems for warning in problem.warnings]

    def close(self) -> None:
        """Its searches refer back to it. Without them, their arrays are freed at once."""
        self._stages.clear()
        self._searches.clear()

    def run(self) -> Result:
        """A success, or it raises PlanningFailure."""
        first, problem = self._first_success(), self._itinerary.first
        if problem.options.stop_at == "first" or problem.joints.start_rates is not None:
            return first
        return self._quickest_success(first)

    def _quickest_success(self, first: Result) -> Result:
        """Whatever goes wrong from here on but a cancellation, there is a motion to return."""
        results = [first]
        try:
            is_changed = False
            for stage in self._stages:
                for candidate in self._better_candidates(stage):
                    stage.chosen, is_changed = candidate, True
                    if joined := self._proved_whole():
                        results, is_changed = [self._success(joined)], False
            if is_changed:
                results.append(self._success(self._finish()))
        except PlanningFailure as failure:
            if failure.status is Status.PREEMPTED:
                raise
        return min(results, key=lambda result: result.trajectory.duration if result.trajectory else math.inf)

    def _better_candidates(self, stage: _Stage) -> Iterator[Candidate]:
        """A later stage begins where this one ends, so only the last may choose another target."""
        if stage.search and stage.chosen.draft:
            rivals = Rivals(stage.search, stage.chosen, may_change_target=stage is self._stages[-1])
            yield from (found for found in rivals.better_candidates() if not _enters_early(found.passages[0]))

    def _first_success(self) -> Result:
        failures: list[PlanningFailure] = []
        while True:
            try:
                while self._legs_planned() < self._itinerary.count:
                    self._stages.append(self._next_stage())
                return self._success(self._finish())
            except PlanningFailure as failure:
                failures.append(PlanningFailure(failure.status, failure.fault))
                if failure.status is not Status.PLANNING_FAILED:
                    raise
                if len(failures) > MOST_SETBACKS or not self._choose_again(failure):
                    raise failures[0] from None

    def _passages(self) -> list[Passage]:
        return [passage for stage in self._stages for passage in stage.chosen.passages]

    def _legs_planned(self) -> int:
        return self._stages[-1].chosen.passages[-1].leg.number + 1 if self._stages else 0

    def _next_stage(self) -> _Stage:
        itinerary, number = self._itinerary, self._legs_planned()
        with blaming_leg(number, itinerary.count):
            if number:
                before = self._stages[-1].chosen.passages[-1]
                problem, leg = itinerary.after(before.problem, before.end.q, number)
            else:
                problem, leg = itinerary.first, itinerary.legs[0]
            start = problem.validator.require_valid_start()
            if not number:
                problem.warnings.extend(problem.validator.end_warnings(start, wording.AT_START))
            if leg.is_stroke:
                return _Stage(iter(()), None, Candidate([_follow_to_goal(problem, leg, start)]))
            goals = Goals(problem)
            goals.find_first()
            arrivals = Arrivals(goals, partial(_go_on, itinerary, goals, leg))
            arrivals.require_one()
            if leg.request.motion == "PTP":
                straight_ways = map(Candidate, point_to_point(problem, leg, start, arrivals))
                return _Stage(straight_ways, arrivals, next(straight_ways))
            self._searches.append(search := Search(problem, leg, start, arrivals))
            candidates = _without_early_entries(search.candidates())
            return _Stage(candidates, arrivals, next(candidates), search)

    def _choose_again(self, failure: PlanningFailure) -> bool:
        """Take the next candidate of the latest stage that had a say in the failed leg. False if there is none."""
        failed, legs = failure.fault.leg or 0, self._itinerary.legs
        if failed > self._legs_planned():
            return False  # it was tried from every posture of the leg before
        robot = self._itinerary.first.collision.scene.robot
        joints = set(robot.group_joints(legs[failed].request.group))
        while self._stages:
            stage = self._stages.pop()
            passage = stage.chosen.passages[0]
            if stage.arrivals is None or passage.leg.number > failed or joints.isdisjoint(passage.problem.joints.names):
                continue
            if passage.leg.number < failed:
                stage.arrivals.ban(passage.end.q, failure)
            try:
                with blaming_leg(passage.leg.number, len(legs)):
                    stage.chosen = next(stage.candidates)
            except StopIteration:
                return False
            except PlanningFailure as other:
                if other.status is Status.PREEMPTED:
                    raise
                return False
            self._stages.append(stage)
            return True
        return False

    def _proved_whole(self) -> Joined | None:
        """The motion, if it is one path that has its certificate already."""
        passages, proof = self._passages(), self._stages[0].chosen.proof
        if proof is not None and len(passages) == 1 and passages[0].leg.request.max_cartesian_speed is None:
            return Joined(proof.trajectory, proof.clearance, warnings=[])
        return None

    def _finish(self) -> Joined:
        if joined := self._proved_whole():
            return joined
        brake = self._searches[0].finisher.brake if self._itinerary.first.joints.start_rates is not None else None
        return join(self._passages(), lead_in=brake.alone() if brake else None)

    def _success(self, joined: Joined) -> Result:
        passages, warnings = self._passages(), self.warnings()
        for passage in passages:
            label = leg_label(passage.leg.number, len(passages))
            warnings += passage.problem.validator.end_warnings(passage.end, label + wording.AT_GOAL)
        return Result(
            Status.SUCCESS,
            f"Planned a motion of {joined.trajectory.duration:.2f} s.",
            joined.trajectory,
            clearance=joined.clearance,
            seed=next((passage.seed for passage in passages if passage.leg.request.motion == "free"), passages[0].seed),
            goal_index=passages[-1].goal_index,
            warnings=(*warnings, *joined.warnings),
        )


def _go_on(itinerary: Itinerary, goals: Goals, leg: Leg, target: Target) -> Arrival:
    """Follow the strokes of the same group that come after a leg, from one of its targets."""
    problem, onward = goals.problem, list[Passage]()
    for number in range(leg.number + 1, itinerary.count):
        following = itinerary.legs[number]
        if not following.is_stroke or following.request.group != leg.request.group:
            break
        if not onward:
            target = _centred(goals, leg, target)
        end = onward[-1].end if onward else target.end
        with blaming_leg(number, itinerary.count):
            problem, following = itinerary.after(problem, end.q, number)
            onward.append(_follow_to_goal(problem, following, end))
    return Arrival(target, onward)


def _centred(goals: Goals, leg: Leg, target: Target) -> Target:
    """A stroke begins at the very pose that was asked for, if the arm may stand there."""
    validator, q = goals.problem.validator, snapped(goals.problem, leg, target.q)
    if q is None or target.goal or not goals.alternatives[0].holds_at(q) or validator.path_violation(q):
        return target
    end = validator.as_end(q)
    return Target(q, 0, end.spare_clearance, end.allowances) if end.spare_clearance >= TOUCHING else target


def _follow_to_goal(problem: Problem, leg: Leg, start: End) -> Passage:
    passage = follow_leg(problem, leg, start)
    goal = Goal(problem, 0, leg.request.goal)
    if not goal.holds_at(passage.end.q) and (fault := goal.violation(passage.end.q)):
        raise PlanningFailure(Status.PLANNING_FAILED, fault.within(wording.AT_GOAL))
    return passage


def _without_early_entries(candidates: Iterator[Candidate]) -> Iterator[Candidate]:
    """A tool that passes through its blend sphere and leaves it again would seem to be on the next leg already."""
    passed_over = 0
    for candidate in candidates:
        if passed_over < MOST_EARLY_ENTRIES and _enters_early(candidate.passages[0]):
            passed_over += 1
        else:
            yield candidate


def _enters_early(passage: Passage) -> bool:
    radius, problem = passage.leg.request.blend_radius, passage.problem
    if not radius or not passage.stretches or not passage.leg.tools:
        return False
    configurations = np.concatenate([stretch.section.samples[0] for stretch in passage.stretches])
    places = poses_along(problem.joints.chain.joints, tools_of(problem, passage.leg.tools), configurations)[:, :, 12:15]
    inside = np.linalg.norm(places - places[-1], axis=2).max(axis=1) <= radius
    return not inside[0] and not inside[inside.argmax() :].all()
