"""Kernels for the questions that every request asks of its ends. On so few numbers NumPy's overhead dominates."""

from __future__ import annotations

import math

import numpy as np

from facto_planner.kernels.jit import Floats, Floats2, Frozen2, kernel
from facto_planner.kernels.numerics import clamp
from facto_planner.robot.chain import Joints, LimitRecords
from facto_planner.robot.dynamics import WORK, joint_torques
from facto_planner.robot.kinematics import POSE_FLOATS, place_frames


@kernel
def farthest_outside(bounds: Floats2, q: Floats) -> tuple[int, float]:
    """The joint that is farthest outside (2, joints) bounds, and how far; negative if all are inside."""
    worst, most = 0, -math.inf
    for j in range(len(q)):
        excess = max(bounds[0, j] - q[j], q[j] - bounds[1, j])
        if excess > most:
            worst, most = j, excess
    return worst, most


@kernel
def beyond_limits(limits: LimitRecords, q: Floats) -> tuple[float, float]:
    """The most that any joint is beyond its hard limits, and beyond its soft ones."""
    hard = soft = -math.inf
    for j in range(len(q)):
        hard = max(hard, limits[j].lower - q[j], q[j] - limits[j].upper)
        soft = max(soft, limits[j].soft_lower - q[j], q[j] - limits[j].soft_upper)
    return hard, soft


@kernel
def common_range(first: Floats2, second: Floats2) -> tuple[Floats2, bool]:
    """Of two (2, joints) ranges, and whether some joint has none: its lower bound is then above its upper one."""
    common, is_empty = np.empty(first.shape), False
    for j in range(first.shape[1]):
        common[0, j], common[1, j] = max(first[0, j], second[0, j]), min(first[1, j], second[1, j])
        is_empty |= common[0, j] > common[1, j]
    return common, is_empty


@kernel
def finite_range(bounds: Frozen2, ends: Floats2, astray: Floats) -> Floats2:
    """See `sampling_bounds`. `ends` are (n, joints)."""
    finite = np.empty(bounds.shape)
    for j in range(len(astray)):
        low = high = ends[0, j]
        for i in range(len(ends)):
            low, high = min(low, ends[i, j]), max(high, ends[i, j])
        lower = low - math.pi if math.isinf(bounds[0, j]) else bounds[0, j]
        upper = high + math.pi if math.isinf(bounds[1, j]) else bounds[1, j]
        finite[0, j], finite[1, j] = clamp(lower, low - astray[j], low), clamp(upper, high, high + astray[j])
    return finite


@kernel
def move_within(bounds: Floats2, q: Floats) -> float:
    """Clamp `q` in place. Returns the widest range of any joint."""
    widest = 0.0
    for j in range(len(q)):
        q[j], widest = clamp(q[j], bounds[0, j], bounds[1, j]), max(widest, bounds[1, j] - bounds[0, j])
    return widest


@kernel
def narrowed_limits(given: LimitRecords, windows: Floats2, ends: Floats2) -> LimitRecords:
    """With the position limits brought in to the soft limits and the windows, but not past the (n, joints) ends."""
    limits = given.copy()
    for j in range(len(limits)):
        limit = limits[j]
        limit.lower = max(limit.lower, limit.soft_lower, windows[0, j])
        limit.upper = min(limit.upper, limit.soft_upper, windows[1, j])
        for i in range(len(ends)):
            limit.lower, limit.upper = min(limit.lower, ends[i, j]), max(limit.upper, ends[i, j])
    return limits


@kernel
def most_loaded(joints: Joints, limits: LimitRecords, q: Floats) -> tuple[int, float]:
    """The joint that needs the largest share of its torque limit to hold still, and the size of that torque."""
    frames, torques, rest = np.empty((len(joints), POSE_FLOATS)), np.empty(len(q)), np.zeros(len(q))
    place_frames(joints, q, frames)
    joint_torques(joints, frames, rest, rest, np.zeros((len(joints), WORK)), torques)
    worst = 0
    for j in range(len(q)):
        if abs(torques[j]) / limits[j].effort > abs(torques[worst]) / limits[worst].effort:
            worst = j
    return worst, abs(torques[worst])


@kernel
def largest_move(first: Floats, second: Floats) -> float:
    """Of any joint, between two configurations."""
    most = 0.0
    for j in range(len(first)):
        most = max(most, abs(first[j] - second[j]))
    return most
