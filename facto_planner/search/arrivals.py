"""The targets of a leg from which the strokes after it can be followed."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from facto_planner.problem import wording
from facto_planner.problem.goal import Target
from facto_planner.problem.goals import DISTINCT, SEARCH_SHARE, Goals
from facto_planner.problem.standing import largest_move
from facto_planner.result import PlanningFailure
from facto_planner.search.stretch import Passage
from facto_planner.support.values import Array

UNMOVED = 1e-7  # rad or m
MOST_ROUNDS = 12  # of inverse kinematics, in search of a posture that suits the later legs


class Arrival(NamedTuple):
    target: Target
    onward: list[Passage]  # the strokes that follow


class Arrivals:
    """Targets are tried as they are asked for, the quickest to reach first."""

    def __init__(self, goals: Goals, go_on: Callable[[Target], Arrival]) -> None:
        """`go_on` may move a target within its goal. It raises a PlanningFailure that names a later leg."""
        self.goals, self._go_on = goals, go_on
        self._tried: dict[bytes, Arrival | None] = {}
        self._banned: list[Array] = []
        self._first_failure: PlanningFailure | None = None

    def best_viable(self, count: float = math.inf) -> list[Target]:
        """The first so many by rank. To know whether one is viable, it follows the later strokes from there."""
        found: list[Target] = []
        for target in self.goals.targets:
            if len(found) >= count:
                break
            if arrival := self.at(target):
                found.append(arrival.target)
        return found

    def at(self, target: Target) -> Arrival | None:
        """None if the motion cannot go on from there."""
        if self._banned and any(np.abs(target.q - q).max() <= DISTINCT for q in self._banned):
            return None
        key = target.q.tobytes()
        if key not in self._tried:
            self._tried[key] = arrival = self._try(target)
            if arrival:
                self._tried[arrival.target.q.tobytes()] = arrival
        return self._tried[key]

    def exactly_at(self, target: Target) -> Arrival | None:
        """As `at`, for a path that already ends there: None too if going on would move the target."""
        arrival = self.at(target)
        return arrival if arrival and largest_move(arrival.target.q, target.q) < UNMOVED else None

    def ban(self, q: Array, failure: PlanningFailure) -> None:
        """A posture that has led to this failure."""
        self._banned.append(q)
        self._first_failure = self._first_failure or failure

    def require_one(self) -> None:
        deadline = self.goals.problem.deadline
        for _ in range(MOST_ROUNDS):
            if self.best_viable(1):
                return
            if self.goals.exhausted or deadline.elapsed > SEARCH_SHARE * deadline.allowed:
                break
            self.goals.find_more()
        if self.best_viable(1):
            return
        failure = self._first_failure
        assert failure is not None
        had_choice = len(self.goals.targets) > 1
        message = wording.from_any_posture(failure.fault.message) if had_choice else failure.fault.message
        raise PlanningFailure(failure.status, replace(failure.fault, message=message))

    def _try(self, target: Target) -> Arrival | None:
        try:
            return self._go_on(target)
        except PlanningFailure as failure:
            if failure.is_interruption:
                raise
            self._first_failure = self._first_failure or PlanningFailure(failure.status, failure.fault)
            return None
