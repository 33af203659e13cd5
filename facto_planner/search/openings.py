"""Where the optimiser's part of a leg begins and ends: at the leg's own ends, or where their escapes come out."""

from __future__ import annotations

import math

import numpy as np

from facto_planner.problem.goal import Target
from facto_planner.problem.goals import with_long_ways
from facto_planner.problem.legs import Leg
from facto_planner.problem.problem import Problem
from facto_planner.problem.validator import SNUG, End
from facto_planner.search.arrivals import Arrival, Arrivals
from facto_planner.search.escapes import find_escape, is_confined
from facto_planner.support.values import Array
from facto_planner.trajectory.sections import Section, backwards

Entry = Target  # or, in place of one that has an escape, the configuration at the escape's mouth


class Openings:
    """Attributes:
    start: Where the optimiser's paths begin.
    way_out: From the leg's start to there, if that is elsewhere.
    """

    def __init__(self, problem: Problem, leg: Leg, start: End, arrivals: Arrivals, contrary: bool) -> None:
        """`problem` has the start's allowances. Confined ends get an escape; with `contrary`, other snug ones do."""
        self._problem, self._leg, self._arrivals, self._contrary = problem, leg, arrivals, contrary
        self._entries: dict[bytes, tuple[Target, Section | None]] = {}  # by a target's q: its entry, and the way in
        self._offered: dict[bytes, tuple[Array, Target]] = {}  # by an entry's q: that q, and its target
        self.way_out = None if problem.joints.start_rates is not None else self._escape(start)
        self.start = start._replace(q=self.way_out.end.copy()) if self.way_out else start

    def entries(self, count: float = math.inf) -> list[Entry]:
        """For the nearest so many targets: where a path to each must end."""
        return [self._entry(target)[0] for target in self._arrivals.best_viable(count)]

    def entry(self, target: Target) -> Entry:
        return self._entry(target)[0]

    def find_more(self) -> None:
        self._arrivals.goals.find_more()

    def long_ways(self, entries: list[Target], mask: Array, most_joints: int) -> list[Target]:
        return with_long_ways(self._arrivals.goals, self.start.q, entries, mask, most_joints)

    def arrival_and_way_in(self, entry: Entry) -> tuple[Arrival, Section | None] | None:
        """An entry's target and the way in to it. The entry may be whole turns from one that was offered."""
        offered, target = self._offered.get(entry.q.tobytes()) or min(
            self._offered.values(), key=lambda offer: float(np.abs(np.sin((entry.q - offer[0]) / 2)).sum())
        )
        way_in = self._entry(target)[1]
        if entry.q is not offered and (turns := entry.q - offered).any():
            target = target._replace(q=target.q + turns)
            if way_in:
                way_in = Section(way_in.samples + np.array([1, 0, 0])[:, None, None] * turns, way_in.places)
        arrival = self._arrivals.exactly_at(target)
        return (arrival, way_in) if arrival else None

    def _entry(self, target: Target) -> tuple[Target, Section | None]:
        key = target.q.tobytes()
        if key not in self._entries:
            way_out = self._escape(target.end)
            entry = target._replace(q=way_out.end.copy()) if way_out else target
            self._entries[key] = entry, backwards(way_out) if way_out else None
            self._offered.setdefault(entry.q.tobytes(), (entry.q, target))
        return self._entries[key]

    def _escape(self, end: End) -> Section | None:
        if end.spare_clearance >= SNUG:
            return None
        problem = self._problem.allowing(end.allowances)
        confined = is_confined(problem, end)
        wants_escape = not confined if self._contrary else confined
        return find_escape(problem, self._leg, end) if wants_escape else None
