"""What is asked of the planner."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from facto_planner.errors import InputError, unknown_name
from facto_planner.options import BASES
from facto_planner.robot.robot import JointValues
from facto_planner.support.values import as_positive
from facto_planner.trajectory.trajectory import Trajectory

_OPTIONAL = (
    "path_constraints",
    "alternative_goals",
    "allowed_time",
    "velocity_scaling",
    "acceleration_scaling",
    "warnings",
)
_COPIED = ("goal", "start", "path_constraints", "alternative_goals", "start_velocity", "start_acceleration", "warnings")


@dataclass(frozen=True, eq=False)
class Request:
    """One motion to plan.

    Joint values are a mapping from joint names, an SRDF state's name, or one number for each joint of the group.
    None for an optional argument means its default. A request keeps its own copy of the lists, mappings and arrays
    that it is given.

    Attributes:
        goal: Joint values, a constraint, or a list of constraints that must all hold. Joints left out are free.
        start: Joint values laid over the scene's current state.
        group: The SRDF group to plan; by default the largest that has no end effector's joints.
        path_constraints: Constraints that hold along the whole motion.
        alternative_goals: More goals, of which any one will do instead.
        allowed_time: In s of wall time.
        velocity_scaling, acceleration_scaling: The share of those limits to use, in (0, 1].
        start_velocity, start_acceleration: Joint values; the motion continues them.
        seed_trajectory: An earlier motion to try first. It replaces neither start nor goal.
        basis: Overrides the planner's option for this request, as MoveIt's planner id does.
        warnings: Sentences from whoever built the request, repeated in the result.
    """

    goal: Any
    start: JointValues = None
    _: KW_ONLY
    group: str | None = None
    path_constraints: Any = ()
    alternative_goals: Sequence[Any] = ()
    allowed_time: float = 5.0
    velocity_scaling: float = 1.0
    acceleration_scaling: float = 1.0
    start_velocity: JointValues = None
    start_acceleration: JointValues = None
    seed_trajectory: Trajectory | None = None
    basis: str | None = None
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name in _OPTIONAL:
            if getattr(self, name) is None:
                object.__setattr__(self, name, getattr(Request, name))
        object.__setattr__(self, "allowed_time", as_positive(self.allowed_time, "allowed_time"))
        for name in ("velocity_scaling", "acceleration_scaling"):
            object.__setattr__(self, name, as_positive(getattr(self, name), name, maximum=1))
        if self.basis is not None and self.basis not in BASES:
            raise unknown_name("basis", self.basis, BASES)
        if not isinstance(self.alternative_goals, list | tuple):
            raise InputError("alternative_goals must be a list of goals.")
        if not isinstance(self.seed_trajectory, Trajectory | None):
            raise InputError("seed_trajectory must be a Trajectory.")
        for name in _COPIED:
            try:
                object.__setattr__(self, name, _own_copy(getattr(self, name)))
            except RecursionError:
                raise InputError(f"{name} contains itself.") from None


def _own_copy(value: Any) -> Any:
    """Containers are copied at every depth. Names, numbers and constraints cannot change, and are shared."""
    if value is None or isinstance(value, str | float | int):
        return value
    if isinstance(value, Mapping):
        return {key: _own_copy(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_own_copy(item) for item in value]
    if isinstance(value, tuple):
        return tuple(_own_copy(item) for item in value)
    if isinstance(value, memoryview):
        return value.tolist()
    return copy.deepcopy(value) if hasattr(value, "__setitem__") else value  # an array, of any library
