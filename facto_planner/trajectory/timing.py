"""A path's timed trajectory."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from facto_planner.errors import InputError
from facto_planner.kernels.jit import Floats, inner, kernel
from facto_planner.kernels.numerics import copy_into
from facto_planner.options import Options
from facto_planner.robot.chain import Chain
from facto_planner.robot.dynamics import torques_at
from facto_planner.support.values import Array
from facto_planner.trajectory.sections import Section
from facto_planner.trajectory.spline import control_points, least_intervals, spline_trajectory
from facto_planner.trajectory.time_law import Pace, optimal_time_law, uniform_time_law
from facto_planner.trajectory.trajectory import LONGEST_DURATION, Trajectory, states_of

SHORTEST_INTERVAL = 0.01  # s between points
WORTH_EASING, WORTH_SMOOTHING = 1.01, 1.02  # how much slower than its time law a spline must be for each remedy
MOST_EASINGS = 4
NO_EFFORT_LIMIT = 1e12  # Nm, in place of infinity
LEAST_TORQUE_ROOM = 0.01  # share of a limit that the time law may use, whatever gravity takes


class TimedPath(NamedTuple):
    trajectory: Trajectory
    places: Array  # (points,): the path's s at each of the trajectory's points


class Course(NamedTuple):
    """A path to run from rest to rest."""

    path: Section
    pace: Pace
    most_intervals: int  # between the trajectory's points


class _Spline(NamedTuple):
    places: Array  # the path's s at even times
    controls: Array  # see `control_points`
    planned: float  # s between knots, by the time law
    needs: Array  # see `least_intervals`
    interval: float  # s between knots, at which every limit is kept

    @property
    def seconds(self) -> float:
        return self.interval * (len(self.controls) - 3)


def time_path(
    chain: Chain, limits: Array, course: Course, options: Options, with_torque: bool, more_rows: Array | None = None
) -> TimedPath:
    """`more_rows` are as in time_law."""
    path, uniform = course.path, options.time_law == "uniform"
    rows = np.empty((4, len(path.places), 0))
    if with_torque or uniform:
        rows = _torque_rows(chain, limits, path.samples, options)
    rows = rows if more_rows is None else np.concatenate([rows, more_rows], axis=2)
    best = latest = _scheduled(uniform_time_law if uniform else optimal_time_law, limits, course, rows)
    for _ in range(0 if uniform else MOST_EASINGS):
        worth_it = WORTH_EASING * latest.planned
        if latest.interval <= worth_it or latest.needs[1:].max() <= worth_it:
            break
        caps = _eased_caps(path.places, course.pace.caps, latest.places, latest.needs, latest.planned)
        course = course._replace(pace=course.pace._replace(caps=caps))
        latest = _scheduled(optimal_time_law, limits, course, rows)
        best = min(best, latest, key=lambda spline: spline.seconds)
    refuse_endless(best.seconds)
    if best.interval > WORTH_SMOOTHING * best.planned:
        best = min(_smoothed(limits, course, best), key=lambda spline: spline.seconds)
    trajectory = spline_trajectory(chain.names, best.controls, best.interval)
    return TimedPath(trajectory, _between_ends(path.places, best.places))


@kernel
def _between_ends(grid: Floats, places: Floats) -> Floats:
    """The places, with the grid's first before them and its last after them."""
    joined = np.empty(len(places) + 2)
    joined[0], joined[-1] = grid[0], grid[-1]
    copy_into(joined[1:-1], places)
    return joined


def _scheduled(time_law: Callable[..., Array], limits: Array, course: Course, rows: Array) -> _Spline:
    schedule = time_law(limits, course.path, course.pace, rows, SHORTEST_INTERVAL, course.most_intervals)
    return _spline(limits, course, schedule[1], planned=max(float(schedule[0, 1]), SHORTEST_INTERVAL))


def _spline(limits: Array, course: Course, places: Array, planned: float) -> _Spline:
    controls = control_points(limits, course.path, places)
    needs, most = least_intervals(limits, course.path, course.pace, places, controls)
    return _Spline(places, controls, planned, needs, interval=max(most, planned))


@kernel
def _eased_caps(grid: Floats, given: Floats, places: Floats, needs: Floats, planned: float) -> Floats:
    """The time law sees the limits only on the path's grid. Where one is broken in between, lower the given caps."""
    caps, last = given.copy(), len(places) - 1
    for k in range(len(needs) - 1):
        if needs[k + 1] <= (1 + WORTH_EASING) / 2 * planned:
            continue
        begin, end = places[min(max(k - 3, 0), last)], places[min(max(k - 1, 0), last)]
        for i in range(max(_count_below(grid, begin) - 1, 0), min(_count_below(grid, end) + 1, len(grid))):
            caps[i] = min(caps[i], (_step_at(places, grid[i]) / needs[k + 1]) ** 2 + 1e-12)
    return caps


@inner
def _count_below(rising: Floats, value: float) -> int:
    low, high = 0, len(rising)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if rising[middle] < value else (low, middle)
    return low


@inner
def _step_at(places: Floats, place: float) -> float:
    """How far s advances from knot to knot about there: each step holds at its middle, and between two it blends."""
    k = min(max(_count_below(places, place) - 1, 0), len(places) - 2)
    step, middle = places[k + 1] - places[k], (places[k + 1] + places[k]) / 2
    other = min(max(k + 1 if place > middle else k - 1, 0), len(places) - 2)
    other_step, other_middle = places[other + 1] - places[other], (places[other + 1] + places[other]) / 2
    return step if other_middle == middle else step + (other_step - step) * (place - middle) / (other_middle - middle)


def _smoothed(limits: Array, course: Course, spline: _Spline) -> Iterator[_Spline]:
    """Where jerk binds, averaging s over a window spreads each jump in acceleration, and beats slowing everything."""
    yield spline
    reversal = 2 * (limits["acceleration"] / limits["jerk"]).max()  # s
    widest = min(math.ceil(reversal / spline.planned), 2 * len(spline.places))
    for width in sorted({widest // 4, widest // 2, widest} - {0, 1}):
        places = np.convolve(np.pad(spline.places, width - 1, mode="edge"), np.ones(width) / width, "valid")
        places[0], places[-1] = 0, course.path.length
        yield _spline(limits, course, places, spline.planned)


def one_after_another(runs: list[TimedPath]) -> TimedPath:
    """Motions that each begin where the one before comes to rest. Their places add up, as their times do."""
    if len(runs) == 1:
        return runs[0]
    begins = np.cumsum([0.0, *(run.trajectory.duration for run in runs)])
    lengths = np.cumsum([0.0, *(run.places[-1] for run in runs)])
    refuse_endless(begins[-1])
    times = np.concatenate(
        [[0.0], *(begin + run.trajectory.times[1:] for begin, run in zip(begins, runs, strict=False))]
    )
    places = np.concatenate([[0.0], *(length + run.places[1:] for length, run in zip(lengths, runs, strict=False))])
    by_run = [np.array(states_of(run.trajectory)) for run in runs]
    states = np.concatenate([by_run[0][:, :1], *(state[:, 1:] for state in by_run)], axis=1)
    return TimedPath(Trajectory(runs[0].trajectory.joint_names, np.round(times * 1e9) / 1e9, *states), places)


def refuse_endless(seconds: float) -> None:
    if not seconds < LONGEST_DURATION:
        raise InputError(
            "The motion would last longer than the 68 years that a trajectory can hold. "
            "Raise velocity_scaling, acceleration_scaling or the joints' limits."
        )


def _torque_rows(chain: Chain, limits: Array, samples: Array, options: Options) -> Array:
    """(a, b, lower, upper) as in time_law: the torque beyond gravity may use a share of what gravity leaves."""
    rest = np.zeros_like(samples[0])
    gravity = torques_at(chain.joints, samples[0], rest, rest)
    a = torques_at(chain.joints, samples[0], rest, samples[1]) - gravity
    b = torques_at(chain.joints, samples[0], samples[1], samples[2]) - gravity
    effort = np.minimum(limits["effort"], NO_EFFORT_LIMIT)
    share = options.torque_share * options.limit_share
    below, above = (share * np.maximum(effort + sign * gravity, LEAST_TORQUE_ROOM * effort) for sign in (1, -1))
    return np.array([a, b, -below, above])
