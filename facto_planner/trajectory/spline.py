"""From a schedule to the controller's points, through a uniform cubic B-spline.

Its control points are samples of the scheduled motion, so its velocity and acceleration are averages of that motion's,
its acceleration is continuous, and the controller's quintics reproduce it exactly.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from facto_planner.kernels.jit import Floats, Floats2, Floats3, kernel
from facto_planner.kernels.numerics import clamp
from facto_planner.robot.chain import LimitRecords
from facto_planner.trajectory.time_law import CRAWL, braking_speed
from facto_planner.trajectory.trajectory import Trajectory

RESERVE = 1.0005  # a motion is slowed by this much, so that the proof of its limits is short


@kernel
def control_points(limits: LimitRecords, samples: Floats3, places: Floats) -> Floats2:
    """The path at each s of `places`, within the position limits, with both ends three times so that it rests."""
    intervals = samples.shape[1] - 1
    controls = np.empty((len(places) + 4, len(limits)))
    for k in range(len(controls)):
        at = places[min(max(k - 2, 0), len(places) - 1)] * intervals
        i = min(int(at), intervals - 1)
        t = at - i
        rise, before, after = t * t * (3 - 2 * t), t * (1 - t) ** 2 / intervals, t * t * (t - 1) / intervals
        for j in range(len(limits)):
            q = samples[0, i, j] + rise * (samples[0, i + 1, j] - samples[0, i, j])
            q += before * samples[1, i, j] + after * samples[1, i + 1, j]
            controls[k, j] = samples[0, -1, j] if at >= intervals else clamp(q, limits[j].lower, limits[j].upper)
    return controls


@kernel
def shortest_interval(limits: LimitRecords, controls: Floats2) -> float:
    """The least time between knots at which the spline keeps every speed, acceleration and jerk limit."""
    by_speed = by_acceleration = by_jerk = 0.0
    for j in range(len(limits)):
        limit, move, change = limits[j], 0.0, 0.0
        most_change = most_jolt = 0.0
        for k in range(1, len(controls)):
            new_move = controls[k, j] - controls[k - 1, j]
            speed = min(limit.velocity, max(braking_speed(limit, controls[k, j], new_move), CRAWL))
            by_speed = max(by_speed, abs(new_move) / speed)
            most_change, most_jolt = (
                max(most_change, abs(new_move - move)),
                max(most_jolt, abs(new_move - move - change)),
            )
            move, change = new_move, new_move - move
        by_acceleration = max(by_acceleration, most_change / limit.acceleration)
        by_jerk = max(by_jerk, most_jolt / limit.jerk)
    return max(by_speed, math.sqrt(by_acceleration), by_jerk ** (1 / 3)) * RESERVE


@kernel
def knot_states(controls: Floats2, interval: float) -> Floats3:
    """(3, controls - 2, joints): position, velocity and acceleration at each knot, from its three control points."""
    states = np.empty((3, len(controls) - 2, controls.shape[1]))
    for k in range(len(controls) - 2):
        for j in range(controls.shape[1]):
            before, after = controls[k + 1, j] - controls[k, j], controls[k + 2, j] - controls[k + 1, j]
            states[0, k, j] = controls[k + 1, j] + (after - before) / 6
            states[1, k, j], states[2, k, j] = (after + before) / (2 * interval), (after - before) / interval**2
    return states


def spline_trajectory(joint_names: Any, controls: Floats2, interval: float, start: Floats2 | None = None) -> Trajectory:
    """Knots fall on whole nanoseconds, as in a message. `start` replaces the first point, to remove rounding."""
    nanoseconds = math.ceil(interval * 1e9 - 1e-3)
    states = knot_states(controls, nanoseconds / 1e9)
    if start is not None:
        states[:, 0] = start
    return Trajectory(joint_names, np.arange(states.shape[1]) * float(nanoseconds) / 1e9, *states)
