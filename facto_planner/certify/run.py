"""A given trajectory as a controller would run it: from which state, and on which joints."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from facto_planner.errors import InputError, Status, unknown_name
from facto_planner.problem import wording
from facto_planner.request import Request
from facto_planner.result import Fault
from facto_planner.robot.robot import Robot
from facto_planner.scene.scene import Scene
from facto_planner.support.values import Array
from facto_planner.trajectory.trajectory import Trajectory, states_of

SAME = 1e-6  # rad, rad/s or rad/s²
NEAR = 1e-3  # the same, between values that were measured or rounded
QUANTITIES = ("position", "velocity", "acceleration")


@dataclass
class AsRun:
    """Attributes:
    scene: In the state from which the controller starts.
    request: The given one, or one with no goal. Its start positions are in `scene`.
    trajectory: Of independent joints. Where the first point is late, it begins with the way there.
    start: (3, joints) position, velocity and acceleration that the trajectory must continue.
    faults: Where the inputs contradict each other, as clauses with their times.
    """

    scene: Scene
    request: Request
    trajectory: Trajectory
    start: Array
    faults: list[Fault]
    warnings: list[str]


def as_run(scene: Scene, given: Trajectory, request: Request | None) -> AsRun:
    """The start is the scene's state, with the trajectory's own start state and then the request's laid over it."""
    trajectory, faults = _without_mimics(scene.robot, given)
    names = trajectory.joint_names
    if request and request.group and (extra := set(names) - set(scene.robot.group_joints(request.group))):
        raise InputError(f"The trajectory moves {', '.join(sorted(extra))}, outside group {request.group!r}.")
    scene, warnings = scene.copy(), list(given._warnings)
    if given._start_state is not None:
        before = dict(scene.positions)
        warnings += given._start_state.apply(scene)
        faults += _differences_from_request(scene, before, request)
    if request and request.start is not None:
        scene.set_positions(request.start, request.group)

    start = _start_state(scene, trajectory, request)
    if trajectory.times[0] > 0 and _is_under_way(trajectory, start):
        warnings.append(
            f"The first point is the moving start itself, so the trajectory is taken as the rest of a motion that is "
            f"under way. The {trajectory.times[0]:g} s before that point are not checked."
        )
    elif trajectory.times[0] > 0:
        states = [np.vstack([first, state]) for first, state in zip(start, states_of(trajectory), strict=False)]
        trajectory = Trajectory(names, np.append(0.0, trajectory.times), *states)
    elif request is None:
        warnings += _adopt_start(trajectory, start)
    scene.set_positions(dict(zip(names, start[0].tolist(), strict=True)))
    return AsRun(scene, replace(request or Request(None), start=None), trajectory, start, faults, warnings)


def _without_mimics(robot: Robot, given: Trajectory) -> tuple[Trajectory, list[Fault]]:
    """The independent joints' trajectory, and where a mimic joint in it does not follow its source."""
    columns = {name: j for j, name in enumerate(given.joint_names)}
    faults = []
    for name, column in columns.items():
        if name not in robot.joint_index:
            raise unknown_name("joint in the trajectory", name, robot.joint_names, Status.INVALID_ROBOT_STATE)
        joint = robot.joints[robot.joint_index[name]]
        if not joint.source:
            continue
        if joint.source not in columns:
            words = f"The trajectory moves {name} but not {joint.source}, which it mimics."
            raise InputError(words, Status.INVALID_ROBOT_STATE)
        for quantity, state, offset in zip(QUANTITIES, states_of(given), (joint.offset, 0, 0), strict=False):
            wanted = joint.multiplier * state[:, columns[joint.source]] + offset
            for k in np.flatnonzero(np.abs(state[:, column] - wanted) > NEAR)[:1]:
                words = wording.mimic_strays(name, quantity, state[k, column], joint.source, wanted[k])
                faults.append(Fault(words, (name,), time=float(given.times[k])))
    names = [name for name in columns if name in robot.joint_names]
    if len(names) == len(columns):
        return given, faults
    kept = [columns[name] for name in names]
    return Trajectory(names, given.times, *(state[:, kept] for state in states_of(given))), faults


def _differences_from_request(scene: Scene, before: dict[str, float], request: Request | None) -> list[Fault]:
    """The joints that a trajectory's start state has moved from `before` to other than the request's start."""
    if request is None or request.start is None:
        return []
    faults = []
    for name, wanted in scene.robot.joint_values(request.start, request.group).items():
        stated = scene.positions.get(name)
        if stated is not None and stated != before[name] and abs(stated - wanted) > NEAR:
            faults.append(Fault(wording.other_start_state(name, stated, wanted), (name,), time=0.0))
    return faults


def _start_state(scene: Scene, trajectory: Trajectory, request: Request | None) -> Array:
    """(3, joints). As in the controller, a continuous joint counts as within half a turn of the first point."""
    robot, names = scene.robot, trajectory.joint_names
    rates = [scene.velocities, {}]
    if request is not None:
        given = {"start_velocity": request.start_velocity, "start_acceleration": request.start_acceleration}
        rates = [robot.joint_values({} if rate is None else rate, request.group, what) for what, rate in given.items()]
    start = np.array([[values.get(name, 0.0) for name in names] for values in (scene.positions, *rates)], dtype=float)
    for j, name in enumerate(names):
        joint = robot.joints[robot.joint_index[name]]
        if joint.kind == "continuous" and math.isinf(joint.limits.upper):
            start[0, j] += math.tau * np.round((trajectory.positions[0, j] - start[0, j]) / math.tau)
    return start


def _is_under_way(trajectory: Trajectory, start: Array) -> bool:
    """Whether the first point is the start, and in motion."""
    first = np.array([state[0] for state in states_of(trajectory)])
    return bool(first[1:].any() and np.abs(first - start[: len(first)]).max() <= SAME)


def _adopt_start(trajectory: Trajectory, start: Array) -> list[str]:
    """Make the first point the `start`, in place, and warn if the robot is in another state.

    A joint that starts from rest is not yet accelerating, so its first acceleration remains a jump.
    """
    warnings = []
    for order, state in enumerate(states_of(trajectory)):
        if order == 2 and np.abs(start[1]).max() <= SAME:
            break
        j = int(np.abs(state[0] - start[order]).argmax())
        if abs(state[0, j] - start[order, j]) > NEAR:
            warnings.append(
                f"The trajectory starts with the {QUANTITIES[order]} of {trajectory.joint_names[j]} at "
                f"{state[0, j]:.6g}, but the robot's state has {start[order, j]:.6g}. "
                "It is checked from its own first point, so the robot must get there first."
            )
        start[order] = state[0]
    return warnings
