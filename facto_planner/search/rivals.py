"""Looking for a quicker way through a leg, for as long as the looking can be expected to pay.

A motion's *cost* is its duration plus its target's charge. No motion to a target costs less than that target's *bound*,
which takes no heed of obstacles. An attempt is expected to save a share of what lies between the best cost so far and
the bound, and less each time that attempts have saved nothing. It is made if that is more than its steps would take.
Steps are counted and the clock only ever ends the search, so results repeat.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from facto_planner.constraints.sliding import travel_times
from facto_planner.errors import InputError
from facto_planner.problem.goal import Target
from facto_planner.problem.goals import DISTINCT, charges
from facto_planner.quickening.quickener import Quickener
from facto_planner.search.early_entries import enters_early
from facto_planner.search.runs import seconds_alone
from facto_planner.search.schedule import Attempt, rival_schedule
from facto_planner.search.search import Candidate, Draft, Search, conditions_of, optimiser_of
from facto_planner.search.stretch import Passage
from facto_planner.trajectory.sections import Section

STEP_SECONDS = 3e-5  # that a step is taken to need, for each joint
ATTEMPT_STEPS = 10  # that making, timing and proving a seed count as
LEG_STEPS = 4  # the same, for following one later stroke
SAVED_SHARE = 0.25  # of what lies between the best cost and a bound
TARGET_FADE, FADE = 0.6, 0.75  # factors on that share, for each attempt at the same target, and each in vain at any
OVERHEAD = 1.01  # of a timed motion over a bound
ONWARD_SHARE = 0.9  # of the best candidate's later strokes' time, that is hoped for from an untried posture
MOST_SLID = 8  # targets, the nearest
SLID_APART = 0.05  # rad from every other target, for a slid one to count


@dataclass
class _Prospect:
    """A target, and how attempts at it have fared."""

    target: Target
    charge: float  # s
    travel: float  # s: the bound on the leg itself
    attempts: Iterator[Attempt]
    onward: float | None = None  # s that the strokes after it take, once they have been followed
    tries: int = 0


class Rivals:
    def __init__(self, search: Search, first: Candidate, may_change_target: bool, until: float) -> None:
        """`first` must have a draft. No attempt begins later than `until` s into the request."""
        self._until = until
        self._search, self._first, self._may_change_target = search, first, may_change_target
        self._problem = search.arrivals.goals.problem
        self._best_cost, self._best_onward = math.inf, 0.0
        self._escapes = 0.0  # see `_escape_seconds`
        self._attempts = self._steps = self._in_vain = 0

    def better_candidates(self) -> Iterator[Candidate]:
        """Each costs less than the one before."""
        first, draft = self._first, self._first.draft
        assert draft and first.path
        if self._problem.deadline.elapsed > self._until:
            return
        (own,) = self._prospects([draft.arrival.target])
        own.onward = self._best_onward = _seconds_of(draft.arrival.onward)
        self._escapes = self._escape_seconds(own, first)
        self._best_cost = self._cost(own, first)
        if self._best_cost - self._bound(own) > self._planning_seconds() and (
            better := self._quickened(own, draft, first.path)
        ):
            yield better
        if draft.kind == "previous":
            return  # the request has said which way to go
        prospects = [own, *self._other_prospects(own.target)]
        while prospects and self._problem.deadline.elapsed < self._until:
            prospect = max(prospects, key=self._saved_seconds)
            if self._saved_seconds(prospect) < self._planning_seconds():
                return
            if prospect.onward is None:
                self._follow_onward(prospect)
            elif (attempt := next(prospect.attempts, None)) is None:
                prospects.remove(prospect)
            elif better := self._try(prospect, attempt):
                yield better

    def _bound(self, prospect: _Prospect) -> float:
        onward = ONWARD_SHARE * self._best_onward if prospect.onward is None else prospect.onward
        return OVERHEAD * prospect.travel + self._escapes + onward + prospect.charge

    def _escape_seconds(self, own: _Prospect, first: Candidate) -> float:
        """By how much the first motion's escapes raise its bound. Those of other targets are taken to do the same."""
        escapes = [stretch for stretch in first.passages[0].stretches if stretch.section is not first.path]
        if not escapes or not first.path:
            return 0.0
        between = travel_times(self._problem.joints.limits, first.path.start, first.path.end[None]).max()
        return max(sum(map(seconds_alone, escapes)) + between - own.travel, 0.0)

    def _saved_seconds(self, prospect: _Prospect) -> float:
        """That one more attempt is expected to save."""
        share = SAVED_SHARE * TARGET_FADE**prospect.tries * FADE**self._in_vain
        return share * (self._best_cost - self._bound(prospect))

    def _planning_seconds(self) -> float:
        """That one more attempt is expected to take."""
        steps = ATTEMPT_STEPS + self._steps / max(self._attempts, 1)
        return steps * STEP_SECONDS * len(self._problem.joints.names)

    def _prospects(self, targets: list[Target]) -> list[_Prospect]:
        joints, options = self._problem.joints, self._problem.options
        travels = travel_times(joints.limits, joints.start, np.array([target.q for target in targets])).max(axis=1)
        by_target = zip(targets, charges(self._problem, targets).tolist(), travels.tolist(), strict=True)
        return [_Prospect(target, charge, travel, rival_schedule(options)) for target, charge, travel in by_target]

    def _other_prospects(self, own: Target) -> list[_Prospect]:
        goals = self._search.arrivals.goals
        if not self._may_change_target or (goals.exhausted and len(goals.targets) == 1):
            return []
        goals.find_more()
        targets = [own]
        for target in goals.targets[:MOST_SLID]:
            self._problem.deadline.checkpoint()
            slid = goals.alternatives[target.goal_index].slid(target)
            targets += [new for new in slid if _is_unlike(new, targets, SLID_APART)]
        for target in goals.targets:
            targets += [target] * _is_unlike(target, targets, DISTINCT)
        return self._prospects(targets)[1:]

    def _follow_onward(self, prospect: _Prospect) -> None:
        try:
            arrival = self._search.arrivals.at(prospect.target)
        except InputError:  # such as an arc that is no circle from there
            arrival = None
        prospect.onward = _seconds_of(arrival.onward) if arrival else math.inf
        if arrival:
            prospect.target = arrival.target
        is_dear = LEG_STEPS * (len(self._first.passages) - 1) > ATTEMPT_STEPS
        if is_dear and prospect.onward > self._best_onward:
            self._in_vain += 1

    def _try(self, prospect: _Prospect, attempt: Attempt) -> Candidate | None:
        search, cost_before, better = self._search, self._best_cost, None
        seeds = search.seeds_for(attempt)
        seed = seeds.make_toward(seeds.openings.entry(prospect.target), attempt)
        if seed and (draft := search.draft(seeds.openings, seed, attempt)):
            optimiser = optimiser_of(draft, seed, attempt)
            is_clear = optimiser.improve()
            self._count(optimiser.iterations)
            better = self._quickened(prospect, draft, optimiser.path()) if is_clear else None
        self._attempts += 1
        prospect.tries += 1
        if cost_before - self._best_cost < self._planning_seconds():
            self._in_vain += 1
        return better

    def _quickened(self, prospect: _Prospect, draft: Draft, path: Section) -> Candidate | None:
        """If it is safe and costs less than the best so far, which it then is."""
        quickener = Quickener(conditions_of(draft.problem), draft.problem.joints.limits, path, draft.size)
        fixed = prospect.charge + (prospect.onward or 0.0)
        is_promising = quickener.improve() and quickener.duration + fixed < self._best_cost
        candidate = self._search.proved(draft, quickener) if is_promising else None
        self._count(2 * quickener.iterations)
        if candidate is None or enters_early(candidate.passages[0]):
            return None
        if (cost := self._cost(prospect, candidate)) >= self._best_cost:
            return None
        self._best_cost, self._best_onward = cost, prospect.onward or 0.0
        return candidate

    def _cost(self, prospect: _Prospect, candidate: Candidate) -> float:
        passage, proof = candidate.passages[0], candidate.whole_leg_proof
        if proof is None or passage.leg.request.max_cartesian_speed is not None:
            own = _seconds_of([passage])
        else:
            own = proof.trajectory.duration
        return own + (prospect.onward or 0.0) + prospect.charge

    def _count(self, steps: int) -> None:
        self._steps += steps
        self._search.iterations += steps


def _seconds_of(passages: list[Passage]) -> float:
    return sum(seconds_alone(stretch) for passage in passages for stretch in passage.stretches)


def _is_unlike(target: Target, others: list[Target], apart: float) -> bool:
    return all(np.abs(target.q - other.q).max() > apart for other in others)
