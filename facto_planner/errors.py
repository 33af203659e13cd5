"""Outcomes of a request, and the error that bad input raises."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from enum import IntEnum


class Status(IntEnum):
    """How a request ended. Names and values are those of moveit_msgs/MoveItErrorCodes."""

    SUCCESS = 1
    FAILURE = 99999
    PLANNING_FAILED = -1
    INVALID_MOTION_PLAN = -2
    TIMED_OUT = -6
    PREEMPTED = -7
    START_STATE_IN_COLLISION = -10
    START_STATE_VIOLATES_PATH_CONSTRAINTS = -11
    GOAL_IN_COLLISION = -12
    GOAL_VIOLATES_PATH_CONSTRAINTS = -13
    GOAL_CONSTRAINTS_VIOLATED = -14
    INVALID_GROUP_NAME = -15
    INVALID_GOAL_CONSTRAINTS = -16
    INVALID_ROBOT_STATE = -17
    INVALID_LINK_NAME = -18
    INVALID_OBJECT_NAME = -19
    FRAME_TRANSFORM_FAILURE = -21
    START_STATE_INVALID = -26
    GOAL_STATE_INVALID = -27
    NO_IK_SOLUTION = -31


class InputError(ValueError):
    """A file, name or value that cannot be used. `status` is the nearest MoveIt error code."""

    def __init__(self, message: str, status: Status = Status.FAILURE) -> None:
        super().__init__(message)
        self.status = status


def unknown_name(kind: str, name: object, choices: Iterable[str], status: Status = Status.FAILURE) -> InputError:
    """The error for a wrong name: it suggests the nearest valid one and lists the others."""
    valid = list(choices)
    nearest = difflib.get_close_matches(str(name), valid, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    listed = ", ".join(valid[:60]) + (f" and {len(valid) - 60} more" if len(valid) > 60 else "")
    return InputError(f"Unknown {kind} {name!r}.{hint} Valid choices: {listed or 'none'}.", status)
