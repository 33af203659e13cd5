"""The paper's loop over the arms, in rounds after which what still fails weighs more."""

from __future__ import annotations

import numpy as np

from facto_planner.optimiser.objective import NODE
from facto_planner.optimiser.paper_arm import Arm
from facto_planner.optimiser.setting import Conditions, make_setting, with_nodes
from facto_planner.optimiser.tight_ends import spheres_mislead
from facto_planner.options import Options
from facto_planner.support.values import Array
from facto_planner.trajectory.basis import Basis
from facto_planner.trajectory.sections import Section

ROUND = 12  # steps
COLLISION_RAISE, MOST_NODE_WEIGHT = 10.0, 25.0  # factor on the weight of a node that collides after a round; its cap
MOST_REFINEMENTS = 20  # times that the certificate may add nodes
NOWHERE = np.empty(0)


def takes_paper_steps(conditions: Conditions) -> bool:
    options = conditions.options
    return options.limit_step == "osqp" or (options.task_step == "null_space" and len(conditions.tasks.records) > 0)


class PaperOptimiser:
    """In place of an Optimiser, with the same methods."""

    def __init__(
        self, conditions: Conditions, basis: Basis, coefficients: Array, patience: int, stiffness: float = 1.0
    ) -> None:
        self._conditions, self._basis, self._coefficients, self._patience = conditions, basis, coefficients, patience
        setting, options = make_setting(conditions, basis, coefficients, stiffness), conditions.options
        self._nodes = _even_nodes(basis, options)
        self._nodes["exact"] = spheres_mislead(conditions.model, self._at(self._nodes), options.min_clearance)
        blocks = [np.flatnonzero(setting.blocks == block) for block in np.unique(setting.blocks) if block >= 0]
        self._arms = [Arm(conditions, setting, members, self._nodes, coefficients) for members in blocks]
        self.iterations = self._refinements = 0
        self._must_step = False  # the certificate has rejected this very path

    def path(self) -> Section:
        return self._basis.path(self._coefficients)

    def improve(self) -> bool:
        """False if this seed is not worth more steps."""
        while self.iterations < self._conditions.options.max_iterations and self._refinements <= MOST_REFINEMENTS:
            self._conditions.checkpoint()
            arms = [arm for arm in self._arms if self._must_step or not arm.is_done]
            if not arms or any(arm.stalled >= self._patience and not self._may_recover(arm) for arm in arms):
                break
            for arm in arms:
                if arm.round_steps >= ROUND or arm.stalled >= self._patience:
                    self._end_round(arm)
            self._step(arms)
        return not self._must_step and all(arm.is_plausible for arm in self._arms)

    def add_nodes(self, collisions: Array, violations: Array) -> None:
        """At these values of s. A node that was there and missed a collision measures the true geometry from now on."""
        last = len(self._basis.grid) - 1
        was_missed = np.isin(np.clip(np.rint(collisions * last), 1, last - 1), self._nodes["point"])
        plain = np.r_[collisions[~was_missed], violations]
        self._nodes = with_nodes(self._nodes, self._basis, self._conditions.options, collisions[was_missed], plain)
        self._refinements, self._must_step = self._refinements + 1, True
        self._evaluate(self._arms)
        for arm in self._arms:
            arm.begin_round()
            arm.polish_left = 1
            if len(violations) and arm.breaks_task:
                arm.reweigh_tasks()

    def worst_configurations(self, count: int) -> Array:
        """(count, joints) at the nodes that are deepest in collision or, if none is, that break a task most."""
        collides, worst = any(arm.collides for arm in self._arms), np.full(len(self._nodes), np.inf)
        for measures in (arm.now.measures for arm in self._arms):
            worst = np.minimum(worst, measures.gaps if collides or not measures.task_rows.size else measures.slacks)
        return self._at(self._nodes[np.argsort(worst)[:count]])

    def _at(self, nodes: Array) -> Array:
        return self._basis.tables[0, nodes["point"]] @ self._coefficients

    def _evaluate(self, arms: list[Arm]) -> None:
        for arm in arms:
            arm.now = arm.objective.evaluate(self._nodes, self._coefficients)

    def _step(self, arms: list[Arm]) -> None:
        """Each arm steps as if the others stood still, and keeps its step if its own objective has gained."""
        self.iterations += 1
        trial = self._coefficients.copy()
        for arm in arms:
            trial[:, arm.objective.members] = arm.propose(self._nodes, self._coefficients)[:, arm.objective.members]
        moved = [arm for arm in arms if arm.judge(self._nodes, trial)]
        for arm in moved:
            self._coefficients[:, arm.objective.members] = trial[:, arm.objective.members]
        if moved:
            self._must_step = False
            self._evaluate([arm for arm in self._arms if arm not in moved or len(moved) < len(arms)])

    @staticmethod
    def _may_recover(arm: Arm) -> bool:
        """A task may have lost to the obstacles by a little."""
        return arm.breaks_task and not arm.collides

    def _end_round(self, arm: Arm) -> None:
        if arm.breaks_task:
            arm.reweigh_tasks()
        if arm.collides:
            weights, colliding = self._nodes["weight"], arm.now.measures.gaps < 0
            weights[colliding] = np.minimum(weights[colliding] * COLLISION_RAISE, MOST_NODE_WEIGHT)
            self._evaluate(self._arms)
        arm.begin_round()


def _even_nodes(basis: Basis, options: Options) -> Array:
    """More coefficients get more nodes."""
    count = max(options.nodes * basis.size // options.coefficients, 4)
    nodes = with_nodes(np.zeros(0, NODE), basis, options, NOWHERE, np.arange(1, count + 1) / (count + 1))
    nodes["weight"] = 1 / len(nodes)
    return nodes
