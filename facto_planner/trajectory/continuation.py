"""Continuing a motion that is already under way.

A braking motion takes the start's velocity to rest, the path is planned from where that ends, and the two are added
with as much overlap as the certificate accepts. Where they pull against each other the robot never slows down.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from facto_planner.constraints.ik import new_workspace, project_onto_tasks
from facto_planner.constraints.rows import Tasks
from facto_planner.robot.chain import Chain
from facto_planner.trajectory.spline import spline_trajectory
from facto_planner.trajectory.trajectory import Trajectory
from facto_planner.values import Array

INTERVAL = 0.01  # s between points
OVERLAPS = (1.0, 0.8, 0.6, 0.4, 0.2, 0.0)  # shares of the braking time


class Brake:
    """The control points of a spline from a moving start to rest."""

    def __init__(self, chain: Chain, limits: Array, state: Array, shares: Array, tasks: Tasks) -> None:
        """`state` is (3, joints): position, velocity and acceleration. `shares` of the acceleration limits are used."""
        self.names, self.state = chain.names, state
        q, v, a = state
        points = [q + step * v * INTERVAL + (step**2 / 2 - 1 / 6) * a * INTERVAL**2 for step in (-1, 0, 1)]
        most, jerk = limits["acceleration"] * shares, 0.9 * limits["jerk"]
        work = new_workspace(limits["lower"].copy(), limits["upper"].copy(), tasks)
        v = (points[2] - points[1]) / INTERVAL
        while (np.abs(v).max() > 1e-9 or (np.abs(a) > jerk * INTERVAL).any()) and len(points) < 100_000:
            # As hard as still lets the deceleration fade out, within the jerk limit, when the speed does.
            fading = np.sqrt(1.5 * np.minimum(jerk, 1e12) * np.abs(v))
            wanted = -np.sign(v) * np.minimum(np.minimum(most, fading), np.abs(v) / INTERVAL)
            a = a + np.clip(wanted - a, -jerk * INTERVAL, jerk * INTERVAL)
            v = v + a * INTERVAL
            point = points[-1] + v * INTERVAL
            if len(tasks.records) and np.abs(v).max() > 1e-9:
                kept = point.copy()
                if project_onto_tasks(chain.joints, tasks, work, kept, kept, 0):
                    room = (0.999 * limits["acceleration"] - np.abs(a)) * INTERVAL**2
                    turn = np.clip((kept - point) / 4, -room, room)
                    point, v, a = point + turn, v + turn / INTERVAL, a + turn / INTERVAL**2
            points.append(point)
        self.controls = np.array([*points, points[-1], points[-1]])
        self.stop = self.controls[-1].copy()

    def alone(self) -> Trajectory:
        return spline_trajectory(self.names, self.controls, INTERVAL, self.state)

    def blends(self, onward: Trajectory) -> Iterator[tuple[Trajectory, float]]:
        """Each sum with a motion from `stop`, and the time at which that begins; the most overlap first."""
        times = np.arange(1, math.ceil(onward.duration / INTERVAL)) * INTERVAL
        moves = np.vstack([onward.position(times), onward.positions[[-1] * 3]]) - self.stop
        for delay in sorted({3 + round((len(self.controls) - 3) * (1 - overlap)) for overlap in OVERLAPS}):
            count = max(len(self.controls), delay + len(moves))
            controls = _held(self.controls, 0, count) + _held(np.vstack([0 * self.stop, moves]), delay - 1, count)
            controls[-3:] = onward.positions[-1]
            yield spline_trajectory(self.names, controls, INTERVAL, self.state), (delay - 2) * INTERVAL


def brakes(chain: Chain, limits: Array, state: Array, tasks: Tasks, random_seed: int) -> Iterator[Brake]:
    """Along a straight line, then each joint as hard as it can, then in ways that swerve."""
    times = np.abs(state[1]) / limits["acceleration"]
    straight = np.maximum(times / max(times.max(), 1e-12), 0.05)
    random = np.random.default_rng(random_seed)
    swerves = random.uniform(0.3, 1, (12, len(times)))
    for shares in (0.999 * straight, np.full(len(times), 0.999), 0.7 * straight, 0.4 * straight, *swerves):
        yield Brake(chain, limits, state, shares, tasks)


def _held(points: Array, delay: int, count: int) -> Array:
    return points[np.clip(np.arange(count) - delay, 0, len(points) - 1)]
