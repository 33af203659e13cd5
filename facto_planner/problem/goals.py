"""From a request's goals to valid configurations, the quickest to reach first."""

from __future__ import annotations

import bisect
import itertools
import math
from collections import defaultdict, deque
from dataclasses import replace

import numpy as np

from facto_planner.constraints.sliding import travel_times
from facto_planner.constraints.strokes import swings
from facto_planner.errors import Status
from facto_planner.problem import wording
from facto_planner.problem.deadline import no_explanation
from facto_planner.problem.goal import Goal, Target
from facto_planner.problem.legs import plain_leg, tools_of
from facto_planner.problem.problem import Problem
from facto_planner.problem.reach import fit_path_insets
from facto_planner.result import Fault, PlanningFailure
from facto_planner.support.values import Array

MOST_BATCHES = 100  # before a goal with no solution is given up
SEARCH_SHARE = 0.6  # of the allowed time, after which it is given up too
ROUND_SHARE = 0.15  # of the allowed time, after which a round of the goals makes do with the targets that there are
NAMED_GOALS = 5  # whose failures a message gives
DISTINCT = 0.3  # rad between two solutions
MEAN_TIME_SHARE = 0.5  # of the joints' mean time in a target's rank, which favours less motion
SWING_COST = 10.0  # s for each m that a tool swings out
ALLOWANCE_COST = 0.5  # s for each pair that rests or is inside its safety distance
WORTH_TURNING = 0.3  # share of the largest joint move
MOST_LONG_WAYS = 256  # to all targets together


class Goals:
    """All of a request's alternatives, and the targets found so far."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.targets: list[Target] = []
        self.alternatives: list[Goal] = []
        self._open: deque[Goal] = deque()  # not yet exhausted, in the order of their next turns
        self._solutions: defaultdict[int, list[Array]] = defaultdict(list)  # of `targets`, by goal
        self._ranks: list[float] = []  # see `_ranking_seconds`, for each of `targets`
        for index, value in enumerate((problem.request.goal, *problem.request.alternative_goals)):
            self.alternatives.append(Goal(problem, index, value))
        self._open.extend(self.alternatives)

    @property
    def exhausted(self) -> bool:
        """Whether searching further would find nothing new."""
        return not self._open

    def met_by(self, q: Array) -> int | None:
        for goal in self.alternatives:
            self.problem.deadline.checkpoint()
            if goal.holds_at(q):
                return goal.index
        return None

    def find_first(self) -> None:
        """Find a target, or raise the reason that there is none. A start that meets a goal is the first."""
        problem, deadline = self.problem, self.problem.deadline
        if (met := self.met_by(problem.joints.start)) is not None:
            start = problem.validator.as_end(problem.joints.start)
            self.targets.append(Target(start.q, met, start.spare_clearance, start.allowances))
            self._ranks.append(0.0)
            return
        deadline.explain = self._first_hindrance
        self.find_more()
        for _ in range((MOST_BATCHES - 1) * len(self._open)):
            if self.targets or not self._open or deadline.elapsed > SEARCH_SHARE * deadline.allowed:
                break
            self._take_turn()
        if not self.targets:
            raise self._failure()
        deadline.explain = no_explanation
        if problem.path_constraints.entries:
            fit_path_insets(problem, problem.joints.start)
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
        self.problem.deadline.checkpoint()
        goal = self._open.popleft()
        self._add(goal.next_batch())
        if not goal.exhausted:
            self._open.append(goal)

    def _add(self, found: list[Target]) -> None:
        """Keep those of one goal's new targets that are unlike its others."""
        if not found:
            return
        is_only_target = len(self.alternatives) == 1 and self.alternatives[0].exhausted
        times = [0.0] if is_only_target else _ranking_seconds(self.problem, found)
        known = self._solutions[found[0].goal_index]
        for time, target in sorted(zip(times, found, strict=True), key=lambda pair: pair[0]):
            if not known or np.abs(target.q - known).max(axis=1).min() > DISTINCT:
                known.append(target.q)
                place = bisect.bisect(self._ranks, time)
                self._ranks.insert(place, time)
                self.targets.insert(place, target)

    def _first_hindrance(self) -> Fault:
        known = self.alternatives[0].known_failure()
        if known is None:
            return Fault(wording.NO_TARGET_YET)
        return replace(known[1], message=wording.at_first_goal(known[1].message))

    def _failure(self) -> PlanningFailure:
        failures = [self.alternatives[0].failure()]
        for goal in self.alternatives[1:NAMED_GOALS]:
            try:
                self.problem.deadline.checkpoint()
                failures.append(goal.failure())
            except PlanningFailure as interruption:
                if interruption.status is not Status.TIMED_OUT:
                    raise
                break
        if len(self.alternatives) == 1:
            return failures[0]
        message = wording.no_goal_usable([*map(str, failures)], unnamed=len(self.alternatives) - len(failures))
        return PlanningFailure(failures[0].status, replace(failures[0].fault, message=message))


def _ranking_seconds(problem: Problem, targets: list[Target]) -> list[float]:
    """The time to get to each with no obstacles, and its charge."""
    joints, ends = problem.joints, np.array([target.q for target in targets])
    times = travel_times(joints.limits, joints.start, ends)
    return (times.max(axis=1) + MEAN_TIME_SHARE * times.mean(axis=1) + charges(problem, targets)).tolist()


def charges(problem: Problem, targets: list[Target]) -> Array:
    """In s: how much later a user would rather arrive than have each target's allowances and swing."""
    joints, ends = problem.joints, np.array([target.q for target in targets])
    total = np.array([ALLOWANCE_COST * len(target.allowances) for target in targets])
    if tips := plain_leg(problem).tools:
        total += SWING_COST * swings(joints.chain.joints, tools_of(problem, tips), joints.start, ends)
    return total


def with_long_ways(goals: Goals, start: Array, targets: list[Target], mask: Array, most_joints: int) -> list[Target]:
    """The targets, and each again with up to `most_joints` joints of `mask` going the other way round."""
    joints = goals.problem.joints
    turning = [j for j in joints.turning.tolist() if mask[j]] if most_joints else []
    counts = range(1, min(most_joints, len(turning)) + 1)
    choices = (list(turned) for count in counts for turned in itertools.combinations(turning, count))
    ways = list(targets)
    for turned, target in itertools.islice(((turned, t) for turned in choices for t in targets), MOST_LONG_WAYS):
        q = target.q.copy()
        q[turned] -= np.copysign(math.tau, q[turned] - start[turned])
        is_within = ((joints.bounds[0] <= q) & (q <= joints.bounds[1]))[turned].all()
        if is_within and all(_may_turn(goals, start, target, j) for j in turned):
            ways.append(target._replace(q=q))
    return ways


def _may_turn(goals: Goals, start: Array, target: Target, j: int) -> bool:
    """A joint with limits must be left free by the goal. If it hardly moves, a whole turn would only wind it up."""
    joints = goals.problem.joints
    if j in joints.periodic:
        return True
    moves = np.abs(target.q - start)
    is_free = np.isinf(goals.alternatives[target.goal_index].joints.windows[0, j])
    return bool(is_free and (j == 0 or moves[j] >= WORTH_TURNING * moves.max()))
