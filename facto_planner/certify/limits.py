"""Proof that every joint keeps its limits at every instant."""

from __future__ import annotations

import math

import numpy as np

from facto_planner.certify.pieces import Motion, derivatives, ranges
from facto_planner.kernels.jit import Floats3, inner, kernel
from facto_planner.robot.chain import Joints, LimitRecord, LimitRecords
from facto_planner.robot.dynamics import WORK, joint_torques, torque_rate_bounds
from facto_planner.robot.kinematics import place_frames
from facto_planner.trajectory.time_law import braking_speed

KEPT, POSITION, VELOCITY, ACCELERATION, JERK, BRAKING, TORQUE = range(7)
ROUNDING = 1e-8  # rad or rad/s, and relative for rates: what arithmetic may add to a value that is on its limit
FINEST = 1e-7  # s: a limit that cannot be proved over so short a span counts as broken
TORQUE_RESERVE = 1e-3  # share of a torque limit that must stay free, which keeps the proof finite


@inner
def _unproved(limit: LimitRecord, pieces: Floats3, k: int, j: int, begin: float, end: float) -> int:
    """The first limit that the bounds over this span do not show to be kept."""
    position, velocity, acceleration, jerk = ranges(pieces, k, j, begin, end)
    if not (limit.lower - ROUNDING <= position[0] and position[1] <= limit.upper + ROUNDING):
        return POSITION
    if not max(-velocity[0], velocity[1]) <= limit.velocity * (1 + ROUNDING):
        return VELOCITY
    if not max(-acceleration[0], acceleration[1]) <= limit.acceleration * (1 + ROUNDING):
        return ACCELERATION
    if not max(-jerk[0], jerk[1]) <= limit.jerk * (1 + ROUNDING):
        return JERK
    rising, falling = braking_speed(limit, position[1], 1.0), braking_speed(limit, position[0], -1.0)
    return BRAKING if velocity[1] > max(rising, ROUNDING) or -velocity[0] > max(falling, ROUNDING) else KEPT


@kernel
def first_limit_fault(limits: LimitRecords, motion: Motion) -> tuple[int, int, float]:
    """(kind, joint, time) of the first broken limit other than torque. Spans are halved until their bounds decide."""
    first = KEPT, 0, math.inf
    for k in range(len(motion.pieces)):
        length = motion.times[k + 1] - motion.times[k]
        for j in range(len(limits)):
            begin, span = 0.0, length
            while begin < length:
                kind = _unproved(limits[j], motion.pieces, k, j, begin, min(begin + span, length))
                if kind == KEPT:
                    begin, span = begin + span, 2 * span
                elif span > FINEST:
                    span /= 2
                else:
                    first = (kind, j, motion.times[k] + begin) if motion.times[k] + begin < first[2] else first
                    break
        if first[0] != KEPT:
            break
    return first


@kernel
def first_torque_fault(joints: Joints, limits: LimitRecords, motion: Motion) -> tuple[int, int, float]:
    """As above, for torque. From each sample, the bound on its rate of change says how long it surely stays within."""
    frames, work = np.empty((len(joints), 16)), np.zeros((len(joints), WORK))
    state, room = np.empty((5, len(limits))), np.zeros(len(limits))
    torques, rates = state[3], state[4]
    for k in range(len(motion.pieces)):
        torque_rate_bounds(joints, motion.peaks[k], work, rates)
        t, length = 0.0, motion.times[k + 1] - motion.times[k]
        due = k == 0 or _acceleration_jumps(motion, k)
        while due or t < length:
            if due:
                for j in range(len(limits)):
                    state[0, j], state[1, j], state[2, j] = derivatives(motion.pieces, k, j, t)[:3]
                place_frames(joints, state[0], frames)
                joint_torques(joints, frames, state[1], state[2], work, torques)
                for j in range(len(limits)):
                    room[j] = limits[j].effort - abs(torques[j])
                    if abs(torques[j]) > (1 - TORQUE_RESERVE) * limits[j].effort:
                        return TORQUE, j, motion.times[k] + t
            step = length - t
            for j in range(len(limits)):
                step = min(step, room[j] / (rates[j] + 1e-30))
            for j in range(len(limits)):
                room[j] -= rates[j] * step
            due = step < length - t
            t = t + step if due else length
    return KEPT, 0, math.inf


@inner
def _acceleration_jumps(motion: Motion, k: int) -> bool:
    """Between piece k - 1 and piece k, as in a trajectory that gives no accelerations."""
    for j in range(motion.pieces.shape[2]):
        before = derivatives(motion.pieces, k - 1, j, motion.times[k] - motion.times[k - 1])
        if abs(before[2] - 2 * motion.pieces[k, 2, j]) + abs(before[1] - motion.pieces[k, 1, j]) > 1e-7:
            return True
    return False
