"""Where the ends of a path are tighter than the optimiser's margin, or than its spheres can tell."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from facto_planner.kernels.jit import Floats2, inlined, kernel, many
from facto_planner.scene.bodies import WORLD
from facto_planner.scene.proximity import Contact, Model, Probe, measure
from facto_planner.values import Array

STEERING_SHRINK = 0.5  # halfway between the spheres that enclose a link and those inside it
SPHERE_DOUBT = 0.004  # m of overlap that steering spheres may show where there is none
GROWTH = 0.25  # m of margin that a pair regains for each m that it may have moved from an end
ROUNDING = 1e-4  # m

TIGHT_PAIR = np.dtype(
    [
        ("check", "i8"),
        ("place", "f8"),  # of the end along the path: 0 or 1
        ("gap", "f8"),  # m beyond the demanded clearance, between the steering spheres there
        ("growth", "f8"),  # m of margin regained over the whole path
    ],
    align=True,
)
TightPairs = Annotated[Array, many(TIGHT_PAIR)]


@kernel
def tight_pairs(model: Model, path: Floats2, margin: float, clearance: float) -> TightPairs:
    """The pairs of bodies that have less than their margin at the start or the goal."""
    checks, levers = model.bodies.checks, model.bodies.levers
    pairs, count = np.empty(2 * len(checks), TIGHT_PAIR), 0
    for c in range(len(checks)):
        share = checks[c].margin_share * (checks[c].second != WORLD)
        model.limits[c] = margin * share + clearance * checks[c].spaced if share else 0.0
    for end in range(2):
        measure(model, path[end], Probe(STEERING_SHRINK, -np.inf, 0.0, False, -np.inf))
        for c in range(len(checks)):
            if model.gaps[c] < model.limits[c]:
                pair, travel = pairs[count], 0.0
                for j in range(path.shape[1]):
                    travel += levers[c, j] * abs(path[1, j] - path[0, j])
                pair.check, pair.place, pair.growth = c, end, GROWTH * travel
                pair.gap = model.gaps[c] - clearance * checks[c].spaced - ROUNDING
                count += 1
    return pairs[:count]


@inlined
def room_left_by_ends(pairs: TightPairs, contact: Contact, place: float) -> float:
    """The most margin that a contact should want at this place along the path: no more than an end has, near it."""
    room = math.inf
    for i in range(len(pairs)):
        if pairs[i].check == contact.check:
            room = min(room, pairs[i].gap + pairs[i].growth * abs(place - pairs[i].place))
    return room


@kernel
def spheres_mislead(model: Model, configurations: Floats2, clearance: float) -> bool:
    """Whether every configuration is clear on the true geometry, though the steering spheres overlap in one."""
    checks, overlap = model.bodies.checks, False
    for k in range(len(configurations)):
        for c in range(len(checks)):
            model.limits[c] = clearance * checks[c].spaced + ROUNDING if checks[c].margin_share else 0.0
        for exact in range(int(overlap), 2):
            probe = (
                Probe(0.0, np.inf, 0.9, False, 0.0) if exact else Probe(STEERING_SHRINK, -np.inf, 0.0, False, -np.inf)
            )
            if measure(model, configurations[k], probe) < 0:
                return False
            for c in range(len(checks)):
                if exact and model.gaps[c] < model.limits[c]:
                    return False
                overlap |= model.limits[c] > 0 and model.gaps[c] < model.limits[c] - SPHERE_DOUBT
    return overlap
