"""Users' constraints, with their names looked up, as joint windows and task records."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from facto_planner.constraints import rows
from facto_planner.constraints.kinds import (
    Constraint,
    JointConstraint,
    KeepDistance,
    KeepRelativePose,
    KeepUpright,
    OrientationConstraint,
    PositionConstraint,
)
from facto_planner.constraints.packing import Check, Entry, no_tasks, pack_tasks
from facto_planner.constraints.rows import FREE, Tasks, tasks_at
from facto_planner.errors import InputError, Status, unknown_name
from facto_planner.geometry.shapes import Box, Cylinder, Mesh, Shape, Sphere
from facto_planner.geometry.transforms import as_pose, inverse
from facto_planner.robot.chain import Chain
from facto_planner.scene.scene import Scene
from facto_planner.values import Array

NEARLY = 1e-5  # rad: a tolerance of 3.14159 means pi


class Window(NamedTuple):
    """A joint constraint."""

    joint: str
    position: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Demands:
    """Constraints that must all hold."""

    windows: tuple[Window, ...]
    entries: tuple[Entry, ...]
    tasks: Tasks

    def broken_task(self, chain: Chain, q: Array, margin: float = 0.0) -> tuple[str, str] | None:
        """The link of the most broken task, and words for how it breaks it; None if all hold."""
        if not self.entries:
            return None
        slacks = np.empty(len(self.entries))
        tasks_at(chain.joints, self.tasks, q, slacks)
        if slacks.min() >= margin:
            return None
        entry = self.entries[slacks.argmin()]
        return entry.label, miss_words(entry, max(-float(slacks.min()), 0))


def miss_words(entry: Entry, excess: float) -> str:
    """`excess` is in m or rad."""
    if entry.kind >= rows.EULER:
        return f"{entry.label} is turned {excess:.3g} rad beyond its tolerance"
    distance = f"{excess * 1e3:.3g} mm" if excess < 0.999 else f"{excess:.4g} m"
    if entry.kind == rows.IN_HULL:  # measured from the plane of one face
        distance = f"at least {distance}"
    return f"{entry.label} is {distance} outside its allowed region"


def as_constraints(value: Any, what: str) -> list[Constraint]:
    """Flatten a constraint, or nested lists of them."""
    if isinstance(value, Constraint):
        return [value]
    if not isinstance(value, list | tuple):
        raise InputError(f"{what} must be constraints, not {value!r:.60}.", Status.INVALID_GOAL_CONSTRAINTS)
    return [constraint for item in value for constraint in as_constraints(item, what)]


def holds_constraints(value: Any) -> bool:
    return isinstance(value, Constraint) or (isinstance(value, list | tuple) and any(map(holds_constraints, value)))


def joint_demands(positions: Mapping[str, float], variables: int) -> Demands:
    return Demands(tuple(Window(name, q, q, q) for name, q in positions.items()), (), no_tasks(variables))


def resolve(
    constraints: Sequence[Constraint], scene: Scene, chain: Chain, is_goal: bool, check: Check = lambda: None
) -> Demands:
    """`scene` must be in the start state."""
    windows, entries = [], []
    for c in constraints:
        check()
        if not isinstance(c, JointConstraint):
            entries += [entry for basic in _from_start(c, scene) for entry in _entries(basic, scene, chain, check)]
        elif c.joint in scene.robot.joint_index:
            windows.append(Window(c.joint, c.position, c.position - c.below, c.position + c.above))
        else:
            raise unknown_name("joint", c.joint, scene.robot.joint_index, Status.INVALID_GOAL_CONSTRAINTS)
    return Demands(tuple(windows), tuple(entries), pack_tasks(entries, chain, is_goal, check))


def _from_start(c: Constraint, scene: Scene) -> list[Constraint]:
    """Spell out a constraint that refers to the start state."""
    if isinstance(c, KeepRelativePose):
        pose = inverse(scene.frame_pose(c.other)) @ scene.frame_pose(c.link)
        return [
            PositionConstraint(c.link, (Sphere(c.position_tolerance), pose[:3, 3]), c.other),
            OrientationConstraint(c.link, pose[:3, :3], c.angle_tolerance, c.other),
        ]
    return [c]


def _entries(c: Constraint, scene: Scene, chain: Chain, check: Check) -> list[Entry]:
    if not isinstance(c, PositionConstraint | OrientationConstraint | KeepDistance | KeepUpright):
        raise InputError(f"{type(c).__name__} is not a kind of constraint that the planner knows.")
    subject = _subject(c.link, scene, chain)
    if isinstance(c, KeepDistance):
        distance = np.linalg.norm(scene.frame_pose(c.link)[:3, 3] - scene.frame_pose(c.other)[:3, 3])
        bounds = (distance - c.tolerance, -FREE, -FREE), (distance + c.tolerance, FREE, FREE)
        return [Entry(c.link, rows.IN_SHELL, subject, _frame(c.other, scene, chain), *bounds)]
    if isinstance(c, KeepUpright):
        # With x up, Rx Ry Rz splits into a free turn about the vertical and then two tilts.
        x_up = np.array([[0, 0, -1, 0], [0, 1, 0, 0], [1, 0, 0, 0], [0, 0, 0, 1.0]])
        level = subject[0], subject[1] @ inverse(scene.frame_pose(c.link)) @ x_up
        tilts = np.array([FREE, c.tolerance, c.tolerance])
        return [Entry(c.link, rows.EULER, level, (0, x_up), -tilts, tilts)]
    frame, placed = _frame(c.frame, scene, chain)
    if isinstance(c, OrientationConstraint):
        return [_orientation(c, subject, frame, placed)]
    point = subject[0], subject[1] @ as_pose(c.offset)
    entries = []
    for shape, pose in c.regions:
        check()
        kind, lower, upper, planes = _region(shape, c.link)
        entries.append(Entry(c.link, kind, point, (frame, placed @ pose), lower, upper, len(c.regions), planes))
    return entries


def _frame(name: str, scene: Scene, chain: Chain) -> tuple[int, Array]:
    link, pose = scene.locate(name)
    return (chain.links[link][0], chain.links[link][1] @ pose) if link else (0, pose)


def _subject(name: str, scene: Scene, chain: Chain) -> tuple[int, Array]:
    held = scene.attached.values()
    carried = [*scene.robot.links, *scene.attached, *(f"{o.name}/{sub}" for o in held for sub in o.subframes)]
    if name.removeprefix("/") not in carried:
        raise unknown_name("link or held object", name, carried, Status.INVALID_LINK_NAME)
    return _frame(name, scene, chain)


def _orientation(c: OrientationConstraint, subject: tuple[int, Array], frame: int, placed: Array) -> Entry:
    target = np.eye(4)
    target[:3, :3] = c.orientation
    if c.parameterization == "euler":
        return Entry(c.link, rows.EULER, subject, (frame, placed @ target), *_euler_bounds(c.tolerance))
    free = (c.tolerance[:, 0] <= NEARLY - math.pi) & (c.tolerance[:, 1] >= math.pi - NEARLY)
    lower, upper = np.where(free, -FREE, c.tolerance[:, 0]), np.where(free, FREE, c.tolerance[:, 1])
    return Entry(c.link, rows.ROTATION_VECTOR, (subject[0], subject[1] @ target.T), (frame, placed), lower, upper)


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
        return rows.IN_BOX, -np.array(shape.half_extents), shape.half_extents, None
    if isinstance(shape, Sphere):
        return rows.IN_SHELL, (-FREE, -FREE, -FREE), (shape.radius, FREE, FREE), None
    if isinstance(shape, Cylinder):
        return rows.IN_CYLINDER, (-FREE, -FREE, -shape.height / 2), (shape.radius, FREE, shape.height / 2), None
    from scipy.spatial import ConvexHull, QhullError

    assert isinstance(shape, Mesh)
    try:
        planes = ConvexHull(shape.vertices).equations
    except QhullError:
        raise InputError(f"The mesh region for {link} has no volume.", Status.INVALID_GOAL_CONSTRAINTS) from None
    depth = -(planes @ np.append(shape.vertices.mean(axis=0), 1)).max()
    return rows.IN_HULL, (-2 * depth - FREE, -FREE, -FREE), (0.0, FREE, FREE), planes
