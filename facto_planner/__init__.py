"""FACTO: certified, timed motions for robot arms in milliseconds."""

from facto_planner import constraints
from facto_planner.errors import InputError, Status
from facto_planner.geometry.shapes import Box, Cells, Cone, Cylinder, Mesh, Plane, Sphere
from facto_planner.planner import Planner
from facto_planner.request import Request
from facto_planner.result import Result
from facto_planner.robot.robot import Robot
from facto_planner.scene.scene import Scene
from facto_planner.trajectory.trajectory import Trajectory

__all__ = [
    "Box",
    "Cells",
    "Cone",
    "Cylinder",
    "InputError",
    "Mesh",
    "Plane",
    "Planner",
    "Request",
    "Result",
    "Robot",
    "Scene",
    "Sphere",
    "Status",
    "Trajectory",
    "constraints",
]
