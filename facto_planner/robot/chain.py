"""The joints that one request moves, as arrays. Every other joint is folded into a fixed offset."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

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
        ("origin", "f8", 16),  # in the parent's frame
        ("parent", "i8"),
        ("variable", "i8"),  # the joint's position is multiplier * q[variable] + offset
        ("multiplier", "f8"),
        ("offset", "f8"),
        ("prismatic", "i8"),
        ("span", "f8"),  # at least the distance from the parent's origin to this frame's
        ("mass", "f8"),  # of all that the frame carries rigidly
        ("centre", "f8", 4),  # of that mass
        ("inertia", "f8", 16),  # about that centre, laid out as a pose
        ("largest_inertia", "f8"),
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


class Chain:
    """Attributes:
    names: The planned joints, in the order of q.
    joints, limits: See JOINT and LIMIT.
    links: For each link, the frame that carries it and its 4 x 4 pose in that frame.
    paths: For each frame, the joints that move it, from its own up to the base.
    arms: For each planned joint, the number of its arm. Arms share no moving joint.
    continuous: Which planned joints wrap.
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
        self.joints = np.zeros(len(moving) + 1, JOINT)
        self.paths: list[list[int]] = [[]]
        self._spans, self._origins = [(False, 0.0, 0.0)], [np.eye(4)]
        carriers: dict[int, tuple[int, Array]] = {-1: (0, base_pose)}
        for i, joint in enumerate(robot.joints):
            frame, pose = carriers[joint.parent]
            if joint in moving:
                carriers[i] = len(self.paths), np.eye(4)
                self._add_joint(joint, frame, pose @ joint.origin)
            else:
                carriers[i] = frame, pose @ joint.origin @ joint_motion(joint, positions)
        self.links = {
            name: (carriers[link.joint][0], carriers[link.joint][1] @ link.pose) for name, link in robot.links.items()
        }
        masses = [(*carriers[i], joint.inertia) for i, joint in enumerate(robot.joints)]
        self._set_inertias(masses + [(*self.links[link], inertia) for link, inertia in loads])
        self.limits = np.array([_variable_limits(name, moving) for name in self.names], LIMIT)
        own = [robot.joints[robot.joint_index[name]] for name in self.names]
        self.continuous = np.array([j.kind == "continuous" and math.isinf(j.limits.upper) for j in own])
        self.arms = self._number_arms()

    def radii(self, frame: int, spheres: Array) -> Array:
        """For each joint, at least how far any point of the (n, 4) spheres in `frame` moves for one unit of it."""
        radii, (sideways, reach) = np.zeros(len(self.joints)), _extents(spheres[:, :3], spheres[:, 3:4])
        for joint in self.paths[frame]:
            prismatic, span, sideways_span = self._spans[joint]
            radii[joint] = 1.0 if prismatic else sideways
            sideways, reach = sideways_span + reach, span + reach
        return radii

    def reverse_radii(self, frame: int, spheres: Array) -> Array:
        """As `radii`, for the joints that `frame` carries, as seen from beyond them. Infinite for the other joints."""
        radii, reaches = np.full(len(self.joints), math.inf), {}
        for joint, path in enumerate(self.paths[1:], start=1):
            parent, (prismatic, span, _) = path[1] if len(path) > 1 else 0, self._spans[joint]
            if parent == frame:
                origin = self._origins[joint]
                sideways, reach = _extents((spheres[:, :3] - origin[:3, 3]) @ origin[:3, :3], spheres[:, 3:4])
                reaches[joint] = reach + (span if prismatic else 0)
            elif parent in reaches:
                sideways = reaches[joint] = reaches[parent] + span
            else:
                continue
            radii[joint] = 1.0 if prismatic else sideways
        return radii

    def by_variable(self, per_joint: Array) -> Array:
        """Turn bounds for each joint, along the last axis, into bounds for each planned joint."""
        return (per_joint * np.abs(self.joints["multiplier"])) @ np.eye(len(self.names))[self.joints["variable"]]

    def _add_joint(self, joint: Joint, parent: int, origin: Array) -> None:
        prismatic, (x, y, z) = joint.kind == "prismatic", origin[:3, 3].tolist()
        travel = max(abs(joint.limits.lower), abs(joint.limits.upper)) + OVERTRAVEL * max(1, abs(joint.multiplier))
        span, sideways_span = (
            length + (travel if prismatic else 0) for length in (math.hypot(x, y, z), math.hypot(x, y))
        )
        variable = self.names.index(joint.source or joint.name)
        motion = flat_poses(origin), parent, variable, joint.multiplier, joint.offset, prismatic, span
        self.joints[len(self.paths)] = (*motion, 0, 0, 0, 0)
        self.paths.append([len(self.paths), *self.paths[parent]])
        self._spans.append((prismatic, span, sideways_span))
        self._origins.append(origin)

    def _set_inertias(self, masses: list[tuple[int, Array, Array]]) -> None:
        moments = np.zeros((len(self.joints), 4, 4))
        for frame, pose, inertia in masses:
            moments[frame] += pose @ inertia @ pose.T
        mass = moments[:, 3, 3]
        centre = moments[:, :3, 3] / np.maximum(mass, 1e-30)[:, None]
        spread = moments[:, :3, :3] - mass[:, None, None] * centre[:, :, None] * centre[:, None, :]
        inertia = np.trace(spread, axis1=1, axis2=2)[:, None, None] * np.eye(3) - spread
        self.joints["mass"], self.joints["centre"][:, :3] = mass, centre
        self.joints["inertia"] = flat_poses(np.pad(inertia, ((0, 0), (0, 1), (0, 1))))
        self.joints["largest_inertia"] = np.abs(np.linalg.eigvalsh(inertia)).max(axis=1)

    def _number_arms(self) -> Array:
        arms = np.arange(len(self.names))
        for record in self.joints[1:]:
            if record["parent"]:
                arms[arms == arms[record["variable"]]] = arms[self.joints["variable"][record["parent"]]]
        return np.unique(arms, return_inverse=True)[1]


def _extents(centres: Array, radii: Array) -> list[float]:
    """How far spheres reach from the z axis, and from the origin."""
    return (np.sqrt(centres**2 @ [[1, 1], [1, 1], [0, 1]]) + radii).max(axis=0).tolist()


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
