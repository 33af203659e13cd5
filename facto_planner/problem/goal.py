"""One goal: the search for configurations that meet it, and the reason if there is none."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from facto_planner.constraints.ik import escape_collisions, project_onto_tasks
from facto_planner.constraints.packing import pack_tasks
from facto_planner.constraints.resolve import Demands, as_constraints, holds_constraints, joint_demands, resolve
from facto_planner.constraints.rows import Tasks
from facto_planner.errors import InputError, Status
from facto_planner.problem.goal_joints import NO_FREEDOM, GoalJoints
from facto_planner.problem.problem import Problem
from facto_planner.problem.reach import Reach, nearest_miss
from facto_planner.result import Fault, PlanningFailure
from facto_planner.scene.contact_report import TOUCHING
from facto_planner.values import Array

BATCH = 24  # inverse kinematics attempts at a time
SMALL_BATCH = 6  # the same, for a goal of many tasks
CAREFUL_BATCHES = 12  # in which a fruitless search is repeated out to the edge of the tolerances
MANY_TASKS = 200  # with more, a kernel that does a whole solve would overrun the deadline
NEAR_THE_EDGE = -4  # the stage of `Reach` in which a goal gives up its tolerances for clearance
WANTED_CLEARANCE = 0.015  # m, as far as a goal's freedom allows


class Target(NamedTuple):
    q: Array
    goal: int  # which of the request's goals it meets
    spare_clearance: float


class Goal:
    """One of a request's alternatives."""

    def __init__(self, problem: Problem, index: int, value: Any) -> None:
        self.problem, self.index = problem, index
        self.demands = _demands(problem, value)
        self.joints = GoalJoints(problem, self.demands.windows)
        self.exhausted = False  # searching further would find nothing new
        self._batches = 0
        self._batch_size = BATCH if len(self.demands.entries) <= MANY_TASKS else SMALL_BATCH
        self._nearest: tuple[float, Array] | None = None  # the invalid solution with the most clearance

    def holds_at(self, q: Array) -> bool:
        return self.joints.hold_at(q) and not self.demands.broken_task(self.problem.chain, q)

    def violation(self, q: Array) -> Fault | None:
        """How a configuration misses this goal."""
        if fault := self.joints.violation(q):
            return fault
        broken = self.demands.broken_task(self.problem.chain, q)
        return self.problem.fault(broken[1], broken[0], q) if broken else None

    def targets(self) -> list[Target]:
        """The next batch of valid configurations."""
        if self._batches:
            return self._solve()
        self.exhausted = True
        bounds = self.joints.usable_bounds()
        if bounds is None:
            return []
        nominal = np.minimum(np.maximum(self.joints.nominal, bounds[0]), bounds[1])
        direct = [] if self.demands.entries else self._accept(nominal)
        if not self.demands.entries and (bounds[1] - bounds[0]).max() < NO_FREEDOM:
            return direct
        self.exhausted = False
        self._prepare_search(self.problem.sampling_bounds(bounds, nominal))
        self._batches += bool(direct)
        return direct or self._solve(nominal)

    def known_failure(self) -> tuple[Status, Fault] | None:
        """What the search has met so far that rules the goal out, as a clause."""
        return self.joints.refusal() or (self._invalidity(self._nearest[1]) if self._nearest else None)

    def failure(self) -> PlanningFailure:
        """Why it has no target."""
        if known := self.known_failure():
            opening = "At the goal" if self.exhausted else "At the best solution for the goal"
            return PlanningFailure(known[0], known[1].within(opening))
        unreached = self._unreached() if self.demands.entries else None
        return unreached or PlanningFailure(Status.NO_IK_SOLUTION, Fault("No valid solution was found for the goal."))

    def _unreached(self) -> PlanningFailure | None:
        """Only the goal's own demands decide whether it is in reach, and nothing here depends on the start."""
        problem, nominal = self.problem, self.joints.nominal
        bounds = np.clip(problem.ranges.preferred, *self.joints.windows)
        bounds = problem.sampling_bounds(bounds, np.clip(nominal, *bounds))
        random = np.random.default_rng(problem.options.random_seed)
        seeds = random.uniform(bounds[0], bounds[1], (self._batch_size, len(nominal)))
        reach = Reach(problem, self.demands.tasks, bounds)
        for q in seeds.copy():
            if reach.solve(q) and (fault := problem.path_violation(q)):
                return PlanningFailure(Status.GOAL_VIOLATES_PATH_CONSTRAINTS, fault.within("At the goal"))
        held = " within its joint constraints" if self.demands.windows else ""
        fault = nearest_miss(problem, self.demands, bounds, seeds)
        opening = f"The goal is out of reach{held}:"
        return PlanningFailure(Status.NO_IK_SOLUTION, fault.within(opening)) if fault else None

    def _invalidity(self, q: Array) -> tuple[Status, Fault] | None:
        problem = self.problem
        if fault := problem.contact(q, TOUCHING):
            return Status.GOAL_IN_COLLISION, fault
        if fault := problem.path_violation(q):
            return Status.GOAL_VIOLATES_PATH_CONSTRAINTS, fault
        if fault := problem.overload(q):
            return Status.GOAL_STATE_INVALID, fault
        return None

    def _prepare_search(self, bounds: Array) -> None:
        problem, tasks = self.problem, self.demands.tasks
        self._random = np.random.default_rng([problem.options.random_seed, self.index])
        self._goal_first: Reach | None = None
        if problem.path.entries:
            self._goal_first = Reach(problem, tasks, bounds) if self.demands.entries else None
            entries = [*self.demands.entries, *problem.path.entries]
            tasks = pack_tasks(entries, problem.chain, True, problem.deadline.check)
        self._reach = Reach(problem, tasks, bounds)

    def _solve(self, first_seed: Array | None = None) -> list[Target]:
        work, tasks = self._reach.work, self._reach.tasks
        seeds = self._random.uniform(work.lower, work.upper, (self._batch_size, len(work.lower)))
        if first_seed is not None:
            seeds[0] = first_seed
        self._batches += 1
        if len(tasks.records) > MANY_TASKS:
            return self._solve_carefully(seeds)
        found = []
        for q in seeds:
            self.problem.deadline.check()
            if project_onto_tasks(self.problem.chain.joints, tasks, work, q, self.problem.start, 3):
                found += self._accept_clear(q, tasks)
        # Solutions that merely collide are common, and another batch or two of quick attempts mostly cures that.
        worth_care = self._batches <= CAREFUL_BATCHES and (self._nearest is None or self._batches > 2)
        if found or not worth_care or not len(tasks.records):
            return found
        return self._solve_carefully(seeds.copy())

    def _solve_carefully(self, seeds: Array) -> list[Target]:
        """For a goal that can be met, or is free of collision, only away from the middle of its tolerances."""
        found, reach = [], self._reach
        for q in seeds:
            # Far from the goal, a path constraint can lead into a dead end.
            if self._goal_first and not self._goal_first.solve(q):
                continue
            if not (met := reach.solve(q)):
                continue
            if len(met.records) > MANY_TASKS:
                found += self._accept(q)
            else:
                found += self._accept_clear(q, met) or self._accept_clear(q, reach.stages[NEAR_THE_EDGE])
        return found

    def _accept_clear(self, q: Array, tasks: Tasks) -> list[Target]:
        """A solution of `tasks`, moved away from obstacles if they allow it."""
        problem, moved = self.problem, q.copy()
        clearance = problem.options.min_clearance
        if escape_collisions(problem.model, tasks, self._reach.work, moved, clearance, WANTED_CLEARANCE):
            return self._accept(moved) or self._accept(q)
        return self._accept(q)

    def _accept(self, q: Array) -> list[Target]:
        problem = self.problem
        spare = problem.spare_clearance(q)
        if spare >= TOUCHING and self.holds_at(q) and not (problem.path_violation(q) or problem.overload(q)):
            return [Target(q, self.index, spare)]
        if self._nearest is None or spare > self._nearest[0]:
            self._nearest = spare, q
        return []


def _demands(problem: Problem, value: Any) -> Demands:
    problem.deadline.check()
    if holds_constraints(value):
        return resolve(as_constraints(value, "A goal"), problem.scene, problem.chain, True, problem.deadline.check)
    if value is None or (isinstance(value, list | tuple | dict) and not value):
        raise InputError("A goal must not be empty.", Status.INVALID_GOAL_CONSTRAINTS)
    try:
        positions = problem.scene.robot.joint_values(value, problem.request.group, "goal")
    except InputError as error:
        raise InputError(str(error), Status.INVALID_GOAL_CONSTRAINTS) from None
    return joint_demands(positions, len(problem.names))
