"""The step as the paper takes it: task rows through a QR null space, and joint limits by a warm-started QP."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from scipy.linalg import qr, solve_triangular

from facto_planner.optimiser.newton import Setting
from facto_planner.optimiser.paper_objective import ArmObjective, Quadratic, TaskRows
from facto_planner.support.values import Array

RANK_TOLERANCE = 0.5  # of the largest pivot: rows that are nearly implied by others would use up the null space
LONGEST_STEP = 0.35  # rad or m for any joint: a longer one jumps across obstacles
LIMIT_TOLERANCE = 1e-4  # rad or m beyond the envelope, that need no limit node
MOST_SOLVES = 3  # of the QP in one step, each with more limit nodes
# A fixed interval keeps OSQP from adapting by the clock, so results repeat.
QP_SETTINGS = {"verbose": False, "eps_abs": 2e-5, "eps_rel": 2e-5, "adaptive_rho_interval": 25, "max_iter": 500}


class PaperStep:
    """One arm's. It remembers the limit nodes, and the QP's multipliers, from step to step."""

    def __init__(self, setting: Setting, objective: ArmObjective, uses_null_space: bool) -> None:
        self._setting, self._objective, self._uses_null_space = setting, objective, uses_null_space
        self._multipliers: dict[tuple[int, int], float] = {}  # by (index into the arm's joints, grid point)
        self._solver: Any = None  # made once, because OSQP searches for its back ends each time

    def __call__(self, coefficients: Array, model: Quadratic, tasks: TaskRows, damping: float) -> tuple[Array, float]:
        """The coefficients after the step, and the gain that the model predicts. `tasks` carry their weight."""
        hessian = model.hessian + tasks.rows.T @ tasks.rows
        gradient = model.gradient + tasks.rows.T @ tasks.residuals
        directions = step_directions(tasks) if self._uses_null_space else np.eye(len(gradient))
        reduced = directions.T @ hessian @ directions + damping * np.eye(directions.shape[1])
        # Along these axes the damped model's Hessian is the identity, which OSQP needs to converge in few iterations.
        axes = solve_triangular(np.linalg.cholesky(reduced), directions.T, lower=True, check_finite=False).T
        step = self._within_limits(coefficients, newton_step=-axes @ (gradient @ axes), axes=axes)

        reach = np.abs(self._setting.tables[0, :, 2:] @ self._by_function(step)).max()
        step *= LONGEST_STEP / max(reach, LONGEST_STEP)
        trial = self._after(coefficients, step)
        limit_gain = self._objective.limit_cost(coefficients) - self._objective.limit_cost(trial)
        return trial, float(limit_gain - gradient @ step - step @ hessian @ step / 2)

    def _by_function(self, step: Array) -> Array:
        return step.reshape(len(self._objective.members), -1).T

    def _after(self, coefficients: Array, step: Array) -> Array:
        trial = coefficients.copy()
        trial[2:, self._objective.members] += self._by_function(step)
        return trial

    def _within_limits(self, coefficients: Array, newton_step: Array, axes: Array) -> Array:
        """Newton's step serves unless it leaves the envelope. A limit node is added only where a step does."""
        step, unlimited = newton_step, self._after(coefficients, newton_step)
        for solves in range(MOST_SOLVES):
            peaks = _peaks(self._objective.excess(self._after(coefficients, step)))
            if not peaks or (solves and all(peak in self._multipliers for peak in peaks)):
                break
            self._multipliers = dict.fromkeys(peaks, 0.0) | self._multipliers
            step = newton_step + self._least_correction(unlimited, axes)
        return step

    def _least_correction(self, coefficients: Array, axes: Array) -> Array:
        """The change along `axes` that costs least and keeps the envelope at the limit nodes; zero if there is none."""
        indices, points = np.array(list(self._multipliers)).T
        joints, tables = self._objective.members[indices], self._setting.tables[0, points]
        by_joint = axes.reshape(len(self._objective.members), -1, axes.shape[1])
        rows = np.einsum("kn,kna->ka", tables[:, 2:], by_joint[indices])
        lower, upper = self._setting.envelope[:, joints, points] - (tables * coefficients.T[joints]).sum(axis=1)
        scale = np.abs(rows).max() + 1e-12  # so that the QP's tolerances are in rad or m
        return axes @ self._shortest(rows / scale, lower, upper) / scale

    def _shortest(self, rows: Array, lower: Array, upper: Array) -> Array:
        import osqp
        from scipy import sparse

        size = rows.shape[1]
        solver = self._solver = self._solver or osqp.OSQP()
        solver.setup(
            sparse.identity(size, format="csc"), np.zeros(size), sparse.csc_matrix(rows), lower, upper, **QP_SETTINGS
        )
        solver.warm_start(x=np.zeros(size), y=np.array(list(self._multipliers.values())))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PendingDeprecationWarning)
            solution = solver.solve()
        if "infeasible" in solution.info.status:
            return np.zeros(size)
        self._multipliers = dict(zip(self._multipliers, solution.y.tolist(), strict=True))
        return np.array(solution.x)


def _peaks(excess: Array) -> list[tuple[int, int]]:
    """The (row, grid point) of each peak."""
    inner = excess[:, 1:-1]
    is_peak = (inner > LIMIT_TOLERANCE) & (inner >= np.maximum(excess[:, :-2], excess[:, 2:]))
    return [(row, point + 1) for row, point in np.argwhere(is_peak).tolist()]


def step_directions(tasks: TaskRows) -> Array:
    """Orthonormal columns: the rows' null space, and the direction of the shortest step to feasibility.

    The QP chooses how much of that step to take. The whole of it may leave no way to keep the joint limits.
    """
    feasible, null_space = split_by_equalities(tasks.rows, -tasks.residuals)
    length = np.linalg.norm(feasible)
    return np.c_[null_space, feasible / length] if length else null_space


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
