"""A scene and a request, looked up and checked once, as the parts that the search hands round."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from facto_planner.collision.collision_scene import CollisionScene
from facto_planner.collision.own_cells import without_own_cells
from facto_planner.constraints.resolve import Demands, as_constraints, resolve
from facto_planner.errors import InputError, Status, unknown_name
from facto_planner.options import Options
from facto_planner.problem import wording
from facto_planner.problem.deadline import Deadline
from facto_planner.problem.joints import PlannedJoints
from facto_planner.problem.ranges import gather_windows, joint_ranges
from facto_planner.problem.validator import Validator
from facto_planner.request import Request
from facto_planner.result import Fault, PlanningFailure
from facto_planner.robot.robot import Robot
from facto_planner.scene.scene import Scene
from facto_planner.support.values import Array
from facto_planner.trajectory.trajectory import Trajectory, states_of

AT_REST = 1e-9  # rad/s or rad/s²
NOTICEABLE = 1e-3  # the same, for a joint that is not planned


@dataclass(frozen=True, eq=False)
class Problem:
    request: Request
    options: Options
    deadline: Deadline
    joints: PlannedJoints
    path_constraints: Demands  # the search may lessen their insets, which steer it but are no part of what is promised
    validator: Validator
    seed_trajectory: Trajectory | None  # the request's, on the planned joints in their order
    warnings: list[str]  # for the result; the search adds to them

    @property
    def collision(self) -> CollisionScene:
        """Its scene is a copy, in which the joints that are not planned stand as they do during this leg."""
        return self.validator.collision

    @property
    def may_be_sketchy(self) -> bool:
        """Whether any motion will do, and there are seeds and time to fall back on. A moving start has no time."""
        return self.options.stop_at == "first" and self.options.sampled_seeds and self.joints.start_rates is None

    def allowing(self, allowances: Array) -> Problem:
        return replace(self, validator=self.validator.allowing(allowances)) if len(allowances) else self


def build_problem(
    scene: Scene,
    request: Request,
    options: Options,
    deadline: Deadline,
    names: tuple[str, ...] = (),
    is_first_leg: bool = True,
) -> Problem:
    """`names` are the joints that move, if not those of the request's group."""
    robot, scene = scene.robot, scene.copy()
    names = names or robot.group_joints(request.group)
    if request.start is not None:
        scene.set_positions(request.start, request.group)
    warnings = [*robot.warnings, *robot.group_warnings(request.group), *request.warnings]
    start = np.array([scene.positions[name] for name in names])
    start_rates = _start_rates(robot, request, names, warnings)
    seed_trajectory = request.seed_trajectory and _reordered(request.seed_trajectory, names)

    collision = _collision_scene(scene, names, deadline)
    if is_first_leg and options.near_ends == "allow" and scene.attached:
        scene, taken = without_own_cells(collision, start)
        deadline.checkpoint()
        collision, warnings = _collision_scene(scene, names, deadline) if taken else collision, warnings + taken
    chain = collision.chain
    ranges = joint_ranges(
        chain, request.velocity_scaling, request.acceleration_scaling, options.limit_share, options.default_acceleration
    )
    warnings += [*collision.warnings, *ranges.warnings]

    constraints = as_constraints(request.path_constraints, "path_constraints")
    path_constraints = resolve(constraints, scene, chain, is_goal=False, checkpoint=deadline.checkpoint)
    windows = gather_windows(path_constraints.windows, scene, chain, start, deadline.checkpoint)
    joints = PlannedJoints(
        chain=chain,
        start=start,
        start_rates=start_rates,
        limits=ranges.limits,
        reachable=ranges.reachable,
        preferred=ranges.preferred,
        windows=windows.bounds,
        bounds=np.clip(ranges.preferred, *windows.bounds) if path_constraints.windows else ranges.preferred,
        sluggishness=ranges.sluggishness,
        periodic=ranges.periodic,
    )
    validator = Validator(collision, joints, path_constraints, windows.unplanned, options, deadline)
    return Problem(request, options, deadline, joints, path_constraints, validator, seed_trajectory, warnings)


def _collision_scene(scene: Scene, names: tuple[str, ...], deadline: Deadline) -> CollisionScene:
    try:
        return CollisionScene(scene, names, deadline.checkpoint, deadline.watch.counters)
    except PlanningFailure as failure:
        raise PlanningFailure(failure.status, Fault(f"{failure.fault.message} {wording.STILL_PREPARING}")) from None


def _start_rates(robot: Robot, request: Request, names: tuple[str, ...], warnings: list[str]) -> Array | None:
    if request.start_velocity is None and request.start_acceleration is None:
        return None
    rates = np.zeros((2, len(names)))
    for row, what in enumerate(("start_velocity", "start_acceleration")):
        given = getattr(request, what)
        if isinstance(given, str):
            raise InputError(f"{what} must be numbers, not a named state.", Status.INVALID_ROBOT_STATE)
        for name, value in robot.joint_values({} if given is None else given, request.group, what).items():
            if name in names:
                rates[row, names.index(name)] = value
            elif abs(value) > NOTICEABLE and name in robot.joint_names:
                warnings.append(f"{name} has a {what} of {value:g}, but is not planned and taken as still.")
    return rates if np.abs(rates).max() > AT_REST else None


def _reordered(trajectory: Trajectory, names: tuple[str, ...]) -> Trajectory:
    if trajectory.joint_names == names:
        return trajectory
    for name in names:
        if name not in trajectory.joint_names:
            raise unknown_name("joint in the seed trajectory", name, trajectory.joint_names)
    columns = [trajectory.joint_names.index(name) for name in names]
    return Trajectory(names, trajectory.times, *(state[:, columns] for state in states_of(trajectory)))
