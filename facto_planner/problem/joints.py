"""The joints that one request moves: where they start, and the limits that bind them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from facto_planner.problem import wording
from facto_planner.problem.standing import beyond_limits, finite_range, narrowed_limits
from facto_planner.result import Fault
from facto_planner.robot.chain import Chain
from facto_planner.support.values import Array


@dataclass(frozen=True, eq=False)
class PlannedJoints:
    """Positions are in rad or m. A range is (2, joints): lower, then upper.

    The ranges nest: `limits` hold `reachable`, which holds `preferred`, which `windows` cut down to `bounds`.
    """

    chain: Chain
    start: Array  # (joints,)
    start_rates: Array | None  # (2, joints): velocity and acceleration; None at rest
    limits: Array  # LIMIT records, with the request's rates and the robot's hard position limits
    reachable: Array  # range: not so near a hard limit that the braking curve forbids coming nearer
    preferred: Array  # range: also within the soft limits
    windows: Array  # range that the path constraints leave; infinite where there is none
    bounds: Array  # range that a path keeps to wherever its ends allow: `preferred` within `windows`
    sluggishness: Array  # (joints,): see Ranges
    periodic: Array  # indices of the joints for which a whole turn changes nothing

    @property
    def names(self) -> tuple[str, ...]:
        return self.chain.names

    @cached_property
    def turning(self) -> Array:
        """Indices of the joints that may reach an angle in more than one way: those with over a turn of range."""
        wide = np.flatnonzero(self.bounds[1] - self.bounds[0] > math.tau).tolist()
        return np.array([j for j in wide if j in self.periodic or self._repeats(j)], int)

    def nearest_turns(self, q: Array, bounds: tuple[Array, Array]) -> None:
        """Turn each joint of `q` by whole turns to as near the start as this range allows."""
        for j in self.turning.tolist():
            fewest, most = math.ceil((bounds[0][j] - q[j]) / math.tau), math.floor((bounds[1][j] - q[j]) / math.tau)
            q[j] += math.tau * min(max(round((self.start[j] - q[j]) / math.tau), fewest), most)

    def _repeats(self, j: int) -> bool:
        """Whether a whole turn leaves every link where it was."""
        driven = self.chain.joints[1:][self.chain.joints["variable"][1:] == j]
        return not driven["prismatic"].any() and not (driven["multiplier"] % 1).any()

    def limits_between(self, *ends: Array) -> Array:
        """The limits of a motion with these ends, which may lie beyond a soft limit or a hair beyond a hard one."""
        return narrowed_limits(self.limits, self.windows, np.array(ends, ndmin=2)[: len(ends)])

    def fault(self, clause: str, name: str, q: Array) -> Fault:
        """Of the joint or link `name`, at a configuration."""
        return Fault(clause, (name,), positions=dict(zip(self.names, q.tolist(), strict=True)))

    def outside(self, q: Array, j: int, bounds: wording.Bounds, what: str) -> Fault:
        """That joint `j` is outside the bounds that `what` names."""
        return self.fault(wording.outside(self.names[j], q[j], bounds, what), self.names[j], q)

    def soft_limit_warnings(self, q: Array, opening: str, tolerance: float) -> list[str]:
        """For an end of a motion."""
        if beyond_limits(self.limits, q)[1] <= tolerance:
            return []
        lower, upper = self.limits["soft_lower"], self.limits["soft_upper"]
        beyond = np.flatnonzero(np.maximum(lower - q, q - upper) > tolerance).tolist()
        clauses = [wording.outside(self.names[j], q[j], (lower[j], upper[j]), wording.SOFT_LIMITS) for j in beyond]
        return [f"{opening} {clause}; only its hard limits apply there." for clause in clauses]


def sampling_bounds(bounds: Array, *ends: Array, astray: Array | float = math.inf) -> Array:
    """A finite range that includes the ends, and at most `astray` beyond them. A continuous joint gets half a turn."""
    return finite_range(bounds, np.array(ends), np.zeros(bounds.shape[1]) + astray)
