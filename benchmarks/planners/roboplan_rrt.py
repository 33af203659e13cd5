"""RoboPlan's RRT-Connect, shortcutter and TOPP-RA, all native."""

from __future__ import annotations

import itertools
import tempfile
import time
from typing import Any

import numpy as np
import yaml
from roboplan import core, rrt, toppra
from scipy.interpolate import CubicHermiteSpline

from benchmarks.data import Case, Record, load_referee
from benchmarks.planners.answer import SAMPLE_TIME, Answer, as_message, joint_query

CHECK_STEP = 0.05  # rad between collision checks
RANGE = 1.0  # rad: the longest edge
MOST_NODES = 1_000_000  # so that only time ends a search
SPLINE = toppra.SplineFittingMode.Adaptive  # adds knots where the spline collides


def plan(case: Case, time_limit: float, options: Record) -> Answer:
    problem = case.for_referee()
    names, *ends = joint_query(problem)
    scene, group = _scene(case, problem), problem.request["group_name"]
    search = rrt.RRT(
        scene, rrt.RRTOptions(group, MOST_NODES, RANGE, CHECK_STEP, max_planning_time=time_limit, rrt_connect=True)
    )
    search.setRngSeed(1)
    shortcutter = core.PathShortcutter(scene, core.PathShortcuttingOptions(group, CHECK_STEP, seed=1))
    timer = toppra.PathParameterizerTOPPRA(scene, group)
    start, goal = (core.JointConfiguration(names, q) for q in ends)
    began = time.perf_counter()
    try:
        path = search.plan(start, goal)
        searched = time.perf_counter() - began
        path = shortcutter.shortcut(path)
        simplified = time.perf_counter() - began
        motion = timer.generate(path, toppra.TOPPRAOptions(SAMPLE_TIME, SPLINE))
    except RuntimeError as failure:
        return Answer(time.perf_counter() - began, None, {"status": str(failure)})
    seconds = time.perf_counter() - began
    message = as_message(names, _resample(motion))
    return Answer(seconds, message, {"search_seconds": searched, "timing_seconds": seconds - simplified})


def _resample(motion: core.JointTrajectory) -> np.ndarray:
    times, first = np.unique(motion.times, return_index=True)
    spline = CubicHermiteSpline(times, np.array(motion.positions)[first], np.array(motion.velocities)[first])
    return spline(np.r_[np.arange(0, times[-1], SAMPLE_TIME), times[-1]])


def _scene(case: Case, problem: Any) -> core.Scene:
    folder = case.robot_folder
    urdf = (folder / f"{folder.name}.urdf").read_text().replace('filename="', f'filename="{folder}/')
    scene = core.Scene(folder.name, core.loadUrdfSceneDescriptionFromXml(urdf))
    scene.importSrdf((folder / f"{folder.name}.srdf").read_text())
    limits = {name: {"max_acceleration": [row["max_acceleration"]]} for name, row in problem.robot.limits.items()}
    with tempfile.NamedTemporaryFile("w", suffix=".yaml") as file:
        yaml.safe_dump({"joint_limits": limits}, file)
        file.flush()
        scene.importJointLimitsFromConfig(core.loadJointLimitsConfig(file.name))
    scene.setJointPositions(problem.start[problem.robot.position_index(scene.getJointNames())])
    obstacles = _add_obstacles(scene, case)
    scene.setCollisions(list(itertools.combinations(obstacles, 2)), False)
    return scene


def _add_obstacles(scene: core.Scene, case: Case) -> list[str]:
    referee, names = load_referee(case.data), []
    for item in referee.read(case.scene_file)["world"]["collision_objects"]:
        shapes = []
        for primitive in item.get("primitives", []):
            kind, size = referee.primitive_kind(primitive).capitalize(), primitive["dimensions"]
            shapes.append(getattr(core, kind)(*(size[::-1] if kind == "Cylinder" else size)))
        shapes += [core.Mesh((case.folder / mesh["resource"]).resolve()) for mesh in item.get("meshes", [])]
        for shape, at in zip(shapes, item.get("primitive_poses", []) + item.get("mesh_poses", []), strict=True):
            names.append(f"{item['id']}_{len(names)}")
            pose = np.asfortranarray((referee.pose(item.get("pose")) * referee.pose(at)).homogeneous)
            getattr(scene, f"add{type(shape).__name__}Geometry")(names[-1], "universe", shape, pose, np.ones(4))
    return names
