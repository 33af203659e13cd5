"""JointTrajectory messages."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from facto_planner.errors import unknown_name
from facto_planner.messages.field_reader import SCALARS, Field, as_plain, check_version
from facto_planner.messages.states import apply_state
from facto_planner.robot.robot import Robot
from facto_planner.scene.scene import Scene
from facto_planner.trajectory.trajectory import Trajectory

NANOSECONDS = 10**9
QUANTITIES = ("positions", "velocities", "accelerations")
UNCHECKED_EFFORTS = "The trajectory's efforts have no effect on a check; torques are computed from its motion."
INCOMPLETE_EFFORTS = "The trajectory's efforts have no effect: not every point has one for each joint."


@dataclass(frozen=True)
class DisplayedStart:
    """A DisplayTrajectory's `trajectory_start` and `model_id`, kept until there is a scene to read them into."""

    state: dict[str, Any]
    model: str
    folder: Path | None

    def apply(self, scene: Scene) -> list[str]:
        # As a diff, so that what the scene's robot holds is never left out of a check.
        root = Field({"trajectory_start": self.state | {"is_diff": True}}, self.folder)
        apply_state(root["trajectory_start"], scene, is_start=True)
        if self.model not in ("", scene.robot.name):
            root["model_id"].warn(f"The trajectory is for the robot {self.model!r}, not {scene.robot.name!r}.")
        return root.warnings


def read_trajectory(message: Any) -> Trajectory:
    """A JointTrajectory, or the one inside a RobotTrajectory or a DisplayTrajectory.

    It remembers a DisplayTrajectory's `trajectory_start`, and `Planner.check` starts from that state.
    """
    root = Field.of(message)
    field = _joint_trajectory(root)
    names, points = _names_and_points(field)
    times = [_seconds(point["time_from_start"]) for point in points]
    for point, (before, time) in zip(points[1:], pairwise(times), strict=True):
        if time <= before:
            raise point["time_from_start"].error(f"Times must rise, but {time:g} s follows {before:g} s.")
    efforts = [point["effort"].numbers() for point in points]
    has_efforts = any(map(any, efforts))  # many programs fill the field with zeros
    is_complete = all(len(row) == len(names) for row in efforts)
    with field.blamed():
        positions, velocities, accelerations = (_column(points, key, len(names)) for key in QUANTITIES)
        kept = efforts if has_efforts and is_complete else None
        trajectory = Trajectory(names, times, positions, velocities, accelerations, kept)
    trajectory._start_state = _displayed_start(root)
    if has_efforts:
        trajectory._warnings = (UNCHECKED_EFFORTS if is_complete else INCOMPLETE_EFFORTS,)
    return trajectory


def read_seed(message: Field, robot: Robot) -> Trajectory | None:
    """A reference trajectory, which may be a path with no times."""
    names, points = _names_and_points(message)
    for name in names:
        if name not in robot.joint_index:
            raise message["joint_names"].error(unknown_name("joint", name, robot.joint_index))
    if len(points) < 2:
        message.warn("It has fewer than two points, so it is not used as a seed.")
        return None
    if any(_seconds(point["time_from_start"]) for point in points):
        return read_trajectory(message)
    with message.blamed():
        return Trajectory(names, range(len(points)), _column(points, "positions", len(names)))


def trajectory_message(trajectory: Trajectory) -> dict[str, Any]:
    """A JointTrajectory as a dict. Times are rounded to whole nanoseconds."""
    columns = {key: values.tolist() for key in QUANTITIES if (values := getattr(trajectory, key)) is not None}
    if trajectory.efforts is not None:
        columns["effort"] = trajectory.efforts.tolist()
    points = []
    for i, time in enumerate(trajectory.times.tolist()):
        sec, nanosec = divmod(round(time * NANOSECONDS), NANOSECONDS)
        stamp = {"time_from_start": {"sec": sec, "nanosec": nanosec}}
        points.append({key: rows[i] for key, rows in columns.items()} | stamp)
    return {"joint_names": list(trajectory.joint_names), "points": points}


def _displayed_start(root: Field) -> DisplayedStart | None:
    start = root["trajectory_start"].message("joint_state multi_dof_joint_state attached_collision_objects is_diff")
    model = root["model_id"].text()
    if not start.given and not model:
        return None
    try:
        return DisplayedStart(as_plain(start.value) or {}, model, root.folder)
    except (TypeError, RecursionError):
        raise start.error("It must hold only mappings, lists, texts and numbers.") from None


def _joint_trajectory(field: Field) -> Field:
    if field["trajectory"].given:
        parts = field.message("trajectory model_id trajectory_start")["trajectory"]
        if not isinstance(parts.value, list):
            field = parts
        elif len(parts.value) == 1:
            field = parts.items()[0]
        else:
            raise parts.error(f"It holds {len(parts.value)} trajectories; keep one.")
    if field["joint_trajectory"].given:
        base = field.message("joint_trajectory multi_dof_joint_trajectory")["multi_dof_joint_trajectory"]
        if len(base.message("joint_names points header")["points"].sequence()):
            raise base.error("A moving base is not supported.")
        field = field["joint_trajectory"]
    return field


def _names_and_points(message: Field) -> tuple[list[str], list[Field]]:
    check_version(message.message("joint_names points header format_version"))
    keys = "positions velocities accelerations time_from_start effort"
    return message["joint_names"].names(), [point.message(keys) for point in message["points"].items()]


def _seconds(field: Field) -> float:
    """A Duration of ROS 2 or ROS 1, or a number of seconds."""
    if isinstance(field.value, SCALARS):
        return field.number(minimum=0)
    ros1 = field["secs"].given or field["nsecs"].given
    keys = "secs nsecs" if ros1 else "sec nanosec"
    whole, part = (field.message(keys)[key].number(minimum=0) for key in keys.split())
    return (whole * NANOSECONDS + part) / NANOSECONDS


def _column(points: list[Field], key: str, width: int) -> list[list[float]] | None:
    """One quantity at every point, or None if no point has it."""
    if key != "positions" and not any(len(point[key].sequence()) for point in points):
        return None
    return [point[key].numbers(width) for point in points]
