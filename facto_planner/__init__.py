"""FACTO: certified, timed motions for robot arms in milliseconds."""

from typing import TYPE_CHECKING, Any

from facto_planner import constraints
from facto_planner.errors import InputError, Status
from facto_planner.geometry.shapes import Box, Cells, Cone, Cylinder, Mesh, Plane, Sphere
from facto_planner.request import Request
from facto_planner.result import Result
from facto_planner.robot.robot import Robot
from facto_planner.scene.scene import Scene
from facto_planner.trajectory.trajectory import Trajectory

if TYPE_CHECKING:
    from facto_planner.planner import Planner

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


def __getattr__(name: str) -> Any:
    """Importing numba takes a second, which reading files and `facto --help` do not need."""
    if name == "Planner":
        from facto_planner.planner import Planner

        return Planner
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
