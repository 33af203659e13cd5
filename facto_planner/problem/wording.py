"""Every sentence with which a request or a trajectory is refused.

A cause is a clause, such as "hand touches table". Whoever knows where it happens makes it a sentence with one of the
openings and `Fault.within`. Lengths come in m, angles in rad and times in s.
"""

from __future__ import annotations

from collections.abc import Sequence

from facto_planner.collision.model import FINE, TOUCHING
from facto_planner.collision.worst_contact import NamedContact
from facto_planner.constraints.packing import Entry
from facto_planner.constraints.residuals import EULER, IN_HULL
from facto_planner.constraints.strokes import LINE_ANGLE, LINE_DISTANCE
from facto_planner.support.values import Array
from facto_planner.trajectory.trajectory import CYCLE

Bounds = Array | tuple[float, float]

# Openings

AT_START = "At the start"
AT_GOAL = "At the goal"
AT_BEST_SOLUTION = "At the best solution for the goal"
TOO_FAST_TO_STOP = "The start moves too fast to stop safely:"
NO_SEED_LEFT = "No seed that the options allow led to a safe motion"


def out_of_reach(has_joint_constraints: bool) -> str:
    return f"The goal is out of reach{' within its joint constraints' if has_joint_constraints else ''}:"


def at_time(time: float, first_point: float) -> str:
    if time < first_point:
        return f"At {time:.3f} s, on the way from the robot's state to the first point at {first_point:g} s,"
    return f"At {time:.3f} s"


# Time


def timed_out(allowed: float) -> str:
    return f"No motion was found in the allowed {allowed:g} s"


def on_last_try(opening: str) -> str:
    return f"{opening}; on the last try"


def cancelled(elapsed: float) -> str:
    return f"The request was cancelled after {elapsed:.3f} s."


def proof_given_up(seconds: float) -> str:
    return (
        f"The proof was given up after {seconds:g} s, with no fault found. The trajectory travels very far, or stays "
        "very near an obstacle or a limit; check it in parts."
    )


STILL_PREPARING = "The scene's large shapes were still being prepared; that goes on, so ask again."
PROOF_UNFINISHED = "a path was found, but its proof was not finished"
NO_TARGET_YET = "no configuration had been found that meets a goal"

# Contacts

TOO_SMALL_TO_PROVE = "a distance is too small to prove"
RESTS_IN_CONTACT = "it comes to rest in contact"


def contact(found: NamedContact) -> str:
    own, other = found.names
    if own == other:
        own, other = f"the held {own}", f"the obstacle {other}"
    if found.scale != 1:
        own += f", scaled by {found.scale:g},"
    if found.distance >= 2 * TOUCHING:
        return _too_near(own, other, found)
    words = f"{own} touches {other}"  # also where a proof stops on its way into an obstacle
    if found.distance <= 0 and (found.depth > 1e-6 or found.has_mesh):
        words = f"{own} and {other} collide"
    if found.depth > 1e-6 and found.is_depth_known:
        words += f", {_mm(found.depth)} deep"
    if found.between_links:
        words += " (if they may touch, allow that pair in the SRDF or the collision matrix)"
    return words


def contact_at_end(found: NamedContact, resting_depth: float, near_ends: bool) -> str:
    """With the option that would let such an end pass."""
    may_rest = found.can_rest and resting_depth > 0
    if (found.padding or found.min_clearance) and not near_ends:
        if found.distance >= 2 * TOUCHING or (may_rest and found.is_depth_known and found.depth <= resting_depth):
            return f'{contact(found)} (the option near_ends="allow" permits such an end)'
    elif may_rest and found.is_depth_known and resting_depth < found.depth < 10 * resting_depth:
        return f"{contact(found)} (the option resting_depth permits {_mm(resting_depth)})"
    return contact(found)


def _too_near(own: str, other: str, found: NamedContact) -> str:
    demands = [f"its padding is {found.padding * 1e3:g} mm"] if found.padding else []
    demands += [f"min_clearance is {found.min_clearance * 1e3:g} mm"] if found.min_clearance else []
    if demands and found.distance >= FINE * (found.padding + found.min_clearance):  # where a proof stops on its way in
        return f"{own} is down to {_mm(found.distance)} from {other}, with nothing to spare: {' and '.join(demands)}"
    return ", and ".join([f"{own} is only {_mm(found.distance)} from {other}", *demands])


def _mm(length: float) -> str:
    return f"{length * 1e3:.3g} mm"


# Joint positions. The first few name the bounds that `outside` and `leaves` speak of.

LIMITS = "its limits"
POSITION_LIMITS = "its position limits"
SOFT_LIMITS = "its soft limits"
BRAKING_RANGE = "the range that its braking limit lets it reach,"
GOAL = "its goal"
PATH_CONSTRAINT = "its path constraint"


def path_constraint_on_mimic(mimic: str) -> str:
    return f"the path constraint on its mimic joint {mimic},"


def outside(joint: str, position: float, bounds: Bounds, what: str) -> str:
    """With enough digits that the position does not read as a bound."""
    lower, upper = round(float(bounds[0]), 9), round(float(bounds[1]), 9)
    digits = next((n for n in range(6, 17) if f"{position:.{n}g}" not in (f"{lower:.{n}g}", f"{upper:.{n}g}")), 6)
    return f"{joint} is {position:.{digits}g}, outside {what} [{lower:.{digits}g}, {upper:.{digits}g}]"


def leaves(joint: str, position: float, bounds: Bounds, what: str) -> str:
    return f"{joint} leaves {what} [{round(bounds[0], 9):.6g}, {round(bounds[1], 9):.6g}] at {position:.6g}"


def unplanned_outside(joint: str, bounds: Bounds) -> str:
    return f"{joint} is not planned, and outside its path constraint [{bounds[0]:.6g}, {bounds[1]:.6g}]"


def unplanned_must_move(joint: str) -> str:
    return f"{joint} would have to move, but is not a planned joint"


def contradiction(joint: str) -> str:
    return f"the constraints on {joint} contradict each other"


def asked_of_mimic(mimic: str, position: float, source: str, implied: float, by_goal: bool) -> str:
    who_asks = "the goal asks" if by_goal else "the path constraints ask"
    return f"{who_asks} for {position:.6g} of its mimic joint {mimic}, which puts {source} at {implied:.6g}"


def mimic_outside(mimic: str, position: float, bounds: Bounds) -> str:
    return f"its mimic joint {mimic} would be {position:.6g}, outside its own limits [{bounds[0]:.6g}, {bounds[1]:.6g}]"


# Rates and torques


def start_too_fast(joint: str, rate: str, value: float, limit: float) -> str:
    return f"the {rate} of {joint} is {value:.6g}, beyond its limit {limit:g}"


def exceeds(joint: str, rate: str, limit: float) -> str:
    return f"{joint} exceeds its {rate} limit of {limit:g}"


def cannot_brake(joint: str, velocity: float) -> str:
    return f"{joint} moves at {velocity:.3g}, too fast to stop before its position limit"


def jumps(joint: str, quantity: str, by: float, rate: str, limit: float) -> str:
    jump = f"the {quantity} of {joint} jumps by {by:.3g} within one controller cycle of {1e3 * CYCLE:g} ms"
    return f"{jump}, beyond its {rate} limit of {limit:g}"


def needs_torque(joint: str, torque: float, limit: float) -> str:
    return f"{joint} needs a torque of {torque:.4g}, and its limit is {limit:g}"


def cannot_hold(joint: str, torque: float, masses: dict[str, float], limit: float, usable: float) -> str:
    load = " and ".join(f"{name} ({mass:g} kg)" for name, mass in masses.items()) or "the arm itself"
    words = f"{joint} needs a torque of {torque:.1f} to hold {load}, and its limit is {limit:g}"
    if torque <= limit + 0.05:
        words += f", of which {usable:.4g} is usable: the rest is a reserve for moving"
    return words


# Tasks and goals

NO_VALID_SOLUTION = "No valid solution was found for the goal."
AT_ITS_NEAREST = "at its nearest,"
IN_ANY_ORIENTATION = "at its nearest, in any orientation,"
NOT_ALL_AT_ONCE = "each link can reach its position, but not all at once, and at the nearest"
POSITION_REACHED = "the position can be reached, but there"


def missed_task(entry: Entry, excess: float) -> str:
    if entry.kind >= EULER:
        return f"{entry.label} is turned {excess:.3g} rad beyond its tolerance"
    distance = _mm(excess) if excess < 0.999 else f"{excess:.4g} m"
    if entry.kind == IN_HULL:  # measured from the plane of one face
        distance = f"at least {distance}"
    return f"{entry.label} is {distance} outside its allowed region"


def at_edge_of_task(link: str) -> str:
    return f"{link} reaches the edge of its path constraint"


def at_first_goal(clause: str) -> str:
    return f"at goal 0, {clause}"


def no_goal_usable(reasons: Sequence[str], unnamed: int) -> str:
    listed = " ".join(f"Goal {index}: {reason}" for index, reason in enumerate(reasons))
    return f"No goal is usable. {listed}" + (f" The other {unnamed} failed too." if unnamed else "")


# Legs, lines and arcs


def cannot_follow(motion: str, done: float, whole: float, turns: bool) -> str:
    """`done` and `whole` are in m or, for a tool that only turns, in rad."""
    way = f"{done:.3g} of {whole:.3g} rad" if turns else f"{done * 1e3:.0f} mm of {whole * 1e3:.0f} mm"
    return f"The {'arc' if motion == 'CIRC' else 'line'} cannot be followed: after {way}"


def ptp_blocked(share: float) -> str:
    return f"The straight way in joint space is blocked: {share:.0%} along it"


def at_limit(joint: str, position: float) -> str:
    return f"{joint} reaches its limit at {position:.4g}"


def singular(joint: str) -> str:
    return f"the arm is near a singularity, where {joint} would have to jump"


def beyond_reach(link: str) -> str:
    return f"{link} is at the edge of its reach, a singularity"


def strays(link: str, motion: str) -> str:
    way = "arc" if motion == "CIRC" else "line"
    return f"{link} strays from its {way} by {_mm(LINE_DISTANCE)} or {LINE_ANGLE:g} rad"


def too_fast(link: str, limit: float) -> str:
    return f"{link} exceeds its max_cartesian_speed of {limit:g} m/s"


def leaves_blend(link: str, radius: float) -> str:
    return f"{link} leaves the blend radius of {_mm(radius)} before it is on the next leg"


def never_reaches(link: str, radius: float) -> str:
    return f"{link} never comes within the blend radius of {_mm(radius)} of its goal"


def from_any_posture(message: str) -> str:
    return f"{message} No other posture that was found at the goal before does better."


OTHER_POSTURE = "the pose is reached, but in another posture than the goal's joint values"
NO_BLEND = "The arm stops at this goal, because no blend within its blend_radius is clear."
NEVER_STOPS = "the arm has not come to rest at this goal, which has no blend_radius"
PTP_UNCHECKED = "That a PTP motion is straight in joint space is not checked."
NOT_PROVED = "The motion could not be proved:"

# A trajectory from elsewhere

TOO_LONG = "the trajectory is beyond the 68 years that a message can hold"
SAME_NANOSECOND = "two points fall on the same nanosecond, which a controller rejects"
STARTS_AT, STARTS_MOVING, ENDS_MOVING = "starts at", "starts with the velocity", "ends with the velocity"


def wrong_end(joint: str, how: str, value: float, wanted: float) -> str:
    return f"{joint} {how} {value:.6g}, not {wanted:.6g}"


def goal_missed(clause: str) -> str:
    return f"the goal is missed: {clause}"


def wild_value(joint: str, quantity: str, value: float) -> str:
    return f"the {quantity} of {joint} is {value:.6g}, beyond any limit"


def mimic_strays(mimic: str, quantity: str, value: float, source: str, wanted: float) -> str:
    return f"the {quantity} of {mimic} is {value:.6g}, but it mimics {source} and must be {wanted:.6g}"


def other_start_state(joint: str, stated: float, wanted: float) -> str:
    return f"trajectory_start has {joint} at {stated:.6g}, not {wanted:.6g}"
