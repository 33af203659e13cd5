"""Proof that nothing touches at any instant, by conservative advancement.

The bound: over one piece, a pair's gap shrinks no faster than the sum over the joints of lever times peak speed. A
lever is at least how far one unit of that joint moves any point of one body, as seen from the other, in any
configuration; see collision/bodies.py. A gap cannot change by more than its bodies' points move.

Each measurement is a lower bound on the true gap: spheres enclose a body, and the exact measurement returns the width
of a slab that lies between two convex pieces. What it leaves beyond the demanded clearance is spent at that rate, and
the pair is measured again before it is used up. A measurement that leaves less than a floor is a fault, so every step
has a least length and the proof ends.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from facto_planner.certify.pieces import Motion, piece_at, position_at
from facto_planner.collision.measure import measure
from facto_planner.collision.model import FINE, Model, Probe
from facto_planner.kernels.jit import Floats, Floats2, inlined, inner, kernel
from facto_planner.kernels.numerics import leading_dot

SPACED_HORIZON, OWN_ARM_HORIZON = 0.15, 0.04  # m: larger distances are not worth measuring
EXACT_BELOW = 0.008  # m: a smaller gap between spheres is measured on the true geometry
ROUGH = 0.7  # the accuracy of an exact measurement, where only contact matters
DUE_SHARE = 0.3  # a pair with less than this left of its last measurement is measured along with the one that is due
SKIP = 0.02  # m of possible travel after a fault before that pair is measured again


class Ledger(NamedTuple):
    """For each pair, in m beyond the clearance that it must keep."""

    granted: Floats  # at its last measurement
    remaining: Floats  # surely still there
    rates: Floats  # m/s: at most how fast that shrinks in the current piece


@inner
def _advance(motion: Motion, levers: Floats2, ledger: Ledger, k: int, time: float, known: bool) -> tuple[int, float]:
    """Move on until some pair's distance is used up, or the motion ends. `known`: the rates are piece k's."""
    while True:
        if not known:
            for pair in range(len(levers)):
                ledger.rates[pair] = leading_dot(levers[pair], motion.peaks[k, 1], levers.shape[1])
        left = step = motion.times[k + 1] - time
        for pair in range(len(levers)):
            if ledger.rates[pair] * step > ledger.remaining[pair]:
                step = max(ledger.remaining[pair], 0.0) / ledger.rates[pair]
        for pair in range(len(levers)):
            ledger.remaining[pair] -= ledger.rates[pair] * step
        if step < left:
            return k, time + step
        if k == len(motion.pieces) - 1:
            return k, motion.times[-1]
        k, time, known = k + 1, motion.times[k + 1], False


@inlined
def _choose_due(model: Model, ledger: Ledger, min_clearance: float, everything: bool, horizons: Floats) -> None:
    for pair in range(len(horizons)):
        horizon = min_clearance + SPACED_HORIZON if model.bodies.pairs[pair].spaced else OWN_ARM_HORIZON
        is_due = everything or ledger.remaining[pair] < DUE_SHARE * ledger.granted[pair]
        horizons[pair] = horizon if is_due else 0.0


@kernel
def prove_clearance(
    model: Model, motion: Motion, begin: float, min_clearance: float, floor: float, steps: int, faults: Floats
) -> tuple[float, float, int]:
    """From the time `begin`, for at most `steps` measurements. Less than `floor` m of spare clearance is a fault.

    Returns the time reached, a lower bound on the spaced pairs' gaps until then, and the number of times put in
    `faults`. It stops early when that array is full.
    """
    pairs, q = model.bodies.pairs, np.empty(motion.pieces.shape[2])
    ledger = Ledger(granted=np.empty(len(pairs)), remaining=np.empty(len(pairs)), rates=np.empty(len(pairs)))
    horizons = np.empty(len(pairs))
    probe = Probe(
        shrink=0.0,
        exact_below=min_clearance + EXACT_BELOW,
        accuracy=ROUGH if min_clearance == 0 else FINE,
        collect=False,
        stop_below=-np.inf,
    )
    k, time, least_spare, count = piece_at(motion.times, begin), begin, math.inf, 0
    for step in range(steps + 1):
        last = step == steps or time >= motion.times[-1]
        _choose_due(model, ledger, min_clearance, step == 0 or last, horizons)
        position_at(motion.pieces, k, time - motion.times[k], q)
        measure(model, q, horizons, probe)
        faulty = False
        for pair in range(len(pairs)):
            if horizons[pair] > 0:
                spare = model.scratch.gaps[pair] - min_clearance * pairs[pair].spaced
                if pairs[pair].spaced:  # between two measurements the bounds from both sides meet
                    least_spare = min(least_spare, spare, (spare + ledger.remaining[pair]) / 2 if step else spare)
                faulty |= not spare >= floor
                ledger.granted[pair] = ledger.remaining[pair] = spare if spare >= floor else SKIP
        if faulty:
            faults[count], count = time, count + 1
        if last or count == len(faults):
            break
        k, time = _advance(motion, model.bodies.levers, ledger, k, time, step > 0)
    return time, min_clearance + least_spare, count
