"""The cells of a grid that a point cloud occupies."""

from __future__ import annotations

import math

import numpy as np

from facto_planner.kernels.jit import Floats2, Ints, kernel
from facto_planner.support.values import Array

BITS = 21  # of a cell's index along one axis, so that all three fit one number
HALF_RANGE = 1 << (BITS - 1)  # cells on each side of the origin


def occupied_centres(points: Floats2, side: float) -> Array:
    """(cells, 3) in m for (n, 3) finite points, in order of x, then y, then z. The grid has a corner at the origin."""
    numbers = np.empty(len(points), np.int64)
    if not _number_cells(points, side, numbers):
        with np.errstate(over="ignore"):
            return (np.unique(np.floor(points / side), axis=0) + 0.5) * side
    numbers.sort()
    centres = np.empty_like(points)
    return centres[: _distinct_centres(numbers, side, centres)]


@kernel
def _number_cells(points: Floats2, side: float, numbers: Ints) -> bool:
    """The number of each point's cell. False if a point is too far out for one."""
    for i in range(len(points)):
        number = 0
        for axis in range(3):
            index = points[i, axis] / side
            if not -HALF_RANGE <= index < HALF_RANGE:
                return False
            number = (number << BITS) + math.floor(index) + HALF_RANGE
        numbers[i] = number
    return True


@kernel
def _distinct_centres(numbers: Ints, side: float, centres: Floats2) -> int:
    """Fill the first rows of `centres` from sorted numbers, and return how many."""
    count = 0
    for i in range(len(numbers)):
        for axis in range(3):
            index = ((numbers[i] >> (BITS * (2 - axis))) & (2 * HALF_RANGE - 1)) - HALF_RANGE
            centres[count, axis] = (index + 0.5) * side
        count += i == len(numbers) - 1 or numbers[i] != numbers[i + 1]
    return count
