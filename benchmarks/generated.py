"""Problems for any single arm: between a shelf's compartments, into a bin, and past posts.

A scene is scaled to the arm's reach. Its ends are random postures that put the tip in a region and are clear of
everything. No planner has a say in them, so one may have no solution.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pinocchio as pin
import yaml

from benchmarks.arms import ARMS, GROUP, random_postures, write_robot
from benchmarks.data import Case, Record
from benchmarks.true_scene import Obstacle, TrueScene, load_true_robot

POSTURES = 60_000  # from which the ends are chosen
TRIES = 200  # postures for one end, before its scene is drawn again
END_CLEARANCE = 0.015  # of the reach
MOST_LOAD = 0.8  # share of a joint's effort that gravity may take at an end
WALL = 0.02  # of the reach

Span = tuple[tuple[float, float], tuple[float, float], tuple[float, float]]  # (least, most) of x, y and z


class Layout(NamedTuple):
    """In reaches from the shoulder, with x toward the furniture."""

    boxes: list[Span]
    posts: list[Span]  # each an upright cylinder in its box
    start: Span
    goal: Span


def _shelf(random: np.random.Generator) -> Layout:
    front, bottom, height = random.uniform(0.5, 0.6), random.uniform(-0.3, -0.15), random.uniform(0.3, 0.38)
    deep, wide, levels = (front, front + 0.35), (-0.5, 0.5), bottom + height * np.arange(3)
    boards = [(deep, wide, (level - WALL, level)) for level in levels]
    sides = [(deep, (y, y + WALL), (bottom, levels[-1])) for y in (wide[0] - WALL, wide[1])]
    back = ((deep[1], deep[1] + WALL), wide, (bottom, levels[-1]))
    cans = [_post(front + 0.06, random.uniform(-0.4, 0.4), level, 0.14) for level in levels[[0, 0, 1, 1]]]
    insides = [((front + 0.05, deep[1]), wide, (level, level + height)) for level in random.permutation(levels[:2])]
    return Layout([*boards, *sides, back], cans, *insides)


def _bin(random: np.random.Generator) -> Layout:
    table, x, y = random.uniform(-0.3, -0.15), random.uniform(0.35, 0.45), random.uniform(0.0, 0.15)
    deep, wide, high = (x, x + 0.4), (y, y + 0.4), (table, table + random.uniform(0.2, 0.35))
    walls = [((edge, edge + WALL), wide, high) for edge in deep] + [(deep, (edge, edge + WALL), high) for edge in wide]
    beside = ((0.35, 0.8), (-0.7, -0.25), (table, table + 0.25))
    return Layout([_table(table), *walls], [], beside, (deep, wide, (table, high[1] - 0.08)))


def _posts(random: np.random.Generator) -> Layout:
    table = random.uniform(-0.3, -0.15)
    posts = [_post(*random.uniform((0.4, -0.3), (0.9, 0.3)), table, random.uniform(0.3, 0.8)) for _ in range(5)]
    right, left = (((0.35, 0.8), side, (table, table + 0.3)) for side in ((-0.8, -0.35), (0.35, 0.8)))
    return Layout([_table(table)], posts, right, left)


def _table(top: float) -> Span:
    return (0.3, 1.0), (-0.8, 0.8), (top - WALL, top)


def _post(x: float, y: float, foot: float, height: float) -> Span:
    return (x - 0.03, x + 0.03), (y - 0.03, y + 0.03), (foot, foot + height)


LAYOUTS: dict[str, Callable[[np.random.Generator], Layout]] = {"shelf": _shelf, "bin": _bin, "posts": _posts}


def write_set(data: Path, name: str, arm: str, layouts: tuple[str, ...], count: int) -> None:
    """`count` problems that take the layouts in turn, and their robot. The same arguments give the same problems."""
    write_robot(data / "robots" / arm)
    drawer = _Drawer(data / "robots" / arm)
    (data / "problems" / name).mkdir(parents=True, exist_ok=True)
    for number, layout in zip(range(1, count + 1), itertools.cycle(layouts)):
        random, case = np.random.default_rng([number, *name.encode()]), Case(data, name, f"{number:04}")
        while not (problem := drawer.draw(LAYOUTS[layout](random), random)):
            pass
        for file, message in zip((case.scene_file, case.request_file), problem, strict=True):
            file.write_text(yaml.safe_dump(message, default_flow_style=None), encoding="utf-8")


class _Drawer:
    def __init__(self, folder: Path) -> None:
        self._name, self._robot = folder.name, load_true_robot(folder)
        arm, model = ARMS[folder.name], self._robot.model
        data, tip, shoulder = (
            model.createData(),
            model.getFrameId(arm.tip, pin.FrameType.BODY),
            model.getJointId(arm.shoulder),
        )
        self._postures = random_postures(model, POSTURES, np.random.default_rng(0))
        self._tips, shoulders = np.empty((2, POSTURES, 3))
        for k, q in enumerate(self._postures):
            pin.forwardKinematics(model, data, q)
            self._tips[k] = pin.updateFramePlacement(model, data, tip).translation
            shoulders[k] = data.oMi[shoulder].translation
        self._shoulder, self._reach = shoulders.mean(axis=0), np.linalg.norm(self._tips - shoulders, axis=1).max()

    def draw(self, layout: Layout, random: np.random.Generator) -> tuple[Record, Record] | None:
        """A PlanningScene and a MotionPlanRequest; None if the arm finds no room at an end."""
        frame = pin.SE3(pin.utils.rotate("z", random.uniform(-1, 1)), self._shoulder)
        obstacles = [self._obstacle("box", span, frame) for span in layout.boxes]
        obstacles += [self._obstacle("cylinder", span, frame) for span in layout.posts]
        scene = TrueScene(self._robot, obstacles, margin=END_CLEARANCE * self._reach)
        tips = (self._tips - frame.translation) @ frame.rotation / self._reach
        start, goal = (self._end(scene, tips, region, random) for region in (layout.start, layout.goal))
        if start is None or goal is None:
            return None
        names = list(self._robot.model.names)[1:]
        objects = [_object_message(f"{obstacle.kind}_{k}", obstacle) for k, obstacle in enumerate(obstacles)]
        windows = [{"joint_name": name, "position": value} for name, value in zip(names, goal, strict=True)]
        return {"robot_model_name": self._name, "world": {"collision_objects": objects}}, {
            "group_name": GROUP,
            "allowed_planning_time": 5.0,
            "start_state": {"joint_state": {"name": names, "position": start}},
            "goal_constraints": [{"joint_constraints": windows}],
        }

    def _obstacle(self, kind: str, span: Span, frame: pin.SE3) -> Obstacle:
        low, high = self._reach * np.array(span).T
        x, y, z = (high - low).tolist()
        pose = frame * pin.SE3(np.eye(3), (low + high) / 2)
        return Obstacle(kind, [x, y, z] if kind == "box" else [z, x / 2], pose.homogeneous)

    def _end(self, scene: TrueScene, tips: np.ndarray, region: Span, random: np.random.Generator) -> list[float] | None:
        low, high = np.array(region).T
        for q in random.permutation(self._postures[((low < tips) & (tips < high)).all(axis=1)])[:TRIES]:
            gravity = pin.computeGeneralizedGravity(scene.model, scene.data, q)
            if (np.abs(gravity) < MOST_LOAD * scene.model.effortLimit).all() and not scene.collides(q):
                return q.tolist()
        return None


def _object_message(name: str, obstacle: Obstacle) -> Record:
    pose = pin.SE3ToXYZQUAT(pin.SE3(obstacle.pose)).tolist()
    return {
        "id": name,
        "primitives": [{"type": obstacle.kind, "dimensions": obstacle.size}],
        "primitive_poses": [{"position": pose[:3], "orientation": pose[3:]}],
    }
