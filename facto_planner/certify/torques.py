"""Proof that every planned joint's torque stays within its limit at every instant.

The bound: over a few pieces, |d torque / dt| <= rate, where `torque_rate_bounds` gets the rate from their peak
speeds, accelerations and jerks. It holds in every configuration, because it replaces each vector of the Newton-Euler
recursion by a bound on its length.

So a torque that is `room` below its limit at a sample is within it for another room / rate seconds. The next sample is
taken then, and also wherever the acceleration jumps, since the torque jumps with it.
"""

from __future__ import annotations

import numpy as np

from facto_planner.certify.limits import NO_BREACH, TORQUE, Breach
from facto_planner.certify.pieces import Motion, derivatives
from facto_planner.kernels.jit import Floats2, Floats3, inner, kernel
from facto_planner.robot.chain import Joints, LimitRecords
from facto_planner.robot.dynamics import WORK, joint_torques, torque_rate_bounds
from facto_planner.robot.kinematics import place_frames
from facto_planner.support.memo import Checkpoint, carry_on

TORQUE_RESERVE = 1e-3  # share of a torque limit that must stay free, which keeps the proof finite
RUN = 4  # pieces that share one bound
TORQUE_STEPS = 2000  # between two checkpoints


def first_torque_breach(
    joints: Joints, limits: LimitRecords, motion: Motion, checkpoint: Checkpoint = carry_on
) -> Breach:
    piece, since = 0, 0.0
    while True:
        piece, since, joint = _prove_torques(joints, limits, motion, piece, since, TORQUE_STEPS)
        if joint >= 0:
            return Breach(TORQUE, joint, float(motion.times[piece] + since))
        if piece == len(motion.pieces):
            return NO_BREACH
        checkpoint()


@kernel
def _prove_torques(
    joints: Joints, limits: LimitRecords, motion: Motion, piece: int, since: float, steps: int
) -> tuple[int, float, int]:
    """From each sample, the bound on the torque's rate of change says how long it surely stays within its limit.

    It begins `since` s into `piece` and pauses after `steps` samples. Returns the same two for where it stopped, and
    the joint that is overloaded there or -1.
    """
    frames, work = np.empty((len(joints), 16)), np.zeros((len(joints), WORK))
    q, velocity, acceleration = np.empty(len(limits)), np.empty(len(limits)), np.empty(len(limits))
    torques, rates, room = np.empty(len(limits)), np.empty(len(limits)), np.zeros(len(limits))
    peaks = np.empty(motion.peaks.shape[1:])
    for k in range(piece, len(motion.pieces)):
        if (k - piece) % RUN == 0:
            _highest(motion.peaks[k : k + RUN], peaks)
            torque_rate_bounds(joints, peaks, work, rates)
        t = since if k == piece else 0.0
        length = motion.times[k + 1] - motion.times[k]
        due = k == piece or _acceleration_jumps(motion, k)
        while due or t < length:
            if due:
                if steps == 0:
                    return k, t, -1
                steps -= 1
                for j in range(len(limits)):
                    q[j], velocity[j], acceleration[j] = derivatives(motion.pieces, k, j, t)[:3]
                place_frames(joints, q, frames)
                joint_torques(joints, frames, velocity, acceleration, work, torques)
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
def _highest(peaks: Floats3, highest: Floats2) -> None:
    for order in range(len(highest)):
        for j in range(highest.shape[1]):
            highest[order, j] = 0.0
            for k in range(len(peaks)):
                highest[order, j] = max(peaks[k, order, j], highest[order, j])


@inner
def _acceleration_jumps(motion: Motion, k: int) -> bool:
    """Between piece k - 1 and piece k, as in a trajectory that gives no accelerations."""
    for j in range(motion.pieces.shape[2]):
        before = derivatives(motion.pieces, k - 1, j, motion.times[k] - motion.times[k - 1])
        if abs(before[2] - 2 * motion.pieces[k, 2, j]) + abs(before[1] - motion.pieces[k, 1, j]) > 1e-7:
            return True
    return False
