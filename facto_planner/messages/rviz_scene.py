"""The .scene text that RViz exports, with or without the object poses and subframes of newer versions."""

from __future__ import annotations

import numpy as np

from facto_planner.errors import InputError, unknown_name
from facto_planner.geometry.shapes import Box, Cone, Cylinder, Mesh, Plane, Shape, Sphere
from facto_planner.geometry.transforms import as_pose
from facto_planner.robot.robot import Robot
from facto_planner.scene.scene import Scene
from facto_planner.support.values import Array, as_array, as_number

SHAPES = ("box", "sphere", "cylinder", "cone", "plane", "mesh")


def parse_rviz_scene(text: str, robot: Robot) -> Scene:
    lines, scene = _Lines(text), Scene(robot)
    try:
        if not lines.peek().startswith("* ") and lines.peek() != ".":
            lines.take()  # the scene's name
        while (line := lines.take()) != ".":
            if not line.startswith("*"):
                raise InputError(f"Expected '* NAME' or the closing '.', not {line!r:.60}.")
            if (name := line[1:].strip()) in scene.objects:
                raise InputError(f"The object {name!r} appears twice.")
            _add_object(name, lines, scene)
        if lines.peek():
            raise InputError(f"{lines.take()!r:.60} follows the closing '.'.")
    except InputError as error:
        raise InputError(f"Line {lines.number}: {error}", error.status) from None
    return scene


class _Lines:
    """The lines that are not blank."""

    def __init__(self, text: str) -> None:
        numbered = [(i, line.strip()) for i, line in enumerate(text.split("\n"), 1) if line.strip()]
        self.remaining, self.number = numbered[::-1], 1

    def peek(self) -> str:
        return self.remaining[-1][1] if self.remaining else ""

    def take(self) -> str:
        if not self.remaining:
            raise InputError("The file ends before its closing '.'.")
        self.number, line = self.remaining.pop()
        return line

    def numbers(self, count: int, what: str) -> list[float]:
        if len(words := self.take().split()) != count:
            raise InputError(f"{what} needs {count} numbers, not {len(words)}.")
        return [as_number(word, what) for word in words]

    def counts(self, count: int, what: str) -> list[int]:
        values = self.numbers(count, what)
        if not all(value.is_integer() and 0 <= value <= len(self.remaining) for value in values):
            raise InputError(f"{what} must be whole, and fit in the lines that follow.")
        return [int(value) for value in values]

    def table(self, rows: int, what: str) -> Array:
        return as_array([self.take().split() for _ in range(rows)] or np.zeros((0, 3)), what, (rows, 3))

    def pose(self) -> Array:
        return as_pose(self.numbers(3, "A position") + self.numbers(4, "A quaternion"), "The pose")


def _add_object(name: str, lines: _Lines, scene: Scene) -> None:
    newer = len(lines.peek().split()) > 1
    pose, shapes = lines.pose() if newer else None, []
    for _ in range(*lines.counts(1, "The number of shapes")):
        shapes.append((_shape(lines), lines.pose()))
        lines.numbers(4, "A colour")
    count = lines.counts(1, "The number of subframes")[0] if newer else 0
    scene.add(name, shapes, pose, subframes={lines.take(): lines.pose() for _ in range(count)})


def _shape(lines: _Lines) -> Shape:
    kind = lines.take().lower()
    if kind == "box":
        return Box(*lines.numbers(3, "A box"))
    if kind == "sphere":
        return Sphere(*lines.numbers(1, "A sphere"))
    if kind in ("cylinder", "cone"):
        radius, height = lines.numbers(2, f"A {kind}")  # the reverse of a SolidPrimitive's order
        return (Cylinder if kind == "cylinder" else Cone)(height, radius)
    if kind == "plane":
        return Plane(*lines.numbers(4, "A plane"))
    if kind == "mesh":
        vertices, triangles = lines.counts(2, "The numbers of vertices and triangles")
        return Mesh(
            lines.table(vertices, "The vertices up to here"), lines.table(triangles, "The triangles up to here")
        )
    raise unknown_name("shape", kind, SHAPES)
