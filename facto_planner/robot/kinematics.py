"""Forward kinematics and Jacobians. `frames` is (joints, 16): each joint's pose in the planning frame."""

from __future__ import annotations

import math

import numpy as np

from facto_planner.kernels.jit import Floats, Floats2, inlined, inner, kernel, shared
from facto_planner.kernels.poses import compose
from facto_planner.kernels.registers import Vec, cross, dot, load, load_pose, store_pose, vec
from facto_planner.robot.chain import JointRecord, Joints


@shared
def place_frames(joints: Joints, q: Floats, frames: Floats2) -> None:
    store_pose(frames, 0, (vec(1.0, 0.0, 0.0), vec(0.0, 1.0, 0.0), vec(0.0, 0.0, 1.0), vec(0.0, 0.0, 0.0)))
    for i in range(1, len(joints)):
        joint = joints[i]
        position = joint.multiplier * q[joint.variable] + joint.offset
        x, y, z, origin = compose(load_pose(frames, joint.parent), load_pose(joint.origin, 0))
        if joint.prismatic:
            store_pose(frames, i, (x, y, z, origin + z * position))
        else:
            cos, sin = math.cos(position), math.sin(position)
            store_pose(frames, i, (x * cos + y * sin, y * cos - x * sin, z, origin))


@kernel
def frames_at(joints: Joints, q: Floats) -> Floats2:
    frames = np.empty((len(joints), 16))
    place_frames(joints, q, frames)
    return frames


@inlined
def joint_twist(joint: JointRecord, frames: Floats2, index: int, point: Vec) -> tuple[Vec, Vec]:
    """The velocity of a point that the joint carries, and its angular velocity, for a unit rate of its variable."""
    axis = load(frames, 16 * index + 8) * joint.multiplier
    if joint.prismatic:
        return axis, vec(0.0, 0.0, 0.0)
    return cross(axis, point - load(frames, 16 * index + 12)), axis


@inner
def add_gradient(joints: Joints, frames: Floats2, frame: int, point: Vec, force: Vec, moment: Vec, row: Floats) -> None:
    """Add J^T (force, moment) to `row`: the gradient of what grows as `point` moves along `force` and turns about
    `moment`."""
    while frame:
        joint = joints[frame]
        linear, angular = joint_twist(joint, frames, frame, point)
        row[joint.variable] += dot(linear, force) + dot(angular, moment)
        frame = joint.parent
