"""One seed's optimisation, and what the certificate's faults change in it."""

from __future__ import annotations

import numpy as np

from facto_planner.problem.problem import Problem
from facto_planner.solver.descent import (
    CLEAR_SLACK,
    NEEDS_STEP,
    PROGRESS,
    PROMISING,
    STUCK,
    Descent,
    descend,
)
from facto_planner.solver.newton import new_step_work
from facto_planner.solver.objective import Costs, new_node_work, new_terms
from facto_planner.solver.paper_step import PaperStep
from facto_planner.solver.setting import first_nodes, make_setting, with_nodes
from facto_planner.solver.tight_ends import SPHERE_DOUBT, spheres_mislead, tight_pairs
from facto_planner.trajectory.basis import Basis
from facto_planner.values import Array

FIRST_DAMPING = 1.5e-3
MOST_REFINEMENTS = 6
FIRST_TASK_WEIGHT, MOST_TASK_WEIGHT = 0.5, 1e4


class Optimiser:
    """`improve` runs until the path is worth certifying; `refine` takes the certificate's faults."""

    def __init__(self, problem: Problem, basis: Basis, path: Array, patience: int, stiffness: float = 1.0) -> None:
        """`path` is improved in place. `patience` is how many steps in a row may gain little.

        `stiffness` scales the smoothness weight.
        """
        self.problem, self.basis, self.path, options = problem, basis, path, problem.options
        self.setting = make_setting(problem, basis, path, stiffness)
        largest_block = max(map(self.setting.blocks.tolist().count, range(path.shape[1])))
        self._work = new_node_work(problem.path.tasks, path.shape[1]), new_step_work(self.setting, largest_block)
        form = options.cost_order, options.arc_length_exponent, options.residuals == "summed"
        tight = tight_pairs(problem.model, path, options.margin, options.min_clearance)
        self._costs = Costs(options.min_clearance, *form, FIRST_TASK_WEIGHT, options.task_step == "penalty", tight)
        self._seed: Array | None = path.copy()  # until it has been tried again on the true geometry
        self._earlier_steps = 0
        budget = options.max_iterations, options.polish_iterations, patience
        self._progress = np.array([(0, 0, 0, FIRST_DAMPING, 0, -1, *budget, 0, 0)], PROGRESS)
        self.progress, self._refinements = self._progress[0], 0
        self._restart(first_nodes(basis, options))

        as_paper = options.limit_step == "osqp" or (options.task_step == "null_space" and problem.path.entries)
        self._paper_step = PaperStep(problem, self.setting) if as_paper else None
        self._steps_at_once = 0 if as_paper else max(1, min(6, int(2e7 / (largest_block * basis.size + 1) ** 3)))

    @property
    def iterations(self) -> int:
        return self._earlier_steps + self.problem.options.max_iterations - int(self.progress["steps_left"])

    def improve(self) -> bool:
        """False if this seed is not worth more steps."""
        has_trial, progress = False, self.progress
        while self._refinements <= MOST_REFINEMENTS:
            self.problem.deadline.check()
            outcome = descend(self.descent, self._steps_at_once, has_trial)
            has_trial = outcome == NEEDS_STEP
            if has_trial and self._paper_step:
                progress["predicted"] = self._paper_step(self.descent, float(progress["damping"]))
            elif outcome == PROMISING:
                return True
            elif outcome == STUCK and not self._start_again_exactly():
                # Obstacles and tasks are both soft, so a task may simply have lost to them by a little.
                only_tasks = progress["slack"] <= CLEAR_SLACK and progress["gap"] > -SPHERE_DOUBT
                if not only_tasks or not progress["steps_left"] or self._costs.task_weight > MOST_TASK_WEIGHT:
                    break
                self._restart(self.descent.nodes, task_factor=8)
        return False

    def refine(self, collisions: Array, violations: Array) -> None:
        """Add nodes at these values of s."""
        nodes = with_nodes(self.descent.nodes, self.basis, self.problem.options, collisions, violations)
        self._restart(nodes, task_factor=3 if len(violations) else 1)
        self._refinements += 1
        self.progress["polish_left"], self.progress["must_step"] = 1, True

    def worst_configurations(self, count: int) -> Array:
        """(count, joints) at the nodes whose costs have the steepest gradients, the steepest first."""
        nodes = np.argsort(-np.abs(self.descent.terms.gradients).sum(axis=1))[:count]
        return self.basis.tables[0, self.descent.nodes["point"][nodes]] @ self.path

    def _start_again_exactly(self) -> bool:
        """If only coarse spheres stood in the seed's way, go back to it, and measure the true geometry everywhere."""
        seed, nodes, options = self._seed, self.descent.nodes.copy(), self.problem.options
        if seed is None or self.progress["gap"] > -SPHERE_DOUBT:
            return False
        self._seed = None
        if not spheres_mislead(self.problem.model, self.basis.tables[0, nodes["point"]] @ seed, options.min_clearance):
            return False
        self.path[:], nodes["exact"], self._earlier_steps = seed, True, self.iterations
        self.progress["steps_left"], self.progress["damping"] = options.max_iterations, FIRST_DAMPING
        self.progress["must_step"], self._steps_at_once = False, min(self._steps_at_once, 1)
        self._restart(nodes)
        return True

    def _restart(self, nodes: Array, task_factor: float = 1.0) -> None:
        """The objective changes, so its value and the moving averages start afresh."""
        problem, joints = self.problem, self.path.shape[1]
        self._costs = self._costs._replace(task_weight=self._costs.task_weight * task_factor)
        self.progress["averaged"] = -1
        self.descent = Descent(
            problem.model,
            problem.path.tasks,
            self.setting,
            nodes,
            self._costs,
            (problem.options.hessian_rate, problem.options.gradient_rate),
            self.path,
            np.empty_like(self.path),
            new_terms(len(nodes), joints),
            new_terms(len(nodes), joints),
            new_terms(len(nodes), joints),
            *self._work,
            np.empty(joints, np.int64),
            self._progress,
        )
