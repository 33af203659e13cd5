"""Proof that nothing touches at any instant, by conservative advancement.

Peak joint speeds and lever arms bound how fast each distance can shrink. So one measured distance holds for a while,
and is measured again only when that is nearly used up.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from facto_planner.certify.pieces import Motion, piece_at, position_at
from facto_planner.kernels.jit import Floats, Floats2, inlined, inner, kernel
from facto_planner.kernels.numerics import leading_dot
from facto_planner.scene.proximity import Model, Probe, measure

SPACED_LIMIT, OWN_ARM_LIMIT = 0.15, 0.04  # m: larger distances are not worth measuring
EXACT_BELOW = 0.008  # m: a smaller gap between spheres is measured on the true geometry
SKIP = 0.02  # m of possible travel after a fault before that check is measured again


class Ledger(NamedTuple):
    """For each check, in m beyond the clearance that it must keep."""

    granted: Floats  # at its last measurement
    remaining: Floats  # surely still there
    rates: Floats  # at most how fast that shrinks in the current piece


@inner
def _advance(motion: Motion, levers: Floats2, ledger: Ledger, k: int, time: float, known: bool) -> tuple[int, float]:
    """Move on until some check's distance is used up, or the motion ends. `known`: the rates are piece k's."""
    while True:
        if not known:
            for c in range(len(levers)):
                ledger.rates[c] = leading_dot(levers[c], motion.peaks[k, 1], levers.shape[1])
        left = step = motion.times[k + 1] - time
        for c in range(len(levers)):
            if ledger.rates[c] * step > ledger.remaining[c]:
                step = max(ledger.remaining[c], 0.0) / ledger.rates[c]
        for c in range(len(levers)):
            ledger.remaining[c] -= ledger.rates[c] * step
        if step < left:
            return k, time + step
        if k == len(motion.pieces) - 1:
            return k, motion.times[-1]
        k, time, known = k + 1, motion.times[k + 1], False


@inlined
def _choose_due(model: Model, ledger: Ledger, clearance: float, everything: bool) -> None:
    for c in range(len(model.limits)):
        limit = clearance + SPACED_LIMIT if model.bodies.checks[c].spaced else OWN_ARM_LIMIT
        model.limits[c] = limit if everything or ledger.remaining[c] < 0.3 * ledger.granted[c] else 0.0


@kernel
def prove_clearance(
    model: Model, motion: Motion, begin: float, clearance: float, floor: float, steps: int, faults: Floats
) -> tuple[float, float, int]:
    """From `begin`, for at most `steps` measurements. A distance within `floor` of its demand is a fault.

    Returns the time reached, a lower bound on the spaced checks' distance until then, and the number of times put in
    `faults`. It stops early when that array is full.
    """
    checks, q = model.bodies.checks, np.empty(motion.pieces.shape[2])
    ledger = Ledger(np.empty(len(checks)), np.empty(len(checks)), np.empty(len(checks)))
    accuracy = 0.7 if clearance == 0 else 0.999
    k, time, least, count = piece_at(motion.times, begin), begin, math.inf, 0
    for step in range(steps + 1):
        last = step == steps or time >= motion.times[-1]
        _choose_due(model, ledger, clearance, step == 0 or last)
        position_at(motion.pieces, k, time - motion.times[k], q)
        measure(model, q, Probe(0.0, clearance + EXACT_BELOW, accuracy, False, -np.inf))
        faulty = False
        for c in range(len(checks)):
            if model.limits[c] > 0:
                spare = model.gaps[c] - clearance * checks[c].spaced
                if checks[c].spaced:  # between two measurements the bounds from both sides meet
                    least = min(least, spare, (spare + ledger.remaining[c]) / 2 if step else spare)
                faulty |= not spare >= floor
                ledger.granted[c] = ledger.remaining[c] = spare if spare >= floor else SKIP
        if faulty:
            faults[count], count = time, count + 1
        if last or count == len(faults):
            break
        k, time = _advance(motion, model.bodies.levers, ledger, k, time, step > 0)
    return time, clearance + least, count
