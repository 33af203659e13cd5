"""The order in which seeds are tried: the cheapest first, and then ever more thorough ones until time runs out."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from facto_planner.options import Options

LEAST_STIFFNESS = 1e-3
QUICK_PATIENCE = 2  # steps in a row that may gain little, where a better kind of seed is still to come


class Attempt(NamedTuple):
    """One kind of seed, and how the optimiser treats it."""

    kind: str  # as Result.seed reports it
    number: int  # among the attempts of its kind, from 0
    patience: int  # steps in a row that may gain little before the seed is given up
    growth: float = 1.0  # factor on the number of coefficients
    stiffness: float = 1.0  # factor on the weight of smoothness
    contrary: bool = False  # see Openings


def schedule(options: Options, has_seed_trajectory: bool) -> Iterator[Attempt]:
    """A sampled path is fitted twice: smoothness may pull the first fit into an obstacle."""
    patience = QUICK_PATIENCE if options.sampled_seeds else options.max_iterations
    if has_seed_trajectory:
        yield Attempt("previous", 0, patience=3, growth=1.5)
    if options.straight_seed:
        yield Attempt("straight", 0, patience)  # to the nearest target
        yield Attempt("straight", 1, patience)  # to the next, if there is one
    for number in range(options.detour_seeds):
        yield Attempt("detour", number, patience)
    for number in itertools.count() if options.sampled_seeds else ():
        # Each failure suggests a narrower way: one that needs more coefficients, and less smoothing.
        growth, stiffness = 1 + number // 2 / 2, max(0.5**number, LEAST_STIFFNESS)
        first_fit = Attempt(
            "sampled", number, patience=4, growth=1.5 * growth, stiffness=stiffness, contrary=number % 2 == 1
        )
        yield first_fit
        yield first_fit._replace(growth=2.5 * growth, stiffness=0.2 * stiffness)


def rival_schedule(options: Options) -> Iterator[Attempt]:
    """For one target, once a motion has been found: seeds that may lead to a quicker one."""
    if options.straight_seed:
        yield Attempt("straight", 0, QUICK_PATIENCE)
    for number in itertools.count(options.detour_seeds) if options.detour_seeds or options.sampled_seeds else ():
        if options.sampled_seeds:
            yield Attempt("sampled", number, patience=4, growth=1.5)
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


def sampling_effort(number: int) -> Effort:
    """For the sampled seed of this number."""
    return Effort(
        targets=2 + 4 * number,
        states=12_000 * 2 ** min(number, 10),
        step_share=0.08 * max(0.85**number, 0.2),
        exact=number > 0,
        arms_apart=number % 3 != 2,
        long_ways=number,
    )


RIVAL_EFFORT = sampling_effort(0)._replace(states=3000)
