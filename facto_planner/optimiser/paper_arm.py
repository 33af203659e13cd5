"""The paper's Update for one arm, which has a moving average, a damping and a trust ratio of its own."""

from __future__ import annotations

import numpy as np

from facto_planner.optimiser.descent import CLEAR_SLACK, SMALL_GAIN
from facto_planner.optimiser.newton import Setting
from facto_planner.optimiser.paper_objective import ArmObjective, Evaluation, Quadratic, TaskRows
from facto_planner.optimiser.paper_step import PaperStep
from facto_planner.optimiser.setting import Conditions
from facto_planner.optimiser.tight_ends import SPHERE_DOUBT
from facto_planner.support.values import Array

FIRST_DAMPING, LEAST_DAMPING, MOST_DAMPING = 1e-3, 1e-6, 1e6
LEAST_RATIO = 0.01  # of the actual gain to the predicted one, at which a step is accepted
RAISE, LOWER = 3.0, 2.0  # factors on the damping after a rejected step, and after an accepted one
FIRST_TASK_WEIGHT, MOST_TASK_WEIGHT, TASK_RAISE = 0.2, 1e4, 3.0
HEAVY_TASK_WEIGHT, LIGHT_TASK_WEIGHT = 3.0, 2e-3
FAR_SLACK = -2.0  # insets: a task that is broken by more has not merely lost to the obstacles


class Arm:
    """Attributes:
    now: The path's evaluation, with the other arms where they are.
    stalled: Steps in a row that gained little.
    round_steps: Steps since `begin_round`.
    """

    def __init__(
        self, conditions: Conditions, setting: Setting, members: Array, nodes: Array, coefficients: Array
    ) -> None:
        self._options = options = conditions.options
        self.objective = ArmObjective(conditions, setting, members, coefficients)
        self._step = PaperStep(setting, self.objective, uses_null_space=options.task_step == "null_space")
        self.now = self.objective.evaluate(nodes, coefficients)
        self.polish_left, self.stalled, self.round_steps = options.polish_iterations, 0, 0
        self._damping, self._task_weight, self._predicted = FIRST_DAMPING, FIRST_TASK_WEIGHT, 0.0
        self._average = Quadratic(hessian=np.zeros(()), gradient=np.zeros(()))
        self._has_converged = False

    @property
    def collides(self) -> bool:
        return self.now.gap <= -SPHERE_DOUBT

    @property
    def breaks_task(self) -> bool:
        return self.now.slack <= CLEAR_SLACK

    @property
    def is_plausible(self) -> bool:
        return not self.collides and not self.breaks_task

    @property
    def is_done(self) -> bool:
        is_polished = self.now.gap > 0 and (self.polish_left <= 0 or self._merit(self.now) < 1e-12)
        return self.is_plausible and (is_polished or self._has_converged)

    def begin_round(self) -> None:
        """The objective has changed, so the moving average and the damping start afresh."""
        self._damping, self._has_converged = FIRST_DAMPING, False
        self.stalled = self.round_steps = 0

    def reweigh_tasks(self) -> None:
        """More each time. But heavy tasks that are still far off have tied the path in a knot, which light ones let
        smoothness pull straight."""
        self._task_weight = min(self._task_weight * TASK_RAISE, MOST_TASK_WEIGHT)
        if self._task_weight > HEAVY_TASK_WEIGHT and self.now.slack < FAR_SLACK:
            self._task_weight = LIGHT_TASK_WEIGHT

    def propose(self, nodes: Array, coefficients: Array) -> Array:
        """The coefficients after a step of this arm alone."""
        self.round_steps += 1
        self.polish_left -= self.is_plausible and self.now.gap > 0
        latest = self.objective.obstacle_model(nodes, coefficients, self.now.measures)
        self._average = Quadratic(
            hessian=_averaged(self._average.hessian, latest.hessian, self._options.hessian_rate, self.round_steps),
            gradient=_averaged(self._average.gradient, latest.gradient, self._options.gradient_rate, self.round_steps),
        )
        model = self.objective.with_smoothness(self._average, coefficients)
        tasks = TaskRows(
            *(part * self._task_weight**0.5 for part in self.objective.task_rows(nodes, self.now.measures))
        )
        trial, self._predicted = self._step(coefficients, model, tasks, self._damping)
        return trial

    def judge(self, nodes: Array, trial: Array) -> bool:
        """Whether the proposed step is accepted, by its trust ratio."""
        after, merit = self.objective.evaluate(nodes, trial), self._merit(self.now)
        gain = merit - self._merit(after)
        is_accepted = bool(gain > LEAST_RATIO * abs(self._predicted))
        self.stalled = 0 if gain > SMALL_GAIN * merit else self.stalled + 1
        self._has_converged = is_accepted and self.stalled > 0
        if is_accepted:
            self.now, self._damping = after, max(self._damping / LOWER, LEAST_DAMPING)
        else:
            self._damping = min(self._damping * RAISE, MOST_DAMPING)
        return is_accepted

    def _merit(self, evaluation: Evaluation) -> float:
        return evaluation.cost + self._task_weight * evaluation.task_error


def _averaged(average: Array, latest: Array, rate: float, count: int) -> Array:
    """The bias-corrected moving average of `count` values, from that of all but the latest."""
    return average + (latest - average) * (rate / (1 - (1 - rate) ** count))
