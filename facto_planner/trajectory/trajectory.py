"""A timed trajectory, as the controller will run it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from facto_planner.errors import InputError
from facto_planner.values import Array, as_array


class Trajectory:
    """Points in time, joined as joint_trajectory_controller joins them: by quintic splines.

    With no accelerations the pieces are cubic, and with no velocities either they are straight.

    Attributes:
        joint_names: The order of the columns.
        times: (points,) in s, rising.
        positions, velocities, accelerations: (points, joints) in rad or m, per s and per s².
    """

    def __init__(
        self, joint_names: Sequence[str], times: Any, positions: Any, velocities: Any = None, accelerations: Any = None
    ) -> None:
        self.joint_names = tuple(joint_names)
        self.times = as_array(times, "A trajectory's times", (-1,))
        if len(set(self.joint_names)) != len(self.joint_names) or not self.joint_names:
            raise InputError("A trajectory needs joint names, each of them once.")
        if len(self.times) < 2 or self.times[0] < 0 or (self.times[1:] <= self.times[:-1]).any():
            raise InputError("A trajectory needs two or more points, with times that rise from 0 or later.")
        if velocities is None and accelerations is not None:
            raise InputError("A trajectory with accelerations needs velocities too.")
        shape = (len(self.times), len(self.joint_names))
        self.positions = as_array(positions, "A trajectory's positions", shape)
        self.velocities = None if velocities is None else as_array(velocities, "A trajectory's velocities", shape)
        self.accelerations = (
            None if accelerations is None else as_array(accelerations, "A trajectory's accelerations", shape)
        )

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    def position(self, time: Any) -> Array:
        """At one time, (joints,), or at several, (times, joints). Beyond its ends it holds its end values."""
        return self._derivative(time, 0)

    def velocity(self, time: Any) -> Array:
        return self._derivative(time, 1)

    def acceleration(self, time: Any) -> Array:
        return self._derivative(time, 2)

    def jerk(self, time: Any) -> Array:
        return self._derivative(time, 3)

    @cached_property
    def pieces(self) -> Array:
        """(points - 1, 6, joints): each piece's polynomial in the time since its first point, constant term first."""
        q, v, a, h = self.positions, self.velocities, self.accelerations, np.diff(self.times)[:, None]
        terms = np.zeros((len(h), 6, q.shape[1]))
        slope = (q[1:] - q[:-1]) / h
        terms[:, 0], terms[:, 1] = q[:-1], slope if v is None else v[:-1]
        if v is None:
            return terms
        first, last = (slope - v[:-1]) / h, (v[1:] - slope) / h
        terms[:, 2], terms[:, 3] = 2 * first - last, (last - first) / h
        if a is not None:  # add the multiples of t²(h - t)³ and t³(h - t)² that correct the cubic's end accelerations
            begin, end = a[:-1] / 2 - terms[:, 2], a[1:] / 2 - (2 * last - first)
            terms[:, 2] += begin
            terms[:, 3] += (end - 3 * begin) / h
            terms[:, 4], terms[:, 5] = (3 * begin - 2 * end) / h**2, (end - begin) / h**3
        return terms

    def _derivative(self, time: Any, order: int) -> Array:
        at = np.clip(as_array(time, "A time"), self.times[0], self.times[-1])
        piece = np.minimum(np.searchsorted(self.times, at, side="right") - 1, len(self.times) - 2)
        terms = np.polynomial.polynomial.polyder(np.moveaxis(self.pieces[piece], -2, 0), order)
        return np.polynomial.polynomial.polyval((at - self.times[piece])[..., None], terms, tensor=False)

    def __repr__(self) -> str:
        return f"<Trajectory: {len(self.joint_names)} joints, {len(self.times)} points, {self.duration:.3f} s>"
