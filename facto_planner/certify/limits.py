"""Proof that every joint keeps its limits on position, velocity, acceleration, jerk and braking at every instant.

The bound: over a span of length h, a function strays from the chord between its ends by at most h² / 8 times its
second derivative. A quintic's fourth derivative is straight and its fifth constant, so both have exact ranges. From
those follow ranges for acceleration and jerk, and from these in turn for position and velocity; see `pieces.ranges`.

A span whose ranges are within the limits is proved. Any other is halved, and one that is still undecided at FINEST
counts as broken. The braking curve falls toward a limit, so it is taken at the span's farthest position.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from facto_planner.certify.pieces import Motion, ranges
from facto_planner.kernels.jit import Floats, inlined, inner, kernel
from facto_planner.robot.chain import LimitRecord, LimitRecords
from facto_planner.support.memo import Checkpoint, carry_on
from facto_planner.trajectory.time_law import braking_speed
from facto_planner.trajectory.trajectory import CYCLE

KEPT, POSITION, VELOCITY, ACCELERATION, JERK, BRAKING, TORQUE = range(7)
ROUNDING = 1e-8  # rad or rad/s, and relative for rates: what arithmetic may add to a value that is on its limit
FINEST = 1e-7  # s: a limit that cannot be proved over so short a span counts as broken
SHORT_PIECE = 0.999 * CYCLE  # s: a controller never sees the jerk within a shorter piece; see cycles.py
LIMIT_STEPS = 50_000  # between two checkpoints


class Breach(NamedTuple):
    """The first broken limit, if any."""

    kind: int = KEPT
    joint: int = 0  # index among the planned joints
    time: float = math.inf  # s


NO_BREACH = Breach()


def first_limit_breach(limits: LimitRecords, motion: Motion, checkpoint: Checkpoint = carry_on) -> Breach:
    """Of any limit other than torque."""
    piece, reached = 0, np.zeros(len(limits))
    while True:
        piece, kind, joint, time = _prove_limits(limits, motion, piece, reached, LIMIT_STEPS)
        if kind != KEPT or piece == len(motion.pieces):
            return Breach(kind, joint, time)
        checkpoint()


@inner
def _unproved(limit: LimitRecord, motion: Motion, k: int, j: int, begin: float, end: float) -> int:
    """The first limit that the bounds over this span do not show to be kept."""
    position, velocity, acceleration, jerk = ranges(motion.pieces, k, j, begin, end)
    if not (limit.lower - ROUNDING <= position[0] and position[1] <= limit.upper + ROUNDING):
        return POSITION
    if not max(-velocity[0], velocity[1]) <= limit.velocity * (1 + ROUNDING):
        return VELOCITY
    if not max(-acceleration[0], acceleration[1]) <= limit.acceleration * (1 + ROUNDING):
        return ACCELERATION
    is_short = motion.times[k + 1] - motion.times[k] < SHORT_PIECE
    if not (is_short or max(-jerk[0], jerk[1]) <= limit.jerk * (1 + ROUNDING)):
        return JERK
    rising, falling = braking_speed(limit, position[1], 1.0), braking_speed(limit, position[0], -1.0)
    return BRAKING if velocity[1] > max(rising, ROUNDING) or -velocity[0] > max(falling, ROUNDING) else KEPT


@inlined
def _is_plainly_kept(limit: LimitRecord, motion: Motion, k: int, j: int) -> bool:
    """Over a whole piece, by its peaks alone. That settles nearly all, at a tenth of the cost."""
    peaks, position = motion.peaks[k], motion.pieces[k, 0, j]
    speed, acceleration, jerk = peaks[1, j], peaks[2, j], peaks[3, j]
    travel = speed * (motion.times[k + 1] - motion.times[k])
    low, high = position - travel, position + travel
    rates_kept = speed <= limit.velocity and acceleration <= limit.acceleration and jerk <= limit.jerk
    can_brake = speed <= braking_speed(limit, high, 1.0) and speed <= braking_speed(limit, low, -1.0)
    return rates_kept and can_brake and limit.lower <= low and high <= limit.upper


@kernel
def _prove_limits(
    limits: LimitRecords, motion: Motion, piece: int, reached: Floats, steps: int
) -> tuple[int, int, int, float]:
    """Spans are halved until their bounds decide. Returns the piece reached and the fields of a Breach.

    It pauses after `steps` spans. `reached` keeps how far into the piece each joint is proved, in s.
    """
    first_kind, first_joint, first_time = KEPT, 0, math.inf
    for k in range(piece, len(motion.pieces)):
        length = motion.times[k + 1] - motion.times[k]
        for j in range(len(limits)):
            begin, span = length if _is_plainly_kept(limits[j], motion, k, j) else reached[j], length
            while begin < length:
                if steps == 0:
                    reached[j] = begin
                    return k, KEPT, 0, math.inf
                steps -= 1
                kind = _unproved(limits[j], motion, k, j, begin, min(begin + span, length))
                if kind == KEPT:
                    begin, span = begin + span, 2 * span
                elif span > max(FINEST, 1e-14 * begin):  # a far shorter span would be lost in rounding
                    span /= 2
                else:
                    if motion.times[k] + begin < first_time:
                        first_kind, first_joint, first_time = kind, j, motion.times[k] + begin
                    break
            reached[j] = begin
        if first_kind != KEPT:
            return k, first_kind, first_joint, first_time
        for j in range(len(limits)):
            reached[j] = 0.0
    return len(motion.pieces), KEPT, 0, math.inf
