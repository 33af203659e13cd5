"""Continuing a motion that is already under way.

A braking motion takes the start's velocity to rest, the path is planned from where that ends, and the two are added
with as much overlap as the certificate accepts. Where they pull against each other the robot never slows down.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from facto_planner.constraints.ik import new_workspace, project_onto_tasks
from facto_planner.problem.problem import Problem
from facto_planner.search.braking import STOPPED, brake_steps, slowing_clock
from facto_planner.support.values import Array
from facto_planner.trajectory.sections import Section
from facto_planner.trajectory.spline import knot_states, spline_trajectory
from facto_planner.trajectory.timing import refuse_endless
from facto_planner.trajectory.trajectory import Trajectory

INTERVAL = 0.01  # s between points, or a multiple of it where stopping takes very long
STOPPING_INTERVALS = 500  # at most, for the hardest stop
GUIDED_INTERVALS = 2000  # at most, along an earlier trajectory
MOST_INTERVALS = 10_000  # for any way to brake
DENSE_INTERVALS = 2000  # a longer onward motion keeps only the points that it needs
SAMPLES = 2048  # of an earlier trajectory at a time, in the search for the start
ON_COURSE = 0.05  # rad from an earlier trajectory within which the start counts as being on it
CRUISE_RATE = 0.95  # of that trajectory's pace, which leaves acceleration for changing its goal
OVERLAPS = (1.0, 0.8, 0.6, 0.4, 0.2, 0.0)  # shares of the braking time


class Brake:
    """The control points of a spline from a moving start to rest, one for each `interval`, in s."""

    def __init__(
        self, problem: Problem, limits: Array, interval: float, shares: Array | float, guide: Array | None = None
    ) -> None:
        """`shares` of the acceleration limits are used. `guide` is positions to follow before stopping."""
        problem.deadline.checkpoint()
        self.names, self.state, self.interval = problem.joints.names, _start_state(problem), interval
        q, v, a = self.state
        opening = [q + step * v * interval + (step**2 / 2 - 1 / 6) * a * interval**2 for step in (-1, 0, 1)]
        state = np.array([opening[2], (opening[2] - opening[1]) / interval, a])
        guide = np.empty((0, len(q))) if guide is None else np.ascontiguousarray(guide)
        points = _braking_points(problem, limits, limits["acceleration"] * shares, interval, guide, state)
        self.controls = np.vstack([opening, points, state[0], state[0]])
        # An earlier trajectory may end on a limit, which following it misses by a hair.
        excess = self.controls - np.clip(self.controls, limits["lower"], limits["upper"])
        self.controls[3:] -= np.clip(excess[3:], -2e-5, 2e-5)
        self.stop = self.controls[-1].copy()

    def alone(self) -> Trajectory:
        return spline_trajectory(self.names, self.controls, self.interval, self.state)

    def leftover_rows(self, limits: Array, path: Section, delay: float, reached: float) -> Array:
        """Rows, as in time_law, that leave room for the braking after `delay` until the path's s is `reached`."""
        braking = np.diff(self.controls[round(delay / self.interval) :], 2, axis=0) / self.interval**2
        most = limits["acceleration"]
        overlapping = path.places[:, None] <= reached
        lower = np.minimum(-most - overlapping * braking.min(axis=0), -1e-3 * most)
        upper = np.maximum(most - overlapping * braking.max(axis=0), 1e-3 * most)
        return np.array([path.samples[1], path.samples[2], 0.99 * lower, 0.99 * upper])

    def delays(self) -> list[float]:
        """Times at which a motion from `stop` may begin, in s. The last has no overlap."""
        intervals = len(self.controls) - 3
        return sorted({(1 + round(intervals * (1 - overlap))) * self.interval for overlap in OVERLAPS})

    def plus(self, onward: Trajectory, delay: float) -> Trajectory:
        """The sum with a motion from `stop`."""
        moves = math.ceil(onward.duration / self.interval)
        skipped = round(delay / self.interval) + 1
        count = max(len(self.controls), skipped + moves + 3)

        def controls_at(indices: Array) -> Array:
            moved = onward.position((indices - skipped) * self.interval) - self.stop
            controls = self.controls[np.minimum(indices, len(self.controls) - 1)] + moved
            controls[indices >= count - 3] = onward.positions[-1]
            return controls

        if moves <= DENSE_INTERVALS:
            return spline_trajectory(self.names, controls_at(np.arange(count)), self.interval, self.state)
        # After the braking, the sum is one cubic between two of the onward points, so knots there add nothing.
        near_points = (onward.times / self.interval).astype(int)[:, None] + skipped + np.arange(-3, 3)
        knots = np.union1d(np.arange(len(self.controls)), np.clip(near_points, 0, count - 3))
        knots = np.append(knots[knots < count - 3], count - 3)
        indices = np.unique(knots[:, None] + np.arange(3))
        states = knot_states(controls_at(indices), self.interval)[:, np.searchsorted(indices, knots)]
        states[:, 0] = self.state
        return Trajectory(self.names, np.round(knots * self.interval, 9), *states)


def brakes(problem: Problem, limits: Array, goal: Array) -> Iterator[Brake]:
    """Along an earlier trajectory that the start is on, a straight line, each joint at its hardest, then swerving."""
    state, earlier = _start_state(problem), problem.seed_trajectory
    interval = _interval(limits, state)
    if earlier is not None and (now := _time_on(earlier, state, problem)) is not None:
        # An earlier motion that ends near the goal is the quickest way there.
        near_goal = np.linalg.norm(goal - earlier.positions[-1]) < 0.4 * np.linalg.norm(goal - state[0])
        ends_soon = earlier.duration - now < GUIDED_INTERVALS * interval
        for slowest in (CRUISE_RATE, 0.0) if near_goal and ends_soon else (0.0,):
            problem.deadline.checkpoint()
            yield Brake(problem, limits, interval, 0.9999, _guide(earlier, now, limits, interval, slowest))
    seconds = np.abs(state[1]) / limits["acceleration"]
    straight = np.maximum(seconds / max(seconds.max(), 1e-12), 0.05)
    swerves = np.random.default_rng(problem.options.random_seed).uniform(0.3, 1, (12, len(seconds)))
    for shares in (0.999 * straight, 0.999, 0.7 * straight, 0.4 * straight, *swerves):
        yield Brake(problem, limits, interval, shares)


def _start_state(problem: Problem) -> Array:
    """(3, joints): position, velocity and acceleration."""
    assert problem.joints.start_rates is not None
    return np.vstack([problem.joints.start, problem.joints.start_rates])


def _interval(limits: Array, state: Array) -> float:
    """So long that the number of points does not grow with the time that stopping takes."""
    speed, acceleration = np.abs(state[1:])
    by_jerk = np.sqrt(speed / limits["jerk"]) + acceleration / limits["jerk"]
    seconds = float(np.maximum(speed / limits["acceleration"], by_jerk).max())
    refuse_endless(seconds)
    return INTERVAL * max(math.ceil(seconds / (STOPPING_INTERVALS * INTERVAL)), 1)


def _braking_points(problem: Problem, limits: Array, most: Array, interval: float, guide: Array, state: Array) -> Array:
    """As `brake_steps`. Beyond the guide, each step is bent toward the path constraints."""
    tasks, points = problem.path_constraints.tasks, np.empty((MOST_INTERVALS, len(limits)))
    if not len(tasks.records):
        return points[: brake_steps(limits, most, interval, guide, state, points)]
    count = brake_steps(limits, most, interval, guide, state, points[: max(len(guide) - 1, 0)])
    work = new_workspace(limits["lower"].copy(), limits["upper"].copy(), tasks)
    hardest = 0.999 * limits["acceleration"]
    while count < len(points) and brake_steps(limits, most, interval, guide[:0], state, points[count : count + 1]):
        problem.deadline.checkpoint()
        kept = state[0].copy()
        if np.abs(state[1]).max() > STOPPED and project_onto_tasks(
            problem.joints.chain.joints, tasks, work, kept, kept, 0
        ):
            bent = np.clip(state[2] + (kept - state[0]) / 4 / interval**2, -hardest, hardest)
            state += np.outer([interval**2, interval, 1], bent - state[2])
            points[count] = state[0]
        count += 1
    return points[:count]


def _time_on(earlier: Trajectory, state: Array, problem: Problem) -> float | None:
    """When the earlier trajectory passes this state, if it does. A long one is searched from coarse to fine."""
    finest = INTERVAL / 20
    begin, span = float(earlier.times[0]), earlier.duration - float(earlier.times[0])
    while True:
        problem.deadline.checkpoint()
        step = finest * math.ceil(span / finest / SAMPLES)
        times = begin + step * np.arange(math.ceil(span / step))
        misses = np.abs(earlier.position(times) - state[0]) + 0.1 * np.abs(earlier.velocity(times) - state[1])
        misses = misses.max(axis=1)
        now = min(float(times[misses.argmin()]), earlier.duration)
        if step == finest:
            return now if misses.min() < ON_COURSE else None
        begin, span = max(now - step, begin), 2 * step


def _guide(earlier: Trajectory, now: float, limits: Array, interval: float, slowest: float) -> Array:
    """Positions along the earlier trajectory from `now` on, one for each interval, at an ever slower pace."""
    intervals = min((earlier.duration - now) / interval, GUIDED_INTERVALS)
    times = now + interval * np.arange(math.ceil(intervals) + 3)
    velocities = np.ascontiguousarray(earlier.velocity(times))
    accelerations = np.ascontiguousarray(earlier.acceleration(times))
    clock = slowing_clock(limits, velocities, accelerations, interval, slowest, float(intervals))
    return earlier.position(now + interval * clock)
