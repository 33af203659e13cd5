"""The step as the paper takes it: task rows through a QR null space, and joint limits by a warm-started QP."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from scipy.linalg import qr

from facto_planner.constraints.residuals import tasks_at
from facto_planner.optimiser.descent import Descent
from facto_planner.optimiser.newton import LIMIT_WEIGHT, Setting, quadratic_model
from facto_planner.support.values import Array

HALF_STEP_DAMPING = 0.05  # at which half of the step toward feasibility is taken
RANK_TOLERANCE = 0.3  # of the largest pivot: rows that are nearly implied by others would use up the null space


class PaperStep:
    """In place of `hinge_step`. It remembers the limit nodes, and the QP's multipliers, from step to step."""

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self._multipliers: dict[tuple[int, int], float] = {}  # by (joint, grid point)
        self._solver: Any = None  # made once, because OSQP searches for its back ends each time

    def __call__(self, descent: Descent, damping: float) -> float:
        """Fill the descent's trial, and return the predicted gain."""
        blocks = self.setting.blocks
        return sum(self._step(descent, np.flatnonzero(blocks == b), damping) for b in np.unique(blocks[blocks >= 0]))

    def _step(self, descent: Descent, members: Array, damping: float) -> float:
        nodes, costs, coefficients, trial = descent.nodes, descent.costs, descent.coefficients, descent.trial
        hessian, gradient = quadratic_model(self.setting, nodes, descent.averaged_terms, coefficients, members)
        hessian = np.triu(hessian) + np.triu(hessian, 1).T
        rows, residuals, weights = self._task_rows(
            descent, nodes if len(descent.tasks.records) and not costs.task_terms else nodes[:0], members
        )
        feasible, null_space = split_by_equalities(rows, -residuals)
        damped = hessian + damping * np.eye(len(hessian))
        # Damping also shortens the step toward feasibility, or a rejected step would only be repeated.
        feasible /= 1 + damping / HALF_STEP_DAMPING
        weighted = costs.task_weight * weights * rows.T  # rows below the rank tolerance stay as a penalty
        damped += weighted @ rows
        reduced = null_space.T @ damped @ null_space
        slope = null_space.T @ (gradient + weighted @ residuals + damped @ feasible)

        free = -np.linalg.solve(reduced, slope)
        for attempt in range(4):  # the plain Newton step serves unless it leaves the envelope
            step = feasible + null_space @ free
            trial[2:, members] = coefficients[2:, members] + step.reshape(len(members), -1).T
            known = len(self._multipliers)
            is_outside = self._add_limit_nodes(trial, members)
            if not is_outside or not len(free) or (attempt and len(self._multipliers) == known):
                break
            free = self._limited_step(reduced, slope, coefficients, members, feasible, null_space, free)
        task_gain = costs.task_weight * weights @ (residuals**2 - (residuals + rows @ step) ** 2) / 2
        limit_gain = (
            LIMIT_WEIGHT
            * ((self._excess(coefficients, members) ** 2).sum() - (self._excess(trial, members) ** 2).sum())
            / 2
        )
        return float(task_gain + limit_gain - gradient @ step - step @ hessian @ step / 2)

    def _task_rows(self, descent: Descent, nodes: Array, members: Array) -> tuple[Array, Array, Array]:
        """The active rows at these nodes in coefficient space, their residuals and their nodes' weights."""
        tasks, joints, tables = descent.tasks, descent.model.bodies.joints, self.setting.tables[0, nodes["point"]]
        slacks = np.empty(len(tasks.records))
        by_node = [tasks_at(joints, tasks, q, slacks) for q in tables @ descent.coefficients]
        found = np.vstack([np.zeros((0, len(self.setting.blocks) + 1)), *by_node])
        moved = found[:, members].any(axis=1)
        found, node = found[moved], np.repeat(np.arange(len(nodes)), [len(rows) for rows in by_node])[moved]
        rows = found[:, members, None] * tables[node, None, 2:]
        return rows.reshape(len(found), len(members) * (tables.shape[1] - 2)), found[:, -1], nodes["weight"][node]

    def _excess(self, coefficients: Array, members: Array) -> Array:
        values = (self.setting.tables[0] @ coefficients[:, members]).T
        return values - np.clip(values, *self.setting.envelope[:, members])

    def _add_limit_nodes(self, trial: Array, members: Array) -> bool:
        """Add a node at each peak of the excess over the envelope. Returns whether there is any."""
        excess = np.abs(self._excess(trial, members))
        peaks = (excess[:, 1:-1] > 1e-4) & (excess[:, 1:-1] >= np.maximum(excess[:, :-2], excess[:, 2:]))
        for a, i in np.argwhere(peaks).tolist():
            self._multipliers.setdefault((int(members[a]), i + 1), 0.0)
        return bool(peaks.any())

    def _limited_step(
        self,
        hessian: Array,
        slope: Array,
        coefficients: Array,
        members: Array,
        feasible: Array,
        null_space: Array,
        guess: Array,
    ) -> Array:
        import osqp
        from scipy import sparse

        keys = [key for key in self._multipliers if key[0] in members]
        joints, points = np.array(keys).T
        tables = self.setting.tables[0, points]
        rows = ((joints[:, None] == members)[:, :, None] * tables[:, None, 2:]).reshape(len(keys), -1)
        lower, upper = (
            self.setting.envelope[:, joints, points] - (tables * coefficients.T[joints]).sum(axis=1) - rows @ feasible
        )
        scale = 1 / np.trace(hessian) * len(hessian)
        solver = self._solver = self._solver or osqp.OSQP()
        matrices = sparse.csc_matrix(np.triu(hessian * scale)), slope * scale, sparse.csc_matrix(rows @ null_space)
        # A fixed interval keeps OSQP from adapting by the clock, so results repeat.
        solver.setup(
            *matrices, lower, upper, verbose=False, eps_abs=1e-6, eps_rel=1e-6, adaptive_rho_interval=25, max_iter=500
        )
        solver.warm_start(x=guess, y=np.array([self._multipliers[key] for key in keys]))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PendingDeprecationWarning)
            solution = solver.solve()
        if "infeasible" in solution.info.status:
            return guess
        self._multipliers.update(zip(keys, solution.y.tolist(), strict=True))
        return np.array(solution.x)


def split_by_equalities(rows: Array, values: Array) -> tuple[Array, Array]:
    """The shortest x with rows x = values, and a basis of the rows' null space, by rank-revealing QR.

    Where there are more rows than their rank, x meets them in the least-squares sense.
    """
    if not len(rows):
        return np.zeros(rows.shape[1]), np.eye(rows.shape[1])
    rotation, triangle, _ = qr(rows.T, pivoting=True)
    rank = np.count_nonzero(np.abs(np.diag(triangle)) > RANK_TOLERANCE * abs(triangle[0, 0]))
    span = rotation[:, :rank]
    return span @ np.linalg.lstsq(rows @ span, values, rcond=None)[0], rotation[:, rank:]
