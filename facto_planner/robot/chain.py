"""The joints that one request moves, as arrays. Every other joint is folded into a fixed offset."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np

from facto_planner.errors import InputError, Status
from facto_planner.kernels.jit import many, one
from facto_planner.kernels.poses import flat_poses
from facto_planner.robot.robot import Robot, joint_motion
from facto_planner.robot.urdf import Joint
from facto_planner.support.values import Array

# Entry 0 stands for the planning frame and never moves. A joint's index is also that of the frame that it moves.
JOINT = np.dtype(
    [
        ("origin", "f8", 16),  # this frame's pose in its parent, with the joint at 0. It moves about or along z
        ("parent", "i8"),  # index of the frame that carries it
        ("variable", "i8"),  # index into q: the joint's position is multiplier * q[variable] + offset
        ("multiplier", "f8"),  # 1 unless it is a mimic joint
        ("offset", "f8"),  # rad or m
        ("prismatic", "i8"),  # flag
        ("span", "f8"),  # m: an upper bound on the distance from the parent's origin to this frame's
        ("mass", "f8"),  # kg, of all that the frame carries rigidly
        ("centre", "f8", 4),  # m, of that mass, in this frame
        ("inertia", "f8", 16),  # kg m² about that centre, along this frame's axes, laid out as a pose
        ("largest_inertia", "f8"),  # kg m²: the largest principal moment
    ],
    align=True,
)
JointRecord = Annotated[Any, one(JOINT)]
Joints = Annotated[Array, many(JOINT)]

# One for each planned joint, with the meanings of urdf.Limits. Braking is measured to `stop_lower` and `stop_upper`.
LIMIT_FIELDS = (
    *("lower", "upper", "velocity", "acceleration", "jerk", "effort"),
    *("braking", "braking_offset", "stop_lower", "stop_upper", "soft_lower", "soft_upper"),
)
LIMIT = np.dtype([(name, "f8") for name in LIMIT_FIELDS], align=True)
LimitRecord = Annotated[Any, one(LIMIT)]
LimitRecords = Annotated[Array, many(LIMIT)]

BRAKING_RESERVE = 1e-3  # rad/s that libfranka keeps below the braking curve
OVERTRAVEL = 0.1  # m: the largest start_tolerance
NO_MASS = 1e-30  # kg: the divisor for a frame that carries nothing


class _MovingJoint(NamedTuple):
    """A planned joint or a mimic of one, and where it stands in the chain."""

    joint: Joint
    parent: int  # the frame that carries it
    origin: Array  # (4, 4) in that frame, with the joint at 0
    prismatic: bool
    span: float  # m: an upper bound on the distance of its origin from the parent's, in any position
    sideways_span: float  # m: the same, from the parent's z axis


class Chain:
    """A tree of frames: the planning frame, which is number 0, and one for each joint that moves.

    Attributes:
        names: The planned joints, in the order of q.
        joints: (frames,) JOINT records. Mimic joints have their own.
        limits: (planned joints,) LIMIT records.
        links: For each link, the frame that carries it and its 4 x 4 pose in that frame.
        paths: For each frame, the joints that move it, from its own up to the base.
        arms: (planned joints,) the number of each one's arm. Arms share no moving joint.
        continuous: (planned joints,) whether each one wraps.
    """

    def __init__(
        self,
        robot: Robot,
        names: Sequence[str],
        positions: Mapping[str, float],
        base_pose: Array,
        loads: Sequence[tuple[str, Array]] = (),
    ) -> None:
        """`loads` are (link, 4 x 4 pseudo-inertia in its frame) of held objects."""
        self.names = tuple(names)
        moving = [joint for joint in robot.joints if (joint.source or joint.name) in self.names]
        self._moving, carriers = _fold_fixed_joints(robot, moving, positions, base_pose)
        self.paths: list[list[int]] = [[]]
        for frame, joint in self._moving.items():
            self.paths.append([frame, *self.paths[joint.parent]])
        self.links = {
            name: (carriers[link.joint][0], carriers[link.joint][1] @ link.pose) for name, link in robot.links.items()
        }
        masses = [(*carriers[i], joint.inertia) for i, joint in enumerate(robot.joints)]
        masses += [(*self.links[link], inertia) for link, inertia in loads]
        self.joints = _joint_records(self._moving, self.names, masses)
        self.limits = np.array([_variable_limits(name, moving) for name in self.names], LIMIT)
        planned = [robot.joints[robot.joint_index[name]] for name in self.names]
        self.continuous = np.array([j.kind == "continuous" and math.isinf(j.limits.upper) for j in planned])
        self.arms = _number_arms(self.joints, len(self.names))

    def radii(self, frame: int, spheres: Array) -> Array:
        """(frames,) upper bounds on how far one unit of each joint moves any point of the spheres in `frame`.

        Rows of `spheres` begin with x, y, z and radius, in m. A prismatic joint moves a point by 1 m/m, and a revolute
        one by the point's distance from its axis. However the joints between them stand, that is at most the next
        origin's distance from the axis, plus the spans from there on, plus the spheres' reach from their own origin.
        """
        radii = np.zeros(len(self.joints))
        from_axis, from_origin = _extents(spheres[:, :3], spheres[:, 3:4])
        for index in self.paths[frame]:
            joint = self._moving[index]
            radii[index] = 1.0 if joint.prismatic else from_axis
            from_axis = joint.sideways_span + from_origin
            from_origin = joint.span + from_origin
        return radii

    def reverse_radii(self, frame: int, spheres: Array) -> Array:
        """As `radii`, for the joints that `frame` carries, as seen from beyond them. Infinite for the other joints.

        Seen from there it is the spheres that turn about the joint's axis, so the spans add up outward from `frame`.
        """
        radii = np.full(len(self.joints), math.inf)
        from_origins: dict[int, float] = {}  # m: upper bounds on the spheres' reach from each carried frame's origin
        for index, joint in self._moving.items():
            if joint.parent == frame:
                centres = (spheres[:, :3] - joint.origin[:3, 3]) @ joint.origin[:3, :3]
                from_axis, from_origin = _extents(centres, spheres[:, 3:4])
                from_origins[index] = from_origin + (joint.span if joint.prismatic else 0)
            elif joint.parent in from_origins:
                from_axis = from_origins[index] = from_origins[joint.parent] + joint.span
            else:
                continue
            radii[index] = 1.0 if joint.prismatic else from_axis
        return radii

    def by_variable(self, per_joint: Array) -> Array:
        """Turn (..., frames) bounds into (..., planned joints) bounds: a mimic joint's adds to that of its source."""
        return (per_joint * np.abs(self.joints["multiplier"])) @ np.eye(len(self.names))[self.joints["variable"]]


def _fold_fixed_joints(
    robot: Robot, moving: list[Joint], positions: Mapping[str, float], base_pose: Array
) -> tuple[dict[int, _MovingJoint], dict[int, tuple[int, Array]]]:
    """The moving joints by frame, parents first, and each of the robot's joints as a frame and a 4 x 4 pose in it."""
    by_frame: dict[int, _MovingJoint] = {}
    carriers = {-1: (0, base_pose)}  # -1 stands for the root link
    for i, joint in enumerate(robot.joints):
        parent, pose = carriers[joint.parent]
        if joint in moving:
            frame = len(by_frame) + 1
            by_frame[frame] = _moving_joint(joint, parent, origin=pose @ joint.origin)
            carriers[i] = frame, np.eye(4)
        else:
            carriers[i] = parent, pose @ joint.origin @ joint_motion(joint, positions)
    return by_frame, carriers


def _moving_joint(joint: Joint, parent: int, origin: Array) -> _MovingJoint:
    """A prismatic joint's spans include its whole travel, and as much as a start may lie beyond a limit."""
    prismatic = joint.kind == "prismatic"
    travel = 0.0
    if prismatic:
        travel = max(abs(joint.limits.lower), abs(joint.limits.upper)) + OVERTRAVEL * max(1, abs(joint.multiplier))
    x, y, z = origin[:3, 3].tolist()
    return _MovingJoint(
        joint=joint,
        parent=parent,
        origin=origin,
        prismatic=prismatic,
        span=math.hypot(x, y, z) + travel,
        sideways_span=math.hypot(x, y) + travel,
    )


def _joint_records(
    by_frame: dict[int, _MovingJoint], names: tuple[str, ...], masses: list[tuple[int, Array, Array]]
) -> Joints:
    """`masses` are (frame, 4 x 4 pose in that frame, 4 x 4 pseudo-inertia at that pose)."""
    records = np.zeros(len(by_frame) + 1, JOINT)
    for frame, moving in by_frame.items():
        record, joint = records[frame], moving.joint
        record["origin"] = flat_poses(moving.origin)
        record["parent"] = moving.parent
        record["variable"] = names.index(joint.source or joint.name)
        record["multiplier"] = joint.multiplier
        record["offset"] = joint.offset
        record["prismatic"] = moving.prismatic
        record["span"] = moving.span

    moments = np.zeros((len(records), 4, 4))
    for frame, pose, pseudo_inertia in masses:
        moments[frame] += pose @ pseudo_inertia @ pose.T
    mass = moments[:, 3, 3]
    centre = moments[:, :3, 3] / np.maximum(mass, NO_MASS)[:, None]
    spread = moments[:, :3, :3] - mass[:, None, None] * centre[:, :, None] * centre[:, None, :]
    inertia = np.trace(spread, axis1=1, axis2=2)[:, None, None] * np.eye(3) - spread
    records["mass"] = mass
    records["centre"][:, :3] = centre
    records["inertia"] = flat_poses(np.pad(inertia, ((0, 0), (0, 1), (0, 1))))
    records["largest_inertia"] = np.abs(np.linalg.eigvalsh(inertia)).max(axis=1)
    return records


def _number_arms(joints: Joints, planned_count: int) -> Array:
    """Each planned joint begins as an arm of its own, which is merged with that of the joint that carries it."""
    arms = np.arange(planned_count)
    for record in joints[1:]:
        if record["parent"]:
            arms[arms == arms[record["variable"]]] = arms[joints["variable"][record["parent"]]]
    return np.unique(arms, return_inverse=True)[1]


def _extents(centres: Array, radii: Array) -> list[float]:
    """How far spheres with (n, 3) centres and (n, 1) radii reach from the z axis, and from the origin."""
    squared = centres**2 @ [[1, 1], [1, 1], [0, 1]]  # (n, 2): x² + y², and x² + y² + z²
    return (np.sqrt(squared) + radii).max(axis=0).tolist()


def _variable_limits(name: str, moving: list[Joint]) -> tuple[float, ...]:
    """A joint's own limits, narrowed by those of the joints that mimic it."""
    own = next(joint.limits for joint in moving if joint.name == name)
    values = vars(own) | {"stop_lower": own.lower, "stop_upper": own.upper}
    values["braking_offset"] += BRAKING_RESERVE
    for joint in moving:
        if joint.source == name and joint.multiplier:
            ends = sorted((end - joint.offset) / joint.multiplier for end in (joint.limits.lower, joint.limits.upper))
            values["lower"], values["upper"] = max(values["lower"], ends[0]), min(values["upper"], ends[1])
            if values["lower"] > values["upper"]:
                message = f"No position of {name} keeps its mimic joint {joint.name} within limits."
                raise InputError(message, Status.INVALID_GROUP_NAME)
            for rate in ("velocity", "acceleration", "jerk"):
                values[rate] = min(values[rate], getattr(joint.limits, rate) / abs(joint.multiplier))
    return tuple(values[field] for field in LIMIT_FIELDS)
