"""A motion against its limits, as a picture with a row for each joint."""

from __future__ import annotations

import io
import math
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from facto_planner.collision.contacts import contacts_at
from facto_planner.options import Options
from facto_planner.problem.deadline import Deadline
from facto_planner.problem.problem import Problem, build_problem
from facto_planner.request import Request
from facto_planner.result import Fault
from facto_planner.robot.dynamics import torques_at
from facto_planner.scene.scene import Scene
from facto_planner.support.documents import write_bytes
from facto_planner.support.values import Array
from facto_planner.trajectory.trajectory import Trajectory
from facto_planner.view.overview import run_to_draw

SAMPLES = 500
CLEARANCE_RANGE = 0.1  # m: larger distances are drawn as this
CURVE, LIMIT, FAULT = "#1f6fb2", "#c8372d", "#e69500"


class Curves(NamedTuple):
    """Each is (times, joints); a limit that does not exist is infinite."""

    values: Array
    lower: Array
    upper: Array


def save_plot(
    path: Path,
    scene: Scene,
    request: Request | list[Request] | None,
    options: Options,
    trajectory: Trajectory,
    fault: Fault | None,
) -> None:
    """The file's ending chooses the format. A fault's time is marked."""
    run = run_to_draw(scene, trajectory, request)
    trajectory = run.trajectory
    problem = build_problem(run.scene, run.request, options, Deadline(math.inf), trajectory.joint_names)
    times = np.linspace(trajectory.times[0], trajectory.duration, SAMPLES)
    times = np.union1d(times, trajectory.times) if len(trajectory.times) <= SAMPLES else times
    fault_time = fault.time if fault else None
    times = times if fault_time is None else np.union1d(times, [fault_time])

    rows = len(problem.joints.names)
    figure = Figure(figsize=(13, 1.05 * rows + 2.6), layout="constrained")
    places = figure.add_gridspec(2, 1, height_ratios=[1.05 * rows + 0.6, 2])
    above, below = figure.add_subfigure(places[0]), figure.add_subfigure(places[1])
    grid = above.subplots(rows, 4, sharex=True, squeeze=False)
    for column, (title, curves) in zip(grid.T, joint_curves(problem, trajectory, times).items(), strict=True):
        column[0].set_title(title, fontsize=10)
        for j, axes in enumerate(column):
            _draw(axes, times, *(curve[:, j] for curve in curves), fault_time=fault_time)
    for axes, name in zip(grid[:, 0], problem.joints.names, strict=True):
        axes.set_ylabel(name, rotation=0, ha="right", va="center", fontsize=9, parse_math=False, usetex=False)

    axes = below.subplots()
    reach = CLEARANCE_RANGE + options.min_clearance
    distances = clearances(problem, trajectory.position(times), reach)
    _draw(axes, times, 1e3 * distances, np.full(len(times), 1e3 * options.min_clearance), fault_time=fault_time)
    axes.set_title(f"Clearance from obstacles and other arms, up to {1e3 * reach:g} mm", fontsize=10)
    axes.set(xlabel="Time, s. Limits are dashed.", ylabel="mm")
    if fault:
        figure.suptitle(fault.message, color=LIMIT, parse_math=False, usetex=False)

    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # users' names need not fit the font
        figure.savefig(picture, format=path.suffix[1:].lower(), dpi=100)
    write_bytes(path, picture.getvalue())


def joint_curves(problem: Problem, trajectory: Trajectory, times: Array) -> dict[str, Curves]:
    """By title. The velocity's limits follow the braking curve where it is the tighter."""
    limits = problem.joints.limits
    states = trajectory.position, trajectory.velocity, trajectory.acceleration
    q, velocity, acceleration = (np.ascontiguousarray(state(times)) for state in states)
    torque = torques_at(problem.joints.chain.joints, q, velocity, acceleration)

    def speed_limit(room: Array) -> Array:
        with np.errstate(invalid="ignore"):  # NaN where a joint has no braking curve, which fmin passes over
            braking = np.sqrt(2 * limits["braking"] * np.maximum(room, 0)) - limits["braking_offset"]
        return np.fmin(limits["velocity"], np.maximum(braking, 0))

    def curves(values: Array, lower: Array, upper: Array) -> Curves:
        return Curves(*np.broadcast_arrays(values, lower, upper))

    falling, rising = speed_limit(q - limits["stop_lower"]), speed_limit(limits["stop_upper"] - q)
    return {
        "Position, rad or m": curves(q, limits["lower"], limits["upper"]),
        "Velocity, per s": curves(velocity, -falling, rising),
        "Acceleration, per s²": curves(acceleration, -limits["acceleration"], limits["acceleration"]),
        "Torque, N m or N": curves(torque, -limits["effort"], limits["effort"]),
    }


def clearances(problem: Problem, positions: Array, reach: float) -> Array:
    """For each row of positions, the distance in m to obstacles and between arms: 0 in contact, at most `reach`."""
    model = problem.collision.model

    def nearest(q: Array) -> float:
        # The list of contacts has a fixed length, so ask again below the best so far while it is full.
        best = reach
        while best > 0:
            contacts = contacts_at(model, q, spaced_horizon=best, horizon=0.0)
            found = contacts["gap"][model.bodies.pairs["spaced"][contacts["pair"]] > 0].min(initial=best)
            if len(contacts) < len(model.scratch.contacts) or found >= best:
                return max(float(found), 0.0)
            best = float(found)
        return 0.0

    return np.array([nearest(q.copy()) for q in positions])


def _draw(axes: Axes, times: Array, values: Array, *limits: Array, fault_time: float | None) -> None:
    for limit in limits:
        axes.plot(times, np.where(np.isfinite(limit), limit, np.nan), "--", color=LIMIT, linewidth=0.9)
    axes.plot(times, values, color=CURVE, linewidth=1.4)
    if fault_time is not None:
        axes.axvline(fault_time, color=FAULT, linewidth=1)
    axes.margins(x=0, y=0.1)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)
