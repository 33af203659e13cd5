"""The time to answer in situations that a problem set does not hold, on the built-in FR3."""

from __future__ import annotations

import statistics
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.data import Case, Record, cases
from benchmarks.planners.answer import Stopwatch
from benchmarks.planners.facto import planner_for, read
from facto_planner import Cells, Planner, Request, Result, Robot, Scene, Sphere, Status
from facto_planner.constraints import at_pose

REPEATS = 15
POINTS = 100_000
TOOL = "fr3_hand_tcp"
LOAD = 6.0  # kg
OPTIONS = {"stop_at": "first"}

Task = Callable[[], Result]


def measure(case: Case) -> list[Record]:
    """The heavy load needs the set `fr3_pose`, from the same folder as the case."""
    planner = planner_for(Robot.load("fr3"), **OPTIONS)
    situations = {
        "100,000 points on a table and a post, to a motion": _clouds(planner, _table_and_post),
        "100,000 points that fill 1 m³, to a motion": _clouds(planner, _volume),
        "A pose in reach": _poses(planner, distance=0.5),
        "A pose out of reach": _poses(planner, distance=1.5),
        f"fr3_pose with {LOAD:g} kg in the hand, where its ends can hold that": _loaded(cases(case.data, "fr3_pose")),
    }
    return [row for name, tasks in situations.items() if (row := _row(name, tasks))]


def _row(name: str, tasks: Iterator[Task]) -> Record | None:
    times, statuses = [], Counter()
    for task in tasks:
        watch = Stopwatch()
        statuses[task().status.name] += 1
        times.append(1e3 * watch.seconds())
    if not times:
        return None
    outcomes = ", ".join(f"{count} {status}" for status, count in statuses.most_common())
    return {"Situation": name, "Median ms": statistics.median(times), "Outcomes": outcomes}


def _clouds(planner: Planner, draw: Callable[[np.random.Generator], np.ndarray]) -> Iterator[Task]:
    """Each cloud is new, and its cells of 1 cm are part of the time."""
    start, goal = (planner.robot.named_state("ready") | {"fr3_joint1": turn} for turn in (-1.0, 1.0))

    def task(points: np.ndarray) -> Result:
        scene = Scene(planner.robot)
        scene.add("cloud", Cells.from_points(points, resolution=0.01))
        return planner.plan(scene, Request(goal, start))

    return (partial(task, draw(np.random.default_rng(seed))) for seed in range(REPEATS))


def _table_and_post(random: np.random.Generator) -> np.ndarray:
    table = random.uniform((0.2, -0.8, -0.02), (1.0, 0.8, -0.015), (POINTS * 4 // 5, 3))
    post = random.uniform(-1, 1, (POINTS // 5, 3))
    return np.vstack([table, post / np.abs(post).max(axis=1, keepdims=True) * (0.05, 0.05, 0.25) + (0.45, 0, 0.25)])


def _volume(random: np.random.Generator) -> np.ndarray:
    """Nearly every point has a cell of its own."""
    return random.uniform((0.6, -0.5, 0), (1.6, 0.5, 1), (POINTS, 3))


def _poses(planner: Planner, distance: float) -> Iterator[Task]:
    for turn in np.linspace(-1.5, 1.5, REPEATS):
        goal = at_pose(TOOL, (distance * np.cos(turn), distance * np.sin(turn), 0.3, 1, 0, 0, 0))
        yield partial(planner.plan, Scene(planner.robot), Request(goal, "ready"))


def _loaded(chosen: list[Case]) -> Iterator[Task]:
    for case in chosen:
        scene, request = read(case)
        scene.attach("load", TOOL, Sphere(1e-3), touch_links=[*scene.robot.link_names, *scene.attached], mass=LOAD)
        plan = partial(planner_for(scene.robot, **OPTIONS).plan, scene)
        if plan(replace(request, allowed_time=0.5)).status in (Status.SUCCESS, Status.TIMED_OUT):
            yield partial(plan, replace(request, allowed_time=5.0))
