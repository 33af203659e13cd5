"""Distances from the robot's bodies to the obstacles and to each other, at one configuration."""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

import numpy as np

from facto_planner.geometry.exact import Placed, point_within, solid_distance, solid_of
from facto_planner.geometry.gaps import (
    Balls,
    mutual_gap,
    solid_gap,
    solid_gradient,
    sphere_centre,
    sphere_overshoot,
)
from facto_planner.geometry.solids import Pool, Solids
from facto_planner.geometry.tree import box_distance
from facto_planner.kernels.jit import Flags2, Floats, Floats2, Ints, inlined, inner, kernel, many, one, shared
from facto_planner.kernels.poses import Pose, compose, invert, norm, place, unit, unplace
from facto_planner.kernels.registers import Vec, load, load_pose, store
from facto_planner.kernels.watch import must_stop
from facto_planner.robot.kinematics import add_gradient, place_frames
from facto_planner.scene.bodies import WORLD, Bodies, BodyRecord
from facto_planner.scene.field import Field, solids_near
from facto_planner.values import Array

CONTACT = np.dtype(
    [
        ("point", "f8", 4),  # on the check's first body, in the planning frame
        ("normal", "f8", 4),  # moving the point this way widens the gap
        ("gap", "f8"),
        ("check", "i8"),
        ("solid", "i8"),  # of the field; -1 between two bodies
    ],
    align=True,
)
Contact = Annotated[Any, one(CONTACT)]
Contacts = Annotated[Array, many(CONTACT)]
MAX_CONTACTS = 256
FINE = 0.999  # the accuracy of a distance from which a demanded one is subtracted


class Model(NamedTuple):
    """A robot among obstacles, with the work space of one request."""

    bodies: Bodies
    field: Field
    ignored: Flags2  # (objects, bodies): pairs that may touch
    frames: Floats2
    centres: Floats2  # (bodies, 4) in the planning frame
    limits: Floats  # input for each check: distances beyond this do not matter; 0 skips the check
    gaps: Floats  # output for each check: its distance or, beyond its limit, a lower bound on that
    contacts: Contacts
    near: Ints
    watch: Ints


class Probe(NamedTuple):
    """How to measure."""

    shrink: float  # see Balls. Only 0 gives true lower bounds
    exact_below: float  # where the spheres' gap is smaller, the true geometry is measured
    accuracy: float  # of that measurement, as a share of the true distance
    collect: bool  # list a contact for everything within its limit
    stop_below: float  # return at the first gap this small


def new_model(bodies: Bodies, field: Field, ignored: Array, watch: Ints) -> Model:
    return Model(
        bodies,
        field,
        ignored,
        frames=np.empty((len(bodies.joints), 16)),
        centres=np.empty((len(bodies.records), 4)),
        limits=np.zeros(len(bodies.checks)),
        gaps=np.zeros(len(bodies.checks)),
        contacts=np.empty(MAX_CONTACTS, CONTACT),
        near=np.empty(len(field.solids), np.int64),
        watch=watch,
    )


@inlined
def _placed(pool: Pool, solids: Solids, number: int, frame: Pose) -> Placed:
    return Placed(pool, solids, number, compose(frame, load_pose(solids[number].pose, 0)))


@inlined
def _gap_at_least(own: Placed, other: Placed) -> float:
    """From a sphere around one solid to the box around another."""
    centre = unplace(other.pose, place(own.pose, load(solid_of(own).centre, 0))) - load(solid_of(other).centre, 0)
    return box_distance(centre, load(solid_of(other).half, 0)) - norm(load(solid_of(own).half, 0))


@shared
def _true_gap(
    bodies: Bodies, body: BodyRecord, pose: Pose, other: Placed, enough: float, accuracy: float, watch: Ints
) -> tuple[float, Vec, Vec]:
    """As `solid_distance`, from the nearest of a body's solids, without its padding."""
    best = enough, pose[3], pose[3]
    for i in range(body.first_solid, body.end_solid):
        own = _placed(bodies.pool, bodies.solids, i, pose)
        if _gap_at_least(own, other) < best[0]:
            found = solid_distance(own, other, best[0], accuracy, watch)
            best = found if found[0] < best[0] else best
    return best


@inlined
def _add_contact(contacts: Contacts, count: int, check: int, solid: int, gap: float, point: Vec, normal: Vec) -> int:
    """When the list is full, the new contact replaces the widest."""
    slot = count
    if count == len(contacts):
        slot = 0
        for i in range(count):
            slot = i if contacts[i].gap > contacts[slot].gap else slot
    contact = contacts[slot]
    contact.gap, contact.check, contact.solid = gap, check, solid
    store(contact.point, 0, point)
    store(contact.normal, 0, normal)
    return min(count + 1, len(contacts))


@inlined
def _against_world(model: Model, check: int, probe: Probe, count: int) -> int:
    bodies, field, index = model.bodies, model.field, model.bodies.checks[check].first
    body, limit = bodies.records[index], model.limits[check]
    pose, balls = load_pose(model.frames, body.frame), Balls(body.first_block, body.end_block, probe.shrink)
    centre = load(model.centres, 4 * index)
    for i in range(solids_near(field.order, field.groups, field.tree, centre, body.radius + limit, model.near)):
        solid = field.solids[model.near[i]]
        if model.ignored[solid.owner, index]:
            continue
        bound = limit if probe.collect else model.gaps[check]
        if bound <= 0 or must_stop(model.watch, 1):
            break
        gap, sphere, leaf = solid_gap(bodies.spheres, balls, pose, field.pool, solid, bound, model.watch)
        if gap >= bound:
            continue
        overshoot = sphere_overshoot(bodies.spheres, sphere) * (1 - probe.shrink)
        point = normal = place(pose, sphere_centre(bodies.spheres, sphere))
        distance = 0.0
        if -overshoot - body.padding < gap < probe.exact_below and not body.all_spheres:
            obstacle = Placed(field.pool, field.solids, model.near[i], load_pose(solid.pose, 0))
            enough, accuracy = bound + body.padding, max(probe.accuracy, FINE) if body.padding else probe.accuracy
            distance, nearest, normal = _true_gap(bodies, body, pose, obstacle, enough, accuracy, model.watch)
            if distance >= enough:
                continue
            if distance > 0:
                point, gap = nearest, max(distance - body.padding, gap)
            else:
                gap = min(gap + overshoot / 2, -body.padding)
        model.gaps[check] = min(model.gaps[check], gap)
        if probe.collect and gap < bound:
            normal = normal if distance > 0 else solid_gradient(field.pool, solid, leaf, point)
            count = _add_contact(model.contacts, count, check, model.near[i], gap, point, normal)
    return count


@inlined
def _between_bodies(model: Model, check: int, probe: Probe, count: int) -> int:
    bodies, limit = model.bodies, model.limits[check]
    first, second = bodies.records[bodies.checks[check].first], bodies.records[bodies.checks[check].second]
    pose, other_pose = load_pose(model.frames, first.frame), load_pose(model.frames, second.frame)
    gap, sphere, other = mutual_gap(
        bodies.spheres,
        Balls(first.first_block, first.end_block, probe.shrink),
        Balls(second.first_block, second.end_block, probe.shrink),
        compose(invert(other_pose), pose),
        load(second.centre, 0),
        load(second.half, 0),
        limit,
    )
    if gap >= limit:
        return count
    point = place(pose, sphere_centre(bodies.spheres, sphere))
    normal = unit(point - place(other_pose, sphere_centre(bodies.spheres, other)))
    overshoot = (sphere_overshoot(bodies.spheres, sphere) + sphere_overshoot(bodies.spheres, other)) * (
        1 - probe.shrink
    )
    if -overshoot < gap < probe.exact_below and not (first.all_spheres and second.all_spheres):
        best = limit, point, normal
        for i in range(second.first_solid, second.end_solid):
            solid = _placed(bodies.pool, bodies.solids, i, other_pose)
            found = _true_gap(bodies, first, pose, solid, best[0], probe.accuracy, model.watch)
            best = found if found[0] < best[0] else best
        gap, point, normal = (
            (max(best[0], gap), best[1], best[2]) if best[0] > 0 else (min(gap + overshoot / 2, 0.0), point, normal)
        )
    model.gaps[check] = gap
    return (
        _add_contact(model.contacts, count, check, -1, gap, point, normal) if probe.collect and gap < limit else count
    )


@shared
def measure(model: Model, q: Floats, probe: Probe) -> int:
    """Fill `frames`, `gaps` and `contacts`. Returns the number of contacts, or -1 if the probe stopped it.

    If the watch stops it, every gap is negative.
    """
    bodies, count = model.bodies, 0
    place_frames(bodies.joints, q, model.frames)
    for i in range(len(bodies.records)):
        body = bodies.records[i]
        store(model.centres, 4 * i, place(load_pose(model.frames, body.frame), load(body.centre, 0)))
    for index in range(len(bodies.checks)):
        check, limit = bodies.checks[index], model.limits[index]
        model.gaps[index] = limit
        if limit <= 0:
            continue
        if check.second == WORLD:
            count = _against_world(model, index, probe, count)
        else:
            apart = load(model.centres, 4 * check.first) - load(model.centres, 4 * check.second)
            gap = norm(apart) - bodies.records[check.first].radius - bodies.records[check.second].radius
            if gap >= limit:
                model.gaps[index] = gap
                continue
            count = _between_bodies(model, index, probe, count)
        if model.gaps[index] <= probe.stop_below:
            return -1
    if must_stop(model.watch, 1 + len(bodies.checks) // 16):
        for index in range(len(bodies.checks)):
            model.gaps[index] = -1.0
    return count


@inlined
def add_contact_gradient(bodies: Bodies, frames: Floats2, contact: Contact, scale: float, row: Floats) -> None:
    """Add `scale` times the gradient of a contact's gap."""
    check, point, push = bodies.checks[contact.check], load(contact.point, 0), load(contact.normal, 0) * scale
    add_gradient(bodies.joints, frames, bodies.records[check.first].frame, point, push, push * 0.0, row)
    if check.second != WORLD:
        add_gradient(bodies.joints, frames, bodies.records[check.second].frame, point, push * -1.0, push * 0.0, row)


@inner
def _swallowed(model: Model, body: BodyRecord, other: Placed, either_way: bool) -> tuple[bool, Vec]:
    """Whether a solid lies inside one of a body's, or with `either_way` around it, and where."""
    frame = load_pose(model.frames, body.frame)
    for i in range(body.first_solid, body.end_solid):
        own = _placed(model.bodies.pool, model.bodies.solids, i, frame)
        if _gap_at_least(own, other) <= 0:
            for turn in range(1 + either_way):
                found = point_within(other if turn else own, own if turn else other, model.watch)
                if found[0]:
                    return found
    return False, frame[3]


@inner
def _add_swallowed(model: Model, check: int, count: int) -> int:
    """List what lies wholly inside a body, where spheres on its surface do not reach. Obstacles hold nothing."""
    bodies, field, pair = model.bodies, model.field, model.bodies.checks[check]
    body, centre = bodies.records[pair.first], load(model.centres, 4 * pair.first)
    if pair.second == WORLD:
        if body.all_spheres:
            return count
        for i in range(solids_near(field.order, field.groups, field.tree, centre, body.radius, model.near)):
            solid = field.solids[model.near[i]]
            if not model.ignored[solid.owner, pair.first]:
                inside, point = _swallowed(
                    model, body, Placed(field.pool, field.solids, model.near[i], load_pose(solid.pose, 0)), False
                )
                if inside:
                    return _add_contact(model.contacts, count, check, model.near[i], -body.padding, point, centre)
        return count
    other = bodies.records[pair.second]
    apart = norm(centre - load(model.centres, 4 * pair.second)) > body.radius + other.radius
    if apart or (body.all_spheres and other.all_spheres):
        return count
    for i in range(other.first_solid, other.end_solid):
        placed = _placed(bodies.pool, bodies.solids, i, load_pose(model.frames, other.frame))
        inside, point = _swallowed(model, body, placed, True)
        if inside:
            return _add_contact(model.contacts, count, check, -1, 0.0, point, centre)
    return count


@kernel
def contacts_at(model: Model, q: Floats, spaced_limit: float, limit: float) -> int:
    """List everything that is nearer than its limit on the true geometry; `spaced_limit` is for spaced checks."""
    checks = model.bodies.checks
    for i in range(len(checks)):
        model.limits[i] = spaced_limit if checks[i].spaced else limit
    count = measure(model, q, Probe(0.0, np.inf, FINE, True, -np.inf))
    for i in range(len(checks)):
        if model.limits[i] > 0 and model.gaps[i] > -model.bodies.records[checks[i].first].padding:
            count = _add_swallowed(model, i, count)
    return count
