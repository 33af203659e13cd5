import math

import numpy as np

from facto_planner.kernels.numerics import LARGE_ANGLE, sine_and_cosine


def test_the_series_are_off_by_no_more_than_the_angles_own_rounding():
    quarter_turns = np.arange(-9, 10) * math.pi / 2
    spread = np.random.default_rng(0).uniform(-1, 1, (3, 500)) * [[1e-3], [10], [3 * LARGE_ANGLE]]
    for angle in [*quarter_turns, *np.nextafter(quarter_turns, 0), *spread.ravel()]:
        error = np.subtract(sine_and_cosine.py_func(angle), (math.sin(angle), math.cos(angle)))
        assert np.abs(error).max() <= 4 * math.ulp(max(abs(angle), 1.0))
