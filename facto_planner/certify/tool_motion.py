"""Proof that tools keep to their strokes, and under their speed limit, at every instant.

The bound for a stroke: at a sample, take any share of the stroke, and the tool's distance and angle from the pose
there. The tool moves and turns no faster than the sums of lever times peak speed, so it stays within tolerance of that
one pose until what is left is used up. The share is chosen to be the nearest, but the proof does not depend on that.
The same bound on its motion keeps a tool inside the sphere of a blend.

The bound for speed: the tool's acceleration is at most the sum of lever times peak acceleration, plus 2 W V, where W
and V bound how fast it turns and moves. (Each joint's column of the Jacobian is turned by the joints before it, and
changed by the motion that the joints after it give the tool.) So the speed that is left at a sample lasts a known time.
"""

from __future__ import annotations

import math

import numpy as np

from facto_planner.certify.pieces import Motion, derivatives, position_at
from facto_planner.constraints.strokes import (
    LINE_ANGLE,
    LINE_DISTANCE,
    Stroke,
    Strokes,
    Tools,
    pose_error,
    stroke_pose,
    stroke_tangent,
    tool_pose,
    tool_velocity,
)
from facto_planner.kernels.jit import Floats, Floats2, Ints, inner, kernel
from facto_planner.kernels.numerics import clamp, leading_dot
from facto_planner.kernels.poses import Pose, norm
from facto_planner.kernels.registers import dot, load
from facto_planner.kernels.watch import must_stop
from facto_planner.robot.chain import Joints
from facto_planner.robot.kinematics import place_frames

RESERVE = 1e-3  # share of a tolerance or a speed limit that must stay free, which keeps the proofs finite


@inner
def _nearest_share(stroke: Stroke, pose: Pose, share: float) -> float:
    """One Gauss-Newton step from `share`, with distance and angle each measured in its tolerance."""
    wanted = stroke_pose(stroke, share)
    way, turn = pose_error(pose, wanted)
    tangent, axis = stroke_tangent(stroke, wanted[3]) / LINE_DISTANCE, load(stroke.turn, 0) / LINE_ANGLE
    along = dot(way, tangent) / LINE_DISTANCE + dot(turn, axis) / LINE_ANGLE
    return clamp(share + along / (dot(tangent, tangent) + dot(axis, axis) + 1e-12), 0.0, 1.0)


@inner
def _next_time(motion: Motion, k: int, time: float, safe: float) -> tuple[int, float]:
    """The piece and the time of the next sample. A bound holds for one piece only."""
    if time + safe < motion.times[k + 1]:
        return k, time + safe
    return min(k + 1, len(motion.pieces) - 1), motion.times[k + 1]


@kernel
def first_stray(
    joints: Joints, tools: Tools, strokes: Strokes, motion: Motion, shares: Floats, watch: Ints
) -> tuple[float, int]:
    """The first time at which a tool is off its stroke, and that tool; infinite if none is.

    `shares` are where each tool was last seen along its stroke, and are kept up to date.
    """
    frames, q = np.empty((len(joints), 16)), np.empty(motion.pieces.shape[2])
    k, time, refinements = 0, motion.times[0], 8
    while not must_stop(watch, 2):
        position_at(motion.pieces, k, time - motion.times[k], q)
        place_frames(joints, q, frames)
        safe, speeds = math.inf, motion.peaks[k, 1]
        for tool in range(len(strokes)):
            pose = tool_pose(tools, tool, frames)
            for _ in range(refinements):
                shares[tool] = _nearest_share(strokes[tool], pose, shares[tool])
            way, turn = pose_error(pose, stroke_pose(strokes[tool], shares[tool]))
            distance_left, angle_left = LINE_DISTANCE - norm(way), LINE_ANGLE - norm(turn)
            if not (distance_left >= RESERVE * LINE_DISTANCE and angle_left >= RESERVE * LINE_ANGLE):
                return time, tool
            safe = min(safe, distance_left / (leading_dot(tools.levers[tool], speeds, len(q)) + 1e-30))
            safe = min(safe, angle_left / (leading_dot(tools.turn_levers[tool], speeds, len(q)) + 1e-30))
        if time >= motion.times[-1]:
            return math.inf, 0
        (k, time), refinements = _next_time(motion, k, time, safe), 1
    return time, 0


@kernel
def first_overspeed(joints: Joints, tools: Tools, limit: float, motion: Motion, watch: Ints) -> tuple[float, int]:
    """As `first_stray`, for a speed limit in m/s."""
    count = motion.pieces.shape[2]
    frames, state = np.empty((len(joints), 16)), np.empty((2, count))
    k, time = 0, motion.times[0]
    while not must_stop(watch, 1):
        for j in range(count):
            state[0, j], state[1, j] = derivatives(motion.pieces, k, j, time - motion.times[k])[:2]
        place_frames(joints, state[0], frames)
        safe, speeds, accelerations = math.inf, motion.peaks[k, 1], motion.peaks[k, 2]
        for tool in range(len(tools.frames)):
            left = limit - norm(tool_velocity(joints, tools, tool, frames, state, 1))
            if not left >= RESERVE * limit:
                return time, tool
            moving, turning = (
                leading_dot(tools.levers[tool], speeds, count),
                leading_dot(tools.turn_levers[tool], speeds, count),
            )
            if moving > limit:
                safe = min(safe, left / (leading_dot(tools.levers[tool], accelerations, count) + 2 * turning * moving))
        if time >= motion.times[-1]:
            return math.inf, 0
        k, time = _next_time(motion, k, time, safe)
    return time, 0


@kernel
def first_departure(
    joints: Joints, tools: Tools, centres: Floats2, radius: float, motion: Motion, watch: Ints
) -> tuple[float, int]:
    """As `first_stray`, for staying within `radius` m of the origins of these (tools, 16) poses."""
    frames, q = np.empty((len(joints), 16)), np.empty(motion.pieces.shape[2])
    k, time = 0, motion.times[0]
    while not must_stop(watch, 1):
        position_at(motion.pieces, k, time - motion.times[k], q)
        place_frames(joints, q, frames)
        safe = math.inf
        for tool in range(len(centres)):
            left = radius - norm(tool_pose(tools, tool, frames)[3] - load(centres, 16 * tool + 12))
            if not left >= RESERVE * radius:
                return time, tool
            safe = min(safe, left / (leading_dot(tools.levers[tool], motion.peaks[k, 1], len(q)) + 1e-30))
        if time >= motion.times[-1]:
            return math.inf, 0
        k, time = _next_time(motion, k, time, safe)
    return time, 0
