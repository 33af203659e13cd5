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
from facto_planner.constraints.rows import FREE, TASK, Tasks, tasks_at
from facto_planner.errors import InputError, Status, unknown_name
from facto_planner.geometry.shapes import Box, Cylinder, Mesh, Shape, Sphere
from facto_planner.geometry.transforms import as_pose, inverse
from facto_planner.kernels.poses import flat_poses
from facto_planner.robot.chain import Chain
from facto_planner.scene.scene import Scene
from facto_planner.values import Array

GOAL_INSETS, PATH_INSETS = (0.002, 0.02), (0.01, 0.03)  # m and rad by which to stay inside a tolerance
ANGLE_WEIGHT = 0.3  # m that count as much as one radian
EXACT_GOAL = 1e-7  # m or rad: what a goal's tolerance of zero means
NARROWEST_PATH = 1e-5  # m or rad: a narrower tolerance cannot be proved between points


class Window(NamedTuple):
    """A joint constraint."""

    joint: str
    position: float
    lower: float
    upper: float


class _Entry(NamedTuple):
    label: str
    kind: int
    subject: tuple[int, Array]  # frame and 4 x 4 pose
    reference: tuple[int, Array]
    lower: Any
    upper: Any
    choices: int = 1
    planes: Array | None = None


@dataclass(frozen=True, eq=False)
class Demands:
    """Constraints that must all hold."""

    windows: tuple[Window, ...]
    entries: tuple[_Entry, ...]
    tasks: Tasks

    def broken_task(self, chain: Chain, q: Array, margin: float = 0.0) -> tuple[str, str] | None:
        """The link of the most broken task, and words for how it breaks it; None if all hold."""
        if not self.entries:
            return None
        slacks = np.empty(len(self.entries))
        tasks_at(chain.joints, self.tasks, q, slacks)
        if slacks.min() >= margin:
            return None
        entry, excess = self.entries[slacks.argmin()], max(-float(slacks.min()), 0)
        if entry.kind < rows.EULER:
            return entry.label, f"{entry.label} is {excess * 1e3:.3g} mm outside its allowed region"
        excess *= math.pi / 2 if entry.kind == rows.ROTATION_VECTOR else 1
        return entry.label, f"{entry.label} is turned {excess:.3g} rad beyond its tolerance"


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
    return Demands(tuple(Window(name, q, q, q) for name, q in positions.items()), (), _no_tasks(variables))


def resolve(constraints: Sequence[Constraint], scene: Scene, chain: Chain, is_goal: bool) -> Demands:
    """`scene` must be in the start state."""
    windows, entries = [], []
    for c in constraints:
        if not isinstance(c, JointConstraint):
            entries += [entry for basic in _from_start(c, scene) for entry in _entries(basic, scene, chain)]
        elif c.joint in scene.robot.joint_index:
            windows.append(Window(c.joint, c.position, c.position - c.below, c.position + c.above))
        else:
            raise unknown_name("joint", c.joint, scene.robot.joint_index, Status.INVALID_GOAL_CONSTRAINTS)
    return Demands(tuple(windows), tuple(entries), pack_tasks(entries, chain, is_goal))


def _from_start(c: Constraint, scene: Scene) -> list[Constraint]:
    """Spell out a constraint that refers to the start state."""
    if isinstance(c, KeepRelativePose):
        pose = inverse(scene.frame_pose(c.other)) @ scene.frame_pose(c.link)
        return [
            PositionConstraint(c.link, (Sphere(c.position_tolerance), pose[:3, 3]), c.other),
            OrientationConstraint(c.link, pose[:3, :3], c.angle_tolerance, c.other),
        ]
    return [c]


def _entries(c: Constraint, scene: Scene, chain: Chain) -> list[_Entry]:
    if not isinstance(c, PositionConstraint | OrientationConstraint | KeepDistance | KeepUpright):
        raise InputError(f"{type(c).__name__} is not a kind of constraint that the planner knows.")
    subject = _subject(c.link, scene, chain)
    if isinstance(c, KeepDistance):
        distance = np.linalg.norm(scene.frame_pose(c.link)[:3, 3] - scene.frame_pose(c.other)[:3, 3])
        bounds = (distance - c.tolerance, -FREE, -FREE), (distance + c.tolerance, FREE, FREE)
        return [_Entry(c.link, rows.IN_SHELL, subject, _frame(c.other, scene, chain), *bounds)]
    if isinstance(c, KeepUpright):
        # With x up, Rx Ry Rz splits into a free turn about the vertical and then two tilts.
        x_up = np.array([[0, 0, -1, 0], [0, 1, 0, 0], [1, 0, 0, 0], [0, 0, 0, 1.0]])
        level = subject[0], subject[1] @ inverse(scene.frame_pose(c.link)) @ x_up
        tilts = np.array([FREE, c.tolerance, c.tolerance])
        return [_Entry(c.link, rows.EULER, level, (0, x_up), -tilts, tilts)]
    frame, placed = _frame(c.frame, scene, chain)
    if isinstance(c, OrientationConstraint):
        return [_orientation(c, subject, frame, placed)]
    point = subject[0], subject[1] @ as_pose(c.offset)
    entries = []
    for shape, pose in c.regions:
        kind, lower, upper, planes = _region(shape, c.link)
        entries.append(_Entry(c.link, kind, point, (frame, placed @ pose), lower, upper, len(c.regions), planes))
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


def _orientation(c: OrientationConstraint, subject: tuple[int, Array], frame: int, placed: Array) -> _Entry:
    target = np.eye(4)
    target[:3, :3] = c.orientation
    euler = c.parameterization == "euler"
    largest = np.array([math.pi, math.pi / 2 if euler else math.pi, math.pi]) - 1e-5
    free = (c.tolerance[:, 0] <= -largest) & (c.tolerance[:, 1] >= largest)
    lower, upper = np.where(free, -FREE, c.tolerance[:, 0]), np.where(free, FREE, c.tolerance[:, 1])
    if not euler:
        return _Entry(c.link, rows.ROTATION_VECTOR, (subject[0], subject[1] @ target.T), (frame, placed), lower, upper)
    # An angle that passes pi comes back at -pi, so a bound beyond that is no bound.
    lower, upper = np.where(free, lower, np.maximum(lower, -math.pi)), np.where(free, upper, np.minimum(upper, math.pi))
    return _Entry(c.link, rows.EULER, subject, (frame, placed @ target), lower, upper)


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


_NO_RECORDS, _NO_PLANES = np.zeros(0, TASK), np.zeros((0, 8))


def _no_tasks(variables: int) -> Tasks:
    return Tasks(_NO_RECORDS, _NO_PLANES, np.empty((0, variables)))


def pack_tasks(entries: Sequence[_Entry], chain: Chain, is_goal: bool) -> Tasks:
    if not entries:
        return _no_tasks(len(chain.names))
    records, planes = np.zeros(len(entries), TASK), _NO_PLANES
    for record, entry in zip(records, entries, strict=True):
        lower, upper, turns = np.array(entry.lower, float), np.array(entry.upper, float), entry.kind >= rows.EULER
        half_width = _half_width(entry, lower, upper)
        if not is_goal and half_width < NARROWEST_PATH:
            message = f"The path constraint on {entry.label} needs tolerances of at least {NARROWEST_PATH:g}."
            raise InputError(message, Status.INVALID_GOAL_CONSTRAINTS)
        widen = max(EXACT_GOAL - half_width, 0)
        record["lower"][:3], record["upper"][:3] = lower - widen, upper + widen
        record["inset"] = min((GOAL_INSETS if is_goal else PATH_INSETS)[turns], half_width + widen)
        record["kind"], record["choices"], record["weight"] = entry.kind, entry.choices, ANGLE_WEIGHT if turns else 1
        record["subject_frame"], record["subject"] = entry.subject[0], flat_poses(entry.subject[1])
        record["reference_frame"], record["reference"] = entry.reference[0], flat_poses(entry.reference[1])
        if entry.planes is not None:
            record["first_plane"], record["end_plane"] = len(planes), len(planes) + len(entry.planes)
            planes = np.vstack([planes, np.insert(entry.planes, [3, 4, 4, 4], 0, axis=1)])
    return Tasks(records, planes, np.array([_levers(entry, chain) for entry in entries]))


def _half_width(entry: _Entry, lower: Array, upper: Array) -> float:
    """How deep the middle of the allowed set lies inside it."""
    if entry.planes is not None:
        return float(-(lower[0] + FREE) / 4)
    halves = (upper - lower) / 2
    return float(min(halves.min(), upper[0]) if entry.kind in (rows.IN_SHELL, rows.IN_CYLINDER) else halves.min())


def _levers(entry: _Entry, chain: Chain) -> Array:
    """Joints that move both frames change nothing between them."""
    (frame, pose), (other, other_pose) = entry.subject, entry.reference
    own, others = set(chain.paths[frame]), set(chain.paths[other])
    own, others = own - others, others - own
    revolute = chain.joints["prismatic"] == 0
    radii = np.zeros(len(chain.joints))
    if entry.kind >= rows.EULER:
        radii[list(own | others)] = 1
        return chain.by_variable(radii * revolute)
    radii[list(own)] = chain.radii(frame, np.array([[*pose[:3, 3], 0]]))[list(own)]
    # The reference's joints swing the subject about themselves, from no farther than the way round the chain.
    around = chain.joints["span"][list(own | others)].sum() + np.linalg.norm(pose[:3, 3])
    extent = np.linalg.norm(entry.upper) if entry.kind != rows.IN_SHELL else entry.upper[0]
    within_region = chain.radii(other, np.array([[*other_pose[:3, 3], extent]]))
    radii[list(others)] = np.minimum(within_region, np.where(revolute, around, 1))[list(others)]
    return chain.by_variable(radii)
