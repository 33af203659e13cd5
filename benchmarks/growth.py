"""Time and memory as the scene and the robot grow. Each row is measured in a new process."""

from __future__ import annotations

import statistics
from collections.abc import Callable
from functools import partial

from benchmarks import growth_scenes
from benchmarks.data import Case, Record
from benchmarks.machine import in_new_process, peak_memory
from benchmarks.planners.answer import Stopwatch
from benchmarks.planners.facto import read
from facto_planner import Cells, Mesh, Planner, Request, Scene

REPEATS = 9
Problem = tuple[Scene, Request]


def measure(case: Case) -> list[Record]:
    builders = {f"{case.set}, first problem": partial(_cluttered, case, 1, True)}
    for far, where in ((True, "far away"), (False, "within reach")):
        builders |= {f"{n} times the obstacles, {where}": partial(_cluttered, case, n, far) for n in (10, 100)}
    builders["with a 100,000-triangle mesh"] = partial(_floored, case, growth_scenes.rippled_mesh)
    builders["with a million-cell octomap"] = partial(_floored, case, growth_scenes.million_cells)
    builders |= {f"{n} FR3, each past a post": partial(_arms, n) for n in (1, 2, 4)}
    return [{"Scene": name, **in_new_process(_measure_one, build)} for name, build in builders.items()]


def _measure_one(build: Callable[[], Problem]) -> Record:
    """The last obstacle is the one that moves."""
    scene, request = build()
    planner, solved = Planner(scene.robot, stop_at="first"), []
    planner.warm_up()

    def milliseconds(move: bool = False) -> float:
        watch = Stopwatch()
        if move:
            last = list(scene.objects.values())[-1]
            pose = last.pose.copy()
            pose[2, 3] -= 1e-4
            scene.move(last.name, pose)
        solved.append(bool(planner.plan(scene, request)))
        return 1e3 * watch.seconds()

    return {
        "Obstacles": len(scene.objects),
        "First request ms": milliseconds(),
        "Repeated ms": statistics.median(milliseconds() for _ in range(REPEATS)),
        "After a move ms": statistics.median(milliseconds(move=True) for _ in range(REPEATS)),
        "Solved": f"{sum(solved)}/{len(solved)}",
        "Peak MB": peak_memory(),
    }


def _cluttered(case: Case, factor: int, far: bool) -> Problem:
    scene, request = read(case)
    motion = Planner(scene.robot, stop_at="first").plan(scene, request).trajectory
    scene, request = read(case)
    growth_scenes.add_boxes(scene, motion, factor, far)
    return scene, request


def _floored(case: Case, make_shape: Callable[[], Mesh | Cells]) -> Problem:
    scene, request = _cluttered(case, 1, True)
    scene.add("large_floor", make_shape())
    return scene, request


def _arms(count: int) -> Problem:
    scene, request = growth_scenes.arms_problem(count)
    Planner(scene.robot).plan(Scene(scene.robot), request)  # as for the other rows, not the process's first plan
    return scene, request
