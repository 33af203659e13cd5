"""Rigid transforms as 4 x 4 matrices. Quaternions are (x, y, z, w), lengths are metres."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from facto_planner.errors import InputError
from facto_planner.support.values import Array, as_array

PoseLike = Any  # (x, y, z), (x, y, z, qx, qy, qz, qw), a 4 x 4 matrix, or None for the identity
MAX_COORDINATE = 1e6  # m
ROTATION_TOLERANCE = 1e-4  # by which an entry of RᵀR may differ from the identity's
ZERO_QUATERNION = 1e-9  # a shorter one has no direction

IDENTITY = as_array(np.eye(4), "identity")


def as_rotation(value: Any, what: str = "orientation") -> Array:
    """A 3 x 3 rotation from such a matrix or from a quaternion of any length but zero."""
    array = as_array(value, what)
    if array.shape == (3, 3):
        if np.abs(array.T @ array - np.eye(3)).max() > ROTATION_TOLERANCE or np.linalg.det(array) < 0:
            raise InputError(f"{what} is not a rotation matrix.")
        left, _, right = np.linalg.svd(array)
        return left @ right
    if array.shape != (4,):
        raise InputError(f"{what} must be a quaternion (x, y, z, w) or a 3 x 3 matrix, not shape {array.shape}.")
    length = math.hypot(*array)
    if length < ZERO_QUATERNION:
        raise InputError(f"{what} is a zero quaternion; no rotation is (x, y, z, w) = (0, 0, 0, 1).")
    x, y, z, w = (array / length).tolist()
    return np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
            [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
            [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
        ]
    )


def as_pose(value: PoseLike, what: str = "pose") -> Array:
    """A read-only 4 x 4 transform."""
    if value is None:
        return IDENTITY
    array, pose = as_array(value, what), np.eye(4)
    if array.shape == (4, 4) and array[3].tolist() == [0, 0, 0, 1]:
        pose[:3, :3], pose[:3, 3] = as_rotation(array[:3, :3], what), array[:3, 3]
    elif array.shape == (7,):
        pose[:3, :3], pose[:3, 3] = as_rotation(array[3:], what), array[:3]
    elif array.shape == (3,):
        pose[:3, 3] = array
    else:
        raise InputError(f"{what} must be (x, y, z), (x, y, z, qx, qy, qz, qw) or a 4 x 4 rigid transform.")
    if np.abs(pose).max() > MAX_COORDINATE:
        raise InputError(f"{what} is more than {MAX_COORDINATE:g} m from the origin.")
    pose.flags.writeable = False
    return pose


def inverse(pose: Array) -> Array:
    result = np.eye(4)
    result[:3, :3] = pose[:3, :3].T
    result[:3, 3] = -pose[:3, 3] @ pose[:3, :3]
    return result


def quaternion(pose: Array) -> Array:
    """The rotation of a 3 x 3 or 4 x 4 matrix as (x, y, z, w)."""
    from scipy.spatial.transform import Rotation

    return Rotation.from_matrix(np.array(pose[:3, :3])).as_quat()


def z_along(axis: Array) -> Array:
    """A 4 x 4 rotation that takes the z axis to `axis`."""
    z = axis / np.linalg.norm(axis)
    x = np.eye(3)[np.abs(z).argmin()]
    x = x - z * (x @ z)
    x /= np.linalg.norm(x)
    pose = np.eye(4)
    pose[:3, :3] = np.column_stack([x, np.cross(z, x), z])
    return pose
