"""One seed's optimisation, and what the certificate's faults change in it."""

from __future__ import annotations

import math

import numpy as np

from facto_planner.optimiser.descent import CLEAR_SLACK, PROMISING, STUCK, Descent, descend, new_state
from facto_planner.optimiser.loads import new_loads
from facto_planner.optimiser.objective import Costs, new_terms
from facto_planner.optimiser.setting import Conditions, first_nodes, make_setting, with_nodes
from facto_planner.optimiser.tight_ends import SPHERE_DOUBT, spheres_mislead, tight_pairs
from facto_planner.support.values import Array
from facto_planner.trajectory.basis import Basis
from facto_planner.trajectory.sections import Section

FIRST_DAMPING = 1.5e-3
SUMMED_FIRST_DAMPING = 5e-5  # one residual for each node makes a smaller Hessian, unless tasks add theirs
HOPELESS_DEPTH = 0.06  # m, as a root mean square over the nodes. Four in five such seeds never come clear
MOST_REFINEMENTS = 6  # times that the certificate may add nodes
FIRST_TASK_WEIGHT, MOST_TASK_WEIGHT = 0.5, 1e4
TASK_RAISE_WHEN_STUCK, TASK_RAISE_WHEN_REJECTED = 8, 3  # factors on that weight
MOST_STEPS_AT_ONCE = 6  # between two checkpoints
WORK_AT_ONCE = 2e7  # the same, as steps times unknowns cubed


class Optimiser:
    """`improve` runs until the path is worth certifying; `add_nodes` takes the certificate's faults."""

    def __init__(
        self,
        conditions: Conditions,
        basis: Basis,
        coefficients: Array,
        patience: int,
        stiffness: float = 1.0,
        polish: float = 1.0,
        is_hasty: bool = False,
    ) -> None:
        """`coefficients` are improved in place. `patience` is how many steps in a row may gain little.

        `stiffness` scales the smoothness weight, and `polish` the steps that a clear path is given. If it `is_hasty`,
        a seed that lies deep in obstacles gets no step at all.
        """
        options, joints = conditions.options, coefficients.shape[1]
        self._conditions, self._basis, self._coefficients = conditions, basis, coefficients
        self._setting = make_setting(conditions, basis, coefficients, stiffness)
        self._largest_block = max(map(self._setting.blocks.tolist().count, range(joints)))
        self._costs = Costs(
            min_clearance=options.min_clearance,
            order=options.cost_order,
            arc_length_exponent=options.arc_length_exponent,
            summed=options.residuals == "summed",
            task_weight=FIRST_TASK_WEIGHT,
            task_terms=True,
            tight_pairs=tight_pairs(conditions.model, coefficients, options.margin, options.min_clearance),
        )
        self._loads = new_loads(conditions.model.bodies.joints, conditions.efforts, coefficients[:2])
        has_tasks = len(conditions.tasks.records) > 0
        self._first_damping = SUMMED_FIRST_DAMPING if self._costs.summed and not has_tasks else FIRST_DAMPING
        polish_steps = math.ceil(polish * options.polish_iterations)
        hopeless_cost = (options.margin + HOPELESS_DEPTH) ** 2 / 2 if is_hasty and not has_tasks else math.inf
        self._states = new_state(self._first_damping, options.max_iterations, polish_steps, patience, hopeless_cost)
        self._state = self._states[0]
        self._seed: Array | None = coefficients.copy()  # until it has been tried again on the true geometry
        self._earlier_steps = self._refinements = 0
        self.descent = self._new_descent(first_nodes(basis, options))

        affordable = int(WORK_AT_ONCE / (self._largest_block * basis.size + 1) ** 3)
        self._steps_at_once = max(1, min(MOST_STEPS_AT_ONCE, affordable))

    @property
    def iterations(self) -> int:
        return self._earlier_steps + self._conditions.options.max_iterations - int(self._state["steps_left"])

    def path(self) -> Section:
        """As it now is."""
        return self._basis.path(self._coefficients)

    def improve(self) -> bool:
        """False if this seed is not worth more steps."""
        while self._refinements <= MOST_REFINEMENTS:
            self._conditions.checkpoint()
            outcome = descend(self.descent, self._steps_at_once)
            if outcome == PROMISING:
                return True
            if outcome == STUCK and not (self._start_again_exactly() or self._weigh_tasks_more(TASK_RAISE_WHEN_STUCK)):
                break
        return False

    def add_nodes(self, collisions: Array, violations: Array) -> None:
        """At these values of s, where the certificate found the path to collide or to break a path constraint."""
        nodes = with_nodes(self.descent.nodes, self._basis, self._conditions.options, collisions, violations)
        self.descent = self._new_descent(nodes, task_factor=TASK_RAISE_WHEN_REJECTED if len(violations) else 1)
        self._refinements += 1
        self._state["polish_left"] = 1
        self._state["must_step"] = True

    def worst_configurations(self, count: int) -> Array:
        """(count, joints) at the nodes whose costs have the steepest gradients, the steepest first."""
        steepest = np.argsort(-np.abs(self.descent.terms.gradients).sum(axis=1))[:count]
        return self._basis.tables[0, self.descent.nodes["point"][steepest]] @ self._coefficients

    def _start_again_exactly(self) -> bool:
        """If only coarse spheres stood in the seed's way, go back to it, and measure the true geometry everywhere."""
        seed, nodes, options = self._seed, self.descent.nodes.copy(), self._conditions.options
        if seed is None or self._state["gap"] > -SPHERE_DOUBT:
            return False
        self._seed = None
        at_nodes = self._basis.tables[0, nodes["point"]] @ seed
        if not spheres_mislead(self._conditions.model, at_nodes, options.min_clearance):
            return False
        self._coefficients[:] = seed
        self._earlier_steps = self.iterations
        self._state["steps_left"] = options.max_iterations
        self._state["damping"] = self._first_damping
        self._state["must_step"] = False
        self._steps_at_once = min(self._steps_at_once, 1)
        nodes["exact"] = True
        self.descent = self._new_descent(nodes)
        return True

    def _weigh_tasks_more(self, factor: float) -> bool:
        """Obstacles and tasks are both soft, so a task may simply have lost to them by a little."""
        only_tasks_fail = self._state["slack"] <= CLEAR_SLACK and self._state["gap"] > -SPHERE_DOUBT
        if not only_tasks_fail or not self._state["steps_left"] or self._costs.task_weight > MOST_TASK_WEIGHT:
            return False
        self.descent = self._new_descent(self.descent.nodes, task_factor=factor)
        return True

    def _new_descent(self, nodes: Array, task_factor: float = 1.0) -> Descent:
        """The objective changes, so its value and the moving averages start afresh."""
        conditions, joints = self._conditions, self._coefficients.shape[1]
        if task_factor != 1:
            self._costs = self._costs._replace(task_weight=self._costs.task_weight * task_factor)
        self._state["must_evaluate"] = True
        terms = new_terms(len(nodes), joints)
        is_averaged = min(conditions.options.hessian_rate, conditions.options.gradient_rate) < 1
        return Descent(
            model=conditions.model,
            tasks=conditions.tasks,
            setting=self._setting,
            nodes=nodes,
            costs=self._costs,
            loads=self._loads,
            hessian_rate=conditions.options.hessian_rate,
            gradient_rate=conditions.options.gradient_rate,
            coefficients=self._coefficients,
            terms=terms,
            averaged_terms=new_terms(len(nodes), joints) if is_averaged else terms,
            largest_block=self._largest_block,
            states=self._states,
        )
