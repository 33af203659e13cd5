"""Resolved constraints as the records that kernels read."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from facto_planner.constraints import residuals
from facto_planner.constraints.residuals import FREE, TASK, Tasks
from facto_planner.errors import InputError, Status
from facto_planner.kernels.poses import flat_poses
from facto_planner.robot.chain import Chain
from facto_planner.support.memo import Checkpoint
from facto_planner.support.values import Array

GOAL_INSETS, PATH_INSETS = (0.002, 0.02), (0.01, 0.03)  # m and rad by which to stay inside a tolerance
ANGLE_WEIGHT = 0.3  # m that count as much as one radian
EXACT_GOAL = 1e-7  # m or rad: what a goal's tolerance of zero means
NARROWEST_PATH = 1e-5  # m or rad: a narrower tolerance cannot be proved between points


class Entry(NamedTuple):
    """One task before packing; see TASK."""

    label: str  # the link or held object, for messages
    kind: int
    subject: tuple[int, Array]  # frame and 4 x 4 pose
    reference: tuple[int, Array]
    lower: Any  # three bounds in m or rad
    upper: Any
    choices: int = 1
    planes: Array | None = None  # (n, 4) of a hull: outward normal and offset


_NO_RECORDS, _NO_PLANES = np.zeros(0, TASK), np.zeros((0, 8))


def no_tasks(variables: int) -> Tasks:
    return Tasks(_NO_RECORDS, _NO_PLANES, np.empty((0, variables)))


def pack_tasks(entries: Sequence[Entry], chain: Chain, is_goal: bool, checkpoint: Checkpoint) -> Tasks:
    if not entries:
        return no_tasks(len(chain.names))
    records, levers = np.zeros(len(entries), TASK), np.empty((len(entries), len(chain.names)))
    planes, plane_count = [_NO_PLANES], 0
    for record, lever, entry in zip(records, levers, entries, strict=True):
        checkpoint()
        lever[:] = _levers(entry, chain)
        lower, upper, turns = np.array(entry.lower, float), np.array(entry.upper, float), entry.kind >= residuals.EULER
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
            record["first_plane"], record["end_plane"] = plane_count, plane_count + len(entry.planes)
            planes.append(np.insert(entry.planes, [3, 4, 4, 4], 0, axis=1))
            plane_count += len(entry.planes)
    return Tasks(records, np.concatenate(planes), levers)


def _half_width(entry: Entry, lower: Array, upper: Array) -> float:
    """How deep the middle of the allowed set lies inside it."""
    if entry.planes is not None:
        return float(-(lower[0] + FREE) / 4)
    halves = (upper - lower) / 2
    if entry.kind == residuals.EULER and (lower[1] > -FREE or upper[1] < FREE):
        halves[1] = (min(upper[1], math.pi / 2) - max(lower[1], -math.pi / 2)) / 2
    return float(
        min(halves.min(), upper[0]) if entry.kind in (residuals.IN_SHELL, residuals.IN_CYLINDER) else halves.min()
    )


def _levers(entry: Entry, chain: Chain) -> Array:
    """Joints that move both frames change nothing between them."""
    (frame, pose), (other, other_pose) = entry.subject, entry.reference
    own, others = set(chain.paths[frame]), set(chain.paths[other])
    own, others = own - others, others - own
    revolute = chain.joints["prismatic"] == 0
    radii = np.zeros(len(chain.joints))
    if entry.kind >= residuals.EULER:
        radii[list(own | others)] = 1
        return chain.by_variable(radii * revolute)
    radii[list(own)] = chain.radii(frame, np.array([[*pose[:3, 3], 0]]))[list(own)]
    # The reference's joints swing the subject about themselves, from no farther than the way round the chain.
    around = chain.joints["span"][list(own | others)].sum() + np.linalg.norm(pose[:3, 3])
    extent = np.linalg.norm(entry.upper) if entry.kind != residuals.IN_SHELL else entry.upper[0]
    within_region = chain.radii(other, np.array([[*other_pose[:3, 3], extent]]))
    radii[list(others)] = np.minimum(within_region, np.where(revolute, around, 1))[list(others)]
    return chain.by_variable(radii)


def with_insets(tasks: Tasks, deepest: float) -> Tasks:
    """The same tasks, aiming at most `deepest` m, or its worth in rad, inside their bounds."""
    records = tasks.records.copy()
    records["inset"] = np.minimum(records["inset"], deepest / records["weight"])
    return tasks._replace(records=records)


def selected(tasks: Tasks, which: Array | slice) -> Tasks:
    """A copy of some of the tasks. `which` must keep a task's choices together."""
    return Tasks(tasks.records[which].copy(), tasks.planes, tasks.levers[which].copy())
