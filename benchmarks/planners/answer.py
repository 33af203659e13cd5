"""What every planner is asked, and what it hands to the referee."""

from __future__ import annotations

import time
from typing import Any, NamedTuple

import numpy as np

from benchmarks.data import Record

SAMPLE_TIME = 0.01  # s between the points of a peer's trajectory


class Answer(NamedTuple):
    seconds: float
    trajectory: Record | None = None  # a JointTrajectory message
    details: Record | None = None


class Stopwatch:
    """The CPU time of all this process's threads, on which other programs have little effect."""

    def __init__(self) -> None:
        self._began = time.process_time()

    def seconds(self) -> float:
        return time.process_time() - self._began


def as_message(names: list[str], samples: Any) -> Record:
    """The cubic B-spline on a peer's positions, which are SAMPLE_TIME apart.

    TOPP-RA's acceleration jumps, and a controller's quintic splines would overshoot at every jump. The B-spline only
    averages accelerations, and begins and ends at rest. It adds 20 to 30 ms to the motion and is not timed.
    """
    padded = np.pad(np.array(samples), ((2, 2), (0, 0)), mode="edge")
    before, here, after = padded[:-2], padded[1:-1], padded[2:]
    bend = before - 2 * here + after
    columns = {
        "time_from_start": SAMPLE_TIME * np.arange(len(here)),
        "positions": here + bend / 6,
        "velocities": (after - before) / (2 * SAMPLE_TIME),
        "accelerations": bend / SAMPLE_TIME**2,
    }
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return {"joint_names": names, "points": [dict(zip(columns, row, strict=True)) for row in rows]}
