"""How far along its trajectory the robot is. A controller with speed scaling falls behind the clock."""

from __future__ import annotations

import numpy as np

from facto_planner.support.values import Array
from facto_planner.trajectory.trajectory import Trajectory

STEP = 0.01  # s between two samples
MOST_SAMPLES = 10_000
SAME_PLACE = 1.5  # times the nearest sample's distance: an earlier one that is no farther may be where the robot is


class Progress:
    """`time` is the trajectory's own, in s. It never runs backwards or ahead of the clock."""

    def __init__(self, trajectory: Trajectory) -> None:
        count = min(round(trajectory.duration / STEP) + 2, MOST_SAMPLES)
        self._times = np.linspace(0, trajectory.duration, count)
        self._positions = trajectory.position(self._times)
        self._sample = 0

    @property
    def time(self) -> float:
        return float(self._times[self._sample])

    def advance(self, measured: Array, elapsed: float) -> bool:
        """Whether the robot has come further. Where the path passes one place twice, the earlier pass counts."""
        due = max(int(np.searchsorted(self._times, elapsed)), self._sample)
        distances = np.abs(self._positions[self._sample : due + 1] - measured).max(axis=1)
        step = int(np.argmax(distances <= SAME_PLACE * distances.min() + self._spacing(distances)))
        self._sample += step
        return step > 0

    def _spacing(self, distances: Array) -> float:
        """Round the nearest sample, in rad or m. The earlier pass may have none as near."""
        nearest = self._sample + int(distances.argmin())
        return float(np.ptp(self._positions[max(nearest - 1, 0) : nearest + 2], axis=0).max())
