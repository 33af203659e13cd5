"""A free leg's way from seed to certificate.

request → targets → seed → optimise → time → certify → motion
                     ↑        ↑                 │
                     │        └─── new nodes ───┤
                     └──────── next seed ───────┘
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from facto_planner.certify.certificate import Proof
from facto_planner.certify.faults import first_fault
from facto_planner.errors import Status
from facto_planner.optimiser.optimiser import Optimiser
from facto_planner.optimiser.setting import Conditions
from facto_planner.problem import wording
from facto_planner.problem.goal import Target
from facto_planner.problem.legs import Leg
from facto_planner.problem.problem import Problem
from facto_planner.problem.validator import SNUG, End, Validator
from facto_planner.result import Fault
from facto_planner.search.arrivals import Arrival, Arrivals
from facto_planner.search.direct import short_stroke
from facto_planner.search.finisher import Finisher
from facto_planner.search.openings import Openings
from facto_planner.search.schedule import Attempt, schedule
from facto_planner.search.seeds import Seeds
from facto_planner.search.stretch import Passage, Stretch
from facto_planner.trajectory.sections import Section, through

STILL = 1e-5  # rad: a target this near needs no path
SUSPECTS = 8  # nodes at which a failed search looks for its cause
NEAR_MISS = 0.015  # m: a wider gap is not named as a cause


class Candidate(NamedTuple):
    passages: list[Passage]  # of a leg and of the strokes that follow it
    proof: Proof | None = None  # of that leg as a motion by itself, if it has been found safe


class Search:
    """Attributes:
    iterations: Optimiser steps so far, over all seeds.
    finisher: It knows how a moving start brakes.
    """

    def __init__(self, problem: Problem, leg: Leg, start: End, arrivals: Arrivals) -> None:
        self._bare, self._problem = problem, problem.allowing(start.allowances)
        self._leg, self._arrivals, self.iterations = leg, arrivals, 0
        self.finisher = Finisher(self._problem, start, arrivals.nearest(1)[0].q)
        self._start = self.finisher.start
        self._seeds: dict[bool, Seeds] = {}  # by Attempt.contrary

    def candidates(self) -> Iterator[Candidate]:
        """In the order of the schedule, for as long as they are asked for. In the end it raises PlanningFailure."""
        problem, options = self._problem, self._problem.options
        yield from self._without_optimiser()
        for attempt in schedule(options, has_seed_trajectory=problem.seed_trajectory is not None):
            self._arrivals.require_one()
            if candidate := self._try(attempt):
                yield candidate
        raise problem.deadline.failure(Status.PLANNING_FAILED, wording.NO_SEED_LEFT)

    def _without_optimiser(self) -> Iterator[Candidate]:
        problem, start, nearest = self._problem, self._start, self._arrivals.nearest(1)[0]
        if np.abs(nearest.q - start.q).max() <= STILL and (still := self.finisher.stay(nearest)):
            sections = [] if np.array_equal(nearest.q, start.q) else [through(np.linspace(start.q, nearest.q, 5))]
            if arrival := self._arrivals.at(nearest):
                yield self._candidate(sections, arrival, "still", still)
            return
        may_go_straight = problem.options.straight_seed and problem.seed_trajectory is None
        if may_go_straight and (found := short_stroke(problem, start, self._arrivals)):
            section, arrival = found
            if proof := self.finisher.finish(section, arrival.target)[0]:
                yield self._candidate([section], arrival, "line", proof)

    def _try(self, attempt: Attempt) -> Candidate | None:
        seeds = self._seeds_for(attempt)
        if (seed := seeds.make(attempt)) is None or (behind := seeds.openings.behind(seed.target)) is None:
            return None
        (arrival, way_in), way_out = behind, seeds.openings.way_out
        problem = self._problem.allowing(seed.target.allowances)
        finisher = Finisher(self._problem, seeds.openings.start, seed.target.q) if way_out else self.finisher
        optimiser = Optimiser(
            conditions_of(problem), seed.basis, seed.coefficients, attempt.patience, attempt.stiffness
        )
        try:
            proof = _optimise_until_proved(problem, optimiser, finisher, seed.target)
        finally:
            self.iterations += optimiser.iterations
        if not proof:
            return None
        sections = [section for section in (way_out, optimiser.path(), way_in) if section]
        return self._candidate(sections, arrival, attempt.kind, proof if len(sections) == 1 else None)

    def _seeds_for(self, attempt: Attempt) -> Seeds:
        least_spare = min(self._start.spare_clearance, self._arrivals.nearest(1)[0].spare_clearance)
        contrary = attempt.contrary and least_spare < SNUG
        if contrary not in self._seeds:
            openings = Openings(self._problem, self._leg, self._start, self._arrivals, contrary)
            self._seeds[contrary] = Seeds(self._problem, openings)
        return self._seeds[contrary]

    def _candidate(self, sections: list[Section], arrival: Arrival, seed: str, proof: Proof | None) -> Candidate:
        target = arrival.target
        problem = self._problem.allowing(target.allowances)
        stretches = [Stretch(section, problem, self._leg, ends_leg=section is sections[-1]) for section in sections]
        passage = Passage(self._bare, self._leg, self._start, target.end, stretches, seed, target.goal)
        return Candidate([passage, *arrival.onward], proof)


def conditions_of(problem: Problem) -> Conditions:
    return Conditions(
        model=problem.collision.model,
        tasks=problem.path_constraints.tasks,
        bounds=problem.joints.bounds,
        reachable=problem.joints.reachable,
        sluggishness=problem.joints.sluggishness,
        arms=problem.joints.chain.arms,
        options=problem.options,
        checkpoint=problem.deadline.checkpoint,
    )


def _optimise_until_proved(problem: Problem, optimiser: Optimiser, finisher: Finisher, target: Target) -> Proof | None:
    """Meanwhile it keeps the deadline told of the latest hindrance, which a timeout then names."""
    deadline = problem.deadline
    deadline.explain = partial(_what_blocks, problem.validator, optimiser)
    last_fault: Callable[[], Fault] = partial(Fault, wording.PROOF_UNFINISHED)
    while optimiser.improve():
        deadline.explain = last_fault
        proof, timing = finisher.finish(optimiser.path(), target)
        if proof:
            return proof
        deadline.explain = last_fault = partial(first_fault, proof, problem.validator)
        if not proof.collisions and not proof.violations:
            break  # a limit is broken, which nodes cannot mend
        optimiser.add_nodes(collisions=timing.places(proof.collisions), violations=timing.places(proof.violations))
    return None


def _what_blocks(validator: Validator, optimiser: Optimiser) -> Fault | None:
    suspects = optimiser.worst_configurations(SUSPECTS)
    faults = (validator.contact(q) or validator.path_violation(q) for q in suspects)
    return next(filter(None, faults), None) or validator.contact(suspects[0], NEAR_MISS)
