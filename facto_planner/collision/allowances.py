"""What an end of a motion is allowed that the rest is not: to rest on a support, or to be inside the safety distance.

An allowance lets one pair make do with less while its body stays within `reach` of where it is at that end. The body,
moved by `shift`, must then stay `keep` away. For a resting object the shift lifts it just clear, so it can be no deeper
than the shift is long. For a near end there is no shift, and `keep` is all but the distance at that end.

The pair's gap becomes the better of its own and the allowance's. Both terms of the latter change no faster than the
body's points move, so the clearance proof holds for it as for any gap. (Between two bodies a lever may be that of the
other one. Then this is true of `keep`, and `reach` is only about kept.)
"""

from __future__ import annotations

from facto_planner.collision.bodies import BodyRecord
from facto_planner.collision.bundles import WORLD
from facto_planner.collision.model import NO_SOLID, Allowance, Model, Nearest
from facto_planner.collision.true_gaps import placed_body_solid, placed_obstacle, true_gap
from facto_planner.kernels.jit import inlined, inner, shared
from facto_planner.kernels.poses import norm, place, shifted, unplace
from facto_planner.kernels.registers import Vec, load, load_pose, vec

FINEST = 0.9999  # the accuracy of a distance of which all but a tenth of a millimetre must be kept


@inlined
def body_position(model: Model, pair: int) -> Vec:
    """Where the pair's first body is, in the frame of the second."""
    members, frames = model.bodies.pairs[pair], model.scratch.frames
    body = model.bodies.records[members.first]
    frame = 0 if members.second == WORLD else model.bodies.records[members.second].frame
    return unplace(load_pose(frames, frame), place(load_pose(frames, body.frame), load(body.middle, 0)))


@inlined
def _reach_left(model: Model, allowance: Allowance) -> float:
    return allowance.reach - norm(body_position(model, allowance.pair) - load(allowance.anchor, 0))


@shared
def shifted_gap(model: Model, pair: int, solid: int, shift: Vec, enough: float) -> Nearest:
    """The true distance, up to `enough`, if the pair's first body were moved by `shift`."""
    bodies, scratch, members = model.bodies, model.scratch, model.bodies.pairs[pair]
    body: BodyRecord = bodies.records[members.first]
    frame = shifted(load_pose(scratch.frames, body.frame), shift)
    if solid != NO_SOLID:
        return true_gap(bodies, body, frame, placed_obstacle(model.obstacles, solid), enough, FINEST, scratch.watch)
    other, best = bodies.records[members.second], Nearest(enough, frame[3], frame[3])
    for other_solid in range(other.first_solid, other.end_solid):
        placed = placed_body_solid(bodies, other_solid, load_pose(scratch.frames, other.frame))
        found = true_gap(bodies, body, frame, placed, best.gap, FINEST, scratch.watch)
        best = found if found.gap < best.gap else best
    return best


@shared
def relieved(model: Model, pair: int, solid: int, nearest: Nearest, horizon: float) -> Nearest:
    """`nearest`, with the gap that the pair's allowances raise it to."""
    for i in range(len(model.allowances)):
        allowance = model.allowances[i]
        if allowance.pair != pair or allowance.solid != solid:
            continue
        most = min(allowance.demand + _reach_left(model, allowance), horizon)
        if most <= nearest.gap:
            continue
        enough = max(most - allowance.demand, 1e-6) + allowance.keep
        found = shifted_gap(model, pair, solid, load(allowance.shift, 0), enough)
        if found.gap >= enough:
            nearest = Nearest(most, nearest.point, nearest.normal)
        elif found.gap > 0 and allowance.demand + found.gap - allowance.keep > nearest.gap:
            nearest = Nearest(min(allowance.demand + found.gap - allowance.keep, most), found.point, found.normal)
    return nearest


@inner
def resting_shift(model: Model, pair: int, solid: int) -> Vec:
    """What lifts the pair's body off this solid, if it rests on it here; else zero."""
    for i in range(len(model.allowances)):
        allowance = model.allowances[i]
        if (
            allowance.pair == pair
            and allowance.solid == solid
            and allowance.rests
            and _reach_left(model, allowance) > 0
        ):
            return load(allowance.shift, 0)
    return vec(0.0, 0.0, 0.0)
