"""One robot state's view of a scene: the arrays that kernels measure, and the names behind them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from facto_planner.geometry.shapes import Mesh
from facto_planner.geometry.solids import Recent
from facto_planner.robot.chain import Chain
from facto_planner.scene.bodies import Bodies, Body, build_bodies
from facto_planner.scene.field import build_obstacles
from facto_planner.scene.proximity import new_model
from facto_planner.scene.scene import Scene, SceneObject
from facto_planner.values import Array


class _Assembly(NamedTuple):
    chain: Chain
    arrays: Bodies
    bodies: list[Body]
    named: frozenset[str]  # what the allowed-collision matrix mentions


_assemblies, _obstacles = Recent(16), Recent(2)


class CollisionScene:
    """Built for each request. The robot's and the obstacles' arrays are reused while they stay the same."""

    def __init__(self, scene: Scene, joint_names: Sequence[str]) -> None:
        self.scene = scene
        key = _assembly_key(scene, joint_names)
        assembly = _assemblies.get(key, lambda: _assemble(scene, joint_names))
        self.chain, self.bodies = assembly.chain, assembly.bodies
        self.objects = tuple(scene.objects.values())
        obstacles = _obstacles.get(self.objects, lambda: build_obstacles(self.objects, _obstacles.latest))
        self.obstacle_parts = obstacles.parts
        self.model = new_model(assembly.arrays, obstacles.field, self._ignored(assembly.named))

    def _ignored(self, named: frozenset[str]) -> Array:
        allowed, ignored = self.scene.allowed, np.zeros((len(self.objects), len(self.bodies)), bool)
        if allowed.defaults:
            ignored[:] = [allowed.defaults.get(body.name, False) for body in self.bodies]
        if not named.isdisjoint(self.scene.objects):
            for row, item in enumerate(self.objects):
                if item.name in named:
                    ignored[row] = [allowed.allows(body.name, item.name) for body in self.bodies]
        return ignored


def _assembly_key(scene: Scene, joint_names: Sequence[str]) -> tuple[object, ...]:
    fixed = tuple(value for name, value in scene.positions.items() if name not in joint_names)
    held = tuple(
        (o.name, o.link, o.touch_links, o.mass, o.pose.tobytes(), *((s.key, pose.tobytes()) for s, pose in o.parts))
        for o in scene.attached.values()
    )
    sizes = tuple(scene.padding.items()), tuple(scene.scale.items())
    return scene.robot, tuple(joint_names), fixed, held, sizes, scene.base_pose.tobytes(), scene.allowed.key


def _assemble(scene: Scene, joint_names: Sequence[str]) -> _Assembly:
    loads = [(held.link, _pseudo_inertia(held)) for held in scene.attached.values() if held.mass]
    chain = Chain(scene.robot, joint_names, scene.positions, scene.base_pose, loads)
    named = frozenset(scene.allowed.defaults).union(*scene.allowed.pairs)
    return _Assembly(chain, *build_bodies(scene, chain), named)


def _pseudo_inertia(held: SceneObject) -> Array:
    """In the link's frame, with the mass spread evenly through the shapes' bounding boxes."""
    moments, volume = np.zeros((4, 4)), 0.0
    for shape, pose in held.parts:
        if isinstance(shape, Mesh):
            low, high = shape.vertices.min(axis=0), shape.vertices.max(axis=0)
            centre, half = np.append((low + high) / 2, 1), (high - low) / 2
        else:
            centre, half = np.array([0, 0, 0, 1.0]), np.array(shape.half_extents)  # type: ignore[attr-defined]
        placed, share = held.pose @ pose, float(np.prod(half + 1e-6))
        moments += share * placed @ (np.outer(centre, centre) + np.diag([*half**2 / 3, 0])) @ placed.T
        volume += share
    return held.mass * moments / volume
