"""Forward kinematics and Jacobians. `frames` is (frames, 16): each pose of a Chain, in the planning frame."""

from __future__ import annotations

import numpy as np

from facto_planner.kernels.jit import Floats, Floats2, inlined, inner, kernel, shared
from facto_planner.kernels.numerics import sine_and_cosine
from facto_planner.kernels.poses import compose
from facto_planner.kernels.registers import Vec, cross, dot, load, load_pose, store_pose, vec
from facto_planner.robot.chain import JointRecord, Joints

POSE_FLOATS = 16
Z_AXIS, ORIGIN = 8, 12  # where these begin within a pose


@inlined
def _position(joint: JointRecord, q: Floats) -> float:
    return joint.multiplier * q[joint.variable] + joint.offset


@shared
def place_frames(joints: Joints, q: Floats, frames: Floats2) -> None:
    """Fill `frames` for the configuration `q`. One pass will do, because parents come before their children."""
    store_pose(frames, 0, (vec(1.0, 0.0, 0.0), vec(0.0, 1.0, 0.0), vec(0.0, 0.0, 1.0), vec(0.0, 0.0, 0.0)))
    for i in range(1, len(joints)):  # ahead of the poses, which must wait for one another; these need not
        frames[i, 0], frames[i, 1] = sine_and_cosine(_position(joints[i], q))
    for i in range(1, len(joints)):
        joint, sin, cos = joints[i], frames[i, 0], frames[i, 1]
        x, y, z, origin = compose(load_pose(frames, joint.parent), load_pose(joint.origin, 0))
        if joint.prismatic:
            store_pose(frames, i, (x, y, z, origin + z * _position(joint, q)))
        else:
            store_pose(frames, i, (x * cos + y * sin, y * cos - x * sin, z, origin))


@kernel
def frames_at(joints: Joints, q: Floats) -> Floats2:
    frames = np.empty((len(joints), POSE_FLOATS))
    place_frames(joints, q, frames)
    return frames


@inlined
def frame_axis(frames: Floats2, frame: int) -> Vec:
    """The unit vector about or along which the frame's joint moves."""
    return load(frames, POSE_FLOATS * frame + Z_AXIS)


@inlined
def frame_origin(frames: Floats2, frame: int) -> Vec:
    return load(frames, POSE_FLOATS * frame + ORIGIN)


@inlined
def joint_twist(joint: JointRecord, frames: Floats2, frame: int, point: Vec) -> tuple[Vec, Vec]:
    """The velocity of a point that the joint carries, and its angular velocity, for a unit rate of its variable."""
    axis = frame_axis(frames, frame) * joint.multiplier
    if joint.prismatic:
        return axis, vec(0.0, 0.0, 0.0)
    return cross(axis, point - frame_origin(frames, frame)), axis


@inner
def add_gradient(joints: Joints, frames: Floats2, frame: int, point: Vec, force: Vec, moment: Vec, row: Floats) -> None:
    """Add J^T (force, moment) to `row`, which has an entry for each planned joint.

    That is the gradient of what grows as `point`, carried by `frame`, moves along `force` and turns about `moment`.
    """
    while frame:
        joint = joints[frame]
        linear, angular = joint_twist(joint, frames, frame, point)
        row[joint.variable] += dot(linear, force) + dot(angular, moment)
        frame = joint.parent
