"""RoboPlan's RRT-Connect, shortcutter and TOPP-RA, all native."""

from __future__ import annotations

import itertools
import re
import tempfile
from pathlib import Path

import numpy as np
import yaml
from roboplan import core, rrt, toppra
from scipy.interpolate import CubicHermiteSpline

from benchmarks.data import Case, Record
from benchmarks.planners.answer import SAMPLE_TIME, Answer, Stopwatch, as_message
from benchmarks.true_scene import JointProblem, Obstacle

CHECK_STEP = 0.05  # rad between collision checks
RANGE = 1.0  # rad: the longest edge
MOST_NODES = 1_000_000  # so that only time ends a search
SPLINE = toppra.SplineFittingMode.Adaptive  # adds knots where the spline collides


def plan(case: Case, time_limit: float, options: Record) -> Answer:
    problem = JointProblem(case)
    scene, group, names = _scene(case.robot_folder, problem), problem.group, problem.names
    search = rrt.RRT(
        scene, rrt.RRTOptions(group, MOST_NODES, RANGE, CHECK_STEP, max_planning_time=time_limit, rrt_connect=True)
    )
    search.setRngSeed(1)
    shortcutter = core.PathShortcutter(scene, core.PathShortcuttingOptions(group, CHECK_STEP, seed=1))
    timer = toppra.PathParameterizerTOPPRA(scene, group)
    start, goal = (core.JointConfiguration(names, q) for q in (problem.start, problem.goal))
    watch = Stopwatch()
    try:
        path = shortcutter.shortcut(search.plan(start, goal))
        details = {"path_seconds": watch.seconds()}
        motion = timer.generate(path, toppra.TOPPRAOptions(SAMPLE_TIME, SPLINE))
    except RuntimeError as failure:
        return Answer(watch.seconds(), None, {"status": str(failure)})
    seconds = watch.seconds()
    return Answer(seconds, as_message(names, _resample(motion)), details)


def _resample(motion: core.JointTrajectory) -> np.ndarray:
    times, first = np.unique(motion.times, return_index=True)
    spline = CubicHermiteSpline(times, np.array(motion.positions)[first], np.array(motion.velocities)[first])
    return spline(np.r_[np.arange(0, times[-1], SAMPLE_TIME), times[-1]])


def _scene(folder: Path, problem: JointProblem) -> core.Scene:
    urdf = (folder / f"{folder.name}.urdf").read_text()
    urdf = re.sub(r'filename="([^"]*)"', lambda match: f'filename="{folder / match[1]}"', urdf)
    scene = core.Scene(folder.name, core.loadUrdfSceneDescriptionFromXml(urdf))
    scene.importSrdf((folder / f"{folder.name}.srdf").read_text())
    limits = {name: {"max_acceleration": [row["max_acceleration"]]} for name, row in problem.robot.limits.items()}
    with tempfile.NamedTemporaryFile("w", suffix=".yaml") as file:
        yaml.safe_dump({"joint_limits": limits}, file)
        file.flush()
        scene.importJointLimitsFromConfig(core.loadJointLimitsConfig(file.name))
    model = problem.robot.model
    scene.setJointPositions(problem.state[[model.getJointId(name) - 1 for name in scene.getJointNames()]])
    obstacles = {f"obstacle_{number}": obstacle for number, obstacle in enumerate(problem.obstacles)}
    for name, obstacle in obstacles.items():
        _add_obstacle(scene, name, obstacle)
    scene.setCollisions(list(itertools.combinations(obstacles, 2)), False)
    return scene


def _add_obstacle(scene: core.Scene, name: str, obstacle: Obstacle) -> None:
    kind, size, pose = obstacle
    arguments = [size] if kind == "mesh" else size[::-1] if kind == "cylinder" else size
    shape = getattr(core, kind.capitalize())(*arguments)
    getattr(scene, f"add{kind.capitalize()}Geometry")(name, "universe", shape, np.asfortranarray(pose), np.ones(4))
