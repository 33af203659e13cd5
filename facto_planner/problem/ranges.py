"""The limits that bind one request's joints."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from facto_planner.constraints.resolve import WINDOWS_AT_ONCE, Window
from facto_planner.robot.chain import Chain
from facto_planner.scene.scene import Scene
from facto_planner.support.memo import Checkpoint, carry_on
from facto_planner.support.values import Array

DEFAULT_VELOCITY = 1.0  # rad/s or m/s
SPEEDING_UP = (
    0.5  # s that a motion speeds up for. A slow joint, such as a torso's lift, is at its top speed before then
)
WINDOW_INSET = 1e-10  # rad or m: a joint right on the edge of its tolerance is outside it by another's rounding
ARRIVAL_SPEED = 0.01  # rad/s: a position counts as reachable if the braking curve allows this much there


class Ranges(NamedTuple):
    """Positions are (2, joints): lower and upper."""

    limits: Array  # LIMIT records, with the request's rates
    reachable: Array  # within the hard limits, and not so near them that the joint may not move closer
    preferred: Array  # also within the soft limits
    sluggishness: Array  # how many times longer each joint takes to gain speed than the average one
    periodic: Array  # the indices of the joints for which a whole turn changes nothing
    warnings: tuple[str, ...]


@lru_cache(maxsize=32)
def joint_ranges(
    chain: Chain, velocity: float, acceleration: float, share: float, default_acceleration: float
) -> Ranges:
    """`velocity` and `acceleration` scale those limits; `share` scales all three rates."""
    limits, warnings = chain.limits.copy(), []
    for rate, default in (("velocity", DEFAULT_VELOCITY), ("acceleration", default_acceleration)):
        if (missing := np.isinf(limits[rate])).any():
            limits[rate][missing] = default
            names = ", ".join(np.array(chain.names)[missing])
            warnings.append(f"No {rate} limit is given for {names}; using {default:g}. Set max_{rate} in the limits.")
    for rate, scale in (("velocity", velocity), ("acceleration", acceleration), ("jerk", 1.0)):
        limits[rate] *= scale * share
    dead_zone = (limits["braking_offset"] + ARRIVAL_SPEED) ** 2 / (2 * limits["braking"])
    lower = np.maximum(limits["lower"], limits["stop_lower"] + dead_zone)
    upper = np.minimum(limits["upper"], limits["stop_upper"] - dead_zone)
    preferred = np.clip([limits["soft_lower"], limits["soft_upper"]], lower, upper)
    usable_acceleration = np.minimum(limits["acceleration"], limits["velocity"] / SPEEDING_UP)
    sluggishness = usable_acceleration.mean() / usable_acceleration
    return Ranges(limits, np.array([lower, upper]), preferred, sluggishness, _periodic(chain), tuple(warnings))


def _periodic(chain: Chain) -> Array:
    """Continuous joints, unless a mimic joint limits them or does not come round with them."""
    periodic = chain.continuous & np.isinf(chain.limits["lower"]) & np.isinf(chain.limits["upper"])
    geared = (chain.joints["multiplier"] % 1 != 0) | (chain.joints["prismatic"] != 0)
    periodic[chain.joints["variable"][geared]] = False
    return np.flatnonzero(periodic)


class Windows(NamedTuple):
    """Joint constraints, for each planned joint."""

    bounds: Array  # (2, joints); infinite where there is none
    nominal: Array  # the position asked for, or the start's
    unplanned: Window | None  # one that a joint outside the group does not meet


def whole_turns(angle: float) -> float:
    """The nearest multiple of a turn."""
    return math.tau * round(angle / math.tau)


def _endless(joints: int) -> Array:
    bounds = np.empty((2, joints))
    bounds[0], bounds[1] = -math.inf, math.inf
    return bounds


def gather_windows(
    windows: Sequence[Window], scene: Scene, chain: Chain, start: Array, checkpoint: Checkpoint = carry_on
) -> Windows:
    """A mimic joint's window goes to its source. A continuous joint's moves by whole turns toward the start,
    or toward the joint's earlier windows if it would miss them."""
    if not windows:
        return Windows(_endless(len(start)), start.copy(), None)
    lower, upper, nominal, unplanned = [-math.inf] * len(start), [math.inf] * len(start), start.tolist(), None
    for count, window in enumerate(windows):
        if count % WINDOWS_AT_ONCE == WINDOWS_AT_ONCE - 1:
            checkpoint()
        joint = scene.robot.joints[scene.robot.joint_index[window.joint]]
        source, (_, position, low, high) = joint.source or joint.name, window
        now = joint.multiplier * scene.positions[source] + joint.offset
        if joint.kind == "continuous" and math.isinf(joint.limits.upper):
            if high - low >= 2 * math.pi:
                continue
            turns = whole_turns(now - (low + high) / 2)
            if source in chain.names:
                j = chain.names.index(source)
                first, last = sorted(joint.multiplier * end + joint.offset for end in (lower[j], upper[j]))
                if low + turns > last or high + turns < first:
                    turns = whole_turns((first + last - low - high) / 2)
            position, low, high = position + turns, low + turns, high + turns
        if source not in chain.names or not joint.multiplier:
            unplanned = unplanned if low - 1e-9 <= now <= high + 1e-9 else window
            continue
        j = chain.names.index(source)
        if joint.source:
            position, low, high = ((value - joint.offset) / joint.multiplier for value in (position, low, high))
        nominal[j], low, high = (position, low, high) if low <= high else (position, high, low)
        inset = min(WINDOW_INSET, (high - low) / 4)
        lower[j], upper[j] = max(lower[j], low + inset), min(upper[j], high - inset)
    for j, (low, high) in enumerate(zip(lower, upper, strict=True)):
        if 0 < low - high < 3 * WINDOW_INSET:  # two windows that just meet
            lower[j] = upper[j] = (low + high) / 2
    return Windows(np.array([lower, upper]), np.array(nominal), unplanned)
