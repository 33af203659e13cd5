"""Where in a trajectory from elsewhere each leg of its request lies. This samples; the proofs then judge the claims."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from facto_planner.certify.certificate import Promises, Span
from facto_planner.certify.spans import LegClaim
from facto_planner.constraints.strokes import poses_along, tool_poses
from facto_planner.problem import wording
from facto_planner.problem.goals import Goals
from facto_planner.problem.legs import Leg, blaming_leg, read_leg, read_legs, strokes_of, tools_of
from facto_planner.problem.problem import Problem, build_problem
from facto_planner.request import Request
from facto_planner.result import Fault, PlanningFailure
from facto_planner.support.values import Array
from facto_planner.trajectory.trajectory import Trajectory

SAMPLE_STEP, SAMPLES = 1e-3, 500  # s, and how many at a time
SAMPLES_FOR_PIECE = 20  # at most, on average, in a slow trajectory
WITHIN = 0.995  # share of a blend radius within which a sample counts as inside
AT_REST = 1e-3  # rad/s


class Handover(NamedTuple):
    """How a leg ends."""

    blend: Span  # in which its tools are within its blend radius; an instant at a stop
    nearest: float  # s: when they are nearest to the goal
    poses: Array  # (tools, 16) of the goal


class GoalMissed(Exception):
    def __init__(self, fault: Fault) -> None:
        self.fault = fault


def leg_claims(
    first: Problem, requests: tuple[Request, ...], trajectory: Trajectory, promises: Callable[[Problem, Span], Promises]
) -> Iterator[LegClaim]:
    """`first` is the first leg's problem, on the trajectory's joints. It raises GoalMissed."""
    read_legs(first.collision.scene, requests, first.deadline)  # refuses bad input, wherever the trajectory first errs
    before, earlier = Handover(Span(0.0, 0.0), 0.0, np.empty((0, 16))), None
    for number, request in enumerate(requests):
        with blaming_leg(number, len(requests)):
            problem = _problem_from(first, request, trajectory.position(before.nearest)) if number else first
            first.warnings.extend(problem.warnings if number else [])
            leg = read_leg(problem.collision.scene, request, number)
            handover = _handover(problem, leg, trajectory, before, is_last=number == len(requests) - 1)
            own = Span(before.blend.end, max(handover.blend.begin, before.blend.end))
            strokes = None
            if leg.is_stroke:
                joints, tools = problem.joints.chain.joints, tools_of(problem, leg.tools)
                starts = tool_poses(joints, tools, trajectory.position(own.begin))
                if (
                    earlier
                    and earlier.request.blend_radius
                    and (goal := _goal_poses(problem, earlier, leg)) is not None
                ):
                    starts = goal
                strokes = strokes_of(leg, starts, handover.poses)
        whole = Span(before.nearest, handover.nearest)
        yield LegClaim(leg, problem, promises(problem, whole), whole, own, strokes, handover.blend, handover.poses)
        before, earlier = handover, leg


def _problem_from(first: Problem, request: Request, q: Array) -> Problem:
    scene = first.collision.scene.copy()
    scene.set_positions(dict(zip(first.joints.names, q.tolist(), strict=True)))
    return build_problem(scene, request, first.options, first.deadline, first.joints.names, is_first_leg=False)


def _goal_poses(problem: Problem, leg: Leg, of: Leg) -> Array | None:
    """Where the goal of `leg` puts the tools `of` that leg or another, if it says so."""
    joints = problem.joints
    if leg.poses is not None and leg.tools == of.tools:
        return leg.poses
    if leg.joint_goal is None:
        return None
    q = np.array([leg.joint_goal.get(name, value) for name, value in zip(joints.names, joints.start, strict=True)])
    return tool_poses(joints.chain.joints, tools_of(problem, of.tools), q)


def _handover(problem: Problem, leg: Leg, trajectory: Trajectory, before: Handover, is_last: bool) -> Handover:
    joints, tools, poses = problem.joints.chain.joints, tools_of(problem, leg.tools), _goal_poses(problem, leg, leg)
    if not leg.request.blend_radius:
        time = trajectory.duration if is_last else _stop_at_goal(problem, leg, trajectory, before.nearest)
        poses = tool_poses(joints, tools, trajectory.position(time)) if poses is None else poses
        return Handover(Span(time, time), time, poses)
    if poses is None:
        goals = Goals(problem)
        try:
            goals.find_first()
        except PlanningFailure as failure:
            if failure.is_interruption:
                raise
            raise GoalMissed(
                Fault(wording.goal_missed(failure.fault.message), time=trajectory.duration, leg=leg.number)
            ) from None
        poses = tool_poses(joints, tools, goals.targets[0].q)
    times, distances = _first_visit(problem, leg, trajectory, before.nearest, poses)
    return Handover(Span(float(times[0]), float(times[-1])), float(times[distances.argmin()]), poses)


def _stop_at_goal(problem: Problem, leg: Leg, trajectory: Trajectory, since: float) -> float:
    """The time of the first point at which the arm is at rest and meets the goal."""
    goals, first = Goals(problem), int(np.searchsorted(trajectory.times, since))
    for k in range(first, len(trajectory.times)):
        is_at_rest = trajectory.velocities is None or np.abs(trajectory.velocities[k]).max() <= AT_REST
        if is_at_rest and goals.met_by(trajectory.positions[k].copy()) is not None:
            return float(trajectory.times[k])
    raise GoalMissed(Fault(wording.NEVER_STOPS, time=trajectory.duration, leg=leg.number))


def _first_visit(problem: Problem, leg: Leg, trajectory: Trajectory, since: float, poses: Array) -> tuple[Array, Array]:
    """The times of the first samples in a row that are within the blend radius, and the distance at each."""
    joints, tools, radius = problem.joints.chain.joints, tools_of(problem, leg.tools), leg.request.blend_radius
    step = max(SAMPLE_STEP, trajectory.duration / len(trajectory.times) / SAMPLES_FOR_PIECE)
    visit = np.empty((2, 0))
    while since <= trajectory.duration:
        problem.deadline.checkpoint()
        times = np.minimum(since + step * np.arange(SAMPLES), trajectory.duration)
        places = poses_along(joints, tools, np.ascontiguousarray(trajectory.position(times)))[:, :, 12:15]
        distances = np.linalg.norm(places - poses[:, 12:15], axis=2).max(axis=1, initial=0.0)
        inside = np.append(distances <= WITHIN * radius, False)
        begin = 0 if visit.size else int(inside.argmax())
        end = begin + int(inside[begin:].argmin())
        visit, since = np.hstack([visit, [times[begin:end], distances[begin:end]]]), since + step * SAMPLES
        if visit.size and end < SAMPLES:
            break
    if not visit.size:
        link = leg.tools[0].link
        raise GoalMissed(Fault(wording.never_reaches(link, radius), (link,), time=trajectory.duration, leg=leg.number))
    return visit[0], visit[1]
