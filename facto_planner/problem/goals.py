"""From a request's goals to valid configurations, the quickest to reach first."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from facto_planner.constraints.ik import escape_collisions, new_workspace, project_onto_tasks
from facto_planner.constraints.resolve import (
    Demands,
    as_constraints,
    holds_constraints,
    joint_demands,
    pack_tasks,
    resolve,
)
from facto_planner.errors import InputError, Status
from facto_planner.problem.problem import Problem
from facto_planner.problem.ranges import gather_windows
from facto_planner.result import Fault, PlanningFailure
from facto_planner.scene.contact_report import TOUCHING
from facto_planner.values import Array

BATCH = 24  # inverse kinematics attempts at a time
MOST_BATCHES = 100  # before a goal with no solution is given up
WANTED_CLEARANCE = 0.015  # m, as far as a goal's freedom allows
NO_FREEDOM = 2.5e-3  # rad: joint windows this narrow are not searched
ROUNDED_LIMIT = 1e-4  # rad, MoveIt's default goal tolerance: pi is only this far beyond a limit of 3.1415
DISTINCT = 0.3  # rad between two solutions


class Target(NamedTuple):
    q: Array
    goal: int  # which of the request's goals it meets
    spare_clearance: float


class Goal:
    """One of a request's alternatives."""

    def __init__(self, problem: Problem, index: int, value: Any) -> None:
        self.problem, self.index = problem, index
        self.demands = _demands(problem, value)
        self.windows, self.nominal, self._unplanned = gather_windows(
            self.demands.windows, problem.scene, problem.chain, problem.start
        )
        self._admit_rounded_limits()
        self.exhausted = False  # searching further would find nothing new
        self._refusal: tuple[Status, Fault] | None = None
        self._nearest: tuple[float, Array] | None = None  # the invalid solution with the most clearance
        self._missed = self.nominal  # where the first attempt ended
        self._random: np.random.Generator | None = None

    def violation(self, q: Array) -> Fault | None:
        """How a configuration misses this goal."""
        if self._unplanned:
            joint = self._unplanned.joint
            return self.problem.fault(f"{joint} would have to move, but is not a planned joint", joint, q)
        if (outside := (q < self.windows[0] - 1e-9) | (q > self.windows[1] + 1e-9)).any():
            return self.problem.outside(q, int(outside.argmax()), self.windows[:, outside.argmax()], "its goal")
        broken = self.demands.broken_task(self.problem.chain, q)
        return self.problem.fault(broken[1], broken[0], q) if broken else None

    def targets(self) -> list[Target]:
        """The next batch of valid configurations."""
        if self._random is not None:
            return self._solve(BATCH)
        self.exhausted = True
        self._bounds = self._usable_bounds()
        if self._refusal:
            return []
        self.nominal = np.minimum(np.maximum(self.nominal, self._bounds[0]), self._bounds[1])
        direct = [] if self.demands.entries else self._accept(self.nominal)
        if not self.demands.entries and (self._bounds[1] - self._bounds[0]).max() < NO_FREEDOM:
            return direct
        problem, self.exhausted = self.problem, False
        self._random = np.random.default_rng([problem.options.random_seed, self.index])
        self._tasks = pack_tasks([*self.demands.entries, *problem.path.entries], problem.chain, True)
        lower, upper = problem.sampling_bounds(self._bounds, self.nominal)
        self._work = new_workspace(lower, upper, self._tasks)
        return direct or self._solve(BATCH, self.nominal)

    def failure(self) -> PlanningFailure:
        """Why it has no target."""
        problem = self.problem
        if self._refusal:
            return PlanningFailure(self._refusal[0], self._refusal[1].within("At the goal"))
        if self._nearest:
            q, opening = self._nearest[1], "At the goal" if self.exhausted else "At the best solution for the goal"
            for status, fault in (
                (Status.GOAL_IN_COLLISION, problem.contact(q, TOUCHING)),
                (Status.GOAL_VIOLATES_PATH_CONSTRAINTS, problem.path_violation(q)),
                (Status.GOAL_STATE_INVALID, problem.overload(q)),
            ):
                if fault:
                    return PlanningFailure(status, fault.within(opening))
        for seed in self._seeds(BATCH if problem.path.entries else 0):
            solved = project_onto_tasks(problem.chain.joints, self.demands.tasks, self._work, seed, seed, 0)
            if solved and (fault := problem.path_violation(seed)):
                return PlanningFailure(Status.GOAL_VIOLATES_PATH_CONSTRAINTS, fault.within("At the goal"))
        fault = self.violation(self._missed) or problem.path_violation(self._missed) or Fault("it is still missed")
        return PlanningFailure(Status.NO_IK_SOLUTION, fault.within("The goal is out of reach: after approaching it,"))

    def _admit_rounded_limits(self) -> None:
        """A joint goal that lies a hair beyond a limit is met at the limit."""
        problem, (low, high) = self.problem, self.windows
        lower, upper = (
            np.minimum(problem.limits["lower"], problem.start),
            np.maximum(problem.limits["upper"], problem.start),
        )
        excess = np.maximum(low - upper, lower - high)
        for j in np.flatnonzero((excess > 0) & (excess <= ROUNDED_LIMIT) & (low <= high)).tolist():
            if excess[j] > 1e-9:
                fault = problem.outside(self.nominal, j, (lower[j], upper[j]), "its limits")
                problem.warnings.append(f"At the goal {fault.message}; the limit is taken in its place.")
            low[j], high[j] = min(low[j], upper[j]), max(high[j], lower[j])

    def _seeds(self, count: int) -> Array:
        assert self._random is not None
        return self._random.uniform(self._work.lower, self._work.upper, (count, len(self.nominal)))

    def _solve(self, count: int, first_seed: Array | None = None) -> list[Target]:
        problem, found, seeds = self.problem, [], self._seeds(count)
        if first_seed is not None:
            seeds[0], self._missed = first_seed, seeds[0]
        for q in seeds:
            problem.deadline.check()
            if not project_onto_tasks(problem.chain.joints, self._tasks, self._work, q, problem.start, 3):
                continue
            moved = q.copy()
            if escape_collisions(
                problem.model, self._tasks, self._work, moved, problem.options.min_clearance, WANTED_CLEARANCE
            ):
                found += self._accept(moved) or self._accept(q)
            else:
                found += self._accept(q)
        return found

    def _accept(self, q: Array) -> list[Target]:
        spare = self.problem.spare_clearance(q)
        if spare >= TOUCHING and not (self.violation(q) or self.problem.path_violation(q) or self.problem.overload(q)):
            return [Target(q, self.index, spare)]
        if self._nearest is None or spare > self._nearest[0]:
            self._nearest = spare, q
        return []

    def _usable_bounds(self) -> Array:
        """The goal's windows within the joints' ranges. A soft limit gives way to a window that lies beyond it."""
        problem, (low, high) = self.problem, self.windows
        if self._unplanned:
            self._refusal = Status.INVALID_GOAL_CONSTRAINTS, self.violation(problem.start)  # type: ignore[assignment]
        bounds = np.array([np.maximum(low, problem.bounds[0]), np.minimum(high, problem.bounds[1])])
        for j in np.flatnonzero(bounds[0] > bounds[1]).tolist():
            limit, start, reachable = problem.limits[j], problem.start[j], problem.ranges.reachable[:, j]
            lower, upper = min(reachable[0], start), max(reachable[1], start)
            nearest = low[j] if low[j] > problem.bounds[1, j] else high[j]
            first, last = max(low[j], lower, problem.windows[0, j]), min(high[j], upper, problem.windows[1, j])
            if 0 <= last - first < NO_FREEDOM:
                nearest = min(max(self.nominal[j], first), last)
            bounds[:, j] = nearest
            status = Status.GOAL_STATE_INVALID
            if low[j] > high[j]:
                fault = problem.fault(
                    f"the constraints on {problem.names[j]} contradict each other", problem.names[j], problem.start
                )
            elif not min(limit["lower"], start) - 1e-9 <= nearest <= max(limit["upper"], start) + 1e-9:
                fault = problem.outside(self.nominal, j, (limit["lower"], limit["upper"]), "its limits")
            elif not lower - 1e-9 <= nearest <= upper + 1e-9:
                fault = problem.outside(self.nominal, j, reachable, "the range that its braking limit lets it reach,")
            elif not problem.windows[0, j] - 1e-9 <= nearest <= problem.windows[1, j] + 1e-9:
                status = Status.GOAL_VIOLATES_PATH_CONSTRAINTS
                fault = problem.outside(self.nominal, j, problem.windows[:, j], "its path constraint")
            else:
                continue
            self._refusal = status, fault
        return bounds


class Goals:
    """All of a request's alternatives, and the targets found so far."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.targets = problem, list[Target]()
        values = (problem.request.goal, *problem.request.alternative_goals)
        self.alternatives = [Goal(problem, index, value) for index, value in enumerate(values)]

    def met_by(self, q: Array) -> int | None:
        return next((goal.index for goal in self.alternatives if not goal.violation(q)), None)

    def find_first(self) -> None:
        """Find a target, or raise the reason that there is none."""
        deadline = self.problem.deadline
        for _ in range(MOST_BATCHES):
            self.find_more()
            if self.targets:
                return
            if all(goal.exhausted for goal in self.alternatives) or deadline.elapsed > 0.6 * deadline.allowed:
                break
        failures = [goal.failure() for goal in self.alternatives]
        if len(failures) == 1:
            raise failures[0]
        reasons = " ".join(f"Goal {i}: {failure}" for i, failure in enumerate(failures[:5]))
        raise PlanningFailure(failures[0].status, replace(failures[0].fault, message=f"No goal is usable. {reasons}"))

    def find_more(self) -> None:
        found = [target for goal in self.alternatives if not goal.exhausted for target in goal.targets()]
        for target in sorted(found, key=self._travel_time) if len(found) > 1 else found:
            if all(target.goal != old.goal or np.abs(target.q - old.q).max() > DISTINCT for old in self.targets):
                self.targets.append(target)
        if len(self.targets) > 1:
            self.targets.sort(key=self._travel_time)

    def _travel_time(self, target: Target) -> float:
        """With no obstacles; the mean breaks ties in favour of less motion."""
        limits, distance = self.problem.limits, np.abs(target.q - self.problem.start)
        speed = np.minimum(limits["velocity"], np.sqrt(distance * limits["acceleration"])) + 1e-12
        times = distance / speed + speed / limits["acceleration"]
        return float(times.max() + 0.5 * times.mean())


def _demands(problem: Problem, value: Any) -> Demands:
    if holds_constraints(value):
        return resolve(as_constraints(value, "A goal"), problem.scene, problem.chain, True)
    if value is None or (isinstance(value, list | tuple | dict) and not value):
        raise InputError("A goal must not be empty.", Status.INVALID_GOAL_CONSTRAINTS)
    try:
        positions = problem.scene.robot.joint_values(value, problem.request.group, "goal")
    except InputError as error:
        raise InputError(str(error), Status.INVALID_GOAL_CONSTRAINTS) from None
    return joint_demands(positions, len(problem.names))
