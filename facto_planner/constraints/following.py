"""Following strokes by inverse kinematics, in small steps from a given configuration."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from facto_planner.constraints.ik import Workspace
from facto_planner.constraints.packing import ANGLE_WEIGHT
from facto_planner.constraints.residuals import Tasks, add_task_rows, linearise_tasks
from facto_planner.constraints.strokes import (
    LINE_ANGLE,
    LINE_DISTANCE,
    Strokes,
    Tools,
    pose_error,
    stroke_pose,
    tool_pose,
)
from facto_planner.kernels.jit import Floats, Floats2, Ints, inner, kernel
from facto_planner.kernels.numerics import add_residual, clamp, clear, copy_into, solve_positive
from facto_planner.kernels.poses import norm
from facto_planner.kernels.registers import part, vec
from facto_planner.kernels.watch import must_stop
from facto_planner.robot.chain import Joints
from facto_planner.robot.kinematics import add_gradient, place_frames

FOLLOWED, AT_LIMIT, SINGULAR, OUT_OF_REACH = range(4)
PATH_WEIGHT, JOINT_WEIGHT = 1e-4, 1e-8  # against the strokes: path constraints come second, and a short step third
CORRECTIONS = 8  # for one step
CONVERGED = 1e-5  # rad of correction; the error that it leaves is about its square
LONGEST_STEP = 0.12  # rad: a joint that must move farther in one step is near a singularity
TOLERATED = 0.6  # share of a stroke's tolerance that an arm with few joints may use
LIMIT_ZONE, LIMIT_PUSH = 0.5, 0.02  # rad from a limit, and rad a step at the limit, that spare freedom steers away


class Posture(NamedTuple):
    """What to do with the freedom that the strokes leave."""

    weights: Floats  # (joints,): how costly it is to move each
    lean: Floats  # (joints,) in rad: a move to add over the whole stroke
    end: Floats  # (joints,): the configuration to arrive in; empty for any


@inner
def _add_stroke_rows(
    joints: Joints, tools: Tools, strokes: Strokes, share: float, frames: Floats2, work: Workspace
) -> float:
    """Returns the largest error, as a share of its tolerance."""
    worst, row, zero = 0.0, work.jacobian[-1], vec(0.0, 0.0, 0.0)
    for tool in range(len(strokes)):
        pose = tool_pose(tools, tool, frames)
        way, turn = pose_error(pose, stroke_pose(strokes[tool], share))
        worst = max(worst, norm(way) / LINE_DISTANCE, norm(turn) / LINE_ANGLE)
        for k in range(6):
            axis, turns = vec(k % 3 == 0, k % 3 == 1, k % 3 == 2), k >= 3
            clear(row)
            add_gradient(
                joints, frames, tools.frames[tool], pose[3], zero if turns else axis, axis if turns else zero, row
            )
            add_residual(
                work.hessian, work.gradient, row, part(turn if turns else way, k % 3), ANGLE_WEIGHT**2 if turns else 1.0
            )
    return worst


@inner
def _wanted_step(work: Workspace, posture: Posture, q: Floats, j: int, steps: int, steps_left: int) -> float:
    if len(posture.end):
        return (posture.end[j] - q[j]) / steps_left
    zone = min(LIMIT_ZONE, (work.upper[j] - work.lower[j]) / 4) + 1e-9
    rising, falling = max(1 - (q[j] - work.lower[j]) / zone, 0.0), max(1 - (work.upper[j] - q[j]) / zone, 0.0)
    return posture.lean[j] / steps + LIMIT_PUSH * (rising**2 - falling**2)


@inner
def _correct(work: Workspace, posture: Posture, q: Floats) -> float:
    """Take the step whose terms are in the workspace, and return its size. A joint that presses on a limit is held."""
    step, longest = work.gradient, 0.0
    for j in range(len(q)):
        held = (q[j] <= work.lower[j] and step[j] > 0) or (q[j] >= work.upper[j] and step[j] < 0)
        work.hessian[j, j] += 1e9 if held else JOINT_WEIGHT * posture.weights[j]
    solve_positive(work.hessian, 0.0, step, work.factor)
    for j in range(len(q)):
        longest = max(longest, abs(step[j]))
    for j in range(len(q)):
        q[j] = clamp(q[j] - step[j] * min(2 * LONGEST_STEP / (longest + 1e-30), 1.0), work.lower[j], work.upper[j])
    return longest


@kernel
def follow(
    joints: Joints,
    tools: Tools,
    strokes: Strokes,
    path_tasks: Tasks,
    work: Workspace,
    posture: Posture,
    configurations: Floats2,
    watch: Ints,
) -> tuple[int, int, int]:
    """Fill the rows after the first, at even shares. Returns how many rows are good, why not more, and which joint."""
    frames, steps = np.empty((len(joints), 16)), len(configurations) - 1
    for k in range(1, steps + 1):
        before, q, error = configurations[k - 1], configurations[k], 0.0
        copy_into(q, before)
        for correction in range(CORRECTIONS):
            place_frames(joints, q, frames)
            for j in range(len(q)):
                clear(work.hessian[j])
                wanted = 0.0 if correction else _wanted_step(work, posture, q, j, steps, steps + 1 - k)
                work.gradient[j] = -JOINT_WEIGHT * posture.weights[j] * wanted
            count = linearise_tasks(joints, path_tasks, frames, work.jacobian)[0]
            add_task_rows(work.jacobian, count, PATH_WEIGHT, work.hessian, work.gradient)
            error = _add_stroke_rows(joints, tools, strokes, k / steps, frames, work)
            if _correct(work, posture, q) < CONVERGED:
                break
        fastest, limited = 0, -1
        for j in range(len(q)):
            fastest = j if abs(q[j] - before[j]) > abs(q[fastest] - before[fastest]) else fastest
            limited = j if work.lower[j] < work.upper[j] and not work.lower[j] < q[j] < work.upper[j] else limited
        if error > TOLERATED or must_stop(watch, 16):
            return k, AT_LIMIT if limited >= 0 else OUT_OF_REACH, max(limited, 0)
        if abs(q[fastest] - before[fastest]) > LONGEST_STEP:
            return k, AT_LIMIT if limited >= 0 else SINGULAR, limited if limited >= 0 else fastest
    return steps + 1, FOLLOWED, 0
