"""FACTO's iteration: linearise at the nodes, average, step, and adapt the damping to the trust ratio."""

from __future__ import annotations

import math
import os
from typing import NamedTuple

import numpy as np

from facto_planner.problem.problem import Problem
from facto_planner.solver.newton import Setting, hinge_step, shape_cost
from facto_planner.solver.objective import NODE, Costs, Terms, evaluate_nodes
from facto_planner.solver.paper_step import PaperStep
from facto_planner.solver.setting import first_nodes, make_setting, node_margins
from facto_planner.trajectory.basis import Basis
from facto_planner.tune import T
from facto_planner.values import Array

FIRST_DAMPING = T("damp", 5e-4)
POOR_RATIO, GOOD_RATIO = 0.1, 0.6  # of the actual gain to the predicted one
SPHERE_DOUBT = T("doubt", 0.004)  # m of overlap that steering spheres may show where there is none
SMALL_GAIN = T("gain", 0.05)  # share of the cost


class State(NamedTuple):
    path: Array
    terms: Terms
    cost: float  # the merit function: every term of the objective
    task_cost: float
    gap: float
    slack: float


class Optimiser:
    """Improves one seed. `improve` runs until the path is worth certifying; `refine` takes the certificate's faults."""

    def __init__(self, problem: Problem, basis: Basis, path: Array, patience: int) -> None:
        """`patience` is how many steps in a row may gain little before the seed is given up."""
        self.problem, self.basis, self.patience = problem, basis, patience
        options = problem.options
        self.setting: Setting = make_setting(problem, basis, path[0], path[1])
        blocks = self.setting.blocks
        self.blocks = [np.flatnonzero(blocks == block) for block in sorted(set(blocks.tolist()) - {-1})]
        path[2:, blocks < 0] = 0
        self.nodes = first_nodes(basis, options)
        self.costs = Costs(
            options.min_clearance,
            options.cost_order,
            options.arc_length_exponent,
            options.residuals == "summed",
            T("taskw", 1.0),
            options.task_step == "penalty",
        )
        uses_paper = options.limit_step == "osqp" or (options.task_step == "null_space" and problem.path.entries)
        self._paper_step = PaperStep(problem, self.setting) if uses_paper else None
        self.damping, self.iterations, self._polish = FIRST_DAMPING, 0, options.polish_iterations
        self._refinements = 0
        self._restart(path)

    @property
    def path(self) -> Array:
        return self.state.path

    def improve(self) -> bool:
        """False if this seed is not worth more steps."""
        stalled = 0
        while self.iterations < self.problem.options.max_iterations and self._refinements <= T("refs", 6):
            clear = self.state.gap > 0 and self.state.slack > 0.1
            if clear and (self._polish <= 0 or self.state.cost < 1e-12) and not self._must_step:
                return True
            self.problem.deadline.check()
            self._polish -= clear
            before = self.state.cost
            accepted = self._step()
            self._must_step = self._must_step and not accepted
            stalled = stalled + 1 if self.state.cost > (1 - SMALL_GAIN) * before else 0
            if accepted and stalled and self._nearly_clear():
                return True
            if stalled >= self.patience:
                if self.state.slack > 0.1 or self.state.gap < -SPHERE_DOUBT or self.costs.task_weight > 1e4:
                    break
                stalled = 0
                self._tighten_tasks()
        self._refinements += 1
        return self._refinements <= T("refs", 6) and self._nearly_clear() and not self._must_step

    def refine(self, collisions: Array, violations: Array) -> None:
        """Add nodes at these values of s. At collisions they measure the true geometry, and weigh more each time."""
        nodes = {int(node["point"]): node.tolist() for node in self.nodes}
        last, weight = len(self.basis.grid) - 1, 1 / self.problem.options.nodes
        margins = node_margins(self.basis.grid, self.problem.options)
        for places, exact in ((violations, 0), (collisions, 1)):
            for point in set(np.clip(np.rint(places * last), 1, last - 1).astype(int).tolist()):
                _, old_weight, _, was_exact = nodes.get(point, (0, 0.0, 0, 0))
                nodes[point] = (
                    point,
                    max(weight * T("rw", 1.0), old_weight * (3 if exact else 1)),
                    margins[point],
                    exact or was_exact,
                )
        self.nodes = np.array(list(nodes.values()), NODE)
        self._refinements, self._polish = self._refinements + 1, T("repolish", 1)
        if len(violations):
            self.costs = self.costs._replace(task_weight=self.costs.task_weight * 3)
        self._restart(self.path)
        self._must_step = True

    def worst_configuration(self) -> Array:
        """At the node whose cost has the steepest gradient."""
        node = np.abs(self.state.terms.gradients).sum(axis=1).argmax()
        return self.basis.tables[0, self.nodes["point"][node]] @ self.path

    def _nearly_clear(self) -> bool:
        return self.state.gap > -SPHERE_DOUBT and self.state.slack > 0.1

    def _tighten_tasks(self) -> None:
        self.costs = self.costs._replace(task_weight=self.costs.task_weight * 8)
        self._restart(self.path)

    def _restart(self, path: Array) -> None:
        """The objective has changed, so its value and the moving averages start afresh."""
        self.state, self._must_step = self._evaluate(path), False
        self._averages: list[Array | float] = [0.0, 0.0]
        self._averaged = 0

    def _evaluate(self, path: Array) -> State:
        count, joints, problem = len(self.nodes), path.shape[1], self.problem
        terms = Terms(np.empty((count, joints, joints)), np.empty((count, 2 * joints)))
        obstacles, tasks, gap, slack = evaluate_nodes(
            problem.model, problem.path.tasks, self.nodes, self.costs, self.basis.tables, path, terms
        )
        return State(path, terms, obstacles + tasks + shape_cost(self.setting, path), tasks, gap, slack)

    def _average(self) -> Terms:
        """The paper's bias-corrected moving average. The model is linear in the node terms, so those are averaged."""
        rates = self.problem.options.hessian_rate, self.problem.options.gradient_rate
        if rates == (1, 1):
            return self.state.terms
        self._averaged += 1
        pairs = zip(self._averages, self.state.terms, rates, strict=True)
        self._averages = [(1 - rate) * old + rate * new for old, new, rate in pairs]
        return Terms(
            *(np.asarray(m) / (1 - (1 - rate) ** self._averaged) for m, rate in zip(self._averages, rates, strict=True))
        )

    def _step(self) -> bool:
        """Returns whether the step was accepted."""
        self.iterations += 1
        terms, path, trial, predicted = self._average(), self.path, self.path.copy(), 0.0
        for members in self.blocks:
            if self._paper_step:
                predicted += self._paper_step(self.nodes, terms, self.costs, path, members, self.damping, trial)
            else:
                predicted += hinge_step(self.setting, self.nodes, terms, path, members, self.damping, trial)
        state = self._evaluate(trial)
        gain = self.state.cost - state.cost
        ratio = gain / predicted if predicted > 0 else math.copysign(GOOD_RATIO / 2, gain)
        if os.environ.get("DBG"):
            print(
                f"  it {self.iterations} cost {state.cost:.2e} task {state.task_cost:.1e} gap {state.gap:.4f} slack {state.slack:.2f} ratio {ratio:.2f} damp {self.damping:.1e} K {len(self.nodes)}"
            )
        if ratio > GOOD_RATIO:
            self.damping /= T("down", 3)
        elif not ratio > POOR_RATIO:
            self.damping *= T("up", 5)
        if gain > 0:
            self.state = state
        return gain > 0
