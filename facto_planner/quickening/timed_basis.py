"""A basis whose functions are smooth in time, so that a joint's speed and acceleration are linear in its coefficients.

The functions are cubic B-splines in the phase, which runs evenly from 0 to 1 over the motion. Each is zero and at rest
at both ends. A path's place is s = 3 phase² - 2 phase³, so the straight lift starts and ends at rest too.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from facto_planner.support.values import Array
from facto_planner.trajectory.basis import Basis

INTERVALS = 256  # of the grid. The time law loses about one of them
SAMPLES_FOR_SPAN = 2  # between two knots, at which the limits are weighed


class TimedBasis(NamedTuple):
    basis: Basis  # by s. Its smoothness is the mean squared acceleration by the phase
    phases: Array  # (grid,) at each of its places
    by_phase: Array  # (3, samples, 2 + size): as Basis.tables, but at even phases and with derivatives by the phase
    points: Array  # (samples,): the index of the grid point nearest to each


@lru_cache(maxsize=16)
def timed_basis(size: int) -> TimedBasis:
    spans = size + 1
    s = np.linspace(0, 1, INTERVALS + 1)
    phases = 0.5 - np.sin(np.arcsin(1 - 2 * s) / 3)
    phases[0], phases[-1] = 0, 1
    resting = null_space(_b_splines(spans, np.array([0.0, 1.0]))[:2].reshape(4, -1))
    values = _b_splines(spans, phases)[0] @ resting
    mix = resting @ np.linalg.inv(np.linalg.cholesky(values.T @ values / INTERVALS)).T

    tables = _by_place(_by_phase(mix, phases), phases)
    products = (tables[0, :, 2:, None] * tables[0, :, None, 2:]).reshape(len(s), -1)
    accelerations = _b_splines(spans, (np.arange(16 * spans) + 0.5) / (16 * spans))[2] @ mix
    smoothness = accelerations.T @ accelerations / len(accelerations)
    by_phase = _by_phase(mix, np.linspace(0, 1, SAMPLES_FOR_SPAN * spans + 1))
    points = np.rint(by_phase[0, :, 1] * INTERVALS).astype(int)
    return TimedBasis(Basis(size, s, tables, tables[0].T.copy(), products, smoothness), phases, by_phase, points)


def _b_splines(spans: int, phases: Array) -> Array:
    """(3, phases, spans + 3): the uniform cubic B-splines and two derivatives. SciPy's would take 20 MB to import."""
    from_centre = spans * phases[:, None] - np.arange(-1, spans + 2)
    outer, inner = (np.maximum(reach - np.abs(from_centre), 0) for reach in (2, 1))
    slope = -np.sign(from_centre) * (outer**2 - 4 * inner**2) / 2
    return np.array([(outer**3 - 4 * inner**3) / 6, spans * slope, spans**2 * (outer - 4 * inner)])


def _by_phase(mix: Array, phases: Array) -> Array:
    """The lift, and the functions that `mix` makes of the B-splines."""
    functions = _b_splines(len(mix) - 3, phases) @ mix
    functions[:2, (phases == 0) | (phases == 1)] = 0  # in place of rounding
    place = np.array([phases**2 * (3 - 2 * phases), 6 * phases * (1 - phases), 6 - 12 * phases])
    lift = np.stack([[[1], [0], [0]] - place, place], axis=2)
    return np.concatenate([lift, functions], axis=2)


def _by_place(by_phase: Array, phases: Array) -> Array:
    """The chain rule. At an end, where s stands still, the slope is a ratio of accelerations."""
    pace, pace_change = by_phase[1:, :, 1:2]
    inner, tables = slice(1, -1), by_phase.copy()
    tables[1, inner] = by_phase[1, inner] / pace[inner]
    tables[2, inner] = (by_phase[2] - tables[1] * pace_change)[inner] / pace[inner] ** 2
    for end, beside in (0, 1), (-1, -2):
        tables[1, end], tables[2, end] = by_phase[2, end] / pace_change[end], tables[2, beside]
    return tables
