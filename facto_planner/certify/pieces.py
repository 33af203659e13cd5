"""Values of, and bounds on, a trajectory's polynomial pieces."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from facto_planner.kernels.jit import Floats, Floats3, Frozen2, inlined, inner, kernel
from facto_planner.trajectory.trajectory import Trajectory, polynomials

POWERS = np.arange(6)
BINOMIALS = np.array([[math.comb(old, new) for old in POWERS] for new in POWERS], float)  # for shifting a polynomial


class Motion(NamedTuple):
    times: Floats  # (pieces + 1,) in s
    pieces: Floats3  # (pieces, 6, joints): see Trajectory.pieces
    peaks: Floats3  # (pieces, 4, joints): at least the largest magnitude of position and three derivatives


Derivatives = tuple[float, float, float, float, float]


@inlined
def derivatives(pieces: Floats3, k: int, j: int, t: float) -> Derivatives:
    """One joint's position and four derivatives, `t` after the start of piece `k`."""
    c1, c2, c3, c4, c5 = pieces[k, 1, j], pieces[k, 2, j], pieces[k, 3, j], pieces[k, 4, j], pieces[k, 5, j]
    return (
        pieces[k, 0, j] + t * (c1 + t * (c2 + t * (c3 + t * (c4 + t * c5)))),
        c1 + t * (2 * c2 + t * (3 * c3 + t * (4 * c4 + t * 5 * c5))),
        2 * c2 + t * (6 * c3 + t * (12 * c4 + t * 20 * c5)),
        6 * c3 + t * (24 * c4 + t * 60 * c5),
        24 * c4 + t * 120 * c5,
    )


@inlined
def _between(a: float, b: float, bend: tuple[float, float], span: float) -> tuple[float, float]:
    """The range of a function with these end values, whose second derivative has the range `bend`."""
    return min(a, b) - max(bend[1], 0.0) * span**2 / 8, max(a, b) - min(bend[0], 0.0) * span**2 / 8


@inlined
def ranges(pieces: Floats3, k: int, j: int, begin: float, end: float) -> tuple[tuple[float, float], ...]:
    """(lowest, highest) of position, velocity, acceleration and jerk over part of a piece."""
    a, b, span = derivatives(pieces, k, j, begin), derivatives(pieces, k, j, end), end - begin
    fifth = 120 * pieces[k, 5, j]
    jerk = _between(a[3], b[3], (fifth, fifth), span)
    acceleration = _between(a[2], b[2], (min(a[4], b[4]), max(a[4], b[4])), span)
    return _between(a[0], b[0], acceleration, span), _between(a[1], b[1], jerk, span), acceleration, jerk


@inner
def position_at(pieces: Floats3, k: int, t: float, q: Floats) -> None:
    for j in range(len(q)):
        q[j] = derivatives(pieces, k, j, t)[0]


@inlined
def piece_at(times: Floats, time: float) -> int:
    k = 0
    while k < len(times) - 2 and times[k + 1] <= time:
        k += 1
    return k


@kernel
def _quintic_pieces(
    times: Floats, positions: Frozen2, velocities: Frozen2, accelerations: Frozen2, first: int
) -> Floats3:
    """Trajectory.pieces from the point `first` on, without NumPy's overhead. `times` begin at that point."""
    pieces = np.empty((len(times) - 1, 6, positions.shape[1]))
    for k in range(len(pieces)):
        rate, i = 1 / (times[k + 1] - times[k]), first + k
        for j in range(positions.shape[1]):
            q, v, a = positions[i, j], velocities[i, j], accelerations[i, j]
            # What the end state has beyond a constant acceleration, in units of acceleration.
            moved = ((positions[i + 1, j] - q) * rate - v) * rate - a / 2
            sped, changed = (velocities[i + 1, j] - v) * rate - a, accelerations[i + 1, j] - a
            pieces[k, 0, j], pieces[k, 1, j], pieces[k, 2, j] = q, v, a / 2
            pieces[k, 3, j] = (10 * moved - 4 * sped + changed / 2) * rate
            pieces[k, 4, j] = (7 * sped - 15 * moved - changed) * rate**2
            pieces[k, 5, j] = (6 * moved - 3 * sped + changed / 2) * rate**3
    return pieces


@kernel
def piece_peaks(times: Floats, pieces: Floats3) -> Floats3:
    peaks = np.empty((len(pieces), 4, pieces.shape[2]))
    for k in range(len(pieces)):
        for j in range(pieces.shape[2]):
            for order, (low, high) in enumerate(ranges(pieces, k, j, 0.0, times[k + 1] - times[k])):
                peaks[k, order, j] = max(-low, high)
    return peaks


def motion_of(trajectory: Trajectory, first: int = 0, count: int | None = None) -> Motion:
    """All of its pieces, or at most `count` from the piece `first` on."""
    total = len(trajectory.times) - 1
    last = total if count is None else min(first + count, total)
    times = trajectory.times[first : last + 1].copy()
    if trajectory.velocities is None or trajectory.accelerations is None:
        pieces = polynomials(trajectory, slice(first, last), slice(first + 1, last + 1))
    else:
        pieces = _quintic_pieces(times, trajectory.positions, trajectory.velocities, trajectory.accelerations, first)
    return Motion(times, pieces, piece_peaks(times, pieces))


def motion_from(motion: Motion, begin: float) -> Motion:
    """The part after `begin`, which must lie in its first piece. That piece's peaks hold for a part of it too."""
    times, pieces = motion.times.copy(), motion.pieces.copy()
    since, times[0] = begin - times[0], begin
    pieces[0] = BINOMIALS * since ** np.maximum(POWERS - POWERS[:, None], 0) @ pieces[0]
    return Motion(times, pieces, motion.peaks)


def motion_until(motion: Motion, end: float) -> Motion:
    """The part before `end`, which must be after its start. Its peaks owe nothing to the rest."""
    count = int(np.searchsorted(motion.times, end))
    times, pieces = np.append(motion.times[:count], end), motion.pieces[:count]
    return Motion(times, pieces, piece_peaks(times, pieces))
