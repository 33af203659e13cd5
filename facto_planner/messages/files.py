"""Scenes, requests and trajectories as files."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from facto_planner.errors import InputError, unknown_name
from facto_planner.messages.field_reader import FORMAT_VERSION, Field
from facto_planner.messages.rviz_scene import parse_rviz_scene
from facto_planner.messages.scenes import read_scene
from facto_planner.messages.sequences import read_request
from facto_planner.messages.spreadsheet import parse_trajectory_csv, trajectory_csv
from facto_planner.messages.trajectories import read_trajectory, trajectory_message
from facto_planner.request import Request
from facto_planner.robot.robot import Robot
from facto_planner.scene.scene import Scene
from facto_planner.support.documents import read_document, read_text, write_bytes, write_document
from facto_planner.trajectory.trajectory import Trajectory

TRAJECTORY_ENDINGS = (".json", ".yaml", ".yml", ".csv")


def load_scene(path: str | Path, robot: Robot) -> Scene:
    """A PlanningScene as YAML or JSON, or RViz's .scene export."""
    path = Path(path)
    if path.suffix.lower() == ".scene":
        text = read_text(path)
        with _naming(path):
            return parse_rviz_scene(text, robot)
    message = _message(path, "scene")
    with _naming(path):
        return read_scene(message, robot)


def load_request(path: str | Path, scene: Scene) -> tuple[Scene, Request | list[Request]]:
    """A MotionPlanRequest or a MotionSequenceRequest as YAML or JSON, and a copy of the scene in its start state."""
    message = _message(Path(path))
    with _naming(path):
        return read_request(message, scene)


def load_trajectory(path: str | Path) -> Trajectory:
    """A JointTrajectory as YAML or JSON, or a CSV table."""
    path = Path(path)
    if path.suffix.lower() == ".csv":
        text = read_text(path)
        with _naming(path):
            return parse_trajectory_csv(text)
    message = _message(path)
    with _naming(path):
        return read_trajectory(message)


def save_trajectory(trajectory: Trajectory, path: str | Path) -> None:
    """Write JSON, YAML or CSV, by the file's ending. Readers never see half a file."""
    path = Path(path)
    if trajectory._start_state is not None:
        warnings.warn(f"{path} holds a JointTrajectory, which has no place for the trajectory_start.", stacklevel=2)
    if trajectory_ending(path) == ".csv":
        write_bytes(path, trajectory_csv(trajectory))
    else:
        write_document(path, {"format_version": FORMAT_VERSION} | trajectory_message(trajectory))


def trajectory_ending(path: Path) -> str:
    if path.suffix.lower() not in TRAJECTORY_ENDINGS:
        raise InputError(f"{path}: {unknown_name('file ending', path.suffix, TRAJECTORY_ENDINGS)}")
    return path.suffix.lower()


def _message(path: Path, *envelopes: str) -> Field:
    """`envelopes` are the keys under which services and actions carry the message."""
    root = Field(read_document(path), path.parent)
    if not root.given:
        raise InputError(f"{path} is empty.")
    for key in envelopes:
        if isinstance(root.value, dict) and list(root.value) == [key]:
            return root[key]
    return root


@contextmanager
def _naming(path: str | Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}", error.status) from None
