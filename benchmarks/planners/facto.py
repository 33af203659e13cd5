"""Our planner."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

from benchmarks.data import Case, Record
from benchmarks.planners.answer import Answer, Stopwatch
from facto_planner import Planner, Request, Robot, Scene
from facto_planner.messages import load_request, load_scene
from facto_planner.messages.trajectories import trajectory_message
from facto_planner.request import as_legs

load_robot = cache(Robot.load)


@cache
def planner_for(robot: Robot, **options: object) -> Planner:
    planner = Planner(robot, **options)
    planner.warm_up()
    return planner


def read(case: Case) -> tuple[Scene, Request | list[Request]]:
    return load_request(case.request_file, load_scene(case.scene_file, load_robot(case.robot_folder)))


def plan(case: Case, time_limit: float, options: Record) -> Answer:
    scene, request = read(case)
    legs = as_legs(request)  # a sequence is allowed the sum of its legs' times
    legs = [replace(leg, allowed_time=time_limit / len(legs)) for leg in legs]
    planner, watch = planner_for(scene.robot, **options), Stopwatch()
    result = planner.plan(scene, legs)
    seconds = watch.seconds()
    details = {"status": result.status.name, "seed": result.seed, "iterations": int(result.iterations)}
    return Answer(seconds, trajectory_message(result.trajectory) if result else None, details)
