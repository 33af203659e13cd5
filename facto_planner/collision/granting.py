"""Finding the allowances that a configuration needs to be an end of a motion."""

from __future__ import annotations

import math

import numpy as np

from facto_planner.collision.allowances import body_position, shifted_gap
from facto_planner.collision.bundles import WORLD
from facto_planner.collision.contacts import contacts_at
from facto_planner.collision.measure import add_contact_gradient
from facto_planner.collision.model import (
    ALLOWANCE,
    NO_ALLOWANCES,
    TOUCHING,
    Allowance,
    Allowances,
    Contact,
    Contacts,
    Model,
)
from facto_planner.kernels.jit import Floats, inner, kernel, shared
from facto_planner.kernels.numerics import clear, leading_dot
from facto_planner.kernels.poses import compose
from facto_planner.kernels.registers import Vec, load_pose, store, vec
from facto_planner.support.values import Array

RESTING_GAP = 1e-4  # m: a held object this near a support rests on it, and may then go this much deeper
RESTING_REACH = 4e-3  # m from where it rests, within which it may touch
NEAR_SLACK = 1.5e-4  # m that a pair may come nearer than it is at a near end, for a proof needs some room
NEAR_REACH = 0.05, 0.25  # m beyond the demanded distance: the least and the most; between them, the body's diameter
FIXED_GAP = 1e-4  # m/rad: no joint changes a gap whose gradient is smaller
MEASURABLE_DEPTH = 0.01  # m


def end_allowances(model: Model, q: Array, min_clearance: float, resting_depth: float, near_ends: bool) -> Allowances:
    """Those that the options grant. They need not make the configuration valid."""
    bare = model._replace(allowances=NO_ALLOWANCES)
    contacts = contacts_at(bare, q, spaced_horizon=min_clearance + RESTING_GAP, horizon=TOUCHING)
    return _grant(bare, contacts, len(q), min_clearance, resting_depth, near_ends)


@inner
def _candidate(model: Model, pair: int, solid: int, number: int) -> Vec:
    """Up, then the axes of the support and those of the body, each both ways."""
    if number == 12:
        return vec(0.0, 0.0, 1.0)
    body = model.bodies.records[model.bodies.pairs[pair].first]
    own = compose(load_pose(model.scratch.frames, body.frame), load_pose(model.bodies.solids[body.first_solid].pose, 0))
    axes = load_pose(model.obstacles.solids[solid].pose, 0) if number < 6 else own
    return axes[number % 3] * (1.0 if number % 6 < 3 else -1.0)


@shared
def _way_out(model: Model, pair: int, solid: int, deepest: float) -> tuple[float, Vec]:
    """A depth, negative if they are apart, and a direction: moved by depth + d along it, the body is at least d clear.

    Moving the body by one length changes its distance by at most that length, which is why that holds for small d.
    """
    lift, direction, distance = 2 * (deepest + RESTING_GAP), vec(0.0, 0.0, 1.0), 0.0
    normal = direction
    for number in range(12, -1, -1):
        trial = _candidate(model, pair, solid, number)
        found = shifted_gap(model, pair, solid, trial * lift, 2 * lift)
        if found.gap > distance + 1e-7:
            direction, distance, normal = trial, found.gap, found.normal
    if distance <= 0:
        return math.inf, direction
    for _ in range(3):  # the support may lean away from every axis
        found = shifted_gap(model, pair, solid, normal * lift, 2 * lift)
        if found.gap > distance + 1e-7:
            direction, distance, normal = normal, found.gap, found.normal
    for _ in range(24):  # a wall of the same mesh may be nearer than the support, and so overstate the depth
        lower = lift - distance + RESTING_GAP
        found = shifted_gap(model, pair, solid, direction * lower, 2 * lift)
        if lower > lift - 1e-6 or found.gap <= 0:
            break
        lift, distance = lower, found.gap
    return lift - distance, direction


@kernel
def sunk_depth(model: Model, pair: int, solid: int) -> float:
    """How far the pair's body must be lifted off a solid, as last measured; infinite if that is over a centimetre."""
    return _way_out(model, pair, solid, MEASURABLE_DEPTH)[0]


@inner
def _fill(allowance: Allowance, model: Model, contact: Contact, demand: float, keep: float, reach: float) -> None:
    allowance.pair, allowance.solid = contact.pair, contact.solid
    allowance.demand, allowance.keep, allowance.reach = demand, keep, reach
    store(allowance.anchor, 0, body_position(model, contact.pair))


@inner
def _near_reach(model: Model, contact: Contact, demanded: float, gradient: Floats) -> float:
    """Endless for a gap that no joint changes, such as that between an arm's first link and its table."""
    clear(gradient)
    add_contact_gradient(model.bodies, model.scratch.frames, contact, 1.0, gradient)
    if contact.gap + model.bodies.records[model.bodies.pairs[contact.pair].first].padding > 0 and (
        leading_dot(gradient, gradient, len(gradient)) < FIXED_GAP**2
    ):
        return math.inf
    body = model.bodies.records[model.bodies.pairs[contact.pair].first]
    return demanded + min(max(2 * (body.radius - body.padding), NEAR_REACH[0]), NEAR_REACH[1])


@kernel
def _grant(
    model: Model, contacts: Contacts, joints: int, min_clearance: float, resting_depth: float, near_ends: bool
) -> Allowances:
    allowances, count, gradient = np.zeros(2 * len(contacts), ALLOWANCE), 0, np.empty(joints)
    for i in range(len(contacts)):
        contact = contacts[i]
        pair = model.bodies.pairs[contact.pair]
        body, demand = model.bodies.records[pair.first], min_clearance * pair.spaced
        distance, has_safety_distance = contact.gap + body.padding, demand + body.padding > 0
        if has_safety_distance and not near_ends:
            continue
        keep = distance - min(NEAR_SLACK, distance / 2)
        if distance < RESTING_GAP and body.held and pair.second == WORLD and resting_depth > 0:
            depth, direction = _way_out(model, contact.pair, contact.solid, resting_depth)
            if depth > resting_depth + 2e-6:
                continue
            _fill(allowances[count], model, contact, demand, 0.0, RESTING_REACH)
            store(allowances[count].shift, 0, direction * (depth + RESTING_GAP))
            allowances[count].rests = True
            count, keep = count + 1, 0.0
        elif distance < 2 * TOUCHING:
            continue
        if has_safety_distance:
            reach = _near_reach(model, contact, demand + body.padding, gradient)
            _fill(allowances[count], model, contact, demand, keep, reach)
            count += 1
    return allowances[:count]
