"""Where the ends of a path are tighter than the optimiser's margin, or than its spheres can tell."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from facto_planner.collision.bodies import WORLD
from facto_planner.collision.measure import is_clear, measure
from facto_planner.collision.model import Contact, Model, Probe, steering_probe
from facto_planner.kernels.jit import Floats2, Floats3, inlined, kernel, many
from facto_planner.kernels.numerics import copy_into
from facto_planner.kernels.poses import norm
from facto_planner.kernels.registers import load
from facto_planner.support.values import Array

SPHERE_DOUBT = 0.004  # m of overlap that steering spheres may show where there is none
GROWTH = 0.25  # m of margin that a pair regains for each m that it may have moved from an end
ROUNDING = 1e-4  # m
MOST_TIGHT = 64  # at one end

TIGHT_PAIR = np.dtype(
    [
        ("pair", "i8"),  # index into Bodies.pairs
        ("solid", "i8"),  # as in a contact
        ("place", "f8"),  # of the end along the path: 0 or 1
        ("gap", "f8"),  # m beyond the demanded clearance, between the steering spheres there
        ("growth", "f8"),  # m of margin regained over the whole path
    ],
    align=True,
)
TightPairs = Annotated[Array, many(TIGHT_PAIR)]


@inlined
def _travel(model: Model, pair: int, coefficients: Floats2, centres: Floats3) -> float:
    """About how far, in m, a pair's gap may change between the ends."""
    members, travel = model.bodies.pairs[pair], 0.0
    if members.second == WORLD:
        return norm(load(centres[1], 4 * members.first) - load(centres[0], 4 * members.first))
    for j in range(coefficients.shape[1]):
        travel += model.bodies.levers[pair, j] * abs(coefficients[1, j] - coefficients[0, j])
    return travel


@kernel
def tight_pairs(model: Model, coefficients: Floats2, margin: float, min_clearance: float) -> TightPairs:
    """What has less than its margin at the start or the goal: two bodies, or a body and one solid of the world."""
    pairs, scratch = model.bodies.pairs, model.scratch
    found, count = np.empty(2 * MOST_TIGHT, TIGHT_PAIR), 0
    horizons, centres = np.empty(len(pairs)), np.empty((2, len(scratch.centres), 4))
    for pair in range(len(pairs)):
        share = pairs[pair].margin_share
        horizons[pair] = margin * share + min_clearance * pairs[pair].spaced if share else 0.0
    for end in range(2):
        first = count
        for i in range(measure(model, coefficients[end], horizons, steering_probe(True))):
            contact, k = scratch.contacts[i], first
            while k < count and (found[k].pair != contact.pair or found[k].solid != contact.solid):
                k += 1
            gap = contact.gap - min_clearance * pairs[contact.pair].spaced - ROUNDING
            if k < count:
                found[k].gap = min(found[k].gap, gap)
            elif count < first + MOST_TIGHT:
                found[k].pair, found[k].solid, found[k].place, found[k].gap = contact.pair, contact.solid, end, gap
                count += 1
        for body in range(len(scratch.centres)):
            copy_into(centres[end, body], scratch.centres[body])
    for k in range(count):
        found[k].growth = GROWTH * _travel(model, found[k].pair, coefficients, centres)
    return found[:count]


@inlined
def room_left_by_ends(tight: TightPairs, contact: Contact, place: float) -> float:
    """The most margin that a contact should want at this place along the path: no more than an end has, near it."""
    room = math.inf
    for i in range(len(tight)):
        if tight[i].pair == contact.pair and tight[i].solid == contact.solid:
            room = min(room, tight[i].gap + tight[i].growth * abs(place - tight[i].place))
    return room


@kernel
def spheres_mislead(model: Model, configurations: Floats2, min_clearance: float) -> bool:
    """Whether every configuration is clear on the true geometry, though the steering spheres overlap in one."""
    pairs, overlap = model.bodies.pairs, False
    horizons = np.empty(len(pairs))
    for pair in range(len(pairs)):
        horizons[pair] = min_clearance * pairs[pair].spaced + ROUNDING if pairs[pair].margin_share else 0.0
    exact = Probe(shrink=0.0, exact_below=np.inf, accuracy=0.9, collect=False, stop_below=0.0)
    for k in range(len(configurations)):
        if not is_clear(model, configurations[k], horizons, exact):
            return False
        if not overlap:
            measure(model, configurations[k], horizons, steering_probe(False))
            for pair in range(len(pairs)):
                overlap |= horizons[pair] > 0 and model.scratch.gaps[pair] < horizons[pair] - SPHERE_DOUBT
    return overlap
