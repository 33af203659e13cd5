"""VAMP's RRT-Connect and simplifier with their defaults, on its own spheres for the Panda, then TOPP-RA."""

from __future__ import annotations

import numpy as np
import vamp
from scipy.spatial.transform import Rotation

from benchmarks.data import Case, Record
from benchmarks.planners.answer import Answer, Stopwatch
from benchmarks.planners.toppra_timing import timed_answer
from benchmarks.true_scene import JointProblem, Obstacle


def plan(case: Case, time_limit: float, options: Record) -> Answer:
    """VAMP has no time limit. It gives up after a million samples."""
    problem = JointProblem(case)
    panda, search, settings, simplification = vamp.configure_robot_and_planner_with_kwargs("panda", "rrtc")
    start, goal, sampler = problem.start.tolist(), problem.goal.tolist(), panda.halton()
    for as_capsules in (True, False):
        environment = _environment(problem.obstacles, as_capsules)
        if panda.validate(start, environment) and panda.validate(goal, environment):
            break
    else:
        return Answer(0.0, None, {"status": "its spheres collide at an end"})
    watch = Stopwatch()
    found = search(start, goal, environment, settings, sampler)
    if not found.solved:
        return Answer(watch.seconds())
    corners = np.array(panda.simplify(found.path, environment, simplification, sampler).path.numpy(), float)
    corners[0], corners[-1] = problem.start, problem.goal  # it works in single precision
    return timed_answer(problem, corners, watch)


def _environment(obstacles: list[Obstacle], as_capsules: bool) -> vamp.Environment:
    """VAMP has no cylinders. A capsule serves for one, or a box where the capsule's cap is in the way."""
    environment = vamp.Environment()
    for kind, size, pose in obstacles:
        centre, angles = pose[:3, 3].tolist(), Rotation.from_matrix(pose[:3, :3]).as_euler("xyz").tolist()
        if kind == "sphere":
            environment.add_sphere(vamp.Sphere(centre, *size))
        elif kind == "box":
            environment.add_cuboid(vamp.Cuboid(centre, angles, [side / 2 for side in size]))
        elif as_capsules:
            environment.add_capsule(vamp.Cylinder(centre, angles, size[1], size[0]))
        else:
            environment.add_cuboid(vamp.Cuboid(centre, angles, [size[1], size[1], size[0] / 2]))
    return environment
