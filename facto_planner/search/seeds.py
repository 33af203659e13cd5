"""Paths for the optimiser to start from, one for each attempt of the schedule."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.random import default_rng

from facto_planner.collision.model import TOUCHING
from facto_planner.kernels.jit import Flags, Floats2, kernel
from facto_planner.options import Options
from facto_planner.problem.goal import Target
from facto_planner.problem.joints import sampling_bounds
from facto_planner.problem.problem import Problem
from facto_planner.problem.reach import vary_path_insets
from facto_planner.quickening.quickener import basis_for
from facto_planner.search.openings import Openings
from facto_planner.search.sampler import Polyline, SampledPath, Sampler
from facto_planner.search.schedule import RIVAL_EFFORT, Attempt, sampling_effort, schedule
from facto_planner.support.values import Array
from facto_planner.trajectory.basis import Basis, make_basis
from facto_planner.trajectory.trajectory import Trajectory

MOST_COEFFICIENTS, MOST_UNKNOWNS = 64, 450  # for one joint and for all, which keeps a step within a few milliseconds
FEWEST_COEFFICIENTS = 2
VIA_DRAWS = 8
VIA_SPREAD = 0.4  # share of the way from the middle of a path to a random configuration
EARLIER_SAMPLES = 200


class Seed(NamedTuple):
    target: Target
    basis: Basis
    coefficients: Array  # (2 + basis.size, joints): see basis.py


class Seeds:
    """Makes the seeds of one leg, between its openings."""

    def __init__(self, problem: Problem, openings: Openings) -> None:
        self._problem, self._start, self.openings = problem, openings.start.q, openings
        self._sampler = Sampler(problem, openings)
        self._sampled: dict[int, SampledPath | None] = {}  # the latest, by its number

    def make(self, attempt: Attempt) -> Seed | None:
        """None if this attempt has nothing to offer."""
        makers = {
            "previous": self._previous,
            "straight": self._straight,
            "detour": self._detour,
            "sampled": self._fitted,
        }
        return makers[attempt.kind](attempt)

    def make_toward(self, entry: Target, attempt: Attempt) -> Seed | None:
        """For a rival of a path that has been found. Each call makes another."""
        basis = self._basis(attempt)
        if attempt.kind == "straight":
            return Seed(entry, basis, basis.straight(self._start, entry.q))
        if attempt.kind == "detour":
            return self._arc(entry, attempt)
        found = self._sampler.sample(RIVAL_EFFORT, [entry])
        return Seed(entry, basis, _fit(basis, found.polylines)) if found else None

    def _previous(self, attempt: Attempt) -> Seed:
        """What is left of an earlier trajectory, bent to the new ends."""
        start, earlier, every_joint = self._start, self._problem.seed_trajectory, np.ones(len(self._start), bool)
        assert isinstance(earlier, Trajectory)
        states = earlier.position(np.linspace(earlier.times[0], earlier.duration, EARLIER_SAMPLES))
        targets = self.openings.long_ways(self.openings.entries(), every_joint, most_joints=len(start))
        target = min(targets, key=lambda target: float(np.linalg.norm(target.q - states[-1])))
        nearest = min(int(np.linalg.norm(states - start, axis=1).argmin()), len(states) - 2)
        basis = self._basis(attempt)
        coefficients = _fit(basis, [Polyline(every_joint, states[nearest:].copy())])
        coefficients[0], coefficients[1] = start, target.q
        return Seed(target, basis, coefficients)

    def _straight(self, attempt: Attempt) -> Seed | None:
        entries = self.openings.entries(attempt.number + 1)
        if attempt.number >= len(entries):
            return None
        target, basis = entries[attempt.number], self._basis(attempt)
        return Seed(target, basis, basis.straight(self._start, target.q))

    def _detour(self, attempt: Attempt) -> Seed:
        entries = self.openings.entries(attempt.number + 1)
        return self._arc(entries[attempt.number % len(entries)], attempt)

    def _arc(self, target: Target, attempt: Attempt) -> Seed:
        """A smooth arc through a random via point, a free one if a few draws find it."""
        problem, start, basis = self._problem, self._start, self._basis(attempt)
        random = default_rng([problem.options.random_seed, attempt.number])
        middle, (lower, upper) = (start + target.q) / 2, sampling_bounds(problem.joints.bounds, start, target.q)
        vias = middle + VIA_SPREAD * (random.uniform(lower, upper, (VIA_DRAWS, len(start))) - middle)
        via = next((via for via in vias if problem.validator.spare_clearance(via) > TOUCHING), vias[0])
        s = basis.grid[:, None]
        coefficients = basis.project(start + s * (target.q - start) + 4 * s * (1 - s) * (via - middle))
        coefficients[1] = target.q
        return Seed(target, basis, coefficients)

    def _fitted(self, attempt: Attempt) -> Seed | None:
        """RRT-Connect's path. Attempts with one number share it."""
        if attempt.number not in self._sampled:
            if attempt.number:
                self.openings.find_more()
                vary_path_insets(self._problem, attempt.number)
            effort = sampling_effort(attempt.number)
            found = self._sampler.sample(effort, self.openings.entries(effort.targets), attempt.number)
            self._sampled = {attempt.number: found}
        if (found := self._sampled[attempt.number]) is None:
            return None
        basis = self._basis(attempt)
        return Seed(found.target, basis, _fit(basis, found.polylines))

    def _basis(self, attempt: Attempt) -> Basis:
        options = self._problem.options
        size = _size(options, attempt, joints=len(self._start))
        return make_basis(self._problem.request.basis or options.basis, size, options.objective, options.ends)


def _size(options: Options, attempt: Attempt, joints: int) -> int:
    """Of the attempt's basis."""
    most = max(min(MOST_COEFFICIENTS, MOST_UNKNOWNS // joints), options.coefficients)
    return max(min(round(options.coefficients * attempt.growth), most), FEWEST_COEFFICIENTS)


def prepare_bases(options: Options, joints: int) -> None:
    """Tabulate the bases that nearly all requests make do with."""
    attempts = schedule(options, has_seed_trajectory=True, is_sketchy=options.stop_at == "first")
    early = itertools.takewhile(lambda attempt: attempt.kind != "sampled" or attempt.number == 0, attempts)
    for size in {_size(options, attempt, joints) for attempt in early}:
        make_basis(options.basis, size, options.objective, options.ends)
        basis_for(size, joints)


def _fit(basis: Basis, polylines: list[Polyline]) -> Array:
    """The coefficients nearest to polylines that between them cover every joint, each run at an even pace."""
    samples = np.empty((len(basis.grid), len(polylines[0].joints)))
    for joints, corners in polylines:
        _sample_evenly(corners, joints, samples)
    return basis.project(samples)


@kernel
def _sample_evenly(corners: Floats2, moves: Flags, samples: Floats2) -> None:
    """Fill the columns of the joints that a polyline `moves`, from its first corner to its last."""
    travelled, k = np.zeros(len(corners)), 0
    for i in range(1, len(corners)):
        squared = 1e-18
        for j in range(len(moves)):
            squared += moves[j] * (corners[i, j] - corners[i - 1, j]) ** 2
        travelled[i] = travelled[i - 1] + math.sqrt(squared)
    for i in range(len(samples)):
        reached = travelled[-1] * i / (len(samples) - 1)
        while k < len(corners) - 2 and travelled[k + 1] < reached:
            k += 1
        share = (reached - travelled[k]) / (travelled[k + 1] - travelled[k])
        for j in range(len(moves)):
            if moves[j]:
                between = corners[k, j] + share * (corners[k + 1, j] - corners[k, j])
                samples[i, j] = between if i < len(samples) - 1 else corners[-1, j]
