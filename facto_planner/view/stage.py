"""The robot and its scene in three dimensions. Nodes are numbered, so no user's name reaches the page from here."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import viser

from facto_planner.collision.body_geometry import held_geometry, link_geometry
from facto_planner.geometry.shapes import Cells, Part, Sphere
from facto_planner.geometry.transforms import as_pose, quaternion
from facto_planner.result import Fault
from facto_planner.scene.scene import Scene
from facto_planner.support.values import Array
from facto_planner.trajectory.trajectory import Trajectory
from facto_planner.view.links import drawn_parts
from facto_planner.view.meshes import Triangles, merged, outline

Colour = tuple[int, int, int]
ROBOT, HELD, OBSTACLE, SPHERES = (120, 124, 132), (30, 140, 70), (160, 122, 80), (0, 190, 200)
GHOST, TRACE, AT_FAULT, MARKER = (40, 100, 200), (230, 80, 0), (225, 45, 40), (255, 210, 0)
GHOST_TIMES = (0.0, 0.5, 1.0)  # shares of the duration
TRACE_POINTS = 80  # at least
TRACE_RATE, MAX_TRACE_POINTS = 30, 1500  # per s of a long motion, and in all
MAX_CUBES = 30_000  # more cells than this in one shape are drawn as points
MAX_POINTS = 2_000_000  # and more than this are thinned
MAX_SEPARATE_OBSTACLES = 200  # more are drawn as one mesh


def place(node: Any, pose: Array) -> None:
    node.position, node.wxyz = pose[:3, 3], np.roll(quaternion(pose), 1)


class Stage:
    """All its nodes are below `root`, so that several stages can take turns."""

    def __init__(self, server: viser.ViserServer, scene: Scene, root: str) -> None:
        self._server, self._scene, self._numbers = server, scene, itertools.count()
        self._root = server.scene.add_frame(root, show_axes=False)
        self._solids: dict[str, tuple[str, Sequence[Part]]] = {
            name: (name, parts) for name, parts in drawn_parts(scene.robot).items()
        }
        for held in scene.attached.values():
            self._solids[held.name] = held.link, [Part(shape, held.pose @ pose) for shape, pose in held.parts]
        carriers = dict.fromkeys(link for link, _ in self._solids.values())
        self._frames = {link: server.scene.add_frame(self._new_name("/robot"), show_axes=False) for link in carriers}
        self._bodies, self._outlines = {}, {}
        for name, (link, parts) in self._solids.items():
            self._bodies[name] = self._add_parts(self._frames[link].name, parts, self._colour(name))
            self._outlines[name] = outline(merged(parts))
        self._spheres: list[Any] = []
        self._overlays: dict[str, list[Any]] = {"/motion": [], "/fault": []}
        self._motion = server.scene.add_frame(f"{root}/motion", show_axes=False)
        self._obstacles = self._add_obstacles()
        floor = (0.0, 0.0, float(scene.base_pose[2, 3]) - 0.045)
        server.scene.add_grid(f"{root}/floor", 6, 6, position=floor, cell_size=0.25, section_color=(205, 205, 205))

    def link_poses(self, positions: Mapping[str, float]) -> dict[str, Array]:
        """In the planning frame. Joints left out keep the scene's positions."""
        poses = self._scene.robot.link_poses({**self._scene.positions, **positions})
        return {name: self._scene.base_pose @ pose for name, pose in poses.items()}

    def show(self, visible: bool) -> None:
        self._root.visible = visible

    def show_positions(self, positions: Mapping[str, float]) -> None:
        poses = self.link_poses(positions)
        with self._server.atomic():
            for link, frame in self._frames.items():
                place(frame, poses[link])

    def show_spheres(self, visible: bool) -> None:
        if visible and not self._spheres:
            self._spheres = [self._add_spheres(name) for name in self._solids]
        for node in self._spheres:
            node.visible = visible

    def show_ghosts(self, visible: bool) -> None:
        self._motion.visible = visible

    def show_motion(self, trajectory: Trajectory | None, tips: Sequence[str]) -> None:
        """Ghost poses along the motion, and the traces of these links."""
        nodes = self._cleared("/motion")
        if trajectory is None:
            return

        def poses_at(share: float) -> dict[str, Array]:
            return self.link_poses(positions_at(trajectory, share * trajectory.duration))

        ghosts = [poses_at(share) for share in GHOST_TIMES]
        for name, (link, _) in self._solids.items():
            poses = np.array([ghost[link] for ghost in ghosts])
            if np.ptp(poses, axis=0).max() > 1e-6:
                vertices, faces = self._outlines[name]
                placed = vertices @ poses[:, :3, :3].transpose(0, 2, 1) + poses[:, None, :3, 3]
                copies = np.vstack([faces + i * len(vertices) for i in range(len(poses))])
                nodes.append(self._add_mesh("/motion", Triangles(placed.reshape(-1, 3), copies), GHOST, 0.14))
        count = int(np.clip(TRACE_RATE * trajectory.duration, TRACE_POINTS, MAX_TRACE_POINTS))
        samples = [poses_at(share) for share in np.linspace(0, 1, count)]
        for tip in tips:
            points = np.array([sample[tip][:3, 3] for sample in samples])
            dots = [Part(Sphere(0.006), as_pose(point)) for point in points]
            nodes.append(self._add_mesh("/motion", merged(dots), TRACE))

    def show_fault(self, fault: Fault | None) -> None:
        """Colour what a fault names, and mark its contact, its link or its joint."""
        nodes, robot = self._cleared("/fault"), self._scene.robot
        names = set(fault.names if fault else ())
        if fault and fault.point:
            points = [np.array(fault.point)]
        else:
            names |= {link.name for link in robot.links.values() if link.parent_joint in names}
            poses = self.link_poses((fault and fault.positions) or {})
            points = [poses[name][:3, 3] for name in names if name in poses]
        for name, body in (self._bodies | self._obstacles).items():
            for node in body:
                if hasattr(node, "color"):
                    node.color = AT_FAULT if name in names else self._colour(name)
        for name in names & (self._scene.objects.keys() - self._obstacles.keys()):
            nodes += self._add_parts("/fault", self._placed(name), AT_FAULT)
        for point in points:  # the larger ball shows where the point is inside a body
            for radius, opacity in ((0.015, None), (0.09, 0.35)):
                nodes.append(self._add_mesh("/fault", merged([Part(Sphere(radius), as_pose(point))]), MARKER, opacity))

    def _add_obstacles(self) -> dict[str, list[Any]]:
        names = self._scene.objects
        if len(names) <= MAX_SEPARATE_OBSTACLES:
            return {name: self._add_parts("/world", self._placed(name), OBSTACLE) for name in names}
        self._add_parts("/world", [part for name in names for part in self._placed(name)], OBSTACLE)
        return {}

    def _placed(self, obstacle: str) -> list[Part]:
        item = self._scene.objects[obstacle]
        return [Part(shape, item.pose @ pose) for shape, pose in item.parts]

    def _colour(self, name: str) -> Colour:
        return HELD if name in self._scene.attached else OBSTACLE if name in self._scene.objects else ROBOT

    def _add_parts(self, parent: str, parts: Sequence[Part], colour: Colour) -> list[Any]:
        nodes, balls, others = [], [], []
        for part in parts:
            if isinstance(part.shape, Sphere):
                balls.append(part)
            elif not isinstance(part.shape, Cells) or 0 < len(part.shape.sides) <= MAX_CUBES:
                others.append(part)
            else:
                nodes += self._add_points(parent, part.shape, part.pose, colour)
        nodes += [self._add_mesh(parent, merged(balls), colour)] if balls else []
        return nodes + ([self._add_mesh(parent, merged(others), colour, faceted=True)] if others else [])

    def _add_points(self, parent: str, cells: Cells, pose: Array, colour: Colour) -> list[Any]:
        """One cloud for each size of cell, to within a factor of two."""
        nodes, levels = [], np.ceil(np.log2(cells.sides))
        for level in np.unique(levels):
            chosen = np.flatnonzero(levels == level)
            points = cells.centres[chosen[:: len(chosen) // MAX_POINTS + 1]] @ pose[:3, :3].T + pose[:3, 3]
            side, name = float(cells.sides[chosen].max()), self._new_name(parent)
            nodes.append(self._server.scene.add_point_cloud(name, points, colour, point_size=side, precision="float32"))
        return nodes

    def _add_spheres(self, name: str) -> Any:
        link, parts = self._solids[name]
        geometry = held_geometry(parts) if name in self._scene.attached else link_geometry(self._scene.robot, link)
        # A hair larger, to show on a link that is made of spheres.
        balls = [Part(Sphere(row[3] + 5e-4), as_pose(row[:3])) for row in geometry.spheres]
        return self._add_mesh(self._frames[link].name, merged(balls), SPHERES, 0.65)

    def _add_mesh(
        self, parent: str, mesh: Triangles, colour: Colour, opacity: float | None = None, faceted: bool = False
    ) -> Any:
        return self._server.scene.add_mesh_simple(
            self._new_name(parent),
            *mesh,
            color=colour,
            opacity=opacity,
            flat_shading=faceted,
            side="double" if faceted else "front",
            cast_shadow=False,
            receive_shadow=False,
        )

    def _cleared(self, overlay: str) -> list[Any]:
        nodes = self._overlays[overlay]
        while nodes:
            nodes.pop().remove()
        return nodes

    def _new_name(self, parent: str) -> str:
        """`parent` is a node's whole name, or its name within this stage."""
        root = self._root.name
        return f"{root}{parent.removeprefix(root)}/{next(self._numbers)}"


def positions_at(trajectory: Trajectory, time: float) -> dict[str, float]:
    return dict(zip(trajectory.joint_names, trajectory.position(time).tolist(), strict=True))
