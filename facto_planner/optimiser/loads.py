"""The cost of configurations in which a joint can hardly hold its load against gravity."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from facto_planner.kernels.jit import Floats, Floats2, Floats3, inner, shared
from facto_planner.kernels.numerics import add_residual, add_scaled, clear
from facto_planner.optimiser.objective import Nodes, Terms
from facto_planner.robot.chain import Joints
from facto_planner.robot.dynamics import HOLDABLE, WORK, joint_torques, torques_at
from facto_planner.robot.kinematics import POSE_FLOATS, place_frames
from facto_planner.support.values import Array

EASY_SHARE = 0.85  # of a torque limit, that gravity may take at no cost. The rest is for accelerating
METRES_FOR_SHARE = 0.3  # m inside the margin that cost as much as a whole limit too much
END_SHARE = 0.25  # of the path, over which what an end needs beyond EASY_SHARE fades
NUDGE = 1e-6  # rad or m, for finite differences


class Loads(NamedTuple):
    """The torque limits, and room to work in."""

    efforts: Floats  # (joints,) in Nm or N; empty if loads do not count
    end_shares: Floats2  # (2, joints): what gravity takes of them at the start and at the goal
    q: Floats  # (joints,)
    rest: Floats  # (joints,) zeros
    torques: Floats2  # (1 + joints, joints): at `q`, and with each joint nudged
    row: Floats  # (joints,)
    frames: Floats2
    work: Floats2


NO_LOADS = Loads(*(np.empty((0,) * dimensions) for dimensions in (1, 2, 1, 1, 2, 1, 2, 2)))


def new_loads(joints: Joints, efforts: Array | None, ends: Array) -> Loads:
    """`ends` are (2, joints)."""
    if efforts is None:
        return NO_LOADS
    count, rest = len(efforts), np.zeros_like(ends)
    return Loads(
        efforts=np.ascontiguousarray(efforts),
        end_shares=np.abs(torques_at(joints, ends, rest, rest)) / efforts,
        q=np.empty(count),
        rest=rest[0],
        torques=np.empty((1 + count, count)),
        row=np.empty(count),
        frames=np.empty((len(joints), POSE_FLOATS)),
        work=np.zeros((len(joints), WORK)),
    )


@inner
def _hold(joints: Joints, loads: Loads, torques: Floats) -> None:
    place_frames(joints, loads.q, loads.frames)
    joint_torques(joints, loads.frames, loads.rest, loads.rest, loads.work, torques)


@inner
def _free_share(loads: Loads, j: int, place: float) -> float:
    """The share of its limit that costs nothing at this s."""
    early = (loads.end_shares[0, j] - EASY_SHARE) * max(1 - place / END_SHARE, 0.0)
    late = (loads.end_shares[1, j] - EASY_SHARE) * max(1 - (1 - place) / END_SHARE, 0.0)
    return EASY_SHARE + max(early, late, 0.0)


@shared
def add_load_terms(
    joints: Joints, loads: Loads, nodes: Nodes, tables: Floats3, coefficients: Floats2, terms: Terms
) -> tuple[float, float]:
    """Returns the cost, and the least room that any joint has left, as if it were a gap in m."""
    cost, least, count, torques = 0.0, math.inf, len(loads.efforts), loads.torques
    for k in range(len(nodes) if count else 0):
        node, is_nudged = nodes[k], False
        clear(loads.q)
        for n in range(len(coefficients)):
            add_scaled(loads.q, coefficients[n], tables[0, node.point, n])
        _hold(joints, loads, torques[0])
        for j in range(count):
            share = abs(torques[0, j]) / loads.efforts[j]
            least = min(least, METRES_FOR_SHARE * (HOLDABLE - share))  # as if it were a gap
            residual = METRES_FOR_SHARE * (share - _free_share(loads, j, node.point / (tables.shape[1] - 1)))
            if residual <= 0:
                continue
            for i in range(0 if is_nudged else count):
                loads.q[i] += NUDGE
                _hold(joints, loads, torques[1 + i])
                loads.q[i] -= NUDGE
            is_nudged, scale = True, math.copysign(METRES_FOR_SHARE / loads.efforts[j] / NUDGE, torques[0, j])
            for i in range(count):
                loads.row[i] = scale * (torques[1 + i, j] - torques[0, j])
            add_residual(terms.hessians[k], terms.gradients[k], loads.row, residual, node.weight)
            cost += node.weight * residual**2 / 2
    return cost, least
