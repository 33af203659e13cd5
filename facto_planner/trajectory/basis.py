"""Paths as a straight boundary lift plus a few basis functions.

A path's `coefficients` are a (2 + size, joints) array: its start, its goal, then one row for each function. The
parameter s runs from 0 to 1; a separate time law starts and ends at rest, so the path itself need not.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy.linalg import qr

from facto_planner.kernels.jit import Floats2, Floats3, kernel
from facto_planner.kernels.numerics import combine_rows
from facto_planner.support.values import Array
from facto_planner.trajectory.sections import Section

CURVATURE_WEIGHT = 0.01  # of squared curvature against squared speed: bends cost time, as length does


@dataclass(frozen=True, eq=False)
class Basis:
    """Attributes:
    grid: Evenly spaced values of s. Nodes are points of this grid.
    tables: (3, grid, 2 + size). Times the coefficients, they give the path and its first two derivatives on the grid.
    columns: (2 + size, grid): the first table, transposed. The basis is orthonormal, and zero at both ends.
    products: (grid, size * size): each function times each.
    smoothness: (size, size) quadratic form on one joint's coefficients.
    """

    size: int
    grid: Array
    tables: Array
    columns: Array
    products: Array
    smoothness: Array

    def straight(self, start: Array, goal: Array) -> Array:
        coefficients = np.zeros((2 + self.size, len(start)))
        coefficients[0], coefficients[1] = start, goal
        return coefficients

    def path(self, coefficients: Array) -> Section:
        return Section(_samples(self.tables, coefficients), self.grid)

    def project(self, samples: Array) -> Array:
        """The path nearest to these (grid, joints) configurations that has their ends."""
        coefficients = self.straight(samples[0], samples[-1])
        coefficients[2:] = (
            self.columns[2:] @ (samples - self.tables[0, :, :2] @ coefficients[:2]) / (len(self.grid) - 1)
        )
        return coefficients


@kernel
def _samples(tables: Floats3, coefficients: Floats2) -> Floats3:
    samples = np.empty((len(tables), tables.shape[1], coefficients.shape[1]))
    for order in range(len(tables)):
        for i in range(tables.shape[1]):
            combine_rows(samples[order, i], coefficients, tables[order, i])
    return samples


@lru_cache(maxsize=32)
def make_basis(family: str, size: int, objective: str, ends: str = "free") -> Basis:
    """The arguments are options. With `ends="at_rest"` a path has no slope at either end, as in the paper."""
    intervals = 128 * -(-size // 16)
    s = np.linspace(0, 1, intervals + 1)
    held = 2 if ends == "at_rest" else 1  # derivatives, from the 0th, that the lift alone gives at the ends
    raw, orders = _family(family, size, held, s)
    # The lift holds both ends, so the rest must vanish there: the null space of the boundary rows.
    rotation, triangle, _ = qr(raw[:held, [0, -1]].reshape(2 * held, -1).T, pivoting=True)
    null_space = rotation[:, np.count_nonzero(np.abs(np.diag(triangle)) > 1e-9) :]
    reduced = raw[0] @ null_space
    mix = null_space @ np.linalg.inv(np.linalg.cholesky(reduced.T @ reduced / intervals)).T
    functions = raw @ mix
    functions[0, [0, -1]] = 0

    rise = [s * s * (3 - 2 * s), 6 * s * (1 - s), 6 - 12 * s] if ends == "at_rest" else [s, np.ones_like(s), 0 * s]
    lift = np.stack([np.array([[1], [0], [0]]) - rise, rise], axis=2)
    weights = np.r_[0.5, np.ones(intervals - 1), 0.5] / intervals
    speed, curvature = (table.T @ (weights[:, None] * table) for table in functions[1:])
    smoothness = mix.T @ (orders[:, None] ** 2 * mix) if objective == "paper" else speed + CURVATURE_WEIGHT * curvature
    products = (functions[0, :, :, None] * functions[0, :, None, :]).reshape(len(s), -1)
    tables = np.concatenate([lift, functions], axis=2)
    return Basis(size, s, tables, tables[0].T.copy(), products, smoothness)


def _family(family: str, size: int, held: int, s: Array) -> tuple[Array, Array]:
    """The paper's functions with two derivatives, and their orders; enough of them to leave `size` free."""
    if family == "chebyshev":
        orders = np.arange(size + 2 * held)
        series = [chebyshev.chebder(np.eye(len(orders)), k, scl=2) for k in range(3)]
        return np.array([chebyshev.chebvander(2 * s - 1, len(terms) - 1) @ terms for terms in series]), orders
    orders, phase = (np.arange(1, size + 2 * held - 1), 0) if family == "sine" else (np.arange(size + 2), 1)
    rate = orders * np.pi
    return np.array([rate**k * np.sin(np.outer(s, rate) + (phase + k) * np.pi / 2) for k in range(3)]), orders
