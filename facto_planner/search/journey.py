"""Planning the legs one after another, going back when a posture is a dead end, and then looking for a quicker way.

journey → stage: a free or PTP leg and the strokes right after it, or a stroke by itself
          → candidate: one way through a stage
            → passage: one leg's part of that
              → stretch: a smooth part of a passage, whose path is a section
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from facto_planner.errors import Status
from facto_planner.problem import wording
from facto_planner.problem.goals import Goals
from facto_planner.problem.legs import blaming_leg
from facto_planner.request import leg_label
from facto_planner.result import PlanningFailure, Result
from facto_planner.search.arrivals import Arrivals
from facto_planner.search.direct import point_to_point
from facto_planner.search.early_entries import early_entries_last
from facto_planner.search.itinerary import Itinerary
from facto_planner.search.joining import Joined, join
from facto_planner.search.onward import follow_to_goal, go_on
from facto_planner.search.rivals import Rivals
from facto_planner.search.search import Candidate, Search
from facto_planner.search.stretch import Passage

MOST_SETBACKS = 12  # times that a leg which was planned is planned anew
TIME_TO_JOIN = 2.0  # that is kept back from the rivals, as a multiple of the time that the first motion took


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
            return first  # a moving start grows stale while the planner thinks
        return self._quickest_success(first)

    def _quickest_success(self, first: Result) -> Result:
        """Whatever goes wrong from here on but a cancellation, there is a motion to return.

        A motion of one path is certified as each rival is found. Any other must be joined anew, and its blends may
        turn out worse, so it counts only if it is then quicker.
        """
        best, is_joined, deadline = first, self._proved_whole() is None, self._itinerary.first.deadline
        until = deadline.allowed - TIME_TO_JOIN * deadline.elapsed if is_joined else math.inf
        try:
            must_join = False
            for stage in self._stages:
                for candidate in self._better_candidates(stage, until):
                    stage.chosen = candidate
                    if whole := self._proved_whole():
                        best = self._success(whole)
                    must_join = whole is None
            if (
                must_join
                and best.trajectory
                and (joined := self._finish()).trajectory.duration < best.trajectory.duration
            ):
                best = self._success(joined)
        except PlanningFailure as failure:
            if failure.status is Status.PREEMPTED:
                raise
        return best

    def _better_candidates(self, stage: _Stage, until: float) -> Iterator[Candidate]:
        """A later stage begins where this one ends, so only the last may choose another target."""
        if stage.search and stage.chosen.draft:
            rivals = Rivals(stage.search, stage.chosen, may_change_target=stage is self._stages[-1], until=until)
            yield from rivals.better_candidates()

    def _first_success(self) -> Result:
        """It goes back when a stroke, a PTP or a join fails. A free leg that finds no way uses up the time instead."""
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
                return _Stage(iter(()), None, Candidate([follow_to_goal(problem, leg, start)]))
            goals = Goals(problem)
            goals.find_first()
            arrivals = Arrivals(goals, partial(go_on, itinerary, goals, leg))
            arrivals.require_one()
            if leg.request.motion == "PTP":
                straight_ways = map(Candidate, point_to_point(problem, leg, start, arrivals))
                return _Stage(straight_ways, arrivals, next(straight_ways))
            self._searches.append(search := Search(problem, leg, start, arrivals))
            candidates = early_entries_last(search.candidates())
            return _Stage(candidates, arrivals, next(candidates), search)

    def _choose_again(self, failure: PlanningFailure) -> bool:
        """Take the next candidate of the latest stage that had a say in the failed leg. False if there is none."""
        legs, failed = self._itinerary.legs, failure.fault.leg or 0  # a lone request's fault names no leg
        failed_in_looking_ahead = failed > self._legs_planned()
        if failed_in_looking_ahead:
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
        passages, proof = self._passages(), self._stages[0].chosen.whole_leg_proof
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
