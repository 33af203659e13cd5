"""Proof that nothing touches at any instant, by conservative advancement.

The bound: over one piece, a pair's gap shrinks no faster than the sum over the joints of lever times peak speed. A
lever is an upper bound on how far one unit of that joint moves any point of one body, as seen from the other, in any
configuration; see collision/bodies.py. A gap cannot change by more than its bodies' points move. Pairs are proved a
bundle at a time, by their least gap and their largest levers.

Each measurement is a lower bound on the true gap: spheres enclose a body, and the exact measurement returns the width
of a slab that lies between two convex sets. What it leaves beyond the demanded clearance is spent at that rate, and
the bundle is measured again before it is used up. A measurement that leaves less than a floor is a fault, so every step
has a least length and the proof ends.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from facto_planner.certify.pieces import Motion, piece_at, position_at
from facto_planner.collision.measure import measure
from facto_planner.collision.model import FINE, NONE_LISTED, Model, Probe
from facto_planner.kernels.jit import Floats, Floats2, inlined, inner, kernel
from facto_planner.kernels.numerics import add_scaled, combine_rows

SPACED_HORIZON, OWN_ARM_HORIZON = 0.15, 0.04  # m: larger distances are not worth measuring
EXACT_BELOW = 0.008  # m: a smaller gap between spheres is measured on the true geometry
ROUGH = 0.7  # the accuracy of an exact measurement, where only contact matters
DUE_SHARE = 0.3  # a bundle with less than this left of its last measurement is measured along with the one that is due
SPEEDS = 1  # the row of Motion.peaks that has them
SKIP = 0.02  # m of possible travel after a fault before that bundle is measured again


class Ledger(NamedTuple):
    """For each bundle, in m beyond the clearance that it must keep."""

    granted: Floats  # at its last measurement
    remaining: Floats  # surely still there
    rates: Floats  # m/s: an upper bound on how fast that shrinks in the current piece


@inner
def _advance(
    motion: Motion, levers: Floats2, ledger: Ledger, k: int, time: float, has_rates: bool
) -> tuple[int, float]:
    """Move on from `time` in piece k, until some bundle's distance is used up or the motion ends.

    `levers` are (joints, bundles).
    """
    while True:
        if not has_rates:
            combine_rows(ledger.rates, levers, motion.peaks[k, SPEEDS])
        left = seconds = motion.times[k + 1] - time
        for bundle in range(len(ledger.rates)):
            if ledger.rates[bundle] * seconds > ledger.remaining[bundle]:
                seconds = max(ledger.remaining[bundle], 0.0) / ledger.rates[bundle]
        add_scaled(ledger.remaining, ledger.rates, -seconds)
        if seconds < left:
            return k, time + seconds
        if k == len(motion.pieces) - 1:
            return k, motion.times[-1]
        k, time, has_rates = k + 1, motion.times[k + 1], False


@inlined
def _choose_due(model: Model, ledger: Ledger, min_clearance: float, everything: bool, horizons: Floats) -> None:
    for bundle in range(len(horizons)):
        horizon = min_clearance + SPACED_HORIZON if model.bodies.bundles[bundle].spaced else OWN_ARM_HORIZON
        is_due = everything or ledger.remaining[bundle] < DUE_SHARE * ledger.granted[bundle]
        horizons[bundle] = horizon if is_due else 0.0


@kernel
def prove_clearance(
    model: Model, motion: Motion, begin: float, min_clearance: float, floor: float, steps: int, faults: Floats
) -> tuple[float, float, int]:
    """From the time `begin`, for at most `steps` measurements. Less than `floor` m of spare clearance is a fault.

    Returns the time reached, a lower bound on the spaced bundles' gaps until then, and the number of times put in
    `faults`. It stops early when that array is full.
    """
    bundles, q = model.bodies.bundles, np.empty(motion.pieces.shape[2])
    ledger = Ledger(granted=np.empty(len(bundles)), remaining=np.empty(len(bundles)), rates=np.empty(len(bundles)))
    horizons, levers = np.empty(len(bundles)), model.bodies.levers.T.copy()
    probe = Probe(
        shrink=0.0,
        exact_below=min_clearance + EXACT_BELOW,
        accuracy=ROUGH if min_clearance == 0 else FINE,
        listed=NONE_LISTED,
        stop_below=-np.inf,
    )
    k, time, least_spare, count = piece_at(motion.times, begin), begin, math.inf, 0
    for step in range(steps + 1):
        is_first, is_last = step == 0, step == steps or time >= motion.times[-1]
        _choose_due(model, ledger, min_clearance, is_first or is_last, horizons)
        position_at(motion.pieces, k, time - motion.times[k], q)
        measure(model, q, horizons, probe)
        faulty = False
        for bundle in range(len(bundles)):
            if horizons[bundle] <= 0:
                continue
            spare = model.scratch.gaps[bundle] - min_clearance * bundles[bundle].spaced
            if bundles[bundle].spaced:
                # Since the last measurement the gap was above two lines, one from each end. They cross at their mean.
                between = spare if is_first else (spare + ledger.remaining[bundle]) / 2
                least_spare = min(least_spare, spare, between)
            is_kept = spare >= floor  # false for a NaN too
            faulty |= not is_kept
            # After a fault the proof has failed. It goes on only to find more faults, some way further.
            ledger.granted[bundle] = ledger.remaining[bundle] = spare if is_kept else SKIP
        if faulty:
            faults[count], count = time, count + 1
        if is_last or count == len(faults):
            break
        k, time = _advance(motion, levers, ledger, k, time, not is_first)
    return time, min_clearance + least_spare, count
