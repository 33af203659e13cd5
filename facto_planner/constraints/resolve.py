"""Users' constraints, with their names looked up, as joint windows and task records."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from facto_planner.constraints import residuals
from facto_planner.constraints.kinds import (
    Constraint,
    JointConstraint,
    KeepDistance,
    KeepRelativePose,
    KeepUpright,
    OrientationConstraint,
    PositionConstraint,
)
from facto_planner.constraints.packing import Entry, no_tasks, pack_tasks
from facto_planner.constraints.residuals import FREE, Tasks, slacks_at
from facto_planner.errors import InputError, Status, unknown_name
from facto_planner.geometry.shapes import Box, Cylinder, Mesh, Shape, Sphere
from facto_planner.geometry.transforms import as_pose, inverse
from facto_planner.robot.chain import Chain
from facto_planner.scene.scene import Scene
from facto_planner.support.memo import Checkpoint, carry_on
from facto_planner.support.values import Array

NEARLY = 1e-5  # rad: a tolerance of 3.14159 means pi
WINDOWS_AT_ONCE = 32  # between two checkpoints


class Window(NamedTuple):
    """A joint constraint, in rad or m."""

    joint: str
    position: float
    lower: float
    upper: float


class TaskSlack(NamedTuple):
    entry: Entry
    slack: float  # m or rad; negative if the task is broken


@dataclass(frozen=True, eq=False)
class Demands:
    """Constraints that must all hold."""

    windows: tuple[Window, ...]
    entries: tuple[Entry, ...]  # the position and orientation constraints
    tasks: Tasks  # the same, for the kernels

    def tightest_task(self, chain: Chain, q: Array) -> TaskSlack | None:
        if not self.entries:
            return None
        slacks = slacks_at(chain.joints, self.tasks, q)
        return TaskSlack(self.entries[slacks.argmin()], float(slacks.min()))

    def tasks_hold(self, chain: Chain, q: Array) -> bool:
        return not self.entries or slacks_at(chain.joints, self.tasks, q).min() >= 0


def as_constraints(value: Any, what: str) -> list[Constraint]:
    """Flatten a constraint, or nested lists of them."""
    if isinstance(value, Constraint):
        return [value]
    if not isinstance(value, list | tuple):
        raise InputError(f"{what} must be constraints, not {value!r:.60}.", Status.INVALID_GOAL_CONSTRAINTS)
    constraints = []
    for item in value:
        constraints += [item] if isinstance(item, Constraint) else as_constraints(item, what)
    return constraints


def holds_constraints(value: Any) -> bool:
    return isinstance(value, Constraint) or (isinstance(value, list | tuple) and any(map(holds_constraints, value)))


def joint_demands(positions: Mapping[str, float], variables: int) -> Demands:
    return Demands(tuple(Window(name, q, q, q) for name, q in positions.items()), (), no_tasks(variables))


def resolve(
    constraints: Sequence[Constraint], scene: Scene, chain: Chain, is_goal: bool, checkpoint: Checkpoint = carry_on
) -> Demands:
    """`scene` must be in the start state."""
    windows, entries = [], []
    for count, constraint in enumerate(constraints):
        if count % WINDOWS_AT_ONCE == WINDOWS_AT_ONCE - 1:
            checkpoint()
        if not isinstance(constraint, JointConstraint):
            checkpoint()
            entries += [
                entry for basic in _from_start(constraint, scene) for entry in _entries(basic, scene, chain, checkpoint)
            ]
        elif constraint.joint in scene.robot.joint_index:
            windows.append(
                Window(
                    constraint.joint,
                    constraint.position,
                    constraint.position - constraint.below,
                    constraint.position + constraint.above,
                )
            )
        else:
            raise unknown_name("joint", constraint.joint, scene.robot.joint_index, Status.INVALID_GOAL_CONSTRAINTS)
    return Demands(tuple(windows), tuple(entries), pack_tasks(entries, chain, is_goal, checkpoint))


def _from_start(constraint: Constraint, scene: Scene) -> list[Constraint]:
    """Spell out a constraint that refers to the start state."""
    if isinstance(constraint, KeepRelativePose):
        pose = inverse(scene.frame_pose(constraint.other)) @ scene.frame_pose(constraint.link)
        return [
            PositionConstraint(constraint.link, (Sphere(constraint.position_tolerance), pose[:3, 3]), constraint.other),
            OrientationConstraint(constraint.link, pose[:3, :3], constraint.angle_tolerance, constraint.other),
        ]
    return [constraint]


def _entries(constraint: Constraint, scene: Scene, chain: Chain, checkpoint: Checkpoint) -> list[Entry]:
    if not isinstance(constraint, PositionConstraint | OrientationConstraint | KeepDistance | KeepUpright):
        raise InputError(f"{type(constraint).__name__} is not a kind of constraint that the planner knows.")
    subject = carried_frame(constraint.link, scene, chain)
    if isinstance(constraint, KeepDistance):
        distance = np.linalg.norm(scene.frame_pose(constraint.link)[:3, 3] - scene.frame_pose(constraint.other)[:3, 3])
        bounds = (distance - constraint.tolerance, -FREE, -FREE), (distance + constraint.tolerance, FREE, FREE)
        return [Entry(constraint.link, residuals.IN_SHELL, subject, _frame(constraint.other, scene, chain), *bounds)]
    if isinstance(constraint, KeepUpright):
        # With x up, Rx Ry Rz splits into a free turn about the vertical and then two tilts.
        x_up = np.array([[0, 0, -1, 0], [0, 1, 0, 0], [1, 0, 0, 0], [0, 0, 0, 1.0]])
        level = subject[0], subject[1] @ inverse(scene.frame_pose(constraint.link)) @ x_up
        tilts = np.array([FREE, constraint.tolerance, constraint.tolerance])
        return [Entry(constraint.link, residuals.EULER, level, (0, x_up), -tilts, tilts)]
    frame, placed = _frame(constraint.frame, scene, chain)
    if isinstance(constraint, OrientationConstraint):
        return [_orientation(constraint, subject, frame, placed)]
    point = subject[0], subject[1] @ as_pose(constraint.offset)
    entries = []
    for shape, pose in constraint.regions:
        checkpoint()
        kind, lower, upper, planes = _region(shape, constraint.link)
        entries.append(
            Entry(constraint.link, kind, point, (frame, placed @ pose), lower, upper, len(constraint.regions), planes)
        )
    return entries


def _frame(name: str, scene: Scene, chain: Chain) -> tuple[int, Array]:
    link, pose = scene.locate(name)
    return (chain.links[link][0], chain.links[link][1] @ pose) if link else (0, pose)


def carried_frame(name: str, scene: Scene, chain: Chain) -> tuple[int, Array]:
    held = scene.attached.values()
    carried = [*scene.robot.links, *scene.attached, *(f"{o.name}/{sub}" for o in held for sub in o.subframes)]
    if name.removeprefix("/") not in carried:
        raise unknown_name("link or held object", name, carried, Status.INVALID_LINK_NAME)
    return _frame(name, scene, chain)


def _orientation(constraint: OrientationConstraint, subject: tuple[int, Array], frame: int, placed: Array) -> Entry:
    target = np.eye(4)
    target[:3, :3] = constraint.orientation
    if constraint.parameterization == "euler":
        return Entry(
            constraint.link, residuals.EULER, subject, (frame, placed @ target), *_euler_bounds(constraint.tolerance)
        )
    free = (constraint.tolerance[:, 0] <= NEARLY - math.pi) & (constraint.tolerance[:, 1] >= math.pi - NEARLY)
    lower, upper = np.where(free, -FREE, constraint.tolerance[:, 0]), np.where(free, FREE, constraint.tolerance[:, 1])
    return Entry(
        constraint.link, residuals.ROTATION_VECTOR, (subject[0], subject[1] @ target.T), (frame, placed), lower, upper
    )


def _euler_bounds(tolerance: Array) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Lower and upper bounds of roll, pitch and yaw. Roll and yaw wrap, and the pitch is within 90 degrees."""
    roll, (low, high), yaw = tolerance.tolist()
    right_angle = math.pi / 2
    if low >= right_angle or high <= -right_angle:
        turns = math.tau * round((low + high) / 2 / math.tau)
        low, high = low - turns, high - turns
    if low >= right_angle or high <= -right_angle:
        # Rx(roll + pi) Ry(pi - pitch) Rz(yaw + pi) is the same rotation.
        half_turn = math.copysign(math.pi, low)
        low, high = half_turn - high, half_turn - low
        roll, yaw = [end + math.pi for end in roll], [end + math.pi for end in yaw]
    pitch = (-FREE if low <= NEARLY - right_angle < high else low, FREE if low < right_angle - NEARLY <= high else high)
    roll, yaw = (
        (-FREE, FREE) if last - first >= math.tau - 2 * NEARLY else (first, last) for first, last in (roll, yaw)
    )
    return (roll[0], pitch[0], yaw[0]), (roll[1], pitch[1], yaw[1])


def _region(shape: Shape, link: str) -> tuple[int, Any, Any, Array | None]:
    if isinstance(shape, Box):
        return residuals.IN_BOX, -np.array(shape.half_extents), shape.half_extents, None
    if isinstance(shape, Sphere):
        return residuals.IN_SHELL, (-FREE, -FREE, -FREE), (shape.radius, FREE, FREE), None
    if isinstance(shape, Cylinder):
        return residuals.IN_CYLINDER, (-FREE, -FREE, -shape.height / 2), (shape.radius, FREE, shape.height / 2), None
    from scipy.spatial import ConvexHull, QhullError

    assert isinstance(shape, Mesh)
    try:
        planes = ConvexHull(shape.vertices).equations
    except QhullError:
        raise InputError(f"The mesh region for {link} has no volume.", Status.INVALID_GOAL_CONSTRAINTS) from None
    depth = -(planes @ np.append(shape.vertices.mean(axis=0), 1)).max()
    return residuals.IN_HULL, (-2 * depth - FREE, -FREE, -FREE), (0.0, FREE, FREE), planes
