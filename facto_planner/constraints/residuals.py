"""Position and orientation constraints as residuals with Jacobians."""

from __future__ import annotations

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from facto_planner.kernels.jit import Floats, Floats2, inlined, inner, kernel, many, one, shared
from facto_planner.kernels.numerics import add_residual, clear
from facto_planner.kernels.poses import Pose, compose, invert, norm, rotate, unit
from facto_planner.kernels.registers import Vec, cross, dot, if_less, larger, load, load_pose, part, smaller, vec
from facto_planner.robot.chain import Joints
from facto_planner.robot.kinematics import add_gradient, place_frames
from facto_planner.support.values import Array

IN_BOX, IN_SHELL, IN_CYLINDER, IN_HULL, EULER, ROTATION_VECTOR = range(6)
FREE = 1e9  # the bound of an axis that has none
LOCKED = 1e-9  # rad: this near a pitch of 90 degrees, rounding cannot tell roll from yaw
LOCK_INSET = 0.01  # share of a task's inset by which residuals aim short of that pitch

# A pose on one frame, the subject, is measured in a pose on another, the reference.
TASK = np.dtype(
    [
        ("subject", "f8", 16),  # a pose in `subject_frame`
        ("reference", "f8", 16),  # a pose in `reference_frame`
        (
            "lower",
            "f8",
            4,
        ),  # in m or rad: of x, y, z; of the distance; of the radius, nothing and z; or of the three angles
        ("upper", "f8", 4),
        ("inset", "f8"),  # residuals aim this far inside the bounds, or at their middle
        ("weight", "f8"),  # turns a residual into metres
        ("kind", "i8"),  # IN_BOX and so on
        ("subject_frame", "i8"),  # indices into Chain.joints
        ("reference_frame", "i8"),
        ("first_plane", "i8"),  # a hull's rows of Tasks.planes
        ("end_plane", "i8"),
        ("choices", "i8"),  # of this many tasks in a row any one will do
    ],
    align=True,
)
Task = Annotated[Any, one(TASK)]
TaskRecords = Annotated[Array, many(TASK)]


class Tasks(NamedTuple):
    records: TaskRecords
    planes: Floats2  # (n, 8): a hull's outward normal as a Vec, then its offset
    levers: Floats2  # (tasks, variables): an upper bound on what one unit of a variable takes from the leeway


class Rows(NamedTuple):
    slack: float  # what is left of the tightest tolerance, as the user measures it; negative if the task is broken
    leeway: float  # with slack, a lower bound on how far the subject can move or turn without breaking the task
    residuals: Vec
    active: Vec  # 1 for each of the three rows that counts
    directions: Pose  # the motion, or turn, that raises each residual; then the subject's position


@inlined
def _interval_rows(values: Vec, lower: Vec, upper: Vec, inset: float) -> tuple[Vec, Vec, Vec]:
    """Slacks, residuals and activity of three intervals."""
    middle = (lower + upper) * 0.5
    low, high = smaller(lower + inset, middle), larger(upper - inset, middle)
    residuals = values - smaller(larger(values, low), high)
    active = if_less(low, values, if_less(values, high, values * 0.0, 1.0), 1.0)
    return smaller(values - lower, upper - values), residuals, active


@inlined
def _least(values: Vec) -> float:
    return min(part(values, 0), part(values, 1), part(values, 2))


@inner
def _position_rows(task: Task, planes: Floats2, point: Vec) -> Rows:
    x, y, z = vec(1.0, 0.0, 0.0), vec(0.0, 1.0, 0.0), vec(0.0, 0.0, 1.0)
    lower, upper, values = load(task.lower, 0), load(task.upper, 0), point
    if task.kind == IN_HULL:
        outside = -math.inf
        for i in range(task.first_plane, task.end_plane):
            if dot(load(planes, 8 * i), point) + planes[i, 4] > outside:
                x, outside = load(planes, 8 * i), dot(load(planes, 8 * i), point) + planes[i, 4]
        values = vec(outside, 0.0, 0.0)
    elif task.kind != IN_BOX:
        radial = point if task.kind == IN_SHELL else point * vec(1.0, 1.0, 0.0)
        x, values = unit(radial), vec(norm(radial), 0.0, part(point, 2))
    slacks, residuals, active = _interval_rows(values, lower, upper, task.inset)
    if task.kind in (IN_SHELL, IN_CYLINDER) and task.upper[0] <= task.inset:
        # A distance has no gradient at zero, so a narrow region aims at its centre coordinate by coordinate.
        across = vec(1.0, 1.0, 1.0 if task.kind == IN_SHELL else 0.0)
        x, residuals, active = vec(1.0, 0.0, 0.0), if_less(0.0, across, point, residuals), larger(active, across)
    slack = _least(slacks)
    if slack < 0:
        slack = -norm(smaller(slacks, slacks * 0.0))  # the distance to the region
    return Rows(slack, slack, residuals, active, (x, y, z, point))


@inlined
def _wrapped(angle: float, middle: float) -> float:
    """The same angle, within half a turn of `middle`."""
    return angle - math.tau * math.floor((angle - middle) / math.tau + 0.5)


@inlined
def _euler_directions(roll: float, pitch: float, point: Vec) -> Pose:
    """The turns that raise each of the three angles."""
    cosine = math.copysign(max(abs(math.cos(pitch)), LOCKED), math.cos(pitch))
    for_yaw = vec(0.0, -math.sin(roll), math.cos(roll)) * (1 / cosine)
    return vec(1.0, 0.0, 0.0) - for_yaw * math.sin(pitch), vec(0.0, math.cos(roll), math.sin(roll)), for_yaw, point


@inner
def _locked_rows(task: Task, error: Pose, pitch: float) -> Rows:
    """At a pitch of 90 degrees roll and yaw turn about one axis. As in MoveIt, that turn must fit both tolerances."""
    lower, upper = load(task.lower, 0), load(task.upper, 0)
    middle, half = (lower + upper) * 0.5, (upper - lower) * 0.5
    turn = math.atan2(part(error[1], 2), part(error[1], 1))
    off_centre = _wrapped(turn - part(middle, 0) - math.copysign(1.0, pitch) * part(middle, 2), 0.0)
    slack = min(min(part(half, 0), part(half, 2)) - abs(off_centre), pitch - task.lower[1], task.upper[1] - pitch)

    roll = part(middle, 0) + off_centre
    directions = vec(1.0, 0.0, 0.0), vec(0.0, math.cos(roll), math.sin(roll)), vec(0.0, 0.0, 0.0), error[3]
    steepest = math.pi / 2 - LOCK_INSET * task.inset
    aim = min(max(pitch, task.lower[1] + task.inset, -steepest), task.upper[1] - task.inset, steepest)
    return Rows(slack, 0.0, vec(off_centre, pitch - aim, 0.0), vec(1.0, 1.0, 0.0), directions)


@inner
def _euler_rows(task: Task, error: Pose) -> Rows:
    """`error` = Rx(roll) Ry(pitch) Rz(yaw), with the pitch within 90 degrees as in MoveIt."""
    lower, upper, z = load(task.lower, 0), load(task.upper, 0), error[2]
    middle = (lower + upper) * 0.5
    cosine = math.sqrt(part(z, 1) ** 2 + part(z, 2) ** 2)
    pitch = math.atan2(part(z, 0), cosine)
    only_pitch = min(task.upper[0], task.upper[2]) > FREE / 2
    if cosine < LOCKED and not only_pitch:
        return _locked_rows(task, error, pitch)
    roll = _wrapped(math.atan2(-part(z, 1), part(z, 2)), part(middle, 0))
    yaw = _wrapped(math.atan2(-part(error[1], 0), part(error[0], 0)), part(middle, 2))
    slacks, residuals, active = _interval_rows(vec(roll, pitch, yaw), lower, upper, task.inset)

    # Roll and yaw are each the longitude of a unit vector whose latitude is the pitch, and which moves no faster
    # than the link turns. This is its distance from the nearest meridian that bounds it.
    outer = min(part(slacks, 0), part(slacks, 2))
    to_meridian = FREE if only_pitch else math.asin(min(cosine * math.sin(min(outer, math.pi / 2)), 1.0))
    leeway = min(to_meridian, part(slacks, 1))

    reaches_lock = (task.upper[1] if pitch > 0 else -task.lower[1]) > FREE / 2
    if reaches_lock and outer < -math.pi / 4 and abs(pitch) > math.pi / 4:
        # Past the lock roll and yaw jump by half a turn, though the way back may be to undo a little pitch.
        steepest = math.pi / 2 - LOCK_INSET * task.inset
        past_roll, past_pitch = _wrapped(roll + math.pi, part(middle, 0)), math.copysign(math.pi, pitch) - pitch
        past = vec(past_roll, past_pitch, _wrapped(yaw + math.pi, part(middle, 2)))
        short_of_lock = vec(FREE, steepest + task.inset, FREE)
        lower, upper = larger(lower, short_of_lock * -1.0), smaller(upper, short_of_lock)
        _, past_residuals, past_active = _interval_rows(past, lower, upper, task.inset)
        if norm(past_residuals) < norm(residuals):
            directions = _euler_directions(past_roll, past_pitch, error[3])
            return Rows(_least(slacks), leeway, past_residuals, past_active, directions)
    return Rows(_least(slacks), leeway, residuals, active, _euler_directions(roll, pitch, error[3]))


@inner
def rotation_vector(rotation: Pose) -> Vec:
    x, y, z = rotation[0], rotation[1], rotation[2]
    sine = vec(part(y, 2) - part(z, 1), part(z, 0) - part(x, 2), part(x, 1) - part(y, 0)) * 0.5
    cosine = (part(x, 0) + part(y, 1) + part(z, 2) - 1) / 2
    angle = math.atan2(norm(sine), cosine)
    if cosine > -0.9:
        return unit(sine) * angle
    # Near half a turn the sine vanishes, but each column of the symmetric part lies along the axis.
    k = 0 if part(x, 0) > max(part(y, 1), part(z, 2)) else 1 if part(y, 1) > part(z, 2) else 2
    pick = vec(k == 0, k == 1, k == 2)
    axis = unit(rotate(rotation, pick) + vec(part(x, k), part(y, k), part(z, k)) - pick * (2 * cosine))
    return axis * (angle if dot(axis, sine) >= 0 else -angle)


@inlined
def _rotation_vector_row(turn: Vec, axis: Vec) -> Vec:
    angle = max(norm(turn), 1e-4)
    bend = (1 - angle / 2 / math.tan(angle / 2)) / angle**2
    return axis + cross(turn, axis) * 0.5 + cross(turn, cross(turn, axis)) * bend


@inner
def _rotation_vector_rows(task: Task, error: Pose) -> Rows:
    turn = rotation_vector(error)
    slacks, residuals, active = _interval_rows(turn, load(task.lower, 0), load(task.upper, 0), task.inset)
    x, y = _rotation_vector_row(turn, vec(1.0, 0.0, 0.0)), _rotation_vector_row(turn, vec(0.0, 1.0, 0.0))
    z = _rotation_vector_row(turn, vec(0.0, 0.0, 1.0))
    # The vector changes at most pi / 2 times as fast as the link turns, and changes sign at half a turn.
    leeway = _least(slacks) * 2 / math.pi
    if norm(load(task.lower, 0) + load(task.upper, 0)) > 0:
        leeway = min(leeway, math.pi - norm(turn))
    return Rows(_least(slacks), leeway, residuals, active, (x, y, z, error[3]))


@shared
def task_rows(task: Task, planes: Floats2, frames: Floats2) -> Rows:
    """With directions in the planning frame."""
    reference = compose(load_pose(frames, task.reference_frame), load_pose(task.reference, 0))
    relative = compose(invert(reference), compose(load_pose(frames, task.subject_frame), load_pose(task.subject, 0)))
    if task.kind == EULER:
        rows = _euler_rows(task, relative)
    elif task.kind == ROTATION_VECTOR:
        rows = _rotation_vector_rows(task, relative)
    else:
        rows = _position_rows(task, planes, relative[3])
    return Rows(rows.slack, rows.leeway, rows.residuals, rows.active, compose(reference, rows.directions))


@inner
def _best_choice(tasks: Tasks, first: int, frames: Floats2) -> tuple[int, Rows]:
    best, best_rows = first, task_rows(tasks.records[first], tasks.planes, frames)
    for i in range(first + 1, first + tasks.records[first].choices):
        rows = task_rows(tasks.records[i], tasks.planes, frames)
        if rows.slack > best_rows.slack:
            best, best_rows = i, rows
    return best, best_rows


@shared
def linearise_tasks(joints: Joints, tasks: Tasks, frames: Floats2, jacobian: Floats2) -> tuple[int, float]:
    """Fill a row of `jacobian` for each active residual, weighted, with the residual in the last column.

    Returns the number of rows and the least slack, as a share of its task's inset.
    """
    first, count, slack = 0, 0, math.inf
    while first < len(tasks.records):
        index, rows = _best_choice(tasks, first, frames)
        task = tasks.records[index]
        first, slack = first + tasks.records[first].choices, min(slack, rows.slack / task.inset)
        for axis in range(3):
            if part(rows.active, axis):
                direction, point, row = rows.directions[axis] * task.weight, rows.directions[3], jacobian[count]
                force, moment = (direction * 0.0, direction) if task.kind >= EULER else (direction, direction * 0.0)
                clear(row)
                add_gradient(joints, frames, task.subject_frame, point, force, moment, row)
                add_gradient(joints, frames, task.reference_frame, point, force * -1.0, moment * -1.0, row)
                row[-1] = part(rows.residuals, axis) * task.weight
                count += 1
    return count, slack


@inlined
def add_task_rows(jacobian: Floats2, count: int, weight: float, hessian: Floats2, gradient: Floats) -> float:
    """Add the Gauss-Newton terms of these rows, and return their cost."""
    cost = 0.0
    for i in range(count):
        add_residual(hessian, gradient, jacobian[i], jacobian[i, -1], weight)
        cost += weight * jacobian[i, -1] ** 2 / 2
    return cost


@kernel
def tasks_at(joints: Joints, tasks: Tasks, q: Floats, slacks: Floats) -> Floats2:
    """The rows of `linearise_tasks` at one configuration. Also fills each task's slack, the same for all choices."""
    frames, jacobian = np.empty((len(joints), 16)), np.empty((3 * len(tasks.records), len(q) + 1))
    place_frames(joints, q, frames)
    first = 0
    while first < len(tasks.records):
        slack = _best_choice(tasks, first, frames)[1].slack
        for _ in range(tasks.records[first].choices):
            slacks[first], first = slack, first + 1
    return jacobian[: linearise_tasks(joints, tasks, frames, jacobian)[0]]


def slacks_at(joints: Joints, tasks: Tasks, q: Floats) -> Floats:
    """(tasks,) in m or rad; negative for a task that is broken."""
    slacks = np.empty(len(tasks.records))
    tasks_at(joints, tasks, q, slacks)
    return slacks
