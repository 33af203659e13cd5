"""What a leg asks of its tools: which they are, where its goal puts them, and along which strokes they get there."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from facto_planner.constraints.kinds import JointConstraint, OrientationConstraint, PositionConstraint
from facto_planner.constraints.resolve import as_constraints, carried_frame, holds_constraints
from facto_planner.constraints.strokes import LINE_DISTANCE, Strokes, Tools, bend_into_arc, lines_between
from facto_planner.errors import InputError, Status
from facto_planner.geometry.shapes import Mesh
from facto_planner.geometry.transforms import as_pose
from facto_planner.kernels.poses import flat_poses
from facto_planner.problem.deadline import Deadline
from facto_planner.problem.problem import Problem
from facto_planner.request import Request, leg_label
from facto_planner.result import PlanningFailure
from facto_planner.scene.scene import Scene
from facto_planner.support.values import Array

IN_LINE = 1e-4  # m: three points that are this near one line define no circle


class ToolPoint(NamedTuple):
    link: str  # or a held object, or a subframe of one
    offset: tuple[float, float, float] = (0.0, 0.0, 0.0)  # m, in its frame


class Leg(NamedTuple):
    """A request with its tools looked up."""

    request: Request
    number: int  # from 0
    tools: tuple[ToolPoint, ...]  # what its goal places, or else the tips of its group
    poses: Array | None  # (tools, 16) in the planning frame, if the goal is a pose for each
    joint_goal: dict[str, float] | None  # if the goal is joint values

    @property
    def is_stroke(self) -> bool:
        return self.request.motion in ("LIN", "CIRC")

    @property
    def speed_tools(self) -> tuple[ToolPoint, ...]:
        link = self.request.speed_link
        if self.request.max_cartesian_speed is None:
            return ()
        return self.tools if link is None else (ToolPoint(link),)


def blaming_leg(number: int, count: int) -> AbstractContextManager[None]:
    """Errors and failures inside name this leg, unless they name one already. A lone request needs no name."""
    return _labelling(leg_label(number, count), number) if count > 1 else nullcontext()


@contextmanager
def _labelling(label: str, number: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if str(error).startswith("Leg "):
            raise
        raise InputError(label + str(error), error.status) from None
    except PlanningFailure as failure:
        if failure.fault.leg is not None:
            raise
        fault = replace(failure.fault, message=label + failure.fault.message, leg=number)
        raise PlanningFailure(failure.status, fault) from None


def plain_leg(problem: Problem) -> Leg:
    """For a lone free request, whose goal need not be read."""
    group = problem.request.group
    tips = problem.collision.remembered(("tips", group), lambda: group_tips(problem.collision.scene, group))
    return Leg(problem.request, 0, tips, poses=None, joint_goal=None)


def read_legs(scene: Scene, requests: Sequence[Request], deadline: Deadline) -> list[Leg]:
    legs = []
    for number, request in enumerate(requests):
        with blaming_leg(number, len(requests)):
            deadline.checkpoint()
            legs.append(read_leg(scene, request, number))
    _refuse_overlapping_blends(scene, legs)
    return legs


def read_leg(scene: Scene, request: Request, number: int) -> Leg:
    """Raises InputError if it asks for a stroke that its goal does not define."""
    constraints, joint_goal = [], None
    if holds_constraints(request.goal):
        constraints = as_constraints(request.goal, "A goal")
        if all(isinstance(constraint, JointConstraint) for constraint in constraints):
            joint_goal = {c.joint: c.position for c in constraints if isinstance(c, JointConstraint)}
    elif request.goal is not None and np.size(request.goal):
        joint_goal = scene.robot.joint_values(request.goal, request.group, "goal")
    places = [constraint for constraint in constraints if isinstance(constraint, PositionConstraint)]
    turns = [constraint for constraint in constraints if isinstance(constraint, OrientationConstraint)]
    tools = tuple(dict.fromkeys(ToolPoint(place.link, tuple(place.offset.tolist())) for place in places))
    poses = _goal_poses(scene, request, places, turns)
    leg = Leg(request, number, tools or group_tips(scene, request.group), poses, joint_goal)
    if leg.is_stroke and (request.alternative_goals or (poses is None and joint_goal is None)):
        raise InputError(
            f"The goal of a {request.motion} motion must be one goal: joint values, or a pose (one position and one "
            "orientation constraint for a link, in a frame that the group does not move).",
            Status.INVALID_GOAL_CONSTRAINTS,
        )
    if request.motion == "CIRC" and len(leg.tools) > 1:
        raise InputError("The goal of a CIRC motion must place one link.", Status.INVALID_GOAL_CONSTRAINTS)
    return leg


def _refuse_overlapping_blends(scene: Scene, legs: Sequence[Leg]) -> None:
    """As Pilz does. Goals that are neither a pose nor joint values have no known place; their blends shrink instead."""
    if sum(leg.request.blend_radius > 0 for leg in legs) < 2:
        return
    scene, places = scene.copy(), []
    for leg in legs:
        scene.set_positions(leg.joint_goal or {})
        places.append(_goal_places(scene, leg))
    for (leg, own), (following, others) in itertools.pairwise(zip(legs, places, strict=True)):
        radius, next_radius = leg.request.blend_radius, following.request.blend_radius
        apart = max((math.dist(own[tool], others[tool]) for tool in own.keys() & others.keys()), default=math.inf)
        if radius and next_radius and apart < radius + next_radius - 1e-9:
            raise InputError(
                f"{leg_label(leg.number, len(legs))}Its blend_radius of {radius:g} m overlaps the next leg's of "
                f"{next_radius:g} m, because their goals are only {apart:.4g} m apart.",
                Status.INVALID_MOTION_PLAN,
            )


def tools_of(problem: Problem, points: Sequence[ToolPoint]) -> Tools:
    if any(point.link not in problem.collision.scene.robot.links for point in points):
        return _pack_tools(problem, points)  # a held object's subframes may change while all else stays
    return problem.collision.remembered(tuple(points), lambda: _pack_tools(problem, points))


def strokes_of(leg: Leg, starts: Array, ends: Array) -> Strokes:
    """Its line or arc between (tools, 16) poses."""
    strokes, request = lines_between(starts, ends), leg.request
    if request.via is not None:
        bend_into_arc(strokes[0], *_arc_through(starts[0, 12:15], request.via, ends[0, 12:15]))
    elif request.centre is not None:
        bend_into_arc(strokes[0], request.centre, _sweep_about(starts[0, 12:15], request.centre, ends[0, 12:15]))
    return strokes


def _pack_tools(problem: Problem, points: Sequence[ToolPoint]) -> Tools:
    chain, frames, poses, levers, turn_levers = problem.joints.chain, [], [], [], []
    for link, offset in points:
        frame, pose = carried_frame(link, problem.collision.scene, chain)
        frames.append(frame)
        poses.append(pose @ as_pose(offset))
        levers.append(chain.radii(frame, np.array([[*poses[-1][:3, 3], 0.0]])))
        turn_levers.append(np.isin(np.arange(len(chain.joints)), chain.paths[frame]) * (chain.joints["prismatic"] == 0))
    return Tools(
        frames=np.array(frames),
        poses=flat_poses(np.array(poses)),
        levers=chain.by_variable(np.array(levers)),
        turn_levers=chain.by_variable(np.array(turn_levers, float)),
    )


def _goal_poses(
    scene: Scene, request: Request, places: list[PositionConstraint], turns: list[OrientationConstraint]
) -> Array | None:
    turn_of = {turn.link: turn for turn in turns}
    if not places or sorted(place.link for place in places) != sorted(turn_of) or len(turns) > len(turn_of):
        return None
    poses = []
    for place in places:
        turn, (shape, region) = turn_of[place.link], place.regions[0]
        if len(place.regions) > 1 or any(_moves(scene, request, frame) for frame in {place.frame, turn.frame}):
            return None
        centre = shape.vertices.mean(axis=0) if isinstance(shape, Mesh) else np.zeros(3)
        pose = np.eye(4)
        pose[:, 3] = scene.frame_pose(place.frame) @ region @ np.append(centre, 1)
        pose[:3, :3] = scene.frame_pose(turn.frame)[:3, :3] @ turn.orientation
        poses.append(pose)
    return flat_poses(np.array(poses))


def _moves(scene: Scene, request: Request, frame: str) -> bool:
    link, robot = scene.locate(frame)[0], scene.robot
    joint = robot.links[link].joint if link else -1
    while joint >= 0 and (robot.joints[joint].source or robot.joints[joint].name) not in robot.group_joints(
        request.group
    ):
        joint = robot.joints[joint].parent
    return joint >= 0


def group_tips(scene: Scene, group: str | None) -> tuple[ToolPoint, ...]:
    """For each of the group's joints that carries no other of them, the group's last link on it."""
    robot, planned = scene.robot, scene.robot.group_joints(group)
    last = {robot.joint_index[name] for name in planned}
    for name in planned:
        joint = robot.joint_index[name]
        while joint >= 0:
            joint = robot.joints[joint].parent
            last.discard(joint)
    links = {robot.links[name].joint: name for name in robot.semantics.group_links[group or robot.default_group]}
    return tuple(ToolPoint(links[joint]) for joint in sorted(last) if joint in links)


def _goal_places(scene: Scene, leg: Leg) -> dict[ToolPoint, Array]:
    """`scene` has a joint goal's values."""
    if leg.poses is not None:
        return dict(zip(leg.tools, leg.poses[:, 12:15], strict=True))
    if leg.joint_goal is None or not leg.joint_goal.keys() >= set(scene.robot.group_joints(leg.request.group)):
        return {}
    return {tool: scene.frame_pose(tool.link)[:3, 3] for tool in leg.tools}


def _arc_through(start: Array, via: Array, end: Array) -> tuple[Array, Array]:
    """Its centre and its sweep."""
    a, b = via - start, end - start
    normal = np.cross(a, b)
    if np.linalg.norm(normal) <= IN_LINE * max(np.linalg.norm(a), np.linalg.norm(b), np.linalg.norm(b - a)):
        raise _no_circle("via (the interim point)")
    centre = start + np.cross((a @ a) * b - (b @ b) * a, normal) / (2 * normal @ normal)
    axis, first, last = normal / np.linalg.norm(normal), start - centre, end - centre
    return centre, axis * (math.atan2(axis @ np.cross(first, last), first @ last) % math.tau)


def _sweep_about(start: Array, centre: Array, end: Array) -> Array:
    """The shorter way round."""
    first, last = start - centre, end - centre
    radius, end_radius, normal = np.linalg.norm(first), np.linalg.norm(last), np.cross(first, last)
    if np.linalg.norm(normal) <= IN_LINE * max(radius, end_radius):
        raise _no_circle("centre")
    if abs(radius - end_radius) > LINE_DISTANCE:
        message = f"The centre of a CIRC motion is {radius:.4f} m from its start, but {end_radius:.4f} m from its goal."
        raise InputError(message, Status.INVALID_MOTION_PLAN)
    return normal / np.linalg.norm(normal) * math.atan2(np.linalg.norm(normal), first @ last)


def _no_circle(field: str) -> InputError:
    message = f"The start, the goal and the {field} of a CIRC motion lie on one line, so they define no circle."
    return InputError(message, Status.INVALID_MOTION_PLAN)
