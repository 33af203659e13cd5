"""What the distance kernels are given: the bodies among their obstacles, how to measure, and room for the answers."""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

import numpy as np

from facto_planner.collision.bodies import Bodies
from facto_planner.collision.bundles import MOST_BUNDLED
from facto_planner.collision.obstacles import Obstacles
from facto_planner.kernels.jit import Flags2, Floats, Floats2, Ints, inlined, many, one
from facto_planner.kernels.registers import Vec, store
from facto_planner.support.values import Array

TOUCHING = 1e-5  # m: nearer than this counts as contact
FINE = 0.999  # the accuracy of a distance from which a demanded one is subtracted
STEERING_SHRINK = 0.5  # halfway between the spheres that enclose a link and those inside it
MAX_CONTACTS = 256
NO_SOLID = -1
NONE_LISTED, ALL_LISTED = 0, MOST_BUNDLED  # see Probe.listed

# A place where a pair is nearer than its horizon. It need not touch.
CONTACT = np.dtype(
    [
        ("point", "f8", 4),  # m, on the pair's first body, in the planning frame
        ("normal", "f8", 4),  # unit: moving the point this way widens the gap
        ("gap", "f8"),  # m
        ("pair", "i8"),  # index into Bodies.pairs
        ("solid", "i8"),  # index into Obstacles.solids; NO_SOLID between two bodies
    ],
    align=True,
)
Contact = Annotated[Any, one(CONTACT)]
Contacts = Annotated[Array, many(CONTACT)]

# See allowances.py. Lengths are in m.
ALLOWANCE = np.dtype(
    [
        ("anchor", "f8", 4),  # where the pair's first body is at that end, in the frame of the second
        ("shift", "f8", 4),  # in the planning frame
        ("reach", "f8"),
        ("keep", "f8"),  # a true distance, with no padding
        ("demand", "f8"),  # the min_clearance that the pair must otherwise keep
        ("pair", "i8"),  # as in CONTACT
        ("solid", "i8"),
        ("rests", "i8"),  # flag: it is for resting, not for a near end
    ],
    align=True,
)
Allowance = Annotated[Any, one(ALLOWANCE)]
Allowances = Annotated[Array, many(ALLOWANCE)]
NO_ALLOWANCES = np.zeros(0, ALLOWANCE)


class Scratch(NamedTuple):
    """What a measurement leaves behind, until the next one. It serves one thread."""

    frames: Floats2  # (joints, 16) poses in the planning frame
    gaps: Floats  # (bundles,) in m: each bundle's least gap or, beyond its horizon, a lower bound on that
    contacts: Contacts
    near: Ints  # (solids,): the obstacles' solids that are near one bundle or body
    watch: Ints  # see kernels/watch.py


class Model(NamedTuple):
    """A robot among obstacles. Only `scratch` ever changes."""

    bodies: Bodies
    obstacles: Obstacles
    ignored: Flags2  # (objects, bodies): which may touch
    allowances: Allowances
    scratch: Scratch


class Probe(NamedTuple):
    """How to measure."""

    shrink: float  # share of each sphere's overshoot that is taken off. Only 0 gives true lower bounds
    exact_below: float  # m: where the spheres' gap is smaller, the true geometry is measured
    accuracy: float  # of that measurement, as a share of the true distance
    # So many bodies of each bundle, the largest first, get a contact for everything within its horizon.
    # Unless that is none, a further body gets one where it is the bundle's nearest so far.
    listed: int
    stop_below: float  # m: give up at the first gap this small


class Nearest(NamedTuple):
    """Where two things come nearest; the fields are those of CONTACT."""

    gap: float
    point: Vec
    normal: Vec


def new_model(bodies: Bodies, obstacles: Obstacles, ignored: Array, watch: Ints) -> Model:
    scratch = Scratch(
        frames=np.empty((len(bodies.joints), 16)),
        gaps=np.empty(len(bodies.bundles)),
        contacts=np.empty(MAX_CONTACTS, CONTACT),
        near=np.empty(len(obstacles.solids), np.int64),
        watch=watch,
    )
    return Model(bodies, obstacles, ignored, NO_ALLOWANCES, scratch)


@inlined
def steering_probe(listed: int) -> Probe:
    """Spheres alone, shrunk to about the true shapes. It is quick, and proves nothing."""
    return Probe(shrink=STEERING_SHRINK, exact_below=-np.inf, accuracy=0.0, listed=listed, stop_below=-np.inf)


@inlined
def exact_probe(accuracy: float) -> Probe:
    """The true geometry, wherever the spheres come within a horizon. Every contact is listed."""
    return Probe(shrink=0.0, exact_below=np.inf, accuracy=accuracy, listed=ALL_LISTED, stop_below=-np.inf)


@inlined
def add_contact(contacts: Contacts, count: int, pair: int, solid: int, nearest: Nearest) -> int:
    """Returns the new count. When the list is full, the new contact replaces the widest."""
    slot = count
    if count == len(contacts):
        slot = 0
        for i in range(count):
            slot = i if contacts[i].gap > contacts[slot].gap else slot
    contact = contacts[slot]
    contact.gap, contact.pair, contact.solid = nearest.gap, pair, solid
    store(contact.point, 0, nearest.point)
    store(contact.normal, 0, nearest.normal)
    return min(count + 1, len(contacts))
