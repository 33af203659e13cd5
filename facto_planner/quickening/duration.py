"""A smooth stand-in for a path's duration, with its derivatives.

At each sample of the phase, each joint's speed and acceleration ask for some least duration. The true duration is the
largest of those; the stand-in is their power mean, which weighs each by how far it binds.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from facto_planner.kernels.jit import Floats, Floats2, Floats3, Ints, inlined, inner
from facto_planner.kernels.numerics import add_scaled, combine_rows

POWER = 32  # of that mean
LIMIT_WEIGHT = 0.2  # of a squared radian beyond the joint envelope at one sample


class Rates(NamedTuple):
    """What the joints may do, at the samples of a timed basis."""

    by_phase: Floats3  # see TimedBasis
    columns: Floats3  # (3, 2 + size, samples): the same, transposed
    limits: Floats2  # (2, joints): on velocity and on acceleration
    envelope: Floats3  # (2, joints, samples): see Setting
    members: Ints  # the joints that may leave the straight line
    states: Floats3  # (joints, 3, samples) scratch: position and two derivatives by the phase


@inlined
def _power(value: float, exponent: int) -> float:
    """For an exponent that is a power of two."""
    while exponent > 1:
        value, exponent = value * value, exponent // 2
    return value


@inlined
def _excess(rates: Rates, j: int, k: int) -> float:
    position = rates.states[j, 0, k]
    return max(position - rates.envelope[1, j, k], 0.0) + min(position - rates.envelope[0, j, k], 0.0)


@inner
def soft_duration(rates: Rates, coefficients: Floats2) -> tuple[float, float]:
    """In s; and the hinge on the joint envelope. It fills `rates.states`."""
    states, longest = rates.states, 1e-9
    for j in range(len(states)):
        for order in range(3):
            combine_rows(states[j, order], rates.columns[order], coefficients[:, j])
        speed = acceleration = 0.0
        for k in range(states.shape[2]):
            speed, acceleration = max(speed, abs(states[j, 1, k])), max(acceleration, abs(states[j, 2, k]))
        longest = max(longest, speed / rates.limits[0, j], math.sqrt(acceleration / rates.limits[1, j]))
    total = hinge = 0.0
    for j in range(len(states)):
        by_speed, by_acceleration = 1 / (rates.limits[0, j] * longest), 1 / (rates.limits[1, j] * longest**2)
        for k in range(states.shape[2]):
            total += _power(states[j, 1, k] * by_speed, POWER) + _power(states[j, 2, k] * by_acceleration, POWER // 2)
    for j in rates.members:
        for k in range(states.shape[2]):
            hinge += LIMIT_WEIGHT * _excess(rates, j, k) ** 2 / 2
    return longest * (total / states.shape[2]) ** (1 / POWER), hinge


@inlined
def _add_term(row: Floats, slope: float, curvature: float, at: int, hessian: Floats2, gradient: Floats) -> None:
    add_scaled(gradient[at : at + len(row)], row, slope)
    for n in range(len(row)):
        add_scaled(hessian[at + n, at : at + len(row)], row, curvature * row[n])


@inner
def add_duration_terms(rates: Rates, duration: float, weight: float, hessian: Floats2, gradient: Floats) -> None:
    """Of `weight` times the `duration` that `soft_duration` has just found, and of its hinge.

    The root's curvature is left out. It is negative, so the steps err on the short side.
    """
    states, size = rates.states, rates.by_phase.shape[2] - 2
    scale = weight * duration / (POWER * states.shape[2])
    for a in range(len(rates.members)):
        j = rates.members[a]
        for k in range(states.shape[2]):
            excess = _excess(rates, j, k)
            if excess != 0:
                _add_term(rates.by_phase[0, k, 2:], LIMIT_WEIGHT * excess, LIMIT_WEIGHT, a * size, hessian, gradient)
            for order in range(1, 3):
                value, exponent = states[j, order, k], POWER // order
                share = _power(value / (rates.limits[order - 1, j] * duration**order), exponent)
                if share > 1e-6:
                    slope = scale * exponent * share / value
                    curvature = slope * (exponent - 1) / value
                    _add_term(rates.by_phase[order, k, 2:], slope, curvature, a * size, hessian, gradient)
