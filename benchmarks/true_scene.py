"""A problem with a joint goal, in Pinocchio and coal, for the peers and the judge. It uses none of our planner."""

from __future__ import annotations

import itertools
import xml.etree.ElementTree as ET
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import coal
import numpy as np
import pinocchio as pin
import yaml

from benchmarks.data import Case, Record


class Obstacle(NamedTuple):
    kind: str  # "box", "sphere", "cylinder" or "mesh"
    size: Any  # a primitive's dimensions in m, in MoveIt's order; a mesh's file
    pose: np.ndarray  # (4, 4) in the planning frame


class TrueRobot(NamedTuple):
    model: pin.Model
    shapes: pin.GeometryModel  # with the pairs that its SRDF does not disable
    limits: Record  # from joint_limits.yaml, by joint


class TrueScene:
    """A robot among obstacles. It holds nothing, and only the SRDF lets pairs touch."""

    def __init__(self, robot: TrueRobot, obstacles: list[Obstacle], margin: float = 0.0) -> None:
        """An obstacle that is nearer than `margin` m counts as a hit."""
        self.model, self.data, self._shapes = robot.model, robot.model.createData(), robot.shapes.copy()
        for number, obstacle in enumerate(obstacles):
            shape = pin.GeometryObject(f"obstacle {number}", 0, pin.SE3(obstacle.pose), _coal_shape(obstacle))
            added = self._shapes.addGeometryObject(shape)
            for link in range(robot.shapes.ngeoms):
                self._shapes.addCollisionPair(pin.CollisionPair(link, added))
        self._results = self._shapes.createData()
        for pair, request in zip(self._shapes.collisionPairs, self._results.collisionRequests, strict=True):
            request.enable_contact = False
            request.security_margin = margin if pair.second >= robot.shapes.ngeoms else 0.0
        self._broad_phase = pin.BroadPhaseManager_DynamicAABBTreeCollisionManager(
            self.model, self._shapes, self._results
        )

    def collides(self, q: np.ndarray) -> bool:
        """`q` has every joint of the model."""
        return pin.computeCollisions(self.model, self.data, self._broad_phase, q, True)


class JointProblem:
    """Attributes:
    names: The joints that the goal lists. `start`, `goal` and the limits have one number for each.
    state: Every joint of the model, at the start. `indices` are the places of `names` in it.
    """

    def __init__(self, case: Case) -> None:
        request, self.robot = read_yaml(case.request_file), load_true_robot(case.robot_folder)
        model, given = self.robot.model, request["start_state"]["joint_state"]
        start = dict(zip(given["name"], given["position"], strict=True))
        goal = {item["joint_name"]: item["position"] for item in request["goal_constraints"][0]["joint_constraints"]}
        every_name = list(model.names)[1:]
        self.group, self.names = request["group_name"], [name for name in every_name if name in goal]
        self.state = np.array([start.get(name, 0.0) for name in every_name], float)
        self.indices = np.array([every_name.index(name) for name in self.names])
        self.lower, self.upper = model.lowerPositionLimit[self.indices], model.upperPositionLimit[self.indices]
        self.velocity, self.effort = model.velocityLimit[self.indices], model.effortLimit[self.indices]
        self.acceleration = np.array([self.robot.limits[name]["max_acceleration"] for name in self.names])
        self.start = np.clip(self.state[self.indices], self.lower, self.upper)
        self.goal = np.clip([goal[name] for name in self.names], self.lower, self.upper)
        self.obstacles = _obstacles(read_yaml(case.scene_file), case.folder)


def read_yaml(file: Path) -> Record:
    return yaml.load(file.read_text(encoding="utf-8"), getattr(yaml, "CSafeLoader", yaml.SafeLoader))


@cache
def load_true_robot(folder: Path) -> TrueRobot:
    """From NAME.urdf, NAME.srdf and joint_limits.yaml. No joint may be continuous."""
    model, shapes = read_urdf(folder / f"{folder.name}.urdf")
    allowed = disabled_pairs(folder / f"{folder.name}.srdf")
    links = shape_links(model, shapes)
    for first, second in itertools.combinations(range(len(links)), 2):
        if links[first] != links[second] and frozenset((links[first], links[second])) not in allowed:
            shapes.addCollisionPair(pin.CollisionPair(first, second))
    return TrueRobot(model, shapes, read_yaml(folder / "joint_limits.yaml")["joint_limits"])


def read_urdf(file: Path) -> tuple[pin.Model, pin.GeometryModel]:
    model = pin.buildModelFromUrdf(str(file))
    return model, pin.buildGeomFromUrdf(model, str(file), pin.COLLISION, package_dirs=[str(file.parent)])


def shape_links(model: pin.Model, shapes: pin.GeometryModel) -> list[str]:
    return [model.frames[shape.parentFrame].name for shape in shapes.geometryObjects]


def disabled_pairs(srdf: Path) -> set[frozenset[str]]:
    return {frozenset((entry.get("link1"), entry.get("link2"))) for entry in ET.parse(srdf).iter("disable_collisions")}


def _obstacles(scene: Record, folder: Path) -> list[Obstacle]:
    found = []
    for item in scene["world"]["collision_objects"]:
        shapes = [(primitive["type"], primitive["dimensions"]) for primitive in item.get("primitives", [])]
        shapes += [("mesh", (folder / mesh["resource"]).resolve()) for mesh in item.get("meshes", [])]
        poses = item.get("primitive_poses", []) + item.get("mesh_poses", [])
        origin = _matrix(item["pose"]) if "pose" in item else np.eye(4)
        found += [Obstacle(*shape, origin @ _matrix(pose)) for shape, pose in zip(shapes, poses, strict=True)]
    return found


def _matrix(pose: Record) -> np.ndarray:
    turn = np.array(pose["orientation"], float)
    return pin.XYZQUATToSE3(np.r_[pose["position"], turn / np.linalg.norm(turn)]).homogeneous


def _coal_shape(obstacle: Obstacle) -> Any:
    if obstacle.kind == "mesh":
        return coal.MeshLoader().load(str(obstacle.size))
    if obstacle.kind == "cylinder":
        height, radius = obstacle.size
        return coal.Cylinder(radius, height)
    return {"box": coal.Box, "sphere": coal.Sphere}[obstacle.kind](*obstacle.size)
