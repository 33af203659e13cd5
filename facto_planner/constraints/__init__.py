"""Goals and path constraints."""

from facto_planner.constraints.kinds import (
    Constraint,
    JointConstraint,
    KeepDistance,
    KeepRelativePose,
    KeepUpright,
    OrientationConstraint,
    PositionConstraint,
)
from facto_planner.constraints.shorthands import at_pose, in_pose_range, on_line, on_plane

__all__ = [
    "Constraint",
    "JointConstraint",
    "KeepDistance",
    "KeepRelativePose",
    "KeepUpright",
    "OrientationConstraint",
    "PositionConstraint",
    "at_pose",
    "in_pose_range",
    "on_line",
    "on_plane",
]
