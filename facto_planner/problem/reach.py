"""Reaching for tasks that leave little room or none: to the edge of their tolerances, or as near as the arm gets."""

from __future__ import annotations

import itertools
import math
from functools import cached_property

import numpy as np

from facto_planner.constraints.ik import (
    GOING,
    SOLVED,
    WELL_INSIDE,
    approach_tasks,
    new_approach,
    new_workspace,
    project_onto_tasks,
)
from facto_planner.constraints.packing import EXACT_GOAL, selected, with_insets
from facto_planner.constraints.residuals import EULER, Tasks, slacks_at, tasks_at
from facto_planner.constraints.resolve import Demands
from facto_planner.problem import wording
from facto_planner.problem.problem import Problem
from facto_planner.result import Fault
from facto_planner.support.values import Array

NARROWING = 6  # the factor between the insets of one stage and the next
LEAST_SHARE = 1e-5  # of the narrowest inset, at which the stages end
FINEST_STAGES = 3  # the last ones, whose insets are too small to hold against the push of an obstacle
MOST_STEPS = 200  # of one approach
TASK_STEPS = 8000  # steps times tasks between two looks at the deadline
TURN_WEIGHTS = (1.0, 0.1, 0.01)  # factors by which orientations give way to positions
PATH_SHARES = (1.0, 0.2, 0.02, 0.002)  # of the path constraints' insets
FULL_FREEDOM = 6  # joints
NEARBY = 0.2  # rad


class Reach:
    """Solves tasks that an arm with few joints may meet only off their centres. `q` is always moved in place."""

    def __init__(self, problem: Problem, tasks: Tasks, bounds: Array) -> None:
        """`bounds` are finite (2, joints) limits."""
        self._problem, self.tasks = problem, tasks
        self.work = new_workspace(bounds[0], bounds[1], tasks)

    @cached_property
    def stages(self) -> list[Tasks]:
        """The tasks, aiming ever nearer the edge of their tolerances. The widest tolerances give way first."""
        insets = self.tasks.records["inset"] * self.tasks.records["weight"]
        count = math.ceil(math.log(insets.max() / insets.min() / LEAST_SHARE, NARROWING))
        stages = []
        for stage in range(count + 1):
            self._problem.deadline.checkpoint()
            stages.append(with_insets(self.tasks, insets.max() / NARROWING**stage))
        return stages

    @property
    def near_the_edge(self) -> Tasks:
        """The tasks with all but a sliver of their tolerances given up, as a goal does for clearance."""
        return self.stages[-1 - FINEST_STAGES]

    def solve(self, q: Array) -> Tasks | None:
        """Get as deep inside the tolerances as the arm can. Returns the tasks with the insets that it met."""
        for tasks in self.stages:
            if self.approach(tasks, q):
                return tasks
            # A configuration within the tolerances would leave each of a task's three residuals below its inset.
            residuals = tasks_at(self._problem.joints.chain.joints, tasks, q, np.empty(len(tasks.records)))[:, -1]
            insets = tasks.records["inset"] * tasks.records["weight"]
            if residuals @ residuals > 6 * (insets @ insets):
                break
        return None

    def approach(self, tasks: Tasks, q: Array) -> bool:
        """Move until `tasks` are solved, or come no nearer."""
        steps = min(1 + TASK_STEPS // len(tasks.records), MOST_STEPS)
        approach = new_approach(q)
        for _ in range(MOST_STEPS // steps):
            self._problem.deadline.checkpoint()
            outcome = approach_tasks(self._problem.joints.chain.joints, tasks, self.work, q, approach, steps)
            if outcome != GOING:
                break
        return outcome == SOLVED


def nearest_miss(problem: Problem, demands: Demands, bounds: Array, guesses: Array) -> Fault | None:
    """Whether it is a position or an orientation that no configuration within `bounds` meets, and by how much.

    None if neither is found to be out of reach.
    """
    reach = Reach(problem, demands.tasks, bounds)
    tasks = reach.stages[-1]
    is_position = tasks.records["kind"] < EULER
    links = np.array([entry.label for entry in demands.entries])

    def worst(q: Array, which: Array) -> tuple[float, int]:
        """The largest excess among some tasks, and that task's index."""
        slacks = _slacks(problem, tasks, q)
        index = int(np.where(which, slacks, math.inf).argmin())
        return -float(slacks[index]), index

    def least_miss(ends: Array, which: Array, opening: str) -> Fault | None:
        (excess, index), q = min(((worst(q, which), q) for q in ends), key=lambda miss: miss[0])
        entry = demands.entries[index]
        return (
            problem.joints.fault(f"{opening} {wording.missed_task(entry, excess)}", entry.label, q)
            if excess > EXACT_GOAL
            else None
        )

    def approached(which: Array, starts: Array) -> Array:
        """Aiming at the middle first is far quicker than feeling along the edge of a small region."""
        ends = starts.copy()
        for some in selected(reach.tasks, which), selected(tasks, which):
            for q in ends:
                reach.approach(some, q)
        return ends

    # One link's position may be too far whatever else is asked. Failing that, several may not go together.
    placed_links = list(dict.fromkeys(links[is_position].tolist()))
    opening = wording.AT_ITS_NEAREST if is_position.all() else wording.IN_ANY_ORIENTATION
    for link in placed_links:
        own = is_position & (links == link)
        if fault := least_miss(approached(own, guesses), own, opening):
            return fault
    several = len(placed_links) > 1
    if several and (fault := least_miss(approached(is_position, guesses), is_position, wording.NOT_ALL_AT_ONCE)):
        return fault
    if is_position.all():
        return None
    if not placed_links:
        return least_miss(approached(~is_position, guesses), ~is_position, wording.AT_ITS_NEAREST)

    ends = guesses.copy()
    for stage, weight in itertools.product((reach.tasks, tasks), TURN_WEIGHTS):
        weighted = selected(stage, slice(None))
        weighted.records["weight"][~is_position] *= weight
        for q in ends:
            reach.approach(weighted, q)
    ends = approached(is_position, np.vstack([ends, guesses]))
    ends = ends[[worst(q, is_position)[0] <= EXACT_GOAL for q in ends]]
    return least_miss(ends, ~is_position, wording.POSITION_REACHED) if len(ends) else None


def fit_path_insets(problem: Problem, q: Array) -> None:
    """Where the arm cannot get well inside its path constraints near this end, aim only as deep as the end is."""
    tasks = problem.path_constraints.tasks
    slacks, insets = _slacks(problem, tasks, q), tasks.records["inset"]
    if (slacks >= WELL_INSIDE * insets).all():
        return
    lower, upper = np.clip(
        [q - NEARBY, q + NEARBY], np.minimum(problem.joints.bounds[0], q), np.maximum(problem.joints.bounds[1], q)
    )
    if not project_onto_tasks(problem.joints.chain.joints, tasks, new_workspace(lower, upper, tasks), q.copy(), q, 0):
        insets[:] = np.minimum(insets, np.maximum(slacks, EXACT_GOAL))


def vary_path_insets(problem: Problem, attempt: int) -> None:
    """Call before each attempt but the first. Between its ends too, an arm with few joints may have to pass near the
    edge of a path constraint, so its attempts take turns at aiming less deep."""
    if len(problem.joints.names) < FULL_FREEDOM:
        previous, share = (PATH_SHARES[turn % len(PATH_SHARES)] for turn in (attempt - 1, attempt))
        problem.path_constraints.tasks.records["inset"] *= share / previous


def _slacks(problem: Problem, tasks: Tasks, q: Array) -> Array:
    problem.deadline.checkpoint()
    return slacks_at(problem.joints.chain.joints, tasks, q)
