"""The least gap of every bundle of pairs at one configuration.

A body's spheres enclose its surface, so the gap between spheres is a lower bound. Where the probe asks, that bound is
raised by measuring the true geometry. Less their overshoots the spheres lie inside the body, so an overlap deeper than
that is a true one and is not measured again. Nothing here sees what lies wholly inside a body; see contacts.py.
"""

from __future__ import annotations

import math

from facto_planner.collision.allowances import relieved
from facto_planner.collision.bodies import Bodies, BodyRecord
from facto_planner.collision.bundles import WORLD, Bundle
from facto_planner.collision.model import FINE, NO_SOLID, Contact, Model, Nearest, Probe, add_contact
from facto_planner.collision.obstacles import solids_near
from facto_planner.collision.true_gaps import placed_body_solid, placed_obstacle, true_gap
from facto_planner.geometry.sphere_gaps import (
    Balls,
    mutual_gap,
    near_box,
    near_spheres,
    solid_gap,
    solid_gradient,
    sphere_centre,
    sphere_overshoot,
)
from facto_planner.geometry.tree import box_distance
from facto_planner.kernels.jit import Floats, Floats2, inlined, shared
from facto_planner.kernels.poses import compose, invert, norm, place, shifted, unit, unplace
from facto_planner.kernels.registers import Vec, load, load_pose
from facto_planner.kernels.watch import must_stop
from facto_planner.robot.kinematics import add_gradient, place_frames

STOPPED = -1  # in place of a number of contacts: a gap was at or below the probe's `stop_below`
WORTH_SIFTING = 4  # bodies of a bundle, from which on it pays to rule them out eight at a time
EVERY_BODY = -1  # as bits


@inlined
def body_centre(model: Model, body: BodyRecord) -> Vec:
    """Of the sphere around it, in the planning frame, at the last measurement."""
    return place(load_pose(model.scratch.frames, body.frame), load(body.centre, 0))


@inlined
def _balls(body: BodyRecord, probe: Probe) -> Balls:
    return Balls(body.first_block, body.end_block, probe.shrink)


@inlined
def _bodies(bundle: Bundle) -> Balls:
    """One sphere around each."""
    return Balls(bundle.first_block, bundle.end_block, 0.0)


@inlined
def _to_obstacle(model: Model, body: BodyRecord, solid: int, probe: Probe, horizon: float) -> Nearest:
    """The point and the normal mean something only within the horizon, and for a probe that lists contacts."""
    bodies, obstacles, watch = model.bodies, model.obstacles, model.scratch.watch
    frame, obstacle = load_pose(model.scratch.frames, body.frame), obstacles.solids[solid]
    gap, sphere, leaf = solid_gap(bodies.spheres, _balls(body, probe), frame, obstacles.pool, obstacle, horizon, watch)
    if gap >= horizon:
        return Nearest(gap, frame[3], frame[3])
    overshoot = sphere_overshoot(bodies.spheres, sphere) * (1 - probe.shrink)
    surely_overlaps = gap <= -overshoot - body.padding
    if gap < probe.exact_below and not surely_overlaps and not body.all_spheres:
        enough = horizon + body.padding
        accuracy = max(probe.accuracy, FINE) if body.padding else probe.accuracy
        exact = true_gap(bodies, body, frame, placed_obstacle(obstacles, solid), enough, accuracy, watch)
        if exact.gap >= enough:
            return Nearest(horizon, exact.point, exact.normal)
        if exact.gap > 0:
            return Nearest(max(exact.gap - body.padding, gap), exact.point, exact.normal)
        # They meet, and only the spheres can guess how deeply: the surface lies somewhere within their overshoot.
        gap = min(gap + overshoot / 2, -body.padding)
    point = place(frame, sphere_centre(bodies.spheres, sphere))
    return Nearest(gap, point, solid_gradient(obstacles.pool, obstacle, leaf, point) if probe.listed else point)


@inlined
def _reach(probe: Probe, rank: int, horizon: float, least: float) -> float:
    """The gap beyond which a bundle's body does not matter, by its place there and the least gap so far."""
    return horizon if rank < probe.listed else min(least, horizon)


@inlined
def _is_time_to_sift(bundle: Bundle, probe: Probe, rank: int) -> bool:
    """It is best done as soon as the reach has shrunk, or at once if it never will."""
    size = bundle.end_pair - bundle.first_pair
    return rank == (probe.listed if 0 < probe.listed < size else 1) and size - rank >= WORTH_SIFTING


@inlined
def _near_solids(model: Model, bundle: Bundle, solids: int, reach: float) -> int:
    """A bit for each of the bundle's bodies that may be within reach of any of so many solids in the scratch."""
    frame, bits = load_pose(model.scratch.frames, bundle.frame), 0
    for i in range(solids):
        solid = model.obstacles.solids[model.scratch.near[i]]
        pose = shifted(compose(load_pose(solid.inverse, 0), frame), load(solid.centre, 0) * -1.0)
        bits |= near_box(model.bodies.spheres, _bodies(bundle), pose, load(solid.half, 0), reach)
    return bits


@inlined
def _near_other(model: Model, bundle: Bundle, other: BodyRecord, probe: Probe, reach: float) -> int:
    """The same, for the bundle's other body."""
    frames, centre = model.scratch.frames, load(bundle.centre, 0)
    pose = compose(invert(load_pose(frames, bundle.frame)), load_pose(frames, other.frame))
    return near_spheres(model.bodies.spheres, _bodies(bundle), _balls(other, probe), pose, centre, bundle.radius, reach)


@inlined
def _against_world(model: Model, bundle: Bundle, probe: Probe, horizon: float, count: int) -> tuple[float, int]:
    """The least gap to any obstacle, up to the horizon, and the new number of contacts."""
    scratch, least, suspects = model.scratch, horizon, EVERY_BODY
    middle = place(load_pose(scratch.frames, bundle.frame), load(bundle.centre, 0))
    near = solids_near(model.obstacles, middle, bundle.radius + horizon, scratch.near)
    for rank in range(bundle.end_pair - bundle.first_pair if near else 0):
        if _is_time_to_sift(bundle, probe, rank):
            suspects = _near_solids(model, bundle, near, _reach(probe, rank, horizon, least))
        if not suspects >> rank:
            break
        if not suspects >> rank & 1:
            continue
        pair = bundle.first_pair + rank
        index = model.bodies.pairs[pair].first
        body = model.bodies.records[index]
        centre = body_centre(model, body)
        for i in range(near):
            solid, reach = scratch.near[i], _reach(probe, rank, horizon, least)
            obstacle = model.obstacles.solids[solid]
            offset = place(load_pose(obstacle.inverse, 0), centre) - load(obstacle.centre, 0)
            if box_distance(offset, load(obstacle.half, 0)) - body.radius >= reach:
                continue
            if model.ignored[obstacle.owner, index]:
                continue
            if reach <= 0 or must_stop(scratch.watch, 1):
                return least, count
            nearest = _to_obstacle(model, body, solid, probe, reach)
            if nearest.gap < reach and len(model.allowances):
                nearest = relieved(model, pair, solid, nearest, reach)
            least = min(least, nearest.gap)
            if probe.listed and nearest.gap < reach:
                count = add_contact(scratch.contacts, count, pair, solid, nearest)
    return least, count


@inlined
def _between_bodies(model: Model, first: BodyRecord, second: BodyRecord, probe: Probe, horizon: float) -> Nearest:
    bodies, spheres = model.bodies, model.bodies.spheres
    frame, other_frame = load_pose(model.scratch.frames, first.frame), load_pose(model.scratch.frames, second.frame)
    into_second = compose(invert(other_frame), frame)
    centre, half = load(second.centre, 0), load(second.half, 0)
    gap, own, other = mutual_gap(
        spheres, _balls(first, probe), _balls(second, probe), into_second, centre, half, horizon
    )
    if gap >= horizon:
        return Nearest(horizon, frame[3], frame[3])
    point = place(frame, sphere_centre(spheres, own))
    normal = unit(point - place(other_frame, sphere_centre(spheres, other)))
    overshoot = (sphere_overshoot(spheres, own) + sphere_overshoot(spheres, other)) * (1 - probe.shrink)
    surely_overlap = gap <= -overshoot
    if gap >= probe.exact_below or surely_overlap or (first.all_spheres and second.all_spheres):
        return Nearest(gap, point, normal)
    exact = Nearest(horizon, point, normal)
    for solid in range(second.first_solid, second.end_solid):
        placed = placed_body_solid(bodies, solid, other_frame)
        found = true_gap(bodies, first, frame, placed, exact.gap, probe.accuracy, model.scratch.watch)
        exact = found if found.gap < exact.gap else exact
    if exact.gap > 0:
        return Nearest(max(exact.gap, gap), exact.point, exact.normal)
    return Nearest(min(gap + overshoot / 2, 0.0), point, normal)


@inlined
def _distance_at_least(model: Model, body: BodyRecord, point: Vec) -> float:
    """From a point in the planning frame to a body, by the box and the sphere around it."""
    offset = unplace(load_pose(model.scratch.frames, body.frame), point) - load(body.centre, 0)
    return max(box_distance(offset, load(body.half, 0)), norm(offset) - body.radius)


@inlined
def _within_robot(model: Model, bundle: Bundle, probe: Probe, horizon: float, count: int) -> tuple[float, int]:
    """As `_against_world`, for another body. A gap beyond the horizon is a lower bound."""
    scratch, records, least = model.scratch, model.bodies.records, math.inf
    other, middle = records[bundle.other], place(load_pose(scratch.frames, bundle.frame), load(bundle.centre, 0))
    gap = norm(middle - body_centre(model, other)) - other.radius - bundle.radius
    if gap < horizon:
        gap = _distance_at_least(model, other, middle) - bundle.radius
    if gap >= horizon:
        return gap, count
    suspects = EVERY_BODY
    for rank in range(bundle.end_pair - bundle.first_pair):
        reach = _reach(probe, rank, horizon, least)
        if reach <= 0:
            break
        if _is_time_to_sift(bundle, probe, rank):
            suspects, least = _near_other(model, bundle, other, probe, reach), min(least, horizon)
        if not suspects >> rank:
            break
        if not suspects >> rank & 1:
            continue
        pair = bundle.first_pair + rank
        members = model.bodies.pairs[pair]
        body = records[members.second if members.first == bundle.other else members.first]
        gap = _distance_at_least(model, other, body_centre(model, body)) - body.radius
        if gap >= reach:
            least = min(least, gap)
            continue
        nearest = _between_bodies(model, records[members.first], records[members.second], probe, reach)
        if nearest.gap < reach and len(model.allowances):
            nearest = relieved(model, pair, NO_SOLID, nearest, reach)
        least = min(least, nearest.gap)
        if probe.listed and nearest.gap < reach:
            count = add_contact(scratch.contacts, count, pair, NO_SOLID, nearest)
    return least, count


@shared
def measure(model: Model, q: Floats, horizons: Floats, probe: Probe) -> int:
    """Fill the model's scratch. Returns the number of contacts, or STOPPED.

    `horizons` are in m, one for each bundle: a wider gap does not matter, and 0 skips the bundle.
    If the watch has stopped, every gap is negative.
    """
    bundles, scratch, count = model.bodies.bundles, model.scratch, 0
    place_frames(model.bodies.joints, q, scratch.frames)
    for i in range(len(bundles)):
        scratch.gaps[i] = horizons[i]
        if horizons[i] <= 0:
            continue
        if bundles[i].other == WORLD:
            scratch.gaps[i], count = _against_world(model, bundles[i], probe, horizons[i], count)
        else:
            scratch.gaps[i], count = _within_robot(model, bundles[i], probe, horizons[i], count)
        if scratch.gaps[i] <= probe.stop_below:
            return STOPPED
    if must_stop(scratch.watch, 1 + len(model.bodies.pairs) // 16):
        for i in range(len(bundles)):
            scratch.gaps[i] = -1.0
    return count


@inlined
def is_clear(model: Model, q: Floats, horizons: Floats, probe: Probe) -> bool:
    """Whether every bundle is beyond its horizon."""
    if measure(model, q, horizons, probe) == STOPPED:
        return False
    clear = True
    for i in range(len(horizons)):
        clear &= model.scratch.gaps[i] >= horizons[i]
    return clear


@inlined
def set_margins(model: Model, margin: float, min_clearance: float, horizons: Floats) -> None:
    """Horizons at the distance that the optimiser prefers, and 0 where planning cannot change the distance."""
    for i in range(len(horizons)):
        bundle = model.bodies.bundles[i]
        horizons[i] = margin * bundle.margin_share + min_clearance * bundle.spaced if bundle.margin_share else 0.0


@inlined
def add_contact_gradient(bodies: Bodies, frames: Floats2, contact: Contact, scale: float, row: Floats) -> None:
    """Add `scale` times the gradient of a contact's gap."""
    pair, point, push = bodies.pairs[contact.pair], load(contact.point, 0), load(contact.normal, 0) * scale
    no_moment = push * 0.0
    add_gradient(bodies.joints, frames, bodies.records[pair.first].frame, point, push, no_moment, row)
    if pair.second != WORLD:
        add_gradient(bodies.joints, frames, bodies.records[pair.second].frame, point, push * -1.0, no_moment, row)
