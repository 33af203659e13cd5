"""Tools, and the lines and arcs along which they move.

A tool is a point and an orientation that the robot carries. A stroke takes it from one pose to another as its share
runs from 0 to 1: along a line or an arc, while it turns about one fixed axis.
"""

from __future__ import annotations

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from facto_planner.constraints.residuals import rotation_vector
from facto_planner.kernels.jit import Floats, Floats2, Floats3, Ints, inlined, inner, kernel, many, one
from facto_planner.kernels.poses import Pose, compose, invert, norm, unit
from facto_planner.kernels.registers import Vec, cross, dot, load, load_pose, store, store_pose, vec
from facto_planner.robot.chain import Joints
from facto_planner.robot.kinematics import joint_twist, place_frames
from facto_planner.support.values import Array

LINE_DISTANCE, LINE_ANGLE = 1e-3, 1e-2  # m and rad that a tool may stray from a stroke that was asked for
SWING_STEPS, SWING_BALL = 4, 0.75  # see `swings`; the ball's radius is this share of the distance between the places

# In the planning frame.
STROKE = np.dtype(
    [
        ("start", "f8", 16),  # a pose
        ("move", "f8", 4),  # m: the whole way of a line; for an arc, what its sweep falls short of the end
        ("turn", "f8", 4),  # rad: the tool's whole rotation, as a vector
        ("centre", "f8", 4),  # m: of an arc
        ("sweep", "f8", 4),  # rad: the arc's rotation about its centre, as a vector; zero for a line
    ],
    align=True,
)
Stroke = Annotated[Any, one(STROKE)]
Strokes = Annotated[Array, many(STROKE)]


class Tools(NamedTuple):
    frames: Ints  # (tools,) indices into Chain.joints
    poses: Floats2  # (tools, 16) in those frames
    levers: Floats2  # (tools, joints) in m/rad: an upper bound on how far one unit of a joint moves each
    turn_levers: Floats2  # the same in rad/rad, for how far it turns each


def lines_between(starts: Array, ends: Array) -> Strokes:
    """From and to (tools, 16) poses."""
    strokes = np.zeros(len(starts), STROKE)
    _fill_lines(strokes, starts, ends)
    return strokes


def translations(starts: Array, move: Array) -> Strokes:
    """From (tools, 16) poses, by (x, y, z)."""
    strokes = np.zeros(len(starts), STROKE)
    strokes["start"], strokes["move"][:, :3] = starts, move
    return strokes


def bend_into_arc(stroke: Array, centre: Array, sweep: Array) -> None:
    """Make a line's record an arc with the same ends."""
    radial, angle = stroke["start"][12:15] - centre, np.linalg.norm(sweep)
    swept = radial * (math.cos(angle) - 1) + np.cross(sweep / angle, radial) * math.sin(angle)
    stroke["move"][:3] -= swept
    stroke["centre"][:3], stroke["sweep"][:3] = centre, sweep


def stroke_lengths(strokes: Strokes) -> tuple[float, float]:
    """The longest way in m, and the largest turn in rad."""
    radii = np.linalg.norm(strokes["start"][:, 12:] - strokes["centre"], axis=1)
    arcs, moves, turns = (np.linalg.norm(strokes[field], axis=1) for field in ("sweep", "move", "turn"))
    return float((radii * arcs + moves).max()), float(turns.max())


def tool_poses(joints: Joints, tools: Tools, q: Array) -> Array:
    """(tools, 16) in the planning frame."""
    return poses_along(joints, tools, np.array([q]))[0]


@inlined
def _turned(a: Vec, turn: Vec) -> Vec:
    axis, angle = unit(turn), norm(turn)
    along = axis * dot(axis, a)
    return along + (a - along) * math.cos(angle) + cross(axis, a) * math.sin(angle)


@inner
def stroke_pose(stroke: Stroke, share: float) -> Pose:
    x, y, z, start = load_pose(stroke.start, 0)
    turn, centre = load(stroke.turn, 0) * share, load(stroke.centre, 0)
    position = centre + _turned(start - centre, load(stroke.sweep, 0) * share) + load(stroke.move, 0) * share
    return _turned(x, turn), _turned(y, turn), _turned(z, turn), position


@inlined
def stroke_tangent(stroke: Stroke, position: Vec) -> Vec:
    """How fast its position changes with the share, near this point of it."""
    return cross(load(stroke.sweep, 0), position - load(stroke.centre, 0)) + load(stroke.move, 0)


@inlined
def tool_pose(tools: Tools, tool: int, frames: Floats2) -> Pose:
    return compose(load_pose(frames, tools.frames[tool]), load_pose(tools.poses, tool))


@inlined
def pose_error(pose: Pose, wanted: Pose) -> tuple[Vec, Vec]:
    """The way and the rotation vector from `wanted` to `pose`, in the planning frame."""
    return pose[3] - wanted[3], rotation_vector(compose(pose, invert(wanted)))


@inner
def tool_velocity(joints: Joints, tools: Tools, tool: int, frames: Floats2, rates: Floats2, row: int) -> Vec:
    """For the joints' velocities in one row of `rates`."""
    point, velocity, frame = tool_pose(tools, tool, frames)[3], vec(0.0, 0.0, 0.0), tools.frames[tool]
    while frame:
        velocity += joint_twist(joints[frame], frames, frame, point)[0] * rates[row, joints[frame].variable]
        frame = joints[frame].parent
    return velocity


@kernel
def _fill_lines(strokes: Strokes, starts: Floats2, ends: Floats2) -> None:
    for i in range(len(strokes)):
        move, turn = pose_error(load_pose(ends, i), load_pose(starts, i))
        store_pose(strokes[i].start, 0, load_pose(starts, i))
        store(strokes[i].move, 0, move)
        store(strokes[i].turn, 0, turn)


@kernel
def poses_along(joints: Joints, tools: Tools, configurations: Floats2) -> Floats3:
    """(configurations, tools, 16) in the planning frame."""
    frames, poses = np.empty((len(joints), 16)), np.empty((len(configurations), len(tools.frames), 16))
    for k in range(len(configurations)):
        place_frames(joints, configurations[k], frames)
        for tool in range(len(tools.frames)):
            store_pose(poses[k], tool, tool_pose(tools, tool, frames))
    return poses


@kernel
def speeds_along(joints: Joints, tools: Tools, configurations: Floats2, rates: Floats2) -> Floats2:
    """(configurations, tools): how fast each moves at those rates of the joints."""
    frames, speeds = np.empty((len(joints), 16)), np.empty((len(configurations), len(tools.frames)))
    for k in range(len(configurations)):
        place_frames(joints, configurations[k], frames)
        for tool in range(len(tools.frames)):
            speeds[k, tool] = norm(tool_velocity(joints, tools, tool, frames, rates, k))
    return speeds


@kernel
def swings(joints: Joints, tools: Tools, start: Floats, ends: Floats2) -> Floats:
    """How far, in m, a tool leaves the ball between its two places on the straight way in joint space to each end."""
    frames, places = np.empty((len(joints), 16)), np.empty((SWING_STEPS + 1, 4 * len(tools.frames)))
    q, found = np.empty(len(start)), np.zeros(len(ends))
    for i in range(len(ends)):
        for k in range(SWING_STEPS + 1):
            for j in range(len(q)):
                q[j] = start[j] + (ends[i, j] - start[j]) * k / SWING_STEPS
            place_frames(joints, q, frames)
            for tool in range(len(tools.frames)):
                store(places[k], 4 * tool, tool_pose(tools, tool, frames)[3])
        for tool in range(len(tools.frames)):
            first, last = load(places[0], 4 * tool), load(places[-1], 4 * tool)
            for k in range(1, SWING_STEPS):
                away = norm(load(places[k], 4 * tool) - (first + last) * 0.5)
                found[i] = max(found[i], away - SWING_BALL * norm(last - first))
    return found
