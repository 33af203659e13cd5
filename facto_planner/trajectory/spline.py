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
from facto_planner.trajectory.sections import Section, cubic_at
from facto_planner.trajectory.time_law import CRAWL, Pace, braking_speed
from facto_planner.trajectory.trajectory import Trajectory

RESERVE = 1.0005  # a motion is slowed by this much, so that the proof of its limits is short


@kernel
def control_points(limits: LimitRecords, path: Section, places: Floats) -> Floats2:
    """The path at these rising places, within the position limits, with both ends three times so that it rests."""
    samples, grid, i = path.samples, path.places, 0
    controls = np.empty((len(places) + 4, len(limits)))
    for k in range(len(controls)):
        place = places[min(max(k - 2, 0), len(places) - 1)]
        while i < len(grid) - 2 and grid[i + 1] < place:
            i += 1
        for j in range(len(limits)):
            q = clamp(
                cubic_at(samples, 0, i, j, place - grid[i], grid[i + 1] - grid[i]), limits[j].lower, limits[j].upper
            )
            controls[k, j] = samples[0, -1, j] if place >= grid[-1] else q
    return controls


@kernel
def least_intervals(
    limits: LimitRecords, path: Section, pace: Pace, places: Floats, controls: Floats2
) -> tuple[Floats, float]:
    """For each control, the least time between knots at which the way to it keeps the limits on speed and acceleration.

    The first has no way to it, and holds what jerk needs anywhere. Where the pace changes, the quicker side's holds.
    The longest of all is returned too.
    """
    shares, i = np.empty((len(places), 2)), 0
    for k in range(len(places)):
        while i < len(path.places) - 2 and path.places[i + 1] < places[k]:
            i += 1
        shares[k, 0] = max(pace.velocity_shares[i], pace.velocity_shares[i + 1])
        shares[k, 1] = max(pace.acceleration_shares[i], pace.acceleration_shares[i + 1])
    intervals, most_jolt = np.zeros(len(controls)), 0.0
    for k in range(2, len(controls)):
        before, here = min(max(k - 4, 0), len(places) - 1), min(k - 2, len(places) - 1)
        by_speed = by_acceleration = 0.0
        for j in range(len(limits)):
            limit, move = limits[j], controls[k, j] - controls[k - 1, j]
            earlier_move = controls[k - 1, j] - controls[k - 2, j]
            earlier_change = earlier_move - controls[k - 2, j] + controls[max(k - 3, 0), j]
            fastest = limit.velocity * max(shares[before, 0], shares[here, 0])
            by_speed = max(by_speed, abs(move) / min(fastest, max(braking_speed(limit, controls[k, j], move), CRAWL)))
            by_acceleration = max(by_acceleration, abs(move - earlier_move) / limit.acceleration)
            most_jolt = max(most_jolt, abs(move - earlier_move - earlier_change) / limit.jerk)
        by_acceleration /= max(shares[before, 1], shares[here, 1])
        intervals[k] = max(by_speed, math.sqrt(by_acceleration)) * RESERVE
    intervals[0] = most_jolt ** (1 / 3) * RESERVE
    return intervals, intervals.max()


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
    return Trajectory._of_spline(joint_names, _knot_times(states.shape[1], nanoseconds), states)


@kernel
def _knot_times(count: int, nanoseconds: float) -> Floats:
    times = np.empty(count)
    for k in range(count):
        times[k] = k * nanoseconds / 1e9
    return times
