"""Write urdf/fr3_shapes.xacro from a robot with Franka's collision meshes: fit_fr3_shapes.py FR3_URDF_OR_FOLDER

The shapes of fr3_sketch.yaml are first moved to hug each link. Then the link's surface is cut into small triangles, and
the shapes grow until each triangle has all its corners in one of them. A shape is convex, so it holds that triangle.
"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml
from scipy import ndimage
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from facto_planner import Robot
from facto_planner.geometry.surfaces import scattered_points, subdivide
from facto_planner.support.values import Array

# Lengths are in mm until they are written.
VOXEL = 1.5
PROOF_EDGE = 1.5  # the longest side of a small triangle
ROUNDING = 0.15  # more than writing four decimals of m and rad moves a surface
LEVER = 60.0  # mm for each rad, so that the optimiser's variables are of one size
ORDER = 3  # of the mean overshoot, so that a broad face counts for more than a corner
UNCOVERED_WEIGHTS = (3.0, 30.0, 300.0, 1000.0, 3000.0)  # one round of optimising for each
HEADER = """<?xml version="1.0"?>
<!-- Written by tools/fit_fr3_shapes.py. The shapes enclose the collision geometry of franka_description 1.0.1
     (Franka Robotics GmbH, Apache-2.0). -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">"""


def unit_surfaces() -> dict[str, Array]:
    """(n, 3) points on each kind of shape, for half extents of 1."""
    steps, angles = np.linspace(-1, 1, 9), np.linspace(0, 2 * np.pi, 24, endpoint=False)
    lattice = np.stack(np.meshgrid(steps, steps, steps), axis=-1).reshape(-1, 3)
    cube = lattice[np.abs(lattice).max(axis=1) == 1]
    rings = [(1.0, height) for height in steps] + [(radius, end) for radius in (0.3, 0.7) for end in (-1, 1)]
    cylinder = np.array([[r * np.cos(angle), r * np.sin(angle), z] for r, z in rings for angle in angles])
    return {"box": cube, "sphere": cube / np.linalg.norm(cube, axis=1)[:, None], "cylinder": cylinder}


SURFACES = unit_surfaces()
SIZES_OF_AXES = {"box": [0, 1, 2], "cylinder": [0, 0, 1], "sphere": [0, 0, 0]}
FLAT_AXES = {"box": [1, 1, 1], "cylinder": [0, 0, 1], "sphere": [0, 0, 0]}


class Primitive(NamedTuple):
    kind: str
    values: Array  # the centre, LEVER times a rotation vector, and the radius or half lengths

    @property
    def half(self) -> Array:
        return self.values[6:][SIZES_OF_AXES[self.kind]]

    @property
    def rotation(self) -> Rotation:
        return Rotation.from_rotvec(self.values[3:6] / LEVER)

    def bounds(self) -> list[tuple[float | None, float | None]]:
        """On each value. A turn of nothing or of a right angle is kept, so that the arm looks made."""
        turn = [(v, v) if abs(np.sin(2 * v / LEVER)) < 1e-9 else (None, None) for v in self.values[3:6]]
        return [(None, None)] * 3 + turn + [(1.0, None)] * len(self.values[6:])

    def around(self, points: Array) -> Primitive:
        """With the same turn, and just large enough to hold the points. Its flat faces move one by one."""
        local = (points - self.values[:3]) @ self.rotation.as_matrix()
        middle = (local.min(axis=0) + local.max(axis=0)) / 2 * FLAT_AXES[self.kind]
        moved = Primitive(self.kind, np.concatenate([self.values[:3] + self.rotation.apply(middle), self.values[3:]]))
        return Primitive(self.kind, moved.values + np.pad(moved.shortfall(points).max(axis=0), (6, 0)))

    def surface(self) -> Array:
        return (SURFACES[self.kind] * self.half) @ self.rotation.as_matrix().T + self.values[:3]

    def shortfall(self, points: Array) -> Array:
        """(points, sizes): how much each size must grow for the shape to hold each point."""
        local = (points - self.values[:3]) @ self.rotation.as_matrix()
        x, y, z = np.abs(local).T
        reach = {"box": [x, y, z], "cylinder": [np.sqrt(x * x + y * y), z], "sphere": [np.sqrt(x * x + y * y + z * z)]}
        return np.array(reach[self.kind]).T - self.values[6:]

    def element(self) -> str:
        xyz = " ".join(f"{value / 1e3:.4f}" for value in self.values[:3])
        rpy = " ".join(f"{angle:.4f}" for angle in self.rotation.as_euler("xyz"))
        x, y, z = np.ceil(10 * (self.half + ROUNDING)) / 1e4
        if self.kind == "sphere":
            return f'<xacro:dome xyz="{xyz}" radius="{x:.4f}"/>'
        if self.kind == "cylinder":
            return f'<xacro:drum xyz="{xyz}" rpy="{rpy}" radius="{x:.4f}" length="{2 * z:.4f}"/>'
        return f'<xacro:block xyz="{xyz}" rpy="{rpy}" size="{2 * x:.4f} {2 * y:.4f} {2 * z:.4f}"/>'


def sketched(entry: dict[str, Any]) -> Primitive:
    ((kind, given),) = entry.items()
    if kind == "sphere":
        return Primitive(kind, np.array([*given["centre"], 0, 0, 0, given["radius"]], float))
    if kind == "box":
        turn = Rotation.from_euler("xyz", given["turn"], degrees=True).as_rotvec()
        return Primitive(kind, np.array([*given["centre"], *LEVER * turn, *np.divide(given["size"], 2)]))
    half_axis = np.subtract(given["to"], given["from"]) / 2
    half_length = np.linalg.norm(half_axis)
    across = np.cross([0, 0, 1], half_axis)
    turn = across / (np.linalg.norm(across) or 1) * np.arccos(half_axis[2] / half_length)
    return Primitive(kind, np.array([*(given["from"] + half_axis), *LEVER * turn, given["radius"], half_length]))


class Link:
    """A link's surface, and the distance from it on a grid."""

    def __init__(self, robot: Robot, name: str) -> None:
        ((mesh, pose),) = robot.links[f"fr3_{name}"].parts
        vertices = 1e3 * (mesh.vertices @ pose[:3, :3].T + pose[:3, 3])
        corners = vertices[mesh.triangles]
        self.triangles = subdivide(corners, PROOF_EDGE)
        # What must be covered while the shapes move: the corners, points along the edges, and some in between.
        edges = np.linspace(corners, corners[:, [1, 2, 0]], 5).reshape(-1, 3)
        self.points = np.vstack([np.unique(edges.round(2), axis=0), scattered_points(corners, spacing=10.0)])
        self._origin = vertices.min(axis=0) - 30
        solid = np.zeros(np.ceil((np.ptp(vertices, axis=0) + 60) / VOXEL).astype(int), bool)
        solid[tuple(np.round((self.triangles.reshape(-1, 3) - self._origin) / VOXEL).astype(int).T)] = True
        distances = ndimage.distance_transform_edt(~ndimage.binary_fill_holes(solid), sampling=VOXEL)
        self._distances = ndimage.gaussian_filter(distances, 1.0)

    def overshoots(self, shape: Primitive) -> Array:
        places = ((shape.surface() - self._origin) / VOXEL).T
        return ndimage.map_coordinates(self._distances, places, order=1, mode="nearest")


def hugging(link: Link, shapes: list[Primitive], uncovered_weight: float) -> list[Primitive]:
    """The shapes, moved so that they overshoot the link little and leave little of it uncovered."""
    ends = np.cumsum([len(shape.values) for shape in shapes])[:-1]

    def unpacked(values: Array) -> list[Primitive]:
        return [Primitive(shape.kind, own) for shape, own in zip(shapes, np.split(values, ends), strict=True)]

    known: dict[bytes, tuple[float, Array]] = {}  # a finite difference changes one shape only

    def measured(shape: Primitive) -> tuple[float, Array]:
        if (key := shape.values.tobytes()) not in known:
            known[key] = np.mean(link.overshoots(shape) ** ORDER), shape.shortfall(link.points).max(axis=1)
        return known[key]

    def cost(values: Array) -> float:
        overshoots, short = zip(*map(measured, unpacked(values)), strict=True)
        uncovered = np.maximum(np.min(short, axis=0), 0)
        return float(np.mean(overshoots) ** (1 / ORDER) + uncovered_weight * np.mean(uncovered**2))

    start = np.concatenate([shape.values for shape in shapes])
    options = {"maxiter": 150, "maxfun": 10**5, "eps": 1e-4}
    bounds = [bound for shape in shapes for bound in shape.bounds()]
    return unpacked(minimize(cost, start, bounds=bounds, options=options, callback=lambda _: known.clear()).x)


def shortfalls(link: Link, shapes: list[Primitive]) -> Array:
    """(shapes, triangles): how much each shape must grow to hold each small triangle."""
    corners = link.triangles.reshape(-1, 3)
    return np.array([shape.shortfall(corners).reshape(len(link.triangles), -1).max(axis=1) for shape in shapes])


def fitted(link: Link, shapes: list[Primitive]) -> list[Primitive]:
    for weight in UNCOVERED_WEIGHTS:
        shapes = hugging(link, shapes, weight)
        worst = np.argsort(-shortfalls(link, shapes).min(axis=0))[:3000:10]
        link.points = np.vstack([link.points, link.triangles[worst, 0]])
    owners = shortfalls(link, shapes).argmin(axis=0)
    return [shape.around(link.triangles[owners == i].reshape(-1, 3)) for i, shape in enumerate(shapes) if i in owners]


def main() -> None:
    robot, lines = Robot.load(sys.argv[1]), [HEADER]
    for name, sketch in yaml.safe_load(Path(__file__).with_name("fr3_sketch.yaml").read_text()).items():
        link = Link(robot, name)
        shapes = fitted(link, [sketched(entry) for entry in sketch])
        print(name, "overshoots by", *(f"{link.overshoots(shape).max():.1f}" for shape in shapes), "mm", flush=True)
        lines.append(f'  <xacro:macro name="fr3_{name}_shapes" params="colour">')
        lines += [*(f"    {shape.element()}" for shape in shapes), "  </xacro:macro>"]
    (Path(__file__).parents[1] / "urdf" / "fr3_shapes.xacro").write_text("\n".join([*lines, "</robot>\n"]))


if __name__ == "__main__":
    main()
