"""One goal: the search for configurations that meet it, and the reason if there is none."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from facto_planner.collision.model import NO_ALLOWANCES, TOUCHING
from facto_planner.constraints.ik import Workspace, escape_collisions, project_onto_tasks
from facto_planner.constraints.packing import pack_tasks
from facto_planner.constraints.residuals import Tasks
from facto_planner.constraints.resolve import Demands, as_constraints, holds_constraints, joint_demands, resolve
from facto_planner.constraints.sliding import slide
from facto_planner.errors import InputError, Status
from facto_planner.problem import wording
from facto_planner.problem.goal_joints import NO_FREEDOM, GoalJoints
from facto_planner.problem.joints import sampling_bounds
from facto_planner.problem.out_of_reach import is_beyond_reach
from facto_planner.problem.problem import Problem
from facto_planner.problem.reach import Reach, nearest_miss
from facto_planner.problem.standing import move_within
from facto_planner.problem.validator import End
from facto_planner.result import Fault, PlanningFailure
from facto_planner.support.values import Array

BATCH = 24  # inverse kinematics attempts at a time
SMALL_BATCH = 6  # the same, for a goal of many tasks
CAREFUL_BATCHES = 12  # in which a fruitless search is repeated out to the edge of the tolerances
MANY_TASKS = 200  # with more, a kernel that does a whole solve would overrun the deadline
BASE_TURNS = np.array([0.0, 1.2, -1.2, 2.4, -2.4])  # rad of the first joint
PULLS = 3  # steps that draw a solution toward the start, in what freedom the goal leaves
BRAKING_ROOM = 0.02  # rad from a limit with a braking curve: a joint can only creep the last of the way there
WANTED_CLEARANCE = 0.015  # m, as far as a goal's freedom allows


class Target(NamedTuple):
    """A valid configuration that meets a goal."""

    q: Array  # (joints,)
    goal_index: int  # which of the request's goals it meets
    spare_clearance: float  # m, with its allowances
    allowances: Array = NO_ALLOWANCES  # that it needs as an end

    @property
    def end(self) -> End:
        return End(self.q, self.spare_clearance, self.allowances)


class _Solver(NamedTuple):
    """What the search for a goal's solutions works with."""

    reach: Reach  # for its tasks and the path constraints together
    goal_alone: Reach | None  # for its tasks, if there are path constraints too
    roomy: Workspace  # for quick solutions, which keep BRAKING_ROOM
    random: np.random.Generator


class Goal:
    """One of a request's alternatives."""

    def __init__(self, problem: Problem, index: int, value: Any) -> None:
        self.problem, self.index = problem, index
        self.demands = _demands(problem, value)
        self.joints = GoalJoints(problem, self.demands.windows)
        self.exhausted = False  # searching further would find nothing new
        self._is_beyond_reach = False  # it is asked only once a batch has found nothing
        self._batches = 0
        self._batch_size = BATCH if len(self.demands.entries) <= MANY_TASKS else SMALL_BATCH
        self._nearest: Target | None = None  # the invalid solution with the most clearance
        self._solver: _Solver | None = None  # once a search has begun

    def holds_at(self, q: Array) -> bool:
        return self.joints.hold_at(q) and self.demands.tasks_hold(self.problem.joints.chain, q)

    def violation(self, q: Array) -> Fault | None:
        """How a configuration misses this goal."""
        return self.joints.violation(q) or self.problem.validator.task_violation(self.demands, q)

    def next_batch(self) -> list[Target]:
        """More valid configurations."""
        if self._solver:
            return self._solve(self._solver)
        self.exhausted = True
        bounds = self.joints.usable_bounds()
        if bounds is None:
            return []
        nominal = self.joints.nominal.copy()
        freedom = move_within(bounds, nominal)
        direct = [] if self.demands.entries else self._accept(nominal)
        if not self.demands.entries and freedom < NO_FREEDOM:
            return direct
        self.exhausted = False
        self._solver = self._new_solver(sampling_bounds(bounds, nominal))
        self._batches += bool(direct)
        return direct or self._solve(self._solver, first_guess=nominal)

    def slid(self, target: Target) -> list[Target]:
        """The valid configuration, if any, that this one leads to when its joints' longest time is shortened."""
        if self._solver is None or len(self._solver.reach.tasks.records) > MANY_TASKS:
            return []
        joints, tasks, work, q = self.problem.joints, self._solver.reach.tasks, self._solver.roomy, target.q.copy()
        slide(joints.chain.joints, tasks, work, joints.limits, joints.start, q)
        return self._accept_clear(q, tasks, work)

    def known_failure(self) -> tuple[Status, Fault] | None:
        """What the search has met so far that rules the goal out, as a clause."""
        return self.joints.refusal() or (self._invalidity(self._nearest) if self._nearest else None)

    def failure(self) -> PlanningFailure:
        """Why it has no target."""
        if known := self.known_failure():
            opening = wording.AT_GOAL if self.exhausted else wording.AT_BEST_SOLUTION
            return PlanningFailure(known[0], known[1].within(opening))
        unreached = self._unreached() if self.demands.entries else None
        return unreached or PlanningFailure(Status.NO_IK_SOLUTION, Fault(wording.NO_VALID_SOLUTION))

    def _unreached(self) -> PlanningFailure | None:
        """Only the goal's own demands decide whether it is in reach, and nothing here depends on the start."""
        problem, nominal = self.problem, self.joints.nominal
        bounds = np.clip(problem.joints.preferred, *self.joints.windows)
        bounds = sampling_bounds(bounds, np.clip(nominal, *bounds))
        random = np.random.default_rng(problem.options.random_seed)
        guesses = random.uniform(bounds[0], bounds[1], (self._batch_size, len(nominal)))
        if self._is_beyond_reach:  # only the distance is still to be found
            guesses = guesses[:SMALL_BATCH]
        reach = Reach(problem, self.demands.tasks, bounds)
        for q in () if self._is_beyond_reach else guesses.copy():
            if reach.solve(q) and (fault := problem.validator.path_violation(q)):
                return PlanningFailure(Status.GOAL_VIOLATES_PATH_CONSTRAINTS, fault.within(wording.AT_GOAL))
        fault = nearest_miss(problem, self.demands, bounds, guesses)
        opening = wording.out_of_reach(has_joint_constraints=bool(self.demands.windows))
        return PlanningFailure(Status.NO_IK_SOLUTION, fault.within(opening)) if fault else None

    def _invalidity(self, solution: Target) -> tuple[Status, Fault] | None:
        problem, q = self.problem, solution.q
        if fault := problem.validator.contact_at_end(solution.end):
            return Status.GOAL_IN_COLLISION, fault
        if fault := problem.validator.path_violation(q):
            return Status.GOAL_VIOLATES_PATH_CONSTRAINTS, fault
        if fault := problem.validator.overload(q):
            return Status.GOAL_STATE_INVALID, fault
        return None

    def _new_solver(self, bounds: Array) -> _Solver:
        problem, tasks, goal_alone = self.problem, self.demands.tasks, None
        if problem.path_constraints.entries:
            goal_alone = Reach(problem, tasks, bounds) if self.demands.entries else None
            entries = [*self.demands.entries, *problem.path_constraints.entries]
            tasks = pack_tasks(entries, problem.joints.chain, is_goal=True, checkpoint=problem.deadline.checkpoint)
        random = np.random.default_rng([problem.options.random_seed, self.index])
        room = np.isfinite(problem.joints.limits["braking"]) * np.minimum(BRAKING_ROOM, (bounds[1] - bounds[0]) / 4)
        reach = Reach(problem, tasks, bounds)
        roomy = reach.work._replace(lower=bounds[0] + room, upper=bounds[1] - room)
        return _Solver(reach, goal_alone, roomy, random)

    def _solve(self, solver: _Solver, first_guess: Array | None = None) -> list[Target]:
        """One batch of inverse kinematics, from random configurations."""
        joints, work, tasks = self.problem.joints, solver.roomy, solver.reach.tasks
        guesses = solver.random.uniform(work.lower, work.upper, (self._batch_size, len(work.lower)))
        if first_guess is not None:
            # The start's own posture, facing other ways too, is the likeliest to lead to a near solution.
            guesses[: len(BASE_TURNS)] = first_guess
            guesses[: len(BASE_TURNS), 0] = np.clip(first_guess[0] + BASE_TURNS, work.lower[0], work.upper[0])
        self._batches += 1
        if len(tasks.records) > MANY_TASKS:
            return self._solve_carefully(solver, guesses)
        found = []
        for q in guesses:
            self.problem.deadline.checkpoint()
            if project_onto_tasks(joints.chain.joints, tasks, work, q, joints.start, PULLS):
                found += self._accept_clear(q, tasks, work)
        # Solutions that merely collide are common, and another batch or two of quick attempts mostly cures that.
        worth_care = self._batches <= CAREFUL_BATCHES and (self._nearest is None or self._batches > 2)
        if found or not worth_care or not len(tasks.records):
            return found
        return self._solve_carefully(solver, guesses.copy())

    def _solve_carefully(self, solver: _Solver, guesses: Array) -> list[Target]:
        """For a goal that can be met, or is free of collision, only away from the middle of its tolerances."""
        if self._batches == 1 and is_beyond_reach(self.demands.entries, self.problem.joints.chain):
            self._is_beyond_reach = self.exhausted = True
            return []
        found, reach = [], solver.reach
        for q in guesses:
            # Far from the goal, a path constraint can lead into a dead end.
            if solver.goal_alone and not solver.goal_alone.solve(q):
                continue
            if not (met := reach.solve(q)):
                continue
            if len(met.records) > MANY_TASKS:
                found += self._accept(q)
            else:
                work = reach.work
                found += self._accept_clear(q, met, work) or self._accept_clear(q, reach.near_the_edge, work)
        return found

    def _accept_clear(self, q: Array, tasks: Tasks, work: Workspace) -> list[Target]:
        """A solution of `tasks`, moved away from obstacles if they allow it."""
        self.problem.joints.nearest_turns(q, (work.lower, work.upper))
        model, moved = self.problem.collision.model, q.copy()
        if escape_collisions(model, tasks, work, moved, self.problem.options.min_clearance, WANTED_CLEARANCE):
            return self._accept(moved) or self._accept(q)
        return self._accept(q)

    def _accept(self, q: Array) -> list[Target]:
        problem = self.problem
        _, spare, allowances = problem.validator.as_end(q)
        if (
            spare >= TOUCHING
            and self.holds_at(q)
            and not (problem.validator.path_violation(q) or problem.validator.overload(q))
        ):
            return [Target(q, self.index, spare, allowances)]
        if self._nearest is None or spare > self._nearest.spare_clearance:
            self._nearest = Target(q, self.index, spare, allowances)
        return []


def _demands(problem: Problem, value: Any) -> Demands:
    problem.deadline.checkpoint()
    if holds_constraints(value):
        return resolve(
            as_constraints(value, "A goal"),
            problem.collision.scene,
            problem.joints.chain,
            True,
            problem.deadline.checkpoint,
        )
    if value is None or (isinstance(value, list | tuple | dict) and not value):
        raise InputError("A goal must not be empty.", Status.INVALID_GOAL_CONSTRAINTS)
    try:
        positions = problem.collision.scene.robot.joint_values(value, problem.request.group, "goal")
    except InputError as error:
        raise InputError(str(error), Status.INVALID_GOAL_CONSTRAINTS) from None
    return joint_demands(positions, len(problem.joints.names))
