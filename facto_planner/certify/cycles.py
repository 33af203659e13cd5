"""The limits that a trajectory breaks from one cycle of the controller to the next.

The proofs look inside each piece. But straight pieces meet with a jump in velocity and cubic ones with a jump in
acceleration, and any number of those may fall in one cycle. So the commanded positions are also differenced, as a
drive does. The cycles may fall anywhere; the differences peak where one falls on a point, so those are the ones taken.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from facto_planner.certify.limits import SHORT_PIECE
from facto_planner.certify.pieces import position_at
from facto_planner.kernels.jit import Floats, Floats2, Floats3, kernel
from facto_planner.problem import wording
from facto_planner.problem.joints import PlannedJoints
from facto_planner.result import Fault
from facto_planner.robot.dynamics import torques_at
from facto_planner.support.memo import Checkpoint
from facto_planner.support.values import Array
from facto_planner.trajectory.trajectory import CYCLE, Trajectory, polynomials

AROUND = CYCLE * np.arange(-3, 4)  # s from a point to the commands of all third differences that include it
ROUNDING = 1.001  # times a limit: differences magnify the rounding of times and positions
BATCH = 2000  # points between two looks at the deadline


def first_cycle_fault(
    joints: PlannedJoints, trajectory: Trajectory, start: Array, checkpoint: Checkpoint
) -> Fault | None:
    """As a clause with its time. `start` is the (3, joints) state that the trajectory continues."""
    is_straight = trajectory.velocities is None
    if not is_straight and np.isinf(joints.limits["jerk"]).all():
        return None
    pieces = polynomials(trajectory, slice(None, -1), slice(1, None))
    faults = [] if is_straight else list(_acceleration_jumps(joints, trajectory, pieces, start))
    if trajectory.accelerations is None or np.diff(trajectory.times).min() < SHORT_PIECE:
        faults += _first_differences(joints, trajectory, pieces, start, checkpoint)
    return min(faults, key=lambda fault: fault.time or 0.0, default=None)


def _acceleration_jumps(joints: PlannedJoints, trajectory: Trajectory, pieces: Array, start: Array) -> Iterator[Fault]:
    """The first at an end, or between two pieces that each last a cycle, that is too large for one cycle."""
    spans = np.diff(trajectory.times)
    ending = np.zeros_like(pieces[:, 0])
    for power in range(5, 1, -1):
        ending = ending * spans[:, None] + power * (power - 1) * pieces[:, power]
    jumps = np.abs(np.vstack([2 * pieces[:, 2], np.zeros_like(start[2])]) - np.vstack([start[2], ending]))
    jumps[1:-1][np.minimum(spans[:-1], spans[1:]) < SHORT_PIECE] = 0
    for k, j in np.argwhere(jumps > CYCLE * joints.limits["jerk"])[:1]:
        name, limit = joints.names[j], joints.limits["jerk"][j]
        words = wording.jumps(name, "acceleration", jumps[k, j], "jerk", limit)
        yield replace(joints.fault(words, name, trajectory.positions[k]), time=float(trajectory.times[k]))


def _first_differences(
    joints: PlannedJoints, trajectory: Trajectory, pieces: Array, start: Array, checkpoint: Checkpoint
) -> list[Fault]:
    """The faults of the first batch of points that has any."""
    times, is_straight = trajectory.times.copy(), trajectory.velocities is None
    before = start.copy()
    before[0] = trajectory.positions[0]
    if not is_straight:
        before[1] = pieces[0, 1]
    for first in range(0, len(times), BATCH):
        checkpoint()
        centres = times[first : first + BATCH]
        if not is_straight:  # a jump in acceleration shows most halfway between two cycles
            centres = np.sort(np.append(centres, centres + CYCLE / 2))
        commands = _commands(times, pieces, before, (AROUND[:, None] + centres).ravel())
        commands = commands.reshape(len(AROUND), len(centres), -1)
        faults = [
            replace(joints.fault(words, joints.names[j], commands[3, k]), time=min(float(centres[k]), times[-1]))
            for k, j, words in _breaches(joints, commands, is_straight)
        ]
        if faults:
            return faults
    return []


def _breaches(joints: PlannedJoints, commands: Array, is_straight: bool) -> Iterator[tuple[int, int, str]]:
    """(point, joint, clause) where each limit is first broken by these (AROUND, points, joints) commands."""
    limits, names = joints.limits, joints.names
    accelerations = np.diff(commands, 2, axis=0) / CYCLE**2
    if is_straight:  # the proofs cover the accelerations and torques of curved pieces
        for k, j, peak in _first_beyond(accelerations, limits["acceleration"]):
            yield k, j, wording.jumps(names[j], "velocity", peak * CYCLE, "acceleration", limits["acceleration"][j])
        states = commands[2:5], (commands[3:6] - commands[1:4]) / (2 * CYCLE), accelerations[1:4]
        torques = torques_at(joints.chain.joints, *(state.reshape(-1, len(names)) for state in states))
        for k, j, peak in _first_beyond(torques.reshape(3, -1, len(names)), limits["effort"]):
            yield k, j, wording.needs_torque(names[j], peak, limits["effort"][j])
    for k, j, peak in _first_beyond(np.diff(accelerations, axis=0) / CYCLE, limits["jerk"]):
        yield k, j, wording.jumps(names[j], "acceleration", peak * CYCLE, "jerk", limits["jerk"][j])


def _first_beyond(values: Array, limits: Array) -> list[tuple[int, int, float]]:
    """(point, joint, magnitude) of the first of these (cycles, points, joints) values to exceed its limit, if any."""
    peaks = np.abs(values).max(axis=0)
    return [(k, j, float(peaks[k, j])) for k, j in np.argwhere(peaks > ROUNDING * limits)[:1].tolist()]


@kernel
def _commands(times: Floats, pieces: Floats3, before: Floats2, moments: Floats) -> Floats2:
    """The positions at these moments. Earlier ones continue the state `before` backward; later ones hold the end."""
    commands = np.empty((len(moments), pieces.shape[2]))
    for i, moment in enumerate(moments):
        early = moment - times[0]
        if early < 0:
            for j in range(pieces.shape[2]):
                commands[i, j] = before[0, j] + early * (before[1, j] + early * before[2, j] / 2)
            continue
        k, beyond = 0, len(pieces)
        while beyond - k > 1:
            middle = (k + beyond) // 2
            if times[middle] <= moment:
                k = middle
            else:
                beyond = middle
        position_at(pieces, k, min(moment, times[-1]) - times[k], commands[i])
    return commands
