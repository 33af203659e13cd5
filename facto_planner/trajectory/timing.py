"""A path's timed trajectory."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from facto_planner.errors import InputError
from facto_planner.options import Options
from facto_planner.robot.chain import Chain
from facto_planner.robot.dynamics import torques_at
from facto_planner.support.values import Array
from facto_planner.trajectory.sections import Section
from facto_planner.trajectory.spline import control_points, shortest_interval, spline_trajectory
from facto_planner.trajectory.time_law import Pace, optimal_schedule, uniform_schedule
from facto_planner.trajectory.trajectory import LONGEST_DURATION, Trajectory, states_of

SHORTEST_INTERVAL = 0.01  # s between points


class TimedPath(NamedTuple):
    trajectory: Trajectory
    places: Array  # (points,): the path's s at each of the trajectory's points


class Course(NamedTuple):
    """A path to run from rest to rest."""

    path: Section
    pace: Pace
    most_intervals: int  # between the trajectory's points


def time_path(
    chain: Chain, limits: Array, course: Course, options: Options, with_torque: bool, more_rows: Array | None = None
) -> TimedPath:
    """`more_rows` are as in time_law."""
    (path, pace, most_intervals), uniform = course, options.time_law == "uniform"
    rows = np.empty((4, len(path.places), 0))
    if with_torque or uniform:
        rows = _torque_rows(chain, limits, path.samples, options)
    rows = rows if more_rows is None else np.concatenate([rows, more_rows], axis=2)
    schedule = uniform_schedule if uniform else optimal_schedule
    times, places = schedule(limits, path, pace, rows, SHORTEST_INTERVAL, most_intervals)
    planned = max(times[1], SHORTEST_INTERVAL)
    controls = control_points(limits, path, places)
    interval = max(shortest_interval(limits, path, pace, places, controls), planned)
    refuse_endless(interval * len(controls))
    # Where jerk binds, averaging s over a window spreads each jump in acceleration, and beats slowing everything.
    if interval > 1.05 * planned:
        widest = min(math.ceil(2 * (limits["acceleration"] / limits["jerk"]).max() / planned), 2 * len(places))
        original = places
        for width in sorted({widest // 4, widest // 2, widest} - {0, 1}):
            smooth = np.convolve(np.pad(original, width - 1, mode="edge"), np.ones(width) / width, "valid")
            smooth[0], smooth[-1] = 0, path.length
            trial = control_points(limits, path, smooth)
            trial_interval = max(shortest_interval(limits, path, pace, smooth, trial), planned)
            if trial_interval * len(trial) < interval * len(controls):
                places, controls, interval = smooth, trial, trial_interval
    return TimedPath(spline_trajectory(chain.names, controls, interval), np.concatenate([[0], places, [path.length]]))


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
    effort = np.minimum(limits["effort"], 1e12)
    share = options.torque_share * options.limit_share
    below, above = (share * np.maximum(effort + sign * gravity, 0.01 * effort) for sign in (1, -1))
    return np.array([a, b, -below, above])
