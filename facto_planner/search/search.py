"""One request's way from seed to certificate.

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
from facto_planner.problem.goals import Goals
from facto_planner.problem.problem import Problem
from facto_planner.result import Fault, Result
from facto_planner.search.finisher import Finisher
from facto_planner.search.schedule import schedule
from facto_planner.search.seeds import Seeds

STILL = 1e-5  # rad: a target this near needs no path
SUSPECTS = 8  # nodes at which a failed search looks for its cause
NEAR_MISS = 0.015  # m: a wider gap is not named as a cause


class Candidate(NamedTuple):
    """A certified motion."""

    proof: Proof
    target: Target
    seed: str  # the kind that it came from


class Search:
    """Attributes:
    iterations: Optimiser steps so far, over all seeds.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.iterations = problem, 0
        self._goals = Goals(problem)

    def run(self) -> Result:
        """A success, or it raises PlanningFailure. Of the motions that the search could find, it takes the first."""
        problem, tolerance = self.problem, self.problem.options.start_tolerance
        start_clearance = problem.validator.require_valid_start(tolerance)
        problem.warnings.extend(problem.joints.soft_limit_warnings(problem.joints.start, wording.AT_START, tolerance))
        self._goals.find_first()
        finisher = Finisher(problem, start_clearance, self._goals.targets[0].q)
        chosen = next(self._candidates(finisher), None)
        if chosen is None:
            raise problem.deadline.failure(Status.PLANNING_FAILED, wording.NO_SEED_LEFT)
        problem.warnings.extend(problem.joints.soft_limit_warnings(chosen.target.q, wording.AT_GOAL, tolerance))
        return _success(chosen)

    def _candidates(self, finisher: Finisher) -> Iterator[Candidate]:
        """Certified motions, in the order of the schedule, for as long as they are asked for."""
        problem, nearest = self.problem, self._goals.targets[0]
        if np.abs(nearest.q - finisher.start).max() <= STILL and (still := finisher.stay(nearest)):
            yield Candidate(still, nearest, "still")
        seeds, conditions = Seeds(problem, finisher.start, self._goals), conditions_of(problem)
        for attempt in schedule(problem.options, has_seed_trajectory=problem.seed_trajectory is not None):
            if (seed := seeds.make(attempt)) is None:
                continue
            optimiser = Optimiser(conditions, seed.basis, seed.coefficients, attempt.patience, attempt.stiffness)
            try:
                proof = self._optimise_until_proved(optimiser, finisher, seed.target)
            finally:
                self.iterations += optimiser.iterations
            if proof:
                yield Candidate(proof, seed.target, attempt.kind)

    def _optimise_until_proved(self, optimiser: Optimiser, finisher: Finisher, target: Target) -> Proof | None:
        deadline = self.problem.deadline
        deadline.explain = partial(self._what_blocks, optimiser)
        last_fault: Callable[[], Fault] = partial(Fault, wording.PROOF_UNFINISHED)
        while optimiser.improve():
            deadline.explain = last_fault
            proof, timing = finisher.finish(optimiser.samples(), target)
            if proof:
                return proof
            deadline.explain = last_fault = partial(first_fault, proof, self.problem.validator)
            if not proof.collisions and not proof.violations:
                break  # a limit is broken, which nodes cannot mend
            optimiser.add_nodes(collisions=timing.places(proof.collisions), violations=timing.places(proof.violations))
        return None

    def _what_blocks(self, optimiser: Optimiser) -> Fault | None:
        validator, suspects = self.problem.validator, optimiser.worst_configurations(SUSPECTS)
        faults = (validator.contact(q) or validator.path_violation(q) for q in suspects)
        return next(filter(None, faults), None) or validator.contact(suspects[0], NEAR_MISS)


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


def _success(chosen: Candidate) -> Result:
    trajectory = chosen.proof.trajectory
    return Result(
        Status.SUCCESS,
        f"Planned a motion of {trajectory.duration:.2f} s.",
        trajectory,
        clearance=chosen.proof.clearance,
        seed=chosen.seed,
        goal_index=chosen.target.goal,
    )
