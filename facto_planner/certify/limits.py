"""Proof that every joint keeps its limits at every instant."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from facto_planner.certify.pieces import Motion, derivatives, ranges
from facto_planner.kernels.jit import Floats, inner, kernel
from facto_planner.problem.deadline import Deadline
from facto_planner.robot.chain import Joints, LimitRecord, LimitRecords
from facto_planner.robot.dynamics import WORK, joint_torques, torque_rate_bounds
from facto_planner.robot.kinematics import place_frames
from facto_planner.trajectory.time_law import braking_speed
from facto_planner.trajectory.trajectory import CYCLE

KEPT, POSITION, VELOCITY, ACCELERATION, JERK, BRAKING, TORQUE = range(7)
ROUNDING = 1e-8  # rad or rad/s, and relative for rates: what arithmetic may add to a value that is on its limit
FINEST = 1e-7  # s: a limit that cannot be proved over so short a span counts as broken
TORQUE_RESERVE = 1e-3  # share of a torque limit that must stay free, which keeps the proof finite
SHORT_PIECE = 0.999 * CYCLE  # s: a controller never sees the jerk within a shorter piece; see cycles.py
LIMIT_STEPS, TORQUE_STEPS = 50_000, 2000  # between two looks at the deadline


class Breach(NamedTuple):
    """The first broken limit, if any."""

    kind: int = KEPT
    joint: int = 0
    time: float = math.inf


def first_limit_fault(limits: LimitRecords, motion: Motion, deadline: Deadline | None = None) -> Breach:
    """Of any limit other than torque."""
    piece, reached = 0, np.zeros(len(limits))
    while True:
        piece, kind, joint, time = _prove_limits(limits, motion, piece, reached, LIMIT_STEPS)
        if kind != KEPT or piece == len(motion.pieces):
            return Breach(kind, joint, time)
        if deadline:
            deadline.check()


def first_torque_fault(
    joints: Joints, limits: LimitRecords, motion: Motion, deadline: Deadline | None = None
) -> Breach:
    piece, since = 0, 0.0
    while True:
        piece, since, joint = _prove_torques(joints, limits, motion, piece, since, TORQUE_STEPS)
        if joint >= 0:
            return Breach(TORQUE, joint, float(motion.times[piece] + since))
        if piece == len(motion.pieces):
            return Breach()
        if deadline:
            deadline.check()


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


@kernel
def _prove_limits(
    limits: LimitRecords, motion: Motion, piece: int, reached: Floats, steps: int
) -> tuple[int, int, int, float]:
    """Spans are halved until their bounds decide. Returns the piece reached and the fields of a Breach.

    It pauses after `steps` spans. `reached` keeps how far into the piece each joint is proved, in s.
    """
    first = KEPT, 0, math.inf
    for k in range(piece, len(motion.pieces)):
        length = motion.times[k + 1] - motion.times[k]
        for j in range(len(limits)):
            begin, span = reached[j], length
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
                    first = (kind, j, motion.times[k] + begin) if motion.times[k] + begin < first[2] else first
                    break
            reached[j] = begin
        if first[0] != KEPT:
            return k, first[0], first[1], first[2]
        for j in range(len(limits)):
            reached[j] = 0.0
    return len(motion.pieces), KEPT, 0, math.inf


@kernel
def _prove_torques(
    joints: Joints, limits: LimitRecords, motion: Motion, piece: int, since: float, steps: int
) -> tuple[int, float, int]:
    """From each sample, the bound on the torque's rate of change says how long it surely stays within its limit.

    It begins `since` s into `piece` and pauses after `steps` samples. Returns the same two for where it stopped, and
    the joint that is overloaded there or -1.
    """
    frames, work = np.empty((len(joints), 16)), np.zeros((len(joints), WORK))
    state, room = np.empty((5, len(limits))), np.zeros(len(limits))
    torques, rates = state[3], state[4]
    for k in range(piece, len(motion.pieces)):
        torque_rate_bounds(joints, motion.peaks[k], work, rates)
        t = since if k == piece else 0.0
        length = motion.times[k + 1] - motion.times[k]
        due = k == piece or _acceleration_jumps(motion, k)
        while due or t < length:
            if due:
                if steps == 0:
                    return k, t, -1
                steps -= 1
                for j in range(len(limits)):
                    state[0, j], state[1, j], state[2, j] = derivatives(motion.pieces, k, j, t)[:3]
                place_frames(joints, state[0], frames)
                joint_torques(joints, frames, state[1], state[2], work, torques)
                for j in range(len(limits)):
                    room[j] = limits[j].effort - abs(torques[j])
                    if abs(torques[j]) > (1 - TORQUE_RESERVE) * limits[j].effort:
                        return k, t, j
            step = length - t
            for j in range(len(limits)):
                step = min(step, room[j] / (rates[j] + 1e-30))
            for j in range(len(limits)):
                room[j] -= rates[j] * step
            due = step < length - t
            t = t + step if due else length
    return len(motion.pieces), 0.0, -1


@inner
def _acceleration_jumps(motion: Motion, k: int) -> bool:
    """Between piece k - 1 and piece k, as in a trajectory that gives no accelerations."""
    for j in range(motion.pieces.shape[2]):
        before = derivatives(motion.pieces, k - 1, j, motion.times[k] - motion.times[k - 1])
        if abs(before[2] - 2 * motion.pieces[k, 2, j]) + abs(before[1] - motion.pieces[k, 1, j]) > 1e-7:
            return True
    return False
