"""The whole truth about one configuration: what is near on the true geometry, and what lies wholly inside a body.

A motion cannot bring a thing inside a body without crossing its surface. So only the ends of a motion need this.
"""

from __future__ import annotations

import numpy as np

from facto_planner.collision.allowances import resting_shift
from facto_planner.collision.bodies import BodyRecord
from facto_planner.collision.bundles import WORLD
from facto_planner.collision.measure import body_centre, is_clear, measure
from facto_planner.collision.model import (
    FINE,
    NO_SOLID,
    NONE_LISTED,
    Contacts,
    Model,
    Nearest,
    Probe,
    add_contact,
    exact_probe,
)
from facto_planner.collision.obstacles import solids_near
from facto_planner.collision.true_gaps import gap_at_least, placed_body_solid, placed_obstacle
from facto_planner.geometry.solid_distances import Placed, point_within
from facto_planner.kernels.jit import Flags, Floats, Floats2, inner, kernel
from facto_planner.kernels.poses import norm, shifted
from facto_planner.kernels.registers import Vec, load_pose, vec

OWN_ARM_SPARE = 1e-4  # m: the most that is asked of one arm's own pairs


def contacts_at(model: Model, q: Floats, spaced_horizon: float, horizon: float) -> Contacts:
    """Everything within its horizon, in m; `spaced_horizon` is for the pairs that keep min_clearance.

    They are a view of the model's scratch, which the next measurement overwrites.
    """
    return model.scratch.contacts[: _list_contacts(model, q, spaced_horizon, horizon)]


@inner
def _swallowed(model: Model, body: BodyRecord, shift: Vec, other: Placed, either_way: bool) -> tuple[bool, Vec]:
    """Whether a solid lies inside one of a body's, or with `either_way` around it, and where.

    A resting body is first moved by the `shift` that lifts it off, for the surfaces must not cross.
    """
    frame = shifted(load_pose(model.scratch.frames, body.frame), shift)
    for solid in range(body.first_solid, body.end_solid):
        own = placed_body_solid(model.bodies, solid, frame)
        if gap_at_least(own, other) <= 0:
            for swapped in range(1 + either_way):
                inside, point = point_within(other if swapped else own, own if swapped else other, model.scratch.watch)
                if inside:
                    return True, point
    return False, frame[3]


@inner
def _add_swallowed_obstacle(model: Model, pair: int, count: int) -> int:
    """An obstacle's mesh is only a surface, so it swallows nothing itself."""
    scratch, index = model.scratch, model.bodies.pairs[pair].first
    body = model.bodies.records[index]
    centre = body_centre(model, body)
    if body.all_spheres:
        return count
    for i in range(solids_near(model.obstacles, centre, body.radius, scratch.near)):
        solid = scratch.near[i]
        if not model.ignored[model.obstacles.solids[solid].owner, index]:
            inside, point = _swallowed(
                model, body, resting_shift(model, pair, solid), placed_obstacle(model.obstacles, solid), False
            )
            if inside:
                return add_contact(scratch.contacts, count, pair, solid, Nearest(-body.padding, point, centre))
    return count


@inner
def _add_swallowed_body(model: Model, pair: int, count: int) -> int:
    scratch, members = model.scratch, model.bodies.pairs[pair]
    body, other = model.bodies.records[members.first], model.bodies.records[members.second]
    centre = body_centre(model, body)
    apart = norm(centre - body_centre(model, other)) > body.radius + other.radius
    if apart or (body.all_spheres and other.all_spheres):
        return count
    for solid in range(other.first_solid, other.end_solid):
        placed = placed_body_solid(model.bodies, solid, load_pose(scratch.frames, other.frame))
        inside, point = _swallowed(model, body, vec(0.0, 0.0, 0.0), placed, True)
        if inside:
            return add_contact(scratch.contacts, count, pair, NO_SOLID, Nearest(0.0, point, centre))
    return count


@kernel
def _list_contacts(model: Model, q: Floats, spaced_horizon: float, horizon: float) -> int:
    pairs, bundles = model.bodies.pairs, model.bodies.bundles
    horizons, surfaces_meet = np.empty(len(bundles)), np.zeros(len(pairs), np.bool_)
    for i in range(len(bundles)):
        horizons[i] = spaced_horizon if bundles[i].spaced else horizon
    count = measure(model, q, horizons, exact_probe(FINE))
    for i in range(count):
        contact = model.scratch.contacts[i]
        surfaces_meet[contact.pair] |= contact.gap <= -model.bodies.records[pairs[contact.pair].first].padding
    for pair in range(len(pairs)):
        if horizons[pairs[pair].bundle] <= 0 or surfaces_meet[pair]:
            continue
        if pairs[pair].second == WORLD:
            count = _add_swallowed_obstacle(model, pair, count)
        else:
            count = _add_swallowed_body(model, pair, count)
    return count


@kernel
def first_blocked(model: Model, configurations: Floats2, min_clearance: float, spare: float) -> int:
    """The first row with less than `spare` m of spare clearance; the number of rows if there is none."""
    bundles = model.bodies.bundles
    horizons = np.empty(len(bundles))
    for i in range(len(bundles)):
        horizons[i] = min_clearance + spare if bundles[i].spaced else min(spare, OWN_ARM_SPARE)
    probe = Probe(shrink=0.0, exact_below=np.inf, accuracy=FINE, listed=NONE_LISTED, stop_below=0.0)
    for k in range(len(configurations)):
        if not is_clear(model, configurations[k], horizons, probe):
            return k
    return len(configurations)


@kernel
def first_roomy(model: Model, configurations: Floats2, watched: Flags, room: float) -> int:
    """The first row in which all `watched` pairs are at least `room` m apart; the number of rows if there is none."""
    horizons = np.zeros(len(model.bodies.bundles))
    for pair in range(len(watched)):
        if watched[pair]:
            horizons[model.bodies.pairs[pair].bundle] = room
    for k in range(len(configurations)):
        is_roomy = True
        for i in range(measure(model, configurations[k], horizons, exact_probe(0.9))):
            is_roomy &= not watched[model.scratch.contacts[i].pair]
        if is_roomy:
            return k
    return len(configurations)
