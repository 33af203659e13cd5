"""The gap of every pair at one configuration.

A body's spheres enclose its surface, so the gap between spheres is a lower bound. Where the probe asks, that bound is
raised by measuring the true geometry. Less their overshoots the spheres lie inside the body, so an overlap deeper than
that is a true one and is not measured again. Nothing here sees what lies wholly inside a body; see contacts.py.
"""

from __future__ import annotations

from facto_planner.collision.allowances import relieved
from facto_planner.collision.bodies import WORLD, Bodies, BodyRecord
from facto_planner.collision.model import FINE, NO_SOLID, Contact, Model, Nearest, Probe, add_contact
from facto_planner.collision.obstacles import solids_near
from facto_planner.collision.true_gaps import placed_body_solid, placed_obstacle, true_gap
from facto_planner.geometry.sphere_gaps import (
    Balls,
    mutual_gap,
    solid_gap,
    solid_gradient,
    sphere_centre,
    sphere_overshoot,
)
from facto_planner.kernels.jit import Floats, Floats2, inlined, shared
from facto_planner.kernels.poses import compose, invert, norm, place, unit
from facto_planner.kernels.registers import load, load_pose, store
from facto_planner.kernels.watch import must_stop
from facto_planner.robot.kinematics import add_gradient, place_frames

STOPPED = -1  # in place of a number of contacts: a gap was at or below the probe's `stop_below`


@inlined
def _balls(body: BodyRecord, probe: Probe) -> Balls:
    return Balls(body.first_block, body.end_block, probe.shrink)


@inlined
def _to_obstacle(model: Model, body: BodyRecord, solid: int, probe: Probe, horizon: float) -> Nearest:
    """The point and the normal mean something only within the horizon, and for a probe that collects."""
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
    return Nearest(gap, point, solid_gradient(obstacles.pool, obstacle, leaf, point) if probe.collect else point)


@inlined
def _against_world(model: Model, pair: int, probe: Probe, horizon: float, count: int) -> int:
    """Lower the pair's gap to that of the nearest obstacle, and return the new number of contacts."""
    scratch, index = model.scratch, model.bodies.pairs[pair].first
    body, centre = model.bodies.records[index], load(scratch.centres, 4 * index)
    for i in range(solids_near(model.obstacles, centre, body.radius + horizon, scratch.near)):
        solid = scratch.near[i]
        if model.ignored[model.obstacles.solids[solid].owner, index]:
            continue
        reach = horizon if probe.collect else scratch.gaps[pair]
        if reach <= 0 or must_stop(scratch.watch, 1):
            break
        nearest = _to_obstacle(model, body, solid, probe, reach)
        if nearest.gap < reach and len(model.allowances):
            nearest = relieved(model, pair, solid, nearest, reach)
        if nearest.gap < reach:
            scratch.gaps[pair] = min(scratch.gaps[pair], nearest.gap)
            if probe.collect:
                count = add_contact(scratch.contacts, count, pair, solid, nearest)
    return count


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
def _within_robot(model: Model, pair: int, probe: Probe, horizon: float, count: int) -> int:
    """As `_against_world`, for two bodies."""
    scratch, members = model.scratch, model.bodies.pairs[pair]
    first, second = model.bodies.records[members.first], model.bodies.records[members.second]
    apart = load(scratch.centres, 4 * members.first) - load(scratch.centres, 4 * members.second)
    scratch.gaps[pair] = norm(apart) - first.radius - second.radius
    if scratch.gaps[pair] >= horizon:
        return count
    nearest = _between_bodies(model, first, second, probe, horizon)
    if nearest.gap < horizon and len(model.allowances):
        nearest = relieved(model, pair, NO_SOLID, nearest, horizon)
    scratch.gaps[pair] = nearest.gap
    if probe.collect and nearest.gap < horizon:
        return add_contact(scratch.contacts, count, pair, NO_SOLID, nearest)
    return count


@shared
def measure(model: Model, q: Floats, horizons: Floats, probe: Probe) -> int:
    """Fill the model's scratch. Returns the number of contacts, or STOPPED.

    `horizons` are in m, one for each pair: a wider gap does not matter, and 0 skips the pair.
    If the watch has stopped, every gap is negative.
    """
    bodies, scratch, count = model.bodies, model.scratch, 0
    place_frames(bodies.joints, q, scratch.frames)
    for i in range(len(bodies.records)):
        body = bodies.records[i]
        store(scratch.centres, 4 * i, place(load_pose(scratch.frames, body.frame), load(body.centre, 0)))
    for pair in range(len(bodies.pairs)):
        scratch.gaps[pair] = horizons[pair]
        if horizons[pair] <= 0:
            continue
        if bodies.pairs[pair].second == WORLD:
            count = _against_world(model, pair, probe, horizons[pair], count)
        else:
            count = _within_robot(model, pair, probe, horizons[pair], count)
        if scratch.gaps[pair] <= probe.stop_below:
            return STOPPED
    if must_stop(scratch.watch, 1 + len(bodies.pairs) // 16):
        for pair in range(len(bodies.pairs)):
            scratch.gaps[pair] = -1.0
    return count


@inlined
def is_clear(model: Model, q: Floats, horizons: Floats, probe: Probe) -> bool:
    """Whether every pair is beyond its horizon."""
    if measure(model, q, horizons, probe) == STOPPED:
        return False
    clear = True
    for pair in range(len(horizons)):
        clear &= model.scratch.gaps[pair] >= horizons[pair]
    return clear


@inlined
def add_contact_gradient(bodies: Bodies, frames: Floats2, contact: Contact, scale: float, row: Floats) -> None:
    """Add `scale` times the gradient of a contact's gap."""
    pair, point, push = bodies.pairs[contact.pair], load(contact.point, 0), load(contact.normal, 0) * scale
    no_moment = push * 0.0
    add_gradient(bodies.joints, frames, bodies.records[pair.first].frame, point, push, no_moment, row)
    if pair.second != WORLD:
        add_gradient(bodies.joints, frames, bodies.records[pair.second].frame, point, push * -1.0, no_moment, row)
