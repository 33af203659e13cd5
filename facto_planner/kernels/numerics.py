"""Small dense linear algebra and random numbers. They use one thread, so results repeat exactly."""

from __future__ import annotations

import math

import numpy as np

from facto_planner.kernels.jit import Column, Floats, Floats2, Ints, inlined, inner, kernel, shared
from facto_planner.kernels.registers import load, part, store, store_pose, vec

LARGE_ANGLE = 1e3  # rad
# Vec of a sine's term and a cosine's, for two powers of the squared angle in turn; the highest powers come first.
# Within a quarter turn, the terms left out are below rounding.
_SERIES = np.array(
    [(-1) ** n / math.factorial(2 * n + odd) for m in range(10, -1, -2) for n in (m, m + 1) for odd in (1, 0)]
)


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
def sine_and_cosine(angle: float) -> tuple[float, float]:
    """By their series, in a third of the C library's time. They are off by no more than the angle's own rounding."""
    if not abs(angle) < LARGE_ANGLE:
        return math.sin(angle), math.cos(angle)
    half_turns = math.floor(angle * (1 / math.pi) + 0.5)
    rest, sign = angle - half_turns * math.pi, 1 - 2 * (half_turns & 1)
    squared, sums = rest * rest, load(_SERIES, 0)
    for i in range(4, len(_SERIES), 4):
        sums = sums * (squared * squared) + load(_SERIES, i)
    sine, cosine = part(sums, 0) + part(sums, 2) * squared, part(sums, 1) + part(sums, 3) * squared
    return sign * sine * rest, sign * cosine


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


@inlined
def add_scaled(target: Floats, source: Floats, scale: float) -> None:
    if scale != 0:
        for i in range(0, len(target) - 3, 4):
            store(target, i, load(target, i) + load(source, i) * scale)
        for i in range(len(target) & ~3, len(target)):
            target[i] += source[i] * scale


@inlined
def combine_rows(target: Floats, rows: Floats2, weights: Column) -> None:
    """target = weights @ rows, with the sums kept in registers."""
    width, i = len(target), 0
    while i + 16 <= width:
        a = b = c = d = vec(0.0, 0.0, 0.0)
        for k in range(len(rows)):
            row, weight = rows[k], weights[k]
            a, b = a + load(row, i) * weight, b + load(row, i + 4) * weight
            c, d = c + load(row, i + 8) * weight, d + load(row, i + 12) * weight
        store_pose(target[i:], 0, (a, b, c, d))
        i += 16
    while i < width and width >= 4:
        i, a = min(i, width - 4), vec(0.0, 0.0, 0.0)  # the last four may overlap those before
        for k in range(len(rows)):
            a += load(rows[k], i) * weights[k]
        store(target, i, a)
        i += 4
    for j in range(i, width):
        target[j] = 0.0
        for k in range(len(rows)):
            target[j] += rows[k, j] * weights[k]


@inner
def add_residual(hessian: Floats2, gradient: Floats, row: Floats, residual: float, weight: float) -> None:
    """Add the Gauss-Newton terms of weight * residual² / 2."""
    for i in range(len(hessian)):
        gradient[i] += weight * row[i] * residual
        add_scaled(hessian[i], row, weight * row[i])


@kernel
def new_factor(size: int) -> Floats2:
    """Work space for `solve_positive`: room for the right-hand side, and to run past the end of a row."""
    return np.empty((size, (size + 20) & ~3))


@inlined
def _eliminate(factor: Floats2, i: int, begin: int) -> None:
    """Subtract all earlier rows from sixteen columns of row i."""
    row = factor[i]
    a, b, c, d = load(row, begin), load(row, begin + 4), load(row, begin + 8), load(row, begin + 12)
    for k in range(i):
        earlier, scale = factor[k], factor[k, i]
        a, b = a - load(earlier, begin) * scale, b - load(earlier, begin + 4) * scale
        c, d = c - load(earlier, begin + 8) * scale, d - load(earlier, begin + 12) * scale
    store_pose(row[begin:], 0, (a, b, c, d))


@shared
def solve_positive(matrix: Floats2, damping: float, vector: Floats, factor: Floats2) -> None:
    """Overwrite `vector` with the solution of (matrix + damping I) x = vector, by Cholesky on the upper triangle."""
    size = len(vector)
    for i in range(size):
        row, diagonal = factor[i, : size + 1], matrix[i, i] + damping
        copy_into(row[i:size], matrix[i, i:])
        row[i], row[size] = diagonal, vector[i]
        for begin in range(i & ~3, size + 1, 16):
            _eliminate(factor, i, begin)
        scale = 1 / math.sqrt(max(row[i], 1e-14 * diagonal + 1e-100))
        for begin in range(i & ~3, size + 1, 4):
            store(row, begin, load(row, begin) * scale)
        row[i] = scale
    for i in range(size - 1, -1, -1):
        vector[i] = (factor[i, size] - leading_dot(factor[i, i + 1 :], vector[i + 1 :], size - i - 1)) * factor[i, i]


@inner
def uniform(state: Ints) -> float:
    """A number in [0, 1), by SplitMix64."""
    mixed = np.uint64(state[0]) + np.uint64(0x9E3779B97F4A7C15)
    state[0] = mixed
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(11)) / 2.0**53
