"""Rigid transforms inside kernels: the three axes and the origin, each a Vec. In arrays, 16 floats in that order."""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np

from facto_planner.kernels.jit import inlined
from facto_planner.kernels.registers import POSE, Vec, dot, part, vec
from facto_planner.support.values import Array

Pose = Annotated[Any, POSE]


def flat_poses(matrices: Any) -> Array:
    """4 x 4 matrices, or one, in the kernels' layout."""
    columns = np.array(np.swapaxes(matrices, -1, -2), order="C")
    columns[..., 3, 3] = 0
    return columns.reshape(*columns.shape[:-2], 16)


def pose_matrix(flat: Array) -> Array:
    matrix = flat.reshape(4, 4).T.copy()
    matrix[3, 3] = 1
    return matrix


@inlined
def norm(a: Vec) -> float:
    return math.sqrt(dot(a, a))


@inlined
def unit(a: Vec) -> Vec:
    """`a` at length 1; the x axis if it is zero."""
    length = norm(a)
    return a * (1 / length) if length > 1e-30 else vec(1.0, 0.0, 0.0)


@inlined
def rotate(pose: Pose, a: Vec) -> Vec:
    return pose[0] * part(a, 0) + pose[1] * part(a, 1) + pose[2] * part(a, 2)


@inlined
def unrotate(pose: Pose, a: Vec) -> Vec:
    return vec(dot(pose[0], a), dot(pose[1], a), dot(pose[2], a))


@inlined
def place(pose: Pose, point: Vec) -> Vec:
    return rotate(pose, point) + pose[3]


@inlined
def unplace(pose: Pose, point: Vec) -> Vec:
    return unrotate(pose, point - pose[3])


@inlined
def compose(a: Pose, b: Pose) -> Pose:
    return rotate(a, b[0]), rotate(a, b[1]), rotate(a, b[2]), place(a, b[3])


@inlined
def invert(pose: Pose) -> Pose:
    x, y, z, origin = pose
    return (
        vec(part(x, 0), part(y, 0), part(z, 0)),
        vec(part(x, 1), part(y, 1), part(z, 1)),
        vec(part(x, 2), part(y, 2), part(z, 2)),
        unrotate(pose, origin) * -1.0,
    )


@inlined
def shifted(pose: Pose, by: Vec) -> Pose:
    return pose[0], pose[1], pose[2], pose[3] + by
