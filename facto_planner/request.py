"""What is asked of the planner."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from facto_planner.errors import InputError, Status, unknown_name
from facto_planner.options import BASES
from facto_planner.robot.robot import JointValues
from facto_planner.support.values import as_array, as_number, as_positive
from facto_planner.trajectory.trajectory import Trajectory

MOTIONS = ("free", "PTP", "LIN", "CIRC")
MAX_LEGS = 100_000

_OPTIONAL = (
    "motion",
    "blend_radius",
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
    """One motion to plan. A list of requests is a sequence: one motion, of which each is a leg.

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
        motion: "free" goes round obstacles. As in Pilz, "PTP" is straight in joint space, and with "LIN" or "CIRC"
            the goal's link follows a line or an arc to a pose or to the pose of a joint goal.
        via, centre: For "CIRC", one of them: (x, y, z) in the planning frame of a point on the arc, or of its centre.
        max_cartesian_speed: In m/s, of `speed_link`. That is by default each link that the goal places, or else each
            of the group's tips.
        blend_radius: In m. Within so far of this leg's goal the arm may turn into the next leg, and need not stop.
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
    motion: str = "free"
    via: Any = None
    centre: Any = None
    max_cartesian_speed: float | None = None
    speed_link: str | None = None
    blend_radius: float = 0.0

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
        self._check_motion()
        for name in _COPIED:
            try:
                object.__setattr__(self, name, _own_copy(getattr(self, name)))
            except RecursionError:
                raise InputError(f"{name} contains itself.") from None

    def _check_motion(self) -> None:
        if not isinstance(self.motion, str) or self.motion not in MOTIONS:
            raise unknown_name("motion", self.motion, MOTIONS)
        points = [name for name in ("via", "centre") if getattr(self, name) is not None]
        if len(points) != (self.motion == "CIRC"):
            raise InputError('The motion "CIRC", and no other, needs either via or centre.', Status.INVALID_MOTION_PLAN)
        for name in points:
            object.__setattr__(self, name, as_array(getattr(self, name), name, (3,)))
        if self.max_cartesian_speed is not None:
            speed = as_positive(self.max_cartesian_speed, "max_cartesian_speed")
            object.__setattr__(self, "max_cartesian_speed", speed)
        elif self.speed_link is not None:
            raise InputError("speed_link needs a max_cartesian_speed.")
        if not isinstance(self.speed_link, str | None):
            raise InputError(f"speed_link must be the name of a link, not {self.speed_link!r:.60}.")
        object.__setattr__(self, "blend_radius", as_number(self.blend_radius, "blend_radius", minimum=0))


def as_legs(request: Request | Sequence[Request]) -> tuple[Request, ...]:
    """A request or a sequence as its legs. What can be refused without a scene is refused here."""
    legs = tuple(request) if isinstance(request, list | tuple) else (request,)
    if not 0 < len(legs) <= MAX_LEGS:
        raise InputError(f"A sequence needs 1 to {MAX_LEGS:,} legs, not {len(legs):,}.", Status.INVALID_MOTION_PLAN)
    checked = []
    for index, leg in enumerate(legs):
        if not isinstance(leg, Request):
            raise InputError(f"Expected a Request or a list of them, not {type(leg).__name__}.")
        for name in ("start", "start_velocity", "start_acceleration"):
            if index and getattr(leg, name) is not None:
                cause = f"{name} must be left out: a later leg begins where the one before it ends."
                raise InputError(leg_label(index, len(legs)) + cause, Status.INVALID_ROBOT_STATE)
        checked.append(leg)
    if checked[-1].blend_radius:
        cause = f"blend_radius must be 0 on the last leg, which ends at rest, not {checked[-1].blend_radius:g}."
        raise InputError(leg_label(len(legs) - 1, len(legs)) + cause, Status.INVALID_MOTION_PLAN)
    return tuple(checked)


def leg_label(index: int, count: int) -> str:
    """What a message about this leg begins with. A lone request is no leg to its user."""
    return f"Leg {index + 1} of {count}: " if count > 1 else ""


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
