"""MotionPlanRequest messages."""

from __future__ import annotations

import re
from typing import Any

from facto_planner.constraints import Constraint, JointConstraint
from facto_planner.errors import Status
from facto_planner.messages.constraints import read_constraints
from facto_planner.messages.field_reader import Field, check_version
from facto_planner.messages.states import apply_state
from facto_planner.messages.trajectories import read_seed
from facto_planner.options import BASES
from facto_planner.request import Request
from facto_planner.scene.scene import Scene
from facto_planner.trajectory.trajectory import Trajectory

REQUEST_KEYS = (
    "group_name start_state goal_constraints path_constraints allowed_planning_time max_velocity_scaling_factor"
    " max_acceleration_scaling_factor planner_id pipeline_id reference_trajectories trajectory_constraints"
    " num_planning_attempts workspace_parameters max_cartesian_speed cartesian_speed_limited_link"
    " cartesian_speed_end_effector_link format_version"
)
DEFAULT_TIME = 1.0  # s, as in MoveIt
LONGEST_TIME = 1e6  # s
SENSOR_NOISE = 0.01  # rad/s or m/s: a joint outside the group that is slower counts as still


def read_request(message: Any, scene: Scene) -> tuple[Scene, Request]:
    """The request, and a copy of the scene in its start state, which can change attachments and the base."""
    root, scene = Field.of(message).message(REQUEST_KEYS), scene.copy()
    check_version(root)
    if root["max_cartesian_speed"].number() > 0:
        raise root["max_cartesian_speed"].error("A Cartesian speed limit is not supported; use the scaling factors.")
    group = root["group_name"].text() or None
    with root["group_name"].blamed():
        joints = scene.robot.group_joints(group)
    start = apply_state(root["start_state"], scene, is_start=True)
    with root.blamed(Status.INVALID_GOAL_CONSTRAINTS):
        goal, *alternatives = _goals(root["goal_constraints"], scene)
        path_constraints = read_constraints(root["path_constraints"], scene)
    seconds = root["allowed_planning_time"].number(cap=LONGEST_TIME)
    return scene, Request(
        goal,
        {name: value for name, value in start.items() if name in scene.positions} or None,
        group=group,
        path_constraints=path_constraints,
        alternative_goals=alternatives,
        allowed_time=seconds if seconds > 0 else DEFAULT_TIME,
        velocity_scaling=_scaling(root["max_velocity_scaling_factor"]),
        acceleration_scaling=_scaling(root["max_acceleration_scaling_factor"]),
        start_velocity=_start_velocity(root["start_state"], scene, joints),
        seed_trajectory=_seed(root, scene),
        basis=_basis(root["planner_id"]),
        warnings=(*scene.warnings, *root.warnings),
    )


def _goals(field: Field, scene: Scene) -> list[list[Constraint]]:
    goals = []
    for item in field.items():
        if goal := read_constraints(item, scene):
            goals.append(goal)
        else:
            item.warn("It has no constraints and is skipped.")
    if not goals:
        raise field.error("The request needs a goal with at least one constraint.")
    return goals


def _scaling(field: Field) -> float:
    factor = field.number()
    if not 0 <= factor <= 1:
        field.warn(f"{factor:g} is outside (0, 1], so it means full speed, as in MoveIt.")
    return factor if 0 < factor <= 1 else 1.0


def _start_velocity(field: Field, scene: Scene, joints: tuple[str, ...]) -> dict[str, float] | None:
    if idle := [name for name, speed in scene.velocities.items() if name not in joints and abs(speed) > SENSOR_NOISE]:
        field.warn(f"Joints outside the group are moving, but are taken to stand still: {', '.join(idle)}.")
    return {name: speed for name, speed in scene.velocities.items() if name in joints} or None


def _basis(field: Field) -> str | None:
    name = re.sub(r"^.*\[(.*)\]$", r"\1", field.text()).lower()
    if name not in ("", "facto", *BASES):
        field.warn(f"{field.text()!r} is not one of facto, {', '.join(BASES)}; the default planner is used.")
    return name if name in BASES else None


def _seed(request: Field, scene: Scene) -> Trajectory | None:
    seeds = [_waypoint_seed(request["trajectory_constraints"].message("constraints")["constraints"], scene)]
    for reference in request["reference_trajectories"].items():
        reference.message("joint_trajectory cartesian_trajectory header")
        if len(reference["cartesian_trajectory"].sequence()):
            reference["cartesian_trajectory"].warn("Only joint trajectories serve as seeds, so it has no effect.")
        seeds += [read_seed(item, scene.robot) for item in reference["joint_trajectory"].items()]
    usable = [seed for seed in seeds if seed is not None]
    if len(usable) > 1:
        request["reference_trajectories"].warn(f"Only the first of the {len(usable)} seeds is used.")
    return usable[0] if usable else None


def _waypoint_seed(field: Field, scene: Scene) -> Trajectory | None:
    """In a chain of planners, MoveIt passes the previous path on as one set of joint constraints for each waypoint."""
    rows = []
    for item in field.items():
        constraints = read_constraints(item, scene)
        rows.append({c.joint: c.position for c in constraints if isinstance(c, JointConstraint)})
        if not rows[-1] or len(rows[-1]) < len(constraints) or rows[-1].keys() != rows[0].keys():
            raise item.error("trajectory_constraints are supported only as a seed: the same joints at each waypoint.")
    if len(rows) == 1:
        raise field.error("trajectory_constraints are supported only as a seed, of two or more waypoints.")
    if not rows:
        return None
    field.warn("These waypoints only seed the optimiser; the motion need not pass through them.")
    return Trajectory(list(rows[0]), range(len(rows)), [[row[name] for name in rows[0]] for row in rows])
