"""When the path reaches each s: as early as the limits allow, or by the paper's uniform scaling.

With x = (ds/dt)² and u = d²s/dt², every limit at a point of the path is a cap on x or a row
lower <= a u + b x <= upper. The quickest law follows by reachability analysis (Pham and Pham's TOPP-RA).
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from facto_planner.kernels.jit import Floats, Floats2, Floats3, inlined, inner, kernel
from facto_planner.kernels.numerics import clamp
from facto_planner.robot.chain import LimitRecord, LimitRecords
from facto_planner.trajectory.sections import Section

CRAWL = 1e-3  # rad/s: the least speed that is planned toward a limit; where even that is too much, the proof fails
LOOKAHEAD = 0.02  # s of motion by which braking is anticipated, for the smoothing that follows
LEAST_SHARE = 1e-4  # of the squared speed at the point before: a motion that fell below it could stall
UNLIMITED = 1e12


class Pace(NamedTuple):
    """What holds a path back at each of its points, beyond the joints' limits."""

    velocity_shares: Floats  # (points,) of those limits
    acceleration_shares: Floats
    caps: Floats  # (points,): the largest x


@lru_cache(maxsize=8)
def full_pace(points: int) -> Pace:
    """Its arrays are shared, and must not be changed."""
    ones = np.ones(points)
    return Pace(velocity_shares=ones, acceleration_shares=ones, caps=np.full(points, UNLIMITED))


@inlined
def braking_speed(limit: LimitRecord, position: float, direction: float) -> float:
    """The speed toward a position limit from which the joint can still stop; negative if there is none."""
    if math.isinf(limit.braking):
        return math.inf
    room = limit.stop_upper - position if direction > 0 else position - limit.stop_lower
    return math.sqrt(2 * limit.braking * max(room, 0.0)) - limit.braking_offset


@inner
def _speed_cap(limits: LimitRecords, samples: Floats3, pace: Pace, i: int) -> float:
    """The largest x at a grid point."""
    cap = pace.caps[i]
    for j in range(len(limits)):
        limit, slope = limits[j], samples[1, i, j]
        speed = min(limit.velocity * pace.velocity_shares[i], braking_speed(limit, samples[0, i, j], slope))
        if limit.braking < math.inf:
            ahead = samples[0, i, j] + math.copysign(max(speed, 0.0) * LOOKAHEAD, slope)
            speed = min(speed, max(braking_speed(limit, ahead, slope), speed / 2))
        cap = min(cap, max(speed, min(CRAWL, limit.velocity * pace.velocity_shares[i])) ** 2 / (slope * slope + 1e-30))
    return cap


@inlined
def _row(
    limits: LimitRecords, samples: Floats3, pace: Pace, rows: Floats3, i: int, r: int
) -> tuple[float, float, float, float]:
    """(a, b, lower, upper): first each joint's acceleration, then the (4, grid, n) further rows, such as torques."""
    if r < len(limits):
        most = limits[r].acceleration * pace.acceleration_shares[i]
        return samples[1, i, r], samples[2, i, r], -most, most
    j = r - len(limits)
    return rows[0, i, j], rows[1, i, j], rows[2, i, j], rows[3, i, j]


@inner
def _interval_lines(limits: LimitRecords, path: Section, pace: Pace, rows: Floats3, lines: Floats3) -> None:
    """For each interval of constant u, the rows at both its ends as low <= u + slope x <= high at its first."""
    count = lines.shape[2] // 2
    for i in range(len(lines)):
        step = path.places[i + 1] - path.places[i]
        for end in range(2):
            for r in range(count):
                a, b, lower, upper = _row(limits, path.samples, pace, rows, i + end, r)
                a += 2 * step * b * end
                scale, k = 1 / math.copysign(max(abs(a), 1e-9), a), end * count + r
                lines[i, 0, k] = b * scale
                lines[i, 1, k], lines[i, 2, k] = min(lower * scale, upper * scale), max(lower * scale, upper * scale)


@inner
def _control_range(lines: Floats2, x: float, next_cap: float, step: float) -> tuple[float, float, float, float]:
    """The least and greatest u at x, each with the slope of the line that sets it."""
    low, high, low_slope, high_slope = -x / (2 * step), (next_cap - x) / (2 * step), 0.5 / step, 0.5 / step
    for k in range(lines.shape[1]):
        slope = lines[0, k]
        if lines[1, k] - slope * x > low:
            low, low_slope = lines[1, k] - slope * x, slope
        if lines[2, k] - slope * x < high:
            high, high_slope = lines[2, k] - slope * x, slope
    return low, low_slope, high, high_slope


@inner
def _quickest_speeds(lines: Floats3, places: Floats, x: Floats) -> None:
    """Turn the caps in `x` into the highest squared speeds of a motion from rest to rest."""
    x[-1] = 0.0
    for i in range(len(lines) - 1, -1, -1):
        for _ in range(16):  # Newton's method on a concave, piecewise linear function
            low, low_slope, high, high_slope = _control_range(lines[i], x[i], x[i + 1], places[i + 1] - places[i])
            if low - high <= 1e-9 * abs(high) or high_slope <= low_slope:
                break
            x[i] = max(x[i] - (low - high) / (high_slope - low_slope), 0.0)
    x[0] = 0.0
    for i in range(len(lines)):
        step = places[i + 1] - places[i]
        high = _control_range(lines[i], x[i], x[i + 1], step)[2]
        x[i + 1] = clamp(x[i] + 2 * step * high, min(x[i], x[i + 1]) * LEAST_SHARE, x[i + 1])


@kernel
def optimal_time_law(
    limits: LimitRecords, path: Section, pace: Pace, rows: Floats3, shortest_step: float, most_steps: int
) -> Floats2:
    """Two rows: evenly spaced times, and s at each.

    The spline through them takes a step to get under way and a step to settle. So they begin half a step into the
    motion and end half a step early, which leaves out next to none of the way.
    """
    places, points = path.places, len(path.places)
    lines = np.empty((points - 1, 3, 2 * (len(limits) + rows.shape[2])))
    x, times = np.empty(points), np.zeros(points)
    for i in range(points):
        x[i] = _speed_cap(limits, path.samples, pace, i)
    _interval_lines(limits, path, pace, rows, lines)
    _quickest_speeds(lines, places, x)
    for i in range(points - 1):
        times[i + 1] = times[i] + 2 * (places[i + 1] - places[i]) / (math.sqrt(x[i]) + math.sqrt(x[i + 1]) + 1e-12)
    count = int(clamp(times[-1] / shortest_step - 1, 1.0, most_steps))
    schedule, i, interval = np.empty((2, count + 1)), 0, times[-1] / (count + 1)
    for k in range(count + 1):
        time = (k + 0.5) * interval
        while i < points - 2 and times[i + 1] < time:
            i += 1
        since = time - times[i]
        s = places[i] + math.sqrt(x[i]) * since + (x[i + 1] - x[i]) / (4 * (places[i + 1] - places[i])) * since**2
        schedule[0, k], schedule[1, k] = k * interval, s
    first, stretch = schedule[1, 0], places[-1] / max(schedule[1, count] - schedule[1, 0], 1e-300)
    for k in range(count + 1):
        schedule[1, k] = places[-1] if k == count else min((schedule[1, k] - first) * stretch, places[-1])
    return schedule


def uniform_time_law(
    limits: LimitRecords, path: Section, pace: Pace, rows: Floats3, shortest_step: float, most_steps: int
) -> Floats2:
    """The paper's TimeScaler, on a minimum-jerk clock: one duration that suits the worst sample of every limit."""
    _, slopes, bends = path.samples
    share = np.linspace(0, 1, 4 * len(path.places))
    clock = np.polynomial.Polynomial([0, 0, 0, 10, -15, 6]) * path.length
    reached = np.interp(path.places, clock(share), share)[:, None]
    speed, acceleration = clock.deriv()(reached), clock.deriv(2)(reached)
    by_velocity = (np.abs(slopes * speed) / np.outer(pace.velocity_shares, limits["velocity"])).max()
    by_cap = (speed[:, 0] / np.sqrt(pace.caps)).max()
    most = np.outer(pace.acceleration_shares, limits["acceleration"])
    squared = (np.abs(slopes * acceleration + bends * speed**2) / most).max()
    dynamic = rows[0] * acceleration + rows[1] * speed**2
    if dynamic.size:  # the margin that the worst gravity torque leaves
        squared = max(squared, (np.abs(dynamic) / np.minimum(-rows[2], rows[3]).min(axis=0)).max())
    duration = max(by_velocity, by_cap, math.sqrt(squared))
    knots = np.linspace(0, 1, int(np.clip(duration / shortest_step, 1, most_steps)) + 1)
    return np.array([knots * duration, np.clip(clock(knots), 0, path.length)])
