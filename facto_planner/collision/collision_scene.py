"""One robot state's view of a scene: the arrays that kernels measure, and the names behind them."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from facto_planner.collision.bodies import Bodies, Body, build_bodies
from facto_planner.collision.bundles import WORLD
from facto_planner.collision.model import new_model
from facto_planner.collision.obstacles import PackedObjects, build_obstacles, shape_warnings
from facto_planner.collision.rules import Member, anatomy_of, may_touch, may_touch_obstacle
from facto_planner.geometry.shapes import Mesh
from facto_planner.geometry.solids import count_leaves
from facto_planner.geometry.spheres import needs_fitting
from facto_planner.kernels.poses import pose_matrix
from facto_planner.kernels.watch import endless_watch
from facto_planner.robot.chain import Chain
from facto_planner.scene.scene import Scene, SceneObject
from facto_planner.support.memo import Checkpoint, Recent, carry_on, in_background
from facto_planner.support.values import Array

# Preparing more than this takes over a few milliseconds, so it is done on a thread that the request need not wait for.
QUICK_PARTS, QUICK_LEAVES, QUICK_HELD = 1000, 10_000, 8

MOST_REMEMBERED = 256

Value = TypeVar("Value")


class _Assembly(NamedTuple):
    """All that does not depend on the obstacles."""

    chain: Chain
    arrays: Bodies
    bodies: list[Body]
    fixtures: tuple[SceneObject, ...]  # in the planning frame
    ignored_fixtures: bytes  # their rows of Model.ignored
    ignored_by_default: bytes  # the row of an obstacle that is not `named`
    named: frozenset[str]  # what the allowed-collision matrix or a held object mentions
    warnings: tuple[str, ...]
    remembered: dict[Hashable, Any]


_assemblies, _obstacles = Recent(16), Recent(2)


class CollisionScene:
    """Built for each request. The robot's and the obstacles' arrays are reused while they stay the same.

    Attributes:
        objects: The obstacles, then the fixtures, which are measured as obstacles are.
    """

    def __init__(
        self, scene: Scene, joint_names: Sequence[str], checkpoint: Checkpoint = carry_on, watch: Array | None = None
    ) -> None:
        """`scene` must not change from now on. `watch` is for the kernels."""
        self.scene = scene
        assembly = _assembly(scene, joint_names, checkpoint)
        self.chain, self.bodies, self._remembered = assembly.chain, assembly.bodies, assembly.remembered
        self.objects = (*scene.objects.values(), *assembly.fixtures)
        packed = _obstacles.peek(self.objects) or _new_obstacles(self.objects, checkpoint)
        self.obstacle_shapes, self.warnings = packed.shapes, assembly.warnings + packed.warnings
        ignored = self._ignored(assembly, checkpoint)
        self.model = new_model(assembly.arrays, packed.obstacles, ignored, endless_watch() if watch is None else watch)

    def allowing(self, allowances: Array) -> CollisionScene:
        """The same with more allowances. The two share their scratch."""
        twin = copy.copy(self)
        twin.model = self.model._replace(allowances=np.concatenate([self.model.allowances, allowances]))
        return twin

    def remembered(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """For what depends on the chain and the held objects alone."""
        if (value := self._remembered.get(key)) is None:
            if len(self._remembered) >= MOST_REMEMBERED:
                self._remembered.clear()
            value = self._remembered[key] = compute()
        return value

    def obstacle_pose(self, solid: int) -> Array:
        """4 x 4, in the planning frame."""
        return pose_matrix(self.model.obstacles.solids["pose"][solid])

    def pair_names(self, pair: int, solid: int) -> tuple[str, str]:
        first, second = self.model.bodies.pairs[["first", "second"]][pair]
        if second == WORLD:
            return self.bodies[first].member.name, self.objects[self.model.obstacles.solids["owner"][solid]].name
        return self.bodies[first].member.name, self.bodies[second].member.name

    def _ignored(self, assembly: _Assembly, checkpoint: Checkpoint) -> Array:
        scene = self.scene
        rows = bytearray(assembly.ignored_by_default * len(scene.objects) + assembly.ignored_fixtures)
        ignored = np.ndarray((len(self.objects), len(self.bodies)), bool, rows)
        if not assembly.named.isdisjoint(scene.objects):
            for row, name in enumerate(scene.objects):
                if name in assembly.named:
                    checkpoint()
                    ignored[row] = [_ignores_obstacle(scene, body, name) for body in self.bodies]
        return ignored


def _ignores_obstacle(scene: Scene, body: Body, name: str) -> bool:
    return not body.meets_obstacles or may_touch_obstacle(scene.allowed, body.member, name)


def _is_bulky(objects: Sequence[SceneObject]) -> bool:
    if len(objects) > QUICK_PARTS or sum([len(item.parts) for item in objects]) > QUICK_PARTS:
        return True
    return count_leaves([part.shape for item in objects for part in item.parts]) > QUICK_LEAVES


def _prepared(work: Callable[[], Value], is_slow: bool, checkpoint: Checkpoint) -> Value:
    return in_background(work, checkpoint) if is_slow else work()


def _new_obstacles(objects: Sequence[SceneObject], checkpoint: Checkpoint) -> PackedObjects:
    def build() -> PackedObjects:
        return build_obstacles(objects, _obstacles.latest)

    if _is_bulky(objects):
        return in_background(lambda: _obstacles.get(objects, build), checkpoint)
    return _obstacles.remember(objects, build())


def _assembly(scene: Scene, joint_names: Sequence[str], checkpoint: Checkpoint) -> _Assembly:
    held = list(scene.attached.values())
    holds_much = len(held) > QUICK_HELD or (bool(held) and _is_bulky(held))
    key = _prepared(partial(_assembly_key, scene, joint_names), holds_much, checkpoint)
    if assembly := _assemblies.peek(key):
        return assembly
    is_slow = (
        holds_much
        or any(needs_fitting(shape, quick=True) for item in held for shape, _ in item.parts)
        or any(scale != 1 for scale in scene.scale.values())
        or count_leaves(shape for link in scene.robot.links.values() for shape, _ in link.parts) > QUICK_LEAVES
    )
    return _prepared(lambda: _assemblies.get(key, lambda: _assemble(scene, joint_names)), is_slow, checkpoint)


def _assembly_key(scene: Scene, joint_names: Sequence[str]) -> tuple[object, ...]:
    fixed = tuple([value for name, value in scene.positions.items() if name not in joint_names])
    held = tuple(map(_held_key, scene.attached.values()))
    sizes = tuple(scene.padding.items()), tuple(scene.scale.items())
    return scene.robot, tuple(joint_names), fixed, held, sizes, scene.base_pose.tobytes(), scene.allowed.key


def _held_key(held: SceneObject) -> tuple[object, ...]:
    parts = tuple((shape.key, pose.tobytes()) for shape, pose in held.parts)
    return held.name, held.link, held.touch_links, held.touch_obstacles, held.mass, held.pose.tobytes(), parts


def _assemble(scene: Scene, joint_names: Sequence[str]) -> _Assembly:
    held = list(scene.attached.values())
    loads = [(item.link, pseudo_inertia(item)) for item in held if item.mass]
    chain = Chain(scene.robot, joint_names, scene.positions, scene.base_pose, loads)
    members = [Member(name) for name, link in scene.robot.links.items() if link.parts]
    members += [Member(item.link, item) for item in held]
    is_fixture = anatomy_of(scene.robot).is_fixture
    fixtures = [member for member in members if is_fixture(member)]
    arrays, bodies = build_bodies(
        scene, chain, [member for member in members if not is_fixture(member)], bool(fixtures)
    )
    return _Assembly(
        chain,
        arrays,
        bodies,
        fixtures=tuple(_fixture_object(scene, chain, fixture) for fixture in fixtures),
        ignored_fixtures=_ignored_fixtures(scene, fixtures, bodies),
        ignored_by_default=bytes(_ignores_obstacle(scene, body, "") for body in bodies),
        named=frozenset(scene.allowed.defaults).union(*scene.allowed.pairs, *(item.touch_obstacles for item in held)),
        warnings=shape_warnings(held),
        remembered={},
    )


def _ignored_fixtures(scene: Scene, fixtures: Iterable[Member], bodies: list[Body]) -> bytes:
    pairs = itertools.product(fixtures, bodies)
    return bytes(not body.meets_fixtures or may_touch(scene.allowed, body.member, fixture) for fixture, body in pairs)


def _fixture_object(scene: Scene, chain: Chain, fixture: Member) -> SceneObject:
    pose = chain.links[fixture.link][1]
    if fixture.held:
        return SceneObject(fixture.name, fixture.held.parts, pose @ fixture.held.pose, link=fixture.link)
    return SceneObject(fixture.name, scene.robot.links[fixture.link].parts, pose, link=fixture.link)


def pseudo_inertia(held: SceneObject) -> Array:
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
