import math

import numba
import numpy as np
import pytest

from facto_planner.kernels.numerics import LARGE_ANGLE, combine_rows, sine_and_cosine


@numba.njit
def sines_and_cosines(angles):
    values = np.empty((len(angles), 2))
    for i in range(len(angles)):
        values[i, 0], values[i, 1] = sine_and_cosine(angles[i])
    return values


@numba.njit
def combined(rows, weights):
    """By the first column of weights, with one number on each side that must stay."""
    padded = np.full(rows.shape[1] + 2, -7.0)
    combine_rows(padded[1:-1], rows, weights[:, 0])
    return padded


@pytest.mark.parametrize("count", [0, 1, 9])
def test_rows_of_any_width_are_combined_in_place(count):
    random = np.random.default_rng(0)
    for width in range(40):
        rows, weights = random.normal(size=(count, width)), random.normal(size=(count, 2))
        assert combined(rows, weights) == pytest.approx([-7, *weights[:, 0] @ rows, -7])


def test_the_series_are_off_by_no_more_than_the_angles_own_rounding():
    quarter_turns = np.arange(-9, 10) * math.pi / 2
    spread = np.random.default_rng(0).uniform(-1, 1, (3, 500)) * [[1e-3], [10], [3 * LARGE_ANGLE]]
    angles = np.r_[quarter_turns, np.nextafter(quarter_turns, 0), spread.ravel()]
    for angle, values in zip(angles, sines_and_cosines(angles), strict=True):
        error = values - (math.sin(angle), math.cos(angle))
        assert np.abs(error).max() <= 4 * math.ulp(max(abs(angle), 1.0))
