"""From a request's goals to valid configurations, the quickest to reach first."""

from __future__ import annotations

import bisect
import itertools
import math
from collections import defaultdict, deque
from dataclasses import replace

import numpy as np

from facto_planner.errors import Status
from facto_planner.problem.goal import Goal, Target
from facto_planner.problem.problem import Problem
from facto_planner.problem.reach import fit_path_insets
from facto_planner.result import Fault, PlanningFailure
from facto_planner.values import Array

__all__ = ["Goals", "Target", "with_long_ways"]

MOST_BATCHES = 100  # before a goal with no solution is given up
SEARCH_SHARE = 0.6  # of the allowed time, after which it is given up too
ROUND_SHARE = 0.15  # of the allowed time, after which a round of the goals makes do with the targets that there are
NAMED_GOALS = 5  # whose failures a message gives
DISTINCT = 0.3  # rad between two solutions
MOST_LONG_WAYS = 256  # to all targets together


class Goals:
    """All of a request's alternatives, and the targets found so far."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.targets = problem, list[Target]()
        self.alternatives: list[Goal] = []
        self._open: deque[Goal] = deque()  # not yet exhausted, in the order of their next turns
        self._solutions: defaultdict[int, list[Array]] = defaultdict(list)  # of `targets`, by goal
        self._times: list[float] = []  # of travel to each of `targets`
        for index, value in enumerate((problem.request.goal, *problem.request.alternative_goals)):
            self.alternatives.append(Goal(problem, index, value))
        self._open.extend(self.alternatives)

    def met_by(self, q: Array) -> int | None:
        for goal in self.alternatives:
            self.problem.deadline.check()
            if goal.holds_at(q):
                return goal.index
        return None

    def find_first(self) -> None:
        """Find a target, or raise the reason that there is none."""
        problem, deadline = self.problem, self.problem.deadline
        deadline.obstacle = self._first_obstacle
        self.find_more()
        for _ in range((MOST_BATCHES - 1) * len(self._open)):
            if self.targets or not self._open or deadline.elapsed > SEARCH_SHARE * deadline.allowed:
                break
            self._take_turn()
        if not self.targets:
            raise self._failure()
        deadline.obstacle = lambda: None
        if problem.path.entries:
            fit_path_insets(problem, problem.start)
            fit_path_insets(problem, self.targets[0].q)

    def find_more(self) -> None:
        """Give each goal a turn. If that takes long, the next call carries on with those that had none."""
        deadline = self.problem.deadline
        enough = deadline.elapsed + ROUND_SHARE * deadline.allowed
        for _ in range(len(self._open)):
            self._take_turn()
            if self.targets and deadline.elapsed > enough:
                break

    def _take_turn(self) -> None:
        self.problem.deadline.check()
        goal = self._open.popleft()
        self._add(goal.targets())
        if not goal.exhausted:
            self._open.append(goal)

    def _add(self, found: list[Target]) -> None:
        """Keep those of one goal's new targets that are unlike its others."""
        if not found:
            return
        is_only_target = len(self.alternatives) == 1 and self.alternatives[0].exhausted
        times = [0.0] if is_only_target else _travel_times(self.problem, found)
        known = self._solutions[found[0].goal]
        for time, target in sorted(zip(times, found, strict=True), key=lambda pair: pair[0]):
            if not known or np.abs(target.q - known).max(axis=1).min() > DISTINCT:
                known.append(target.q)
                place = bisect.bisect(self._times, time)
                self._times.insert(place, time)
                self.targets.insert(place, target)

    def _first_obstacle(self) -> Fault:
        known = self.alternatives[0].known_failure()
        if known is None:
            return Fault("no configuration had been found that meets a goal")
        return replace(known[1], message=f"at goal 0, {known[1].message}")

    def _failure(self) -> PlanningFailure:
        failures = [self.alternatives[0].failure()]
        for goal in self.alternatives[1:NAMED_GOALS]:
            try:
                self.problem.deadline.check()
                failures.append(goal.failure())
            except PlanningFailure as interruption:
                if interruption.status is not Status.TIMED_OUT:
                    raise
                break
        if len(self.alternatives) == 1:
            return failures[0]
        message = "No goal is usable. " + " ".join(f"Goal {i}: {failure}" for i, failure in enumerate(failures))
        if unnamed := len(self.alternatives) - len(failures):
            message += f" The other {unnamed} failed too."
        return PlanningFailure(failures[0].status, replace(failures[0].fault, message=message))


def _travel_times(problem: Problem, targets: list[Target]) -> list[float]:
    """With no obstacles; the mean breaks ties in favour of less motion."""
    limits, distance = problem.limits, np.abs([target.q for target in targets] - problem.start)
    speed = np.minimum(limits["velocity"], np.sqrt(distance * limits["acceleration"])) + 1e-12
    times = distance / speed + speed / limits["acceleration"]
    return (times.max(axis=1) + 0.5 * times.mean(axis=1)).tolist()


def with_long_ways(
    problem: Problem, start: Array, targets: list[Target], mask: Array, most_joints: int
) -> list[Target]:
    """The targets, and each again with up to `most_joints` continuous joints of `mask` going the other way round."""
    joints = [j for j in problem.ranges.periodic.tolist() if mask[j]]
    counts = range(1, min(most_joints, len(joints)) + 1)
    choices = (list(turned) for count in counts for turned in itertools.combinations(joints, count))
    ways = list(targets)
    for turned, target in itertools.islice(((turned, t) for turned in choices for t in targets), MOST_LONG_WAYS):
        q = target.q.copy()
        q[turned] -= np.copysign(math.tau, q[turned] - start[turned])
        if ((problem.bounds[0] <= q) & (q <= problem.bounds[1]))[turned].all():
            ways.append(target._replace(q=q))
    return ways
