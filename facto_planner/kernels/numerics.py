"""Small dense linear algebra and random numbers. They use one thread, so results repeat exactly."""

from __future__ import annotations

import math

import numpy as np

from facto_planner.kernels.jit import Floats, Floats2, Ints, inlined, inner, shared
from facto_planner.kernels.registers import load, part, vec


@inlined
def copy_into(target: Floats, source: Floats) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@inlined
def clear(values: Floats) -> None:
    for i in range(len(values)):
        values[i] = 0.0


@inlined
def clamp(value: float, lower: float, upper: float) -> float:
    return min(max(value, lower), upper)


@inlined
def leading_dot(a: Floats, b: Floats, count: int) -> float:
    """The dot product of the first `count` elements."""
    even, odd, i = vec(0.0, 0.0, 0.0), vec(0.0, 0.0, 0.0), 0
    while i + 8 <= count:
        even += load(a, i) * load(b, i)
        odd += load(a, i + 4) * load(b, i + 4)
        i += 8
    if i + 4 <= count:
        even += load(a, i) * load(b, i)
        i += 4
    even += odd
    total = (part(even, 0) + part(even, 1)) + (part(even, 2) + part(even, 3))
    if i + 2 <= count:
        total += a[i] * b[i] + a[i + 1] * b[i + 1]
        i += 2
    return total + a[i] * b[i] if i < count else total


@inner
def add_residual(hessian: Floats2, gradient: Floats, row: Floats, residual: float, weight: float) -> None:
    """Add the Gauss-Newton terms of weight * residual² / 2. Only the Hessian's lower triangle is kept."""
    for i in range(len(hessian)):
        scaled = weight * row[i]
        if scaled != 0:
            gradient[i] += scaled * residual
            for j in range(i + 1):
                hessian[i, j] += scaled * row[j]


@shared
def solve_positive(matrix: Floats2, vector: Floats, size: int) -> None:
    """Overwrite `vector` with the solution, by Cholesky. Reads and destroys the leading block's lower triangle."""
    for column in range(size):
        row = matrix[column]
        scale = 1 / math.sqrt(max(row[column] - leading_dot(row, row, column), 1e-14 * row[column] + 1e-100))
        row[column] = scale
        vector[column] = (vector[column] - leading_dot(row, vector, column)) * scale
        for below in range(column + 1, size):
            matrix[below, column] = (matrix[below, column] - leading_dot(matrix[below], row, column)) * scale
    for column in range(size - 1, -1, -1):
        value = vector[column] * matrix[column, column]
        vector[column] = value
        for above in range(column):
            vector[above] -= matrix[column, above] * value


@inner
def uniform(state: Ints) -> float:
    """A number in [0, 1), by SplitMix64."""
    mixed = np.uint64(state[0]) + np.uint64(0x9E3779B97F4A7C15)
    state[0] = mixed
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(11)) / 2.0**53
