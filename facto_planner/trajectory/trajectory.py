"""A timed trajectory, as the controller will run it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from facto_planner.errors import InputError
from facto_planner.support.values import Array, as_array

CYCLE = 1e-3  # s between two commands of the controller
LONGEST_DURATION = 2.0**31  # s: a message holds no later time


class StartState(Protocol):
    """The whole robot's state at the start of a trajectory, where its message states one."""

    def apply(self, scene: Any) -> list[str]:
        """Lay it over a Scene, in place, and return warnings."""


class Trajectory:
    """Points in time, joined as joint_trajectory_controller joins them: by quintic splines.

    With no accelerations the pieces are cubic, and with no velocities either they are straight.

    Attributes:
        joint_names: The order of the columns.
        times: (points,) in s, rising.
        positions, velocities, accelerations: (points, joints) in rad or m, per s and per s².
        efforts: (points, joints) in Nm or N that a controller adds to its feedback, or None. They do not shape the
            motion.
    """

    efforts: Array | None = None  # also of a trajectory that an earlier release pickled

    # What its message held besides the points. The readers set these, and `Planner.check` heeds them.
    _start_state: StartState | None = None
    _warnings: tuple[str, ...] = ()

    def __init__(
        self,
        joint_names: Sequence[str],
        times: Any,
        positions: Any,
        velocities: Any = None,
        accelerations: Any = None,
        efforts: Any = None,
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
        self.efforts = None if efforts is None else as_array(efforts, "A trajectory's efforts", shape)

    @classmethod
    def _of_spline(cls, joint_names: Sequence[str], times: Array, states: Array) -> Trajectory:
        """From the planner's own (3, points, joints) states, which need no checks and no copy."""
        trajectory = cls.__new__(cls)
        times.setflags(write=False)
        states.setflags(write=False)
        trajectory.joint_names, trajectory.times = tuple(joint_names), times
        trajectory.positions, trajectory.velocities, trajectory.accelerations = states[0], states[1], states[2]
        return trajectory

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

    @property
    def pieces(self) -> Array:
        """(points - 1, 6, joints): each piece's polynomial in the time since its first point, constant term first."""
        pieces = polynomials(self, slice(None, -1), slice(1, None))
        pieces.flags.writeable = False
        return pieces

    def _derivative(self, time: Any, order: int) -> Array:
        at = np.clip(as_array(time, "A time"), self.times[0], self.times[-1])
        piece = np.minimum(np.searchsorted(self.times, at, side="right") - 1, len(self.times) - 2)
        if piece.size >= len(self.times):
            terms = self.pieces[piece]
        else:  # so that a few values of a long trajectory cost little
            terms = polynomials(self, piece.ravel(), piece.ravel() + 1)
            terms = terms.reshape(piece.shape + terms.shape[1:])
        terms = np.polynomial.polynomial.polyder(np.moveaxis(terms, -2, 0), order)
        return np.polynomial.polynomial.polyval((at - self.times[piece])[..., None], terms, tensor=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickling and deep copies make arrays writeable."""
        vars(self).update(state)
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __repr__(self) -> str:
        return f"<Trajectory: {len(self.joint_names)} joints, {len(self.times)} points, {self.duration:.3f} s>"


def polynomials(trajectory: Trajectory, begins: slice | Array, ends: slice | Array) -> Array:
    """Some of `Trajectory.pieces`, by the indices of the points at which they begin and end."""
    q, v, a = trajectory.positions, trajectory.velocities, trajectory.accelerations
    h = (trajectory.times[ends] - trajectory.times[begins])[:, None]
    slope = (q[ends] - q[begins]) / h
    terms = np.zeros((len(h), 6, q.shape[1]))
    terms[:, 0] = q[begins]
    terms[:, 1] = slope if v is None else v[begins]
    if v is None:
        return terms
    first, last = (slope - v[begins]) / h, (v[ends] - slope) / h
    terms[:, 2] = 2 * first - last
    terms[:, 3] = (last - first) / h
    if a is not None:  # add the multiples of t²(h - t)³ and t³(h - t)² that correct the cubic's end accelerations
        begin, end = a[begins] / 2 - terms[:, 2], a[ends] / 2 - (2 * last - first)
        terms[:, 2] += begin
        terms[:, 3] += (end - 3 * begin) / h
        terms[:, 4] = (3 * begin - 2 * end) / h**2
        terms[:, 5] = (end - begin) / h**3
    return terms


def states_of(trajectory: Trajectory) -> list[Array]:
    """The positions and, as far as it has them, the velocities and accelerations."""
    states = trajectory.positions, trajectory.velocities, trajectory.accelerations
    return [state for state in states if state is not None]
