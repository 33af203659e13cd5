"""A free leg's way from seed to certificate.

request → targets → seed → optimise → time → certify → motion
                     ↑        ↑                 │
                     │        └─── new nodes ───┤
                     └──────── next seed ───────┘
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from facto_planner.certify.certificate import Proof
from facto_planner.certify.faults import first_fault
from facto_planner.errors import Status
from facto_planner.optimiser.optimiser import Optimiser
from facto_planner.optimiser.paper_optimiser import PaperOptimiser, takes_paper_steps
from facto_planner.optimiser.setting import Conditions
from facto_planner.problem import wording
from facto_planner.problem.legs import Leg
from facto_planner.problem.problem import Problem
from facto_planner.problem.standing import largest_move
from facto_planner.problem.validator import SNUG, End, Validator
from facto_planner.result import Fault
from facto_planner.search.arrivals import Arrival, Arrivals
from facto_planner.search.direct import short_stroke
from facto_planner.search.finisher import Finisher
from facto_planner.search.openings import Entry, Openings
from facto_planner.search.schedule import Attempt, schedule
from facto_planner.search.seeds import Seed, Seeds
from facto_planner.search.stretch import Passage, Stretch
from facto_planner.support.values import Array
from facto_planner.trajectory.sections import Section, through

STILL = 1e-5  # rad: a target this near needs no path
SUSPECTS = 8  # nodes at which a failed search looks for its cause
NEAR_MISS = 0.015  # m: a wider gap is not named as a cause


class Draft(NamedTuple):
    """The part of a leg that is optimised, with what lies round it."""

    problem: Problem  # with the allowances of both ends
    finisher: Finisher
    entry: Entry  # where the path ends
    arrival: Arrival
    way_out: Section | None
    way_in: Section | None
    kind: str  # of its seed
    size: int  # of its basis


class Candidate(NamedTuple):
    passages: list[Passage]  # of a leg and of the strokes that follow it
    whole_leg_proof: Proof | None = None  # of that leg as a safe motion by itself; otherwise `join` must prove it
    draft: Draft | None = None  # if an optimiser made it
    path: Section | None = None  # the draft's


class PathImprover(Protocol):
    """An Optimiser or a Quickener."""

    def path(self) -> Section: ...
    def improve(self) -> bool: ...
    def add_nodes(self, collisions: Array, violations: Array) -> None: ...


class Search:
    """Attributes:
    iterations: Optimiser steps so far, over all seeds.
    finisher: It knows how a moving start brakes.
    """

    def __init__(self, problem: Problem, leg: Leg, start: End, arrivals: Arrivals) -> None:
        self._bare, self._problem = problem, problem.allowing(start.allowances)
        self._leg, self.arrivals, self.iterations = leg, arrivals, 0
        self.finisher = Finisher(self._problem, start, arrivals.best_viable(1)[0].q)
        self._start = self.finisher.start
        self._seeds: dict[bool, Seeds] = {}  # by Attempt.contrary

    def candidates(self) -> Iterator[Candidate]:
        """In the order of the schedule, for as long as they are asked for. In the end it raises PlanningFailure."""
        problem, options = self._problem, self._problem.options
        yield from self._without_optimiser()
        has_seed_trajectory = problem.seed_trajectory is not None
        for attempt in schedule(options, has_seed_trajectory, is_sketchy=problem.may_be_sketchy):
            self.arrivals.require_one()
            if candidate := self._try(attempt):
                yield candidate
        raise problem.deadline.failure(Status.PLANNING_FAILED, wording.NO_SEED_LEFT)

    def _without_optimiser(self) -> Iterator[Candidate]:
        problem, start, nearest = self._problem, self._start, self.arrivals.best_viable(1)[0]
        if largest_move(nearest.q, start.q) <= STILL and (still := self.finisher.stay(nearest)).is_safe:
            sections = [] if np.array_equal(nearest.q, start.q) else [through(np.linspace(start.q, nearest.q, 5))]
            if arrival := self.arrivals.at(nearest):
                yield Candidate(self._passages(sections, arrival, "still"), still)
            return
        may_go_straight = problem.options.straight_seed and problem.seed_trajectory is None
        if may_go_straight and (found := short_stroke(problem, start, self.arrivals)):
            section, arrival = found
            if (proof := self.finisher.finish(section, arrival.target)[0]).is_safe:
                yield Candidate(self._passages([section], arrival, "line"), proof)

    def _try(self, attempt: Attempt) -> Candidate | None:
        seeds = self.seeds_for(attempt)
        if (seed := seeds.make(attempt)) is None or (draft := self.draft(seeds.openings, seed, attempt)) is None:
            return None
        optimiser = optimiser_of(draft, seed, attempt)
        draft.problem.deadline.explain = partial(_what_blocks, draft.problem.validator, optimiser)
        try:
            return self.proved(draft, optimiser) if optimiser.improve() else None
        finally:
            self.iterations += optimiser.iterations

    def seeds_for(self, attempt: Attempt) -> Seeds:
        least_spare = min(self._start.spare_clearance, self.arrivals.best_viable(1)[0].spare_clearance)
        contrary = attempt.contrary and least_spare < SNUG
        if contrary not in self._seeds:
            openings = Openings(self._problem, self._leg, self._start, self.arrivals, contrary)
            self._seeds[contrary] = Seeds(self._problem, openings)
        return self._seeds[contrary]

    def draft(self, openings: Openings, seed: Seed, attempt: Attempt) -> Draft | None:
        """None if the motion cannot go on from the seed's target."""
        if (behind := openings.arrival_and_way_in(seed.target)) is None:
            return None
        return Draft(
            problem=self._problem.allowing(seed.target.allowances),
            finisher=Finisher(self._problem, openings.start, seed.target.q) if openings.way_out else self.finisher,
            entry=seed.target,
            arrival=behind[0],
            way_out=openings.way_out,
            way_in=behind[1],
            kind=attempt.kind,
            size=seed.basis.size,
        )

    def proved(self, draft: Draft, improver: PathImprover) -> Candidate | None:
        """For a path that is worth certifying: mend what the certificate finds, for as long as the improver can.

        Meanwhile it keeps the deadline told of the latest hindrance, which a timeout then names.
        """
        deadline = draft.problem.deadline
        deadline.explain = partial(Fault, wording.PROOF_UNFINISHED)
        while True:
            proof, timing = draft.finisher.finish(path := improver.path(), draft.entry)
            if proof.is_safe:
                break
            deadline.explain = partial(first_fault, proof, draft.problem.validator)
            if not proof.collisions and not proof.violations:
                return None  # a limit is broken, which nodes cannot mend
            improver.add_nodes(collisions=timing.places(proof.collisions), violations=timing.places(proof.violations))
            if not improver.improve():
                return None
        sections = [section for section in (draft.way_out, path, draft.way_in) if section]
        passages = self._passages(sections, draft.arrival, draft.kind)
        return Candidate(passages, proof if len(sections) == 1 else None, draft, path)

    def _passages(self, sections: list[Section], arrival: Arrival, seed: str) -> list[Passage]:
        target = arrival.target
        problem = self._problem.allowing(target.allowances)
        stretches = [Stretch(section, problem, self._leg, ends_leg=section is sections[-1]) for section in sections]
        passage = Passage(self._bare, self._leg, self._start, target.end, stretches, seed, target.goal_index)
        return [passage, *arrival.onward]


def conditions_of(problem: Problem) -> Conditions:
    has_load = any(held.mass for held in problem.collision.scene.attached.values())
    return Conditions(
        model=problem.collision.model,
        tasks=problem.path_constraints.tasks,
        bounds=problem.joints.bounds,
        reachable=problem.joints.reachable,
        sluggishness=problem.joints.sluggishness,
        arms=problem.joints.chain.arms,
        options=problem.options,
        checkpoint=problem.deadline.checkpoint,
        efforts=problem.joints.limits["effort"] if has_load else None,
    )


def optimiser_of(draft: Draft, seed: Seed, attempt: Attempt) -> Optimiser | PaperOptimiser:
    conditions = conditions_of(draft.problem)
    if takes_paper_steps(conditions):
        return PaperOptimiser(conditions, seed.basis, seed.coefficients, attempt.patience, attempt.stiffness)
    return Optimiser(
        conditions, seed.basis, seed.coefficients, attempt.patience, attempt.stiffness, attempt.polish, attempt.is_hasty
    )


def _what_blocks(validator: Validator, optimiser: Optimiser | PaperOptimiser) -> Fault | None:
    suspects = optimiser.worst_configurations(SUSPECTS)
    faults = (validator.contact(q) or validator.path_violation(q) or validator.overload(q) for q in suspects)
    return next(filter(None, faults), None) or validator.contact(suspects[0], NEAR_MISS)
