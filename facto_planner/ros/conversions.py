"""Our types as rclpy messages."""

from __future__ import annotations

from array import array
from collections.abc import Mapping
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from facto_planner.messages.trajectories import NANOSECONDS, QUANTITIES
from facto_planner.trajectory.trajectory import Trajectory


def as_message(kind: Any, content: Mapping[str, Any]) -> Any:
    """A message of this type from a dict of the same shape."""
    types = kind.get_fields_and_field_types()
    return kind(**{key: _as_field(types[key], value) for key, value in content.items()})


def joint_trajectory(trajectory: Trajectory, frame: str = "") -> JointTrajectory:
    message = JointTrajectory(joint_names=list(trajectory.joint_names))
    message.header.frame_id = frame
    width, stamps = len(trajectory.joint_names), np.round(trajectory.times * NANOSECONDS).astype(np.int64).tolist()
    message.points = points = [JointTrajectoryPoint() for _ in stamps]
    for point, stamp in zip(points, stamps, strict=True):
        point.time_from_start.sec, point.time_from_start.nanosec = divmod(stamp, NANOSECONDS)
    columns = {key: getattr(trajectory, key) for key in QUANTITIES} | {"effort": trajectory.efforts}
    for key, values in columns.items():
        if values is not None:
            numbers = array("d", values.tobytes())
            for i, point in enumerate(points):
                setattr(point, key, numbers[i * width : (i + 1) * width])
    return message


def _as_field(type_name: str, value: Any) -> Any:
    """rclpy aborts the process on a value of the wrong Python type, such as an int for a double."""
    if isinstance(value, list):
        item_type = type_name.removeprefix("sequence<").partition(",")[0].partition("[")[0].removesuffix(">")
        return [_as_field(item_type, item) for item in value]
    if isinstance(value, Mapping):
        return as_message(_message_type(type_name), value)
    return {"double": float, "float": float, "boolean": bool}.get(type_name, lambda same: same)(value)


@cache
def _message_type(name: str) -> Any:
    package, _, kind = name.partition("/")
    return getattr(import_module(f"{package}.msg"), kind)
