"""MotionPlanRequest messages."""

from __future__ import annotations

import re

from facto_planner.constraints import Constraint, JointConstraint
from facto_planner.errors import Status
from facto_planner.messages.arcs import read_arc_point
from facto_planner.messages.constraints import carried_frame, read_constraints
from facto_planner.messages.field_reader import LARGEST, Field, check_version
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
    " cartesian_speed_end_effector_link smoothness_level format_version"
)
SPEED_LINK_KEYS = ("cartesian_speed_limited_link", "cartesian_speed_end_effector_link")  # the second is Humble's
PILZ_MOTIONS = ("PTP", "LIN", "CIRC")
DEFAULT_TIME = 1.0  # s, as in MoveIt
LONGEST_TIME = 1e6  # s
SENSOR_NOISE = 0.01  # rad/s or m/s: a joint outside the group that is slower counts as still


def read_leg(message: Field, scene: Scene, is_first: bool = True) -> Request:
    """One MotionPlanRequest, whose warnings stay with `message`. The first puts `scene` in its start state."""
    check_version(message.message(REQUEST_KEYS))
    group = message["group_name"].text() or None
    with message["group_name"].blamed():
        joints = scene.robot.group_joints(group)
    start = _start(message["start_state"], scene, is_first)
    motion, basis = _planner(message["planner_id"])
    with message.blamed(Status.INVALID_GOAL_CONSTRAINTS):
        goal, *alternatives = _goals(message["goal_constraints"], scene, as_pilz=motion != "free")
        if motion == "CIRC":  # its position constraint is no constraint, but a point
            path_constraints = read_constraints(message["path_constraints"], scene, kinds=("joint", "orientation"))
        else:
            path_constraints = read_constraints(message["path_constraints"], scene)
    arc = read_arc_point(message["path_constraints"], scene, is_first) if motion == "CIRC" else {}
    if message["smoothness_level"].number():
        message["smoothness_level"].warn("It has no effect: it is for Pilz's POLYLINE. Blend the legs of a sequence.")
    seconds = message["allowed_planning_time"].number(cap=LONGEST_TIME)
    speed, speed_link = read_cartesian_speed(message, scene)
    return Request(
        goal,
        start,
        group=group,
        path_constraints=path_constraints,
        alternative_goals=alternatives,
        allowed_time=seconds if seconds > 0 else DEFAULT_TIME,
        velocity_scaling=read_scaling(message["max_velocity_scaling_factor"]),
        acceleration_scaling=read_scaling(message["max_acceleration_scaling_factor"]),
        start_velocity=_start_velocity(message["start_state"], scene, joints) if is_first else None,
        seed_trajectory=_seed(message, scene),
        basis=basis,
        motion=motion,
        via=arc.get("via"),
        centre=arc.get("centre"),
        max_cartesian_speed=speed,
        speed_link=speed_link,
    )


def _start(field: Field, scene: Scene, is_first: bool) -> dict[str, float] | None:
    if is_first:
        positions = apply_state(field, scene, is_start=True)
        return {name: value for name, value in positions.items() if name in scene.positions} or None
    with field.blamed(Status.INVALID_ROBOT_STATE):
        field.message("joint_state multi_dof_joint_state attached_collision_objects is_diff")
        joints = field["joint_state"].message("name position velocity effort header")
        base = field["multi_dof_joint_state"].message("joint_names transforms twist wrench header")
        lists = [joints[key] for key in ("name", "position", "velocity", "effort")]
        lists += [base["joint_names"], base["transforms"], base["twist"], field["attached_collision_objects"]]
        if any(len(entries.sequence()) for entries in lists):
            raise field.error("It must be empty: a later leg begins where the one before it ends.")
    return None


def _goals(field: Field, scene: Scene, as_pilz: bool) -> list[list[Constraint]]:
    goals = []
    for item in field.items():
        if goal := read_constraints(item, scene, as_pilz=as_pilz):
            goals.append(goal)
        else:
            item.warn("It has no constraints and is skipped.")
    if not goals:
        raise field.error("The request needs a goal with at least one constraint.")
    return goals


def read_cartesian_speed(message: Field, scene: Scene) -> tuple[float | None, str | None]:
    """The limit in m/s, and the link that it is for."""
    field = message["max_cartesian_speed"]
    links = [message[key] for key in SPEED_LINK_KEYS if message[key].text()]
    if len({link.text() for link in links}) > 1:
        raise links[1].error(f"It is an older name for {links[0].key}, which names another link.")
    if (speed := field.number(cap=LARGEST)) < 0:
        field.warn(f"{speed:g} is negative, so it means no limit, as in MoveIt.")
    if not 0 < speed < LARGEST:
        if links:
            links[0].warn("It has no effect without a max_cartesian_speed.")
        return None, None
    return speed, carried_frame(links[0], scene) if links else None


def read_scaling(field: Field) -> float:
    factor = field.number()
    if not 0 <= factor <= 1:
        field.warn(f"{factor:g} is outside (0, 1], so it means full speed, as in MoveIt.")
    return factor if 0 < factor <= 1 else 1.0


def _start_velocity(field: Field, scene: Scene, joints: tuple[str, ...]) -> dict[str, float] | None:
    if idle := [name for name, speed in scene.velocities.items() if name not in joints and abs(speed) > SENSOR_NOISE]:
        field.warn(f"Joints outside the group are moving, but are taken to stand still: {', '.join(idle)}.")
    return {name: speed for name, speed in scene.velocities.items() if name in joints} or None


def _planner(field: Field) -> tuple[str, str | None]:
    """The motion and the basis that a planner id asks for."""
    name = re.sub(r"^.*\[(.*)\]$", r"\1", field.text()).lower()
    if name.upper() in PILZ_MOTIONS:
        return name.upper(), None
    if name == "polyline":  # the default planner would take its waypoints for path constraints
        cause = "POLYLINE is not supported; send a sequence of LIN legs with blend radii."
        raise field.error(cause, Status.INVALID_MOTION_PLAN)
    if name == "paper":  # the node takes this id out of a request
        field.warn("Outside ROS, 'paper' is asked for by the planner's option preset=paper, and the id has no effect.")
    elif name not in ("", "facto", *BASES):
        choices = ", ".join(("facto", *BASES, *PILZ_MOTIONS))
        field.warn(f"{field.text()!r} is not one of {choices}; the default planner is used.")
    return "free", name if name in BASES else None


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
