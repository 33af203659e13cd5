"""The order in which seeds are tried: the cheapest first, and then ever more thorough ones until time runs out."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from facto_planner.options import Options

GROWTH_FOR_TWO = 0.5  # share of more coefficients, after each two sampled seeds that fail
SOFTENING, LEAST_STIFFNESS = 0.5, 1e-3  # factor on the stiffness after each one; its floor
QUICK_PATIENCE = 2  # steps in a row that may gain little, where a better kind of seed is still to come
SKETCHY_GROWTH, SKETCHY_POLISH = 0.75, 0.5  # factors for the first seeds, where any motion will do


class Attempt(NamedTuple):
    """One kind of seed, and how the optimiser treats it."""

    kind: str  # as Result.seed reports it
    number: int  # among the attempts of its kind, from 0. A straight one goes to the target of that rank
    patience: int  # steps in a row that may gain little before the seed is given up
    growth: float = 1.0  # factor on the number of coefficients
    stiffness: float = 1.0  # factor on the weight of smoothness
    contrary: bool = False  # invert the guess at which snug ends need an escape
    polish: float = 1.0  # factor on the steps that a clear path is given
    is_hasty: bool = False  # give the seed up at once if it lies deep in obstacles


# A path that is fitted to another needs more coefficients than a straight one, and deserves more patience.
PREVIOUS = Attempt("previous", 0, patience=3, growth=1.5)
FIRST_FIT = Attempt("sampled", 0, patience=4, growth=1.5)
SECOND_FIT = Attempt("sampled", 0, patience=4, growth=2.5, stiffness=0.2)


def schedule(options: Options, has_seed_trajectory: bool, is_sketchy: bool) -> Iterator[Attempt]:
    patience = QUICK_PATIENCE if options.sampled_seeds else options.max_iterations
    if has_seed_trajectory:
        yield PREVIOUS
    # Where the straight line has failed an arc mostly fails too, and costs as much as a sampled path that works.
    is_sampled_first = options.straight_seed and options.sampled_seeds
    straight = [Attempt("straight", target, patience, is_hasty=is_sampled_first) for target in (0, 1)]
    if is_sampled_first:
        for attempt in *straight, FIRST_FIT:
            yield _sketchy(attempt) if is_sketchy else attempt
        yield SECOND_FIT
    elif options.straight_seed:
        yield from straight
    for number in range(options.detour_seeds):
        yield Attempt("detour", number, patience)
    for number in itertools.count(1 if is_sampled_first else 0) if options.sampled_seeds else ():
        yield from _fits(number)


def _sketchy(attempt: Attempt) -> Attempt:
    return attempt._replace(growth=attempt.growth * SKETCHY_GROWTH, polish=SKETCHY_POLISH)


def _fits(number: int) -> Iterator[Attempt]:
    """A sampled path is fitted twice: smoothness may pull the first fit into an obstacle.

    Each failure suggests a narrower way: one that needs more coefficients, and less smoothing.
    """
    growth, stiffness = 1 + GROWTH_FOR_TWO * (number // 2), max(SOFTENING**number, LEAST_STIFFNESS)
    for fit in FIRST_FIT, SECOND_FIT:
        yield fit._replace(
            number=number, growth=fit.growth * growth, stiffness=fit.stiffness * stiffness, contrary=number % 2 == 1
        )


def rival_schedule(options: Options) -> Iterator[Attempt]:
    """For one target, once a motion has been found: seeds that may lead to a quicker one."""
    if options.straight_seed:
        yield Attempt("straight", 0, QUICK_PATIENCE)
    for number in itertools.count(options.detour_seeds) if options.detour_seeds or options.sampled_seeds else ():
        if options.sampled_seeds:
            yield FIRST_FIT._replace(number=number)
        if options.detour_seeds:
            yield Attempt("detour", number, QUICK_PATIENCE)


class Effort(NamedTuple):
    """How thoroughly RRT-Connect searches."""

    targets: int  # the nearest so many are offered
    states: int  # that may be checked for one arm
    step_share: float  # the distance between checked states, as a share of the longest lever
    exact: bool  # states are checked on the true geometry, not on steering spheres
    arms_apart: bool  # each arm searches as if alone, which is far easier; the optimiser then keeps them apart
    long_ways: int  # so many joints may go the long way round
    straying: float  # s: a joint may go as far beyond the ends as it moves in this time, at full speed


FIRST_TARGETS, MORE_TARGETS = 2, 4
FIRST_STATES, MOST_DOUBLINGS = 12_000, 10
FIRST_STEP_SHARE, STEP_SHRINKING, LEAST_STEP_SHARE = 0.12, 0.8, 0.016
FIRST_STRAYING = 1.0  # s
ARMS_TOGETHER_EVERY = 3  # sampled seeds


def sampling_effort(number: int) -> Effort:
    """For the sampled seed of this number."""
    return Effort(
        targets=FIRST_TARGETS + MORE_TARGETS * number,
        states=FIRST_STATES * 2 ** min(number, MOST_DOUBLINGS),
        step_share=max(FIRST_STEP_SHARE * STEP_SHRINKING**number, LEAST_STEP_SHARE),
        exact=number > 0,
        arms_apart=(number + 1) % ARMS_TOGETHER_EVERY != 0,
        long_ways=number,
        straying=math.inf if number else FIRST_STRAYING,
    )


RIVAL_EFFORT = sampling_effort(0)._replace(states=FIRST_STATES // 4)
