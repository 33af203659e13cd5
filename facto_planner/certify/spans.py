"""The certificate of a motion whose promises change along the way, as those of a sequence do.

Each claim covers a span of time. How the spans were found does not matter to the proofs: the caller only has to see
to it that they leave no gap.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from facto_planner.certify.certificate import Promises, Span, batches, find_first_fault
from facto_planner.certify.faults import first_fault
from facto_planner.certify.tool_motion import first_departure, first_overspeed, first_stray
from facto_planner.constraints.strokes import Strokes
from facto_planner.problem import wording
from facto_planner.problem.legs import Leg, ToolPoint, tools_of
from facto_planner.problem.problem import Problem
from facto_planner.result import Fault
from facto_planner.support.values import Array
from facto_planner.trajectory.trajectory import Trajectory

SPEED_ROUNDING = 1.001  # a motion that runs exactly at its speed limit would leave the proof no room


class LegClaim(NamedTuple):
    """One leg's part of a motion. The blends at its ends are shared with its neighbours."""

    leg: Leg
    problem: Problem  # on all of the trajectory's joints, with the allowances of the leg's ends
    promises: Promises
    whole: Span  # to the middle of each blend: its promises hold
    own: Span  # between the blends: its strokes and its speed limit hold too
    strokes: Strokes | None
    blend: Span  # into the next leg: its tools stay within the blend radius of `centres`. Empty at a stop
    centres: Array  # (tools, 16) poses


class Verdict(NamedTuple):
    fault: Fault | None  # the first, as a clause with its time and its leg
    clearance: float  # m: see Proof
    breaks_torque_limit: bool = False
    is_too_fast: bool = False


def prove_legs(trajectory: Trajectory, claims: Iterable[LegClaim]) -> Verdict:
    clearance = math.inf
    for claim in claims:
        proof = find_first_fault(trajectory, claim.promises, claim.problem.deadline.checkpoint, claim.whole)
        clearance = min(clearance, proof.clearance)
        overspeed = _overspeed(trajectory, claim)
        general = None if proof.is_safe else first_fault(proof, claim.problem.validator)
        if faults := [*filter(None, (general, overspeed, _stray(trajectory, claim), _departure(trajectory, claim)))]:
            fault = min(faults, key=lambda fault: fault.time or 0.0)
            return Verdict(
                replace(fault, leg=claim.leg.number), clearance, proof.breaks_torque_limit, fault is overspeed
            )
    return Verdict(None, clearance)


def _stray(trajectory: Trajectory, claim: LegClaim) -> Fault | None:
    if claim.strokes is None:
        return None
    problem, points = claim.problem, claim.leg.tools
    joints, watch, shares = problem.joints.chain.joints, problem.deadline.watch.counters, np.zeros(len(points))
    for motion in batches(trajectory, claim.own):
        time, tool = first_stray(joints, tools_of(problem, points), claim.strokes, motion, shares, watch)
        problem.deadline.checkpoint()
        if time < math.inf:
            clause = wording.strays(points[tool].link, claim.leg.request.motion)
            return _fault(trajectory, problem, clause, points[tool], time)
    return None


def _overspeed(trajectory: Trajectory, claim: LegClaim) -> Fault | None:
    problem, points = claim.problem, claim.leg.speed_tools
    joints, watch, limit = (
        problem.joints.chain.joints,
        problem.deadline.watch.counters,
        claim.leg.request.max_cartesian_speed,
    )
    if limit is None:
        return None
    for motion in batches(trajectory, claim.own):
        time, tool = first_overspeed(joints, tools_of(problem, points), limit * SPEED_ROUNDING, motion, watch)
        problem.deadline.checkpoint()
        if time < math.inf:
            clause = wording.too_fast(points[tool].link, limit)
            return _fault(trajectory, problem, clause, points[tool], time)
    return None


def _departure(trajectory: Trajectory, claim: LegClaim) -> Fault | None:
    problem, points, radius = claim.problem, claim.leg.tools, claim.leg.request.blend_radius
    joints, watch = problem.joints.chain.joints, problem.deadline.watch.counters
    for motion in batches(trajectory, claim.blend):
        time, tool = first_departure(joints, tools_of(problem, points), claim.centres, radius, motion, watch)
        problem.deadline.checkpoint()
        if time < math.inf:
            return _fault(trajectory, problem, wording.leaves_blend(points[tool].link, radius), points[tool], time)
    return None


def _fault(trajectory: Trajectory, problem: Problem, clause: str, tool: ToolPoint, time: float) -> Fault:
    return replace(problem.joints.fault(clause, tool.link, trajectory.position(time)), time=time)
