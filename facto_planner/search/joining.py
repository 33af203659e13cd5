"""From the passages of all legs to one certified motion: blend, time, prove, and mend what the proof finds."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from facto_planner.certify.certificate import Span
from facto_planner.certify.faults import promises_of
from facto_planner.certify.spans import LegClaim, Verdict, prove_legs
from facto_planner.constraints.strokes import tool_poses
from facto_planner.errors import Status
from facto_planner.problem import wording
from facto_planner.problem.legs import blaming_leg, tools_of
from facto_planner.request import leg_label
from facto_planner.result import Fault, PlanningFailure
from facto_planner.search.common_joints import on_common_joints, widened
from facto_planner.search.corners import corner_radius, roundings
from facto_planner.search.finisher import STILL_SECONDS
from facto_planner.search.runs import Run, Tuning, time_run
from facto_planner.search.stretch import Passage, Stretch
from facto_planner.search.tracing import along_stroke
from facto_planner.trajectory.sections import by_joint_length
from facto_planner.trajectory.timing import TimedPath, one_after_another
from facto_planner.trajectory.trajectory import Trajectory

SPEED_SHARES = (0.993, 0.97, 0.9, 0.7)  # of a max_cartesian_speed: the spline overshoots what the time law aims at
TIGHTEST_PASS = 1e-4  # m: as Promises.end_spare_clearance, since the user's own line may pass that near


class Joined(NamedTuple):
    trajectory: Trajectory
    clearance: float  # m: see Proof
    warnings: list[str]


def join(passages: list[Passage], lead_in: Trajectory | None) -> Joined:
    """`lead_in` takes a moving start to rest where the first passage begins. It raises PlanningFailure."""
    common = on_common_joints(passages)
    joints = common[0].problem.joints
    lead_in = lead_in and widened(lead_in, joints.names, joints.start)
    if not any(passage.stretches for passage in common):
        rest = np.zeros((2, len(joints.names)))
        still = Trajectory(joints.names, [0, STILL_SECONDS], [joints.start, joints.start], rest, rest)
        return Joined(lead_in or still, 0.0, [])
    return _Route(common, lead_in).finish()


class _Route:
    """Stretches with their corners. Corner i lies between stretches i and i + 1, and is None at a stop."""

    def __init__(self, passages: list[Passage], lead_in: Trajectory | None) -> None:
        self._leg_count, self._lead_in = len(passages), lead_in
        self._stretches = stretches = _stretches_of(passages)
        self._limits, self._promises = [], []
        for stretch in stretches:
            passage = passages[stretch.leg.number]
            joints = stretch.problem.joints
            self._limits.append(joints.limits_between(joints.start, passage.start.q, passage.end.q))
            spare = min(passage.start.spare_clearance, passage.end.spare_clearance, TIGHTEST_PASS)
            self._promises.append(promises_of(stretch.problem.validator, self._limits[-1], spare))
        self._roundings = [
            roundings(first, second, first_has_two=i > 0 and corner_radius(stretches[i - 1]) > 0)
            for i, (first, second) in enumerate(itertools.pairwise(stretches))
        ]
        self._corners = [next(choices, None) for choices in self._roundings]

    def finish(self) -> Joined:
        """Each run between two stops is timed and proved by itself; the whole is those runs one after another."""
        timed, clearance, first = [], math.inf, 0
        if self._lead_in:
            timed.append(TimedPath(self._lead_in, np.zeros(len(self._lead_in.times))))
            clearance = self._prove_lead_in(self._lead_in)
        while first < len(self._stretches):
            run, verdict = self._proved_run(first)
            timed.append(run.timed)
            clearance, first = min(clearance, verdict.clearance), first + len(run.own)
        return Joined(one_after_another(timed).trajectory, clearance, self._stop_warnings())

    def _proved_run(self, first: int) -> tuple[Run, Verdict]:
        """From stretch `first` to the next stop."""
        shares = iter(SPEED_SHARES)
        tuning = Tuning(speed_share=next(shares), with_torque=False)
        while True:
            corners = list(itertools.takewhile(bool, (self._corners[i] for i in range(first, len(self._corners)))))
            part = slice(first, first + len(corners) + 1)
            run = time_run(self._stretches[part], [*filter(None, corners)], self._limits[part], tuning)
            verdict = prove_legs(run.timed.trajectory, self._claims(first, run))
            if verdict.fault is None:
                return run, verdict
            if verdict.breaks_torque_limit and not tuning.with_torque:
                tuning = tuning._replace(with_torque=True)
            elif verdict.is_too_fast and (share := next(shares, None)):
                tuning = tuning._replace(speed_share=share)
            elif not self._shrink_nearest_corner(first, run, verdict.fault.time or 0.0):
                self._fail(self._stretches[first], run, verdict.fault)

    def _claims(self, first: int, run: Run) -> Iterator[LegClaim]:
        stretches = self._stretches[first : first + len(run.own)]
        for k, stretch in enumerate(stretches):
            problem, leg, whole = stretch.problem, stretch.leg, Span(*run.middles[k : k + 2])
            # A blend within a leg is no exception to what the leg asks.
            begin = run.own[k].begin if k and stretches[k - 1].ends_leg else whole.begin
            end = run.own[k].end if stretch.ends_leg else whole.end
            blends = stretch.ends_leg and k + 1 < len(stretches)
            centres = np.empty((0, 16))
            if blends:
                centres = tool_poses(problem.joints.chain.joints, tools_of(problem, leg.tools), stretch.section.end)
            yield LegClaim(
                leg=leg,
                problem=problem,
                promises=self._promises[first + k],
                whole=whole,
                own=Span(begin, end),
                strokes=stretch.strokes,
                blend=Span(end, run.own[k + 1].begin if blends else end),
                centres=centres,
            )

    def _prove_lead_in(self, lead_in: Trajectory) -> float:
        stretch, whole = self._stretches[0], Span(0.0, lead_in.duration)
        claim = LegClaim(
            stretch.leg, stretch.problem, self._promises[0], whole, whole, None, Span(0, 0), np.empty((0, 16))
        )
        verdict = prove_legs(lead_in, [claim])
        if verdict.fault:
            with blaming_leg(0, self._leg_count):
                fault = replace(verdict.fault, leg=None).within(wording.TOO_FAST_TO_STOP)
                raise PlanningFailure(Status.START_STATE_INVALID, fault)
        return verdict.clearance

    def _shrink_nearest_corner(self, first: int, run: Run, time: float) -> bool:
        """However far the fault is from it: in the end one stretch is alone to blame. False if there is no corner."""
        middles = run.middles[1:-1]
        if not middles:
            return False
        later = min(bisect.bisect(middles, time), len(middles) - 1)
        i = first + min(max(later - 1, 0), later, key=lambda k: abs(middles[k] - time))
        self._corners[i] = next(self._roundings[i], None)
        return True

    def _fail(self, stretch: Stretch, run: Run, fault: Fault) -> None:
        """For a run of one stretch."""
        share = np.interp(fault.time or 0.0, run.timed.trajectory.times, run.timed.places) / stretch.section.length
        fault = replace(fault, leg=None, time=None)
        if stretch.strokes is None:
            fault = fault.within(wording.NOT_PROVED)
        else:
            fault = along_stroke(stretch.leg, stretch.strokes, float(share), fault)
        with blaming_leg(stretch.leg.number, self._leg_count):
            raise PlanningFailure(Status.PLANNING_FAILED, fault)

    def _stop_warnings(self) -> list[str]:
        return [
            leg_label(stretch.leg.number, self._leg_count) + wording.NO_BLEND
            for stretch, corner in zip(self._stretches, self._corners, strict=False)
            if corner is None and stretch.ends_leg and stretch.leg.request.blend_radius
        ]


def _stretches_of(passages: list[Passage]) -> list[Stretch]:
    """A leg with no way to go hands its stop, or its smaller blend, to the leg before."""
    stretches: list[Stretch] = []
    for passage in passages:
        stretches += [stretch._replace(section=by_joint_length(stretch.section)) for stretch in passage.stretches]
        radius = passage.leg.request.blend_radius
        if stretches and radius < stretches[-1].leg.request.blend_radius:
            leg = stretches[-1].leg
            stretches[-1] = stretches[-1]._replace(leg=leg._replace(request=replace(leg.request, blend_radius=radius)))
    return stretches
