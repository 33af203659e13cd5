"""The kernels that bring a moving start to rest, one interval at a time."""

from __future__ import annotations

import math

import numpy as np

from facto_planner.kernels.jit import Floats, Floats2, inner, kernel
from facto_planner.kernels.numerics import clamp
from facto_planner.robot.chain import LimitRecords

TRACKING = 0.1  # share of the distance from a guide that is closed in one interval
STOPPED = 1e-9  # rad/s


@inner
def _jolt(jerk: float, interval: float) -> float:
    """The most that acceleration may change in one interval."""
    return min(0.9 * jerk, 1e12) * interval


@inner
def _has_stopped(limits: LimitRecords, state: Floats2, interval: float) -> bool:
    stopped = True
    for j in range(len(limits)):
        stopped &= abs(state[1, j]) < STOPPED and abs(state[2, j]) <= _jolt(limits[j].jerk, interval)
    return stopped


@kernel
def brake_steps(
    limits: LimitRecords, most: Floats, interval: float, guide: Floats2, state: Floats2, points: Floats2
) -> int:
    """Follow the `guide`, one position for each interval, and then stop, with accelerations up to `most`.

    It advances `state`, which is (3, joints), and writes each position into `points` until that is full or the
    joints are at rest. Returns how many it wrote.
    """
    for step in range(len(points)):
        guided = step < len(guide) - 1
        if not guided and _has_stopped(limits, state, interval):
            return step
        for j in range(len(limits)):
            q, v, a = state[0, j], state[1, j], state[2, j]
            jolt = _jolt(limits[j].jerk, interval)
            if guided:
                wanted = (guide[step + 1, j] - guide[step, j] + TRACKING * (guide[step, j] - q)) / interval
                hardest = most[j]
            else:
                wanted = 0.0
                # As hard as still lets the deceleration fade out, within the jerk limit, when the speed does.
                hardest = min(most[j], math.sqrt(1.5 * jolt / interval * abs(v)))
            state[2, j] = clamp(clamp((wanted - v) / interval, -hardest, hardest), a - jolt, a + jolt)
            state[1, j] = v + state[2, j] * interval
            state[0, j] = points[step, j] = q + state[1, j] * interval
    return len(points)


@kernel
def slowing_clock(
    limits: LimitRecords, velocities: Floats2, accelerations: Floats2, interval: float, slowest: float, end: float
) -> Floats:
    """A clock that runs ever slower, down to the rate `slowest`: a motion that follows it brakes along its own path.

    The motion is given at each interval, and the clock's readings are in intervals. They stop at `end`, which must be
    three intervals short of the motion's length, or when there are three times as many as the motion has.
    """
    clock = np.empty(3 * len(velocities))
    clock[0] = rate = 1.0
    count = 1
    while rate > 0 and clock[count - 1] < end and count < len(clock):
        slowing = math.inf
        for i in range(int(clock[count - 1]), int(clock[count - 1]) + 2):
            for j in range(len(limits)):
                room = 0.95 * limits[j].acceleration + np.sign(velocities[i, j]) * accelerations[i, j] * rate**2
                slowing = min(slowing, room / (abs(velocities[i, j]) + 1e-9))
        rate = max(rate - interval * max(slowing, 0.0), slowest)
        clock[count] = clock[count - 1] + rate
        count += 1
    return clock[:count]
