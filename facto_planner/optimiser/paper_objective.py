"""One arm's own objective, as in the paper: what its spheres meet, and the tasks that it moves."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from facto_planner.collision.model import Model
from facto_planner.constraints.packing import selected
from facto_planner.constraints.residuals import Tasks
from facto_planner.kernels.jit import Floats, Floats2, Floats3, kernel
from facto_planner.kernels.numerics import clear, copy_into
from facto_planner.optimiser.loads import Loads, add_load_terms, new_loads
from facto_planner.optimiser.newton import LIMIT_WEIGHT, Setting, quadratic_model
from facto_planner.optimiser.objective import Costs, Nodes, NodeWork, Terms, evaluate_nodes, new_node_work, new_terms
from facto_planner.optimiser.setting import Conditions
from facto_planner.optimiser.tight_ends import tight_pairs
from facto_planner.support.values import Array


class Measures(NamedTuple):
    """Of a path, node by node."""

    terms: Terms  # of obstacles and loads
    gaps: Floats  # (nodes,) in m: the least spare clearance
    slacks: Floats  # (nodes,): the least of any task, as a share of its inset
    task_rows: Floats3  # (nodes, 3 * tasks, joints + 1): those of `linearise_tasks`, then zeros


class Evaluation(NamedTuple):
    measures: Measures
    cost: float  # of all but the tasks
    task_error: float  # m²: half the mean over the nodes of the squared residuals
    gap: float  # the least of the measures' gaps
    slack: float  # and of their slacks


class Quadratic(NamedTuple):
    """A model in one arm's coefficients, which are ordered joint by joint."""

    hessian: Array  # (unknowns, unknowns)
    gradient: Array  # (unknowns,)


class TaskRows(NamedTuple):
    """The active ones. Their squared residuals add up to twice the task error."""

    rows: Array  # (rows, unknowns)
    residuals: Array  # (rows,)


class ArmObjective:
    def __init__(self, conditions: Conditions, setting: Setting, members: Array, coefficients: Array) -> None:
        """`members` are the arm's joints. Of `coefficients` only the ends count."""
        options, self.members, self._setting = conditions.options, members, setting
        self._model = _moved_by(conditions.model, members)
        self._tasks = selected(conditions.tasks, np.flatnonzero(conditions.tasks.levers[:, members].any(axis=1)))
        self._loads = new_loads(conditions.model.bodies.joints, conditions.efforts, coefficients[:2])
        self._work = new_node_work(self._model, self._tasks, coefficients.shape[1])
        self._without_smoothness = setting._replace(weights=np.zeros_like(setting.weights))
        self._smoothness = np.kron(np.diag(setting.weights[members]), setting.smoothness)
        self._costs = Costs(
            min_clearance=options.min_clearance,
            order=options.cost_order,
            arc_length_exponent=options.arc_length_exponent,
            summed=options.residuals == "summed",
            task_weight=0.0,
            task_terms=False,
            tight_pairs=tight_pairs(self._model, coefficients, options.margin, options.min_clearance),
        )

    def evaluate(self, nodes: Array, coefficients: Array) -> Evaluation:
        count, own = len(nodes), coefficients[2:, self.members].T.ravel()
        measures = Measures(
            terms=new_terms(count, coefficients.shape[1]),
            gaps=np.empty(count),
            slacks=np.empty(count),
            task_rows=np.empty((count, *self._work.jacobian.shape)),
        )
        tables = self._setting.tables
        cost = _measure_nodes(
            self._model, self._tasks, self._loads, nodes, self._costs, tables, coefficients, measures, self._work
        )
        return Evaluation(
            measures=measures,
            cost=cost + own @ self._smoothness @ own / 2 + self.limit_cost(coefficients),
            task_error=(measures.task_rows[:, :, -1] ** 2).sum() / (2 * count),
            gap=measures.gaps.min(),
            slack=measures.slacks.min(),
        )

    def excess(self, coefficients: Array) -> Array:
        """(members, grid) in rad or m: how far the path is beyond the joint envelope."""
        values = (self._setting.tables[0] @ coefficients[:, self.members]).T
        lower, upper = self._setting.envelope[:, self.members]
        return np.maximum(np.maximum(values - upper, lower - values), 0.0)

    def limit_cost(self, coefficients: Array) -> float:
        """So that a step which brings a path back into the envelope counts as a gain."""
        return float(LIMIT_WEIGHT * (self.excess(coefficients) ** 2).sum() / 2)

    def obstacle_model(self, nodes: Array, coefficients: Array, measures: Measures) -> Quadratic:
        upper, gradient = quadratic_model(self._without_smoothness, nodes, measures.terms, coefficients, self.members)
        return Quadratic(np.triu(upper) + np.triu(upper, 1).T, gradient)

    def with_smoothness(self, model: Quadratic, coefficients: Array) -> Quadratic:
        own = coefficients[2:, self.members].T.ravel()
        return Quadratic(model.hessian + self._smoothness, model.gradient + self._smoothness @ own)

    def task_rows(self, nodes: Array, measures: Measures) -> TaskRows:
        node, row = np.nonzero(measures.task_rows[:, :, self.members].any(axis=2))
        active = measures.task_rows[node, row] / np.sqrt(len(nodes))
        rows = active[:, self.members, None] * self._setting.tables[0, nodes["point"][node], None, 2:]
        return TaskRows(rows.reshape(len(active), len(self._smoothness)), active[:, -1])


def _moved_by(model: Model, members: Array) -> Model:
    """The model in which only those pairs are measured whose distance these joints change."""
    bundles = model.bodies.bundles.copy()
    bundles["margin_share"] *= model.bodies.levers[:, members].any(axis=1)
    return model._replace(bodies=model.bodies._replace(bundles=bundles))


@kernel
def _measure_nodes(
    model: Model,
    tasks: Tasks,
    loads: Loads,
    nodes: Nodes,
    costs: Costs,
    tables: Floats3,
    coefficients: Floats2,
    measures: Measures,
    work: NodeWork,
) -> float:
    """Fill `measures`, and return the cost of obstacles and loads."""
    total = 0.0
    for k in range(len(nodes)):
        node, terms = nodes[k : k + 1], Terms(measures.terms.hessians[k : k + 1], measures.terms.gradients[k : k + 1])
        for i in range(len(work.jacobian)):
            clear(work.jacobian[i])
        cost, gap, slack = evaluate_nodes(model, tasks, node, costs, tables, coefficients, terms, work)
        load_cost, room = add_load_terms(model.bodies.joints, loads, node, tables, coefficients, terms)
        for i in range(len(work.jacobian)):
            copy_into(measures.task_rows[k, i], work.jacobian[i])
        measures.gaps[k], measures.slacks[k] = min(gap, room), slack
        total += cost + load_cost
    return total
