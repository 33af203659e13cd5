"""Where the ends of a path are tighter than the optimiser's margin, or than its spheres can tell."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from facto_planner.collision.bundles import WORLD
from facto_planner.collision.measure import body_centre, is_clear, measure, set_margins
from facto_planner.collision.model import ALL_LISTED, NONE_LISTED, Contact, Model, Probe, steering_probe
from facto_planner.kernels.jit import Floats2, Floats3, inlined, kernel, many
from facto_planner.kernels.poses import norm
from facto_planner.kernels.registers import load, store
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
        travel += model.bodies.levers[members.bundle, j] * abs(coefficients[1, j] - coefficients[0, j])
    return travel


@kernel
def tight_pairs(model: Model, coefficients: Floats2, margin: float, min_clearance: float) -> TightPairs:
    """What has less than its margin at the start or the goal: two bodies, or a body and one solid of the world."""
    pairs, scratch = model.bodies.pairs, model.scratch
    found, count = np.empty(2 * MOST_TIGHT, TIGHT_PAIR), 0
    horizons, centres = np.empty(len(model.bodies.bundles)), np.empty((2, len(model.bodies.records), 4))
    set_margins(model, margin, min_clearance, horizons)
    for end in range(2):
        first = count
        for i in range(measure(model, coefficients[end], horizons, steering_probe(ALL_LISTED))):
            contact, k = scratch.contacts[i], first
            while k < count and (found[k].pair != contact.pair or found[k].solid != contact.solid):
                k += 1
            gap = contact.gap - min_clearance * pairs[contact.pair].spaced - ROUNDING
            if k < count:
                found[k].gap = min(found[k].gap, gap)
            elif count < first + MOST_TIGHT:
                found[k].pair, found[k].solid, found[k].place, found[k].gap = contact.pair, contact.solid, end, gap
                count += 1
        for body in range(len(model.bodies.records)):
            store(centres[end], 4 * body, body_centre(model, model.bodies.records[body]))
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
    bundles, overlap = model.bodies.bundles, False
    horizons = np.empty(len(bundles))
    for i in range(len(bundles)):
        horizons[i] = min_clearance * bundles[i].spaced + ROUNDING if bundles[i].margin_share else 0.0
    exact = Probe(shrink=0.0, exact_below=np.inf, accuracy=0.9, listed=NONE_LISTED, stop_below=0.0)
    for k in range(len(configurations)):
        if not is_clear(model, configurations[k], horizons, exact):
            return False
        if not overlap:
            measure(model, configurations[k], horizons, steering_probe(NONE_LISTED))
            for i in range(len(bundles)):
                overlap |= horizons[i] > 0 and model.scratch.gaps[i] < horizons[i] - SPHERE_DOUBT
    return overlap
