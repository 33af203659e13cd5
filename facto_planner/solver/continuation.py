"""Continuing a motion that is already under way.

A braking motion takes the start's velocity to rest, the path is planned from where that ends, and the two are added
with as much overlap as the certificate accepts. Where they pull against each other the robot never slows down.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from facto_planner.constraints.ik import new_workspace, project_onto_tasks
from facto_planner.constraints.rows import Tasks
from facto_planner.robot.chain import Chain
from facto_planner.trajectory.spline import spline_trajectory
from facto_planner.trajectory.trajectory import Trajectory
from facto_planner.values import Array

INTERVAL = 0.01  # s between points
MOST_INTERVALS = 100_000
ON_COURSE = 0.05  # rad from an earlier trajectory within which the start counts as being on it
TRACKING = 10.0  # 1/s: how fast it then closes that distance
CRUISE_RATE = 0.95  # of that trajectory's pace, which leaves acceleration for changing its goal
OVERLAPS = (1.0, 0.8, 0.6, 0.4, 0.2, 0.0)  # shares of the braking time


class Brake:
    """The control points of a spline from a moving start to rest."""

    def __init__(
        self, chain: Chain, limits: Array, state: Array, shares: Array | float, tasks: Tasks, guide: Any = ()
    ) -> None:
        """`state` is (3, joints): position, velocity and acceleration. `shares` of the acceleration limits are used.

        `guide` is positions to follow, one for each interval, before stopping.
        """
        self.names, self.state = chain.names, state
        q, v, a = state
        points = [q + step * v * INTERVAL + (step**2 / 2 - 1 / 6) * a * INTERVAL**2 for step in (-1, 0, 1)]
        most, jolt = limits["acceleration"] * shares, np.minimum(0.9 * limits["jerk"], 1e12) * INTERVAL
        work = new_workspace(limits["lower"].copy(), limits["upper"].copy(), tasks)
        v = (points[2] - points[1]) / INTERVAL
        for step in range(MOST_INTERVALS):
            guided = step < len(guide) - 1
            wanted = (guide[step + 1] - guide[step]) / INTERVAL + TRACKING * (guide[step] - points[-1]) if guided else 0
            if not guided and np.abs(v).max() < 1e-9 and (np.abs(a) <= jolt).all():
                break
            # As hard as still lets the deceleration fade out, within the jerk limit, when the speed does.
            hardest = most if guided else np.minimum(most, np.sqrt(1.5 * jolt / INTERVAL * np.abs(v)))
            a = np.clip(np.clip((wanted - v) / INTERVAL, -hardest, hardest), a - jolt, a + jolt)
            if len(tasks.records) and not guided and np.abs(v + a * INTERVAL).max() > 1e-9:
                ahead = points[-1] + (v + a * INTERVAL) * INTERVAL
                kept = ahead.copy()
                if project_onto_tasks(chain.joints, tasks, work, kept, kept, 0):
                    a = np.clip(
                        a + (kept - ahead) / 4 / INTERVAL**2,
                        -0.999 * limits["acceleration"],
                        0.999 * limits["acceleration"],
                    )
            v = v + a * INTERVAL
            points.append(points[-1] + v * INTERVAL)
        self.controls = np.array([*points, points[-1], points[-1]])
        # An earlier trajectory may end on a limit, which following it misses by a hair.
        self.controls[3:] += np.clip(
            np.clip(self.controls, limits["lower"], limits["upper"]) - self.controls, -2e-5, 2e-5
        )[3:]
        self.stop = self.controls[-1].copy()

    def alone(self) -> Trajectory:
        return spline_trajectory(self.names, self.controls, INTERVAL, self.state)

    def leftover_rows(self, limits: Array, path: Array, delay: float, reached: float) -> Array:
        """Rows, as in time_law, that leave room for the braking after `delay` until the path's s is `reached`."""
        braking, most = (
            np.diff(self.controls[round(delay / INTERVAL) :], 2, axis=0) / INTERVAL**2,
            limits["acceleration"],
        )
        overlapping = np.linspace(0, 1, path.shape[1])[:, None] <= reached
        lower = np.minimum(-most - overlapping * braking.min(axis=0), -1e-3 * most)
        upper = np.maximum(most - overlapping * braking.max(axis=0), 1e-3 * most)
        return np.array([path[1], path[2], 0.99 * lower, 0.99 * upper])

    def delays(self) -> list[float]:
        """Times at which a motion from `stop` may begin, in s. The last has no overlap."""
        return sorted({(1 + round((len(self.controls) - 3) * (1 - overlap))) * INTERVAL for overlap in OVERLAPS})

    def plus(self, onward: Trajectory, delay: float) -> Trajectory:
        """The sum with a motion from `stop`."""
        times = np.arange(math.ceil(onward.duration / INTERVAL)) * INTERVAL
        moves = np.vstack([onward.position(times), onward.positions[[-1] * 3]]) - self.stop
        skipped = round(delay / INTERVAL) + 1
        count = max(len(self.controls), skipped + len(moves))
        controls = _held(self.controls, 0, count) + _held(moves, skipped, count)
        controls[-3:] = onward.positions[-1]
        return spline_trajectory(self.names, controls, INTERVAL, self.state)


def brakes(
    chain: Chain, limits: Array, state: Array, tasks: Tasks, goal: Array, earlier: Trajectory | None, random_seed: int
) -> Iterator[Brake]:
    """Along an earlier trajectory that the start is on, a straight line, each joint at its hardest, then swerving."""
    if earlier is not None:
        times = np.arange(earlier.times[0], earlier.duration, INTERVAL / 20)
        misses = np.abs(earlier.position(times) - state[0]) + 0.1 * np.abs(earlier.velocity(times) - state[1])
        now = float(times[misses.max(axis=1).argmin()])
        if misses.max(axis=1).min() < ON_COURSE:
            # An earlier motion that ends near the goal is the quickest way there.
            near_goal = np.linalg.norm(goal - earlier.positions[-1]) < 0.4 * np.linalg.norm(goal - state[0])
            for slowest in (CRUISE_RATE, 0.0)[not near_goal :]:
                yield Brake(
                    chain, limits, state, 0.9999, tasks, earlier.position(_clock(earlier, now, limits, slowest))
                )
    seconds = np.abs(state[1]) / limits["acceleration"]
    straight = np.maximum(seconds / max(seconds.max(), 1e-12), 0.05)
    swerves = np.random.default_rng(random_seed).uniform(0.3, 1, (12, len(seconds)))
    for shares in (0.999 * straight, 0.999, 0.7 * straight, 0.4 * straight, *swerves):
        yield Brake(chain, limits, state, shares, tasks)


def _clock(earlier: Trajectory, now: float, limits: Array, slowest: float) -> Array:
    """The earlier trajectory's time at each interval, running ever slower: it then brakes along the same path."""
    grid = np.arange(now, earlier.duration + 3 * INTERVAL, INTERVAL)
    velocities, accelerations = earlier.velocity(grid), earlier.acceleration(grid)
    clock, rate = [now + INTERVAL], 1.0
    while rate > 0 and clock[-1] < earlier.duration:
        near = slice(first := int((clock[-1] - now) / INTERVAL), first + 2)
        room = 0.95 * limits["acceleration"] + np.sign(velocities[near]) * accelerations[near] * rate**2
        rate = max(rate - INTERVAL * max(float((room / (np.abs(velocities[near]) + 1e-9)).min()), 0), slowest)
        clock.append(clock[-1] + rate * INTERVAL)
    return np.array(clock)


def _held(points: Array, delay: int, count: int) -> Array:
    return points[np.clip(np.arange(count) - delay, 0, len(points) - 1)]
