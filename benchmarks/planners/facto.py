"""Our planner."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

from benchmarks.data import Case, Record
from benchmarks.planners.answer import Answer
from facto_planner import Planner, Request, Robot, Scene
from facto_planner.messages import load_request, load_scene
from facto_planner.messages.trajectories import trajectory_message

load_robot = cache(Robot.load)


def read(case: Case) -> tuple[Scene, Request]:
    return load_request(case.request_file, load_scene(case.scene_file, load_robot(case.robot_folder)))


def plan(case: Case, time_limit: float, options: Record) -> Answer:
    scene, request = read(case)
    result = Planner(scene.robot, **options).plan(scene, replace(request, allowed_time=time_limit))
    details = {"status": result.status.name, "seed": result.seed, "iterations": int(result.iterations)}
    return Answer(result.seconds, trajectory_message(result.trajectory) if result else None, details)
