"""The robot's links and held objects as arrays, and the list of what must not touch."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple

import numpy as np

from facto_planner.geometry.shapes import Box, Cone, Cylinder, Mesh, Part, Shape, Sphere
from facto_planner.geometry.solids import NO_HULLS, Pool, Solids, lane_blocks, pack_solids
from facto_planner.geometry.spheres import SphereFit, convex_hull, sphere_fit
from facto_planner.kernels.jit import Floats2, Singles2, many, one
from facto_planner.robot.chain import Chain, Joints
from facto_planner.scene.scene import Scene, SceneObject
from facto_planner.values import Array

WORLD = -1  # in place of a second body: all obstacles

# Everything is in the frame of the joint that carries the body.
BODY = np.dtype(
    [
        ("centre", "f8", 4),  # of a sphere around it
        ("radius", "f8"),
        ("box_centre", "f8", 4),  # of a box around it
        ("box_half", "f8", 4),
        ("frame", "i8"),
        ("first_block", "i8"),
        ("end_block", "i8"),
        ("first_solid", "i8"),
        ("end_solid", "i8"),
        ("all_spheres", "i8"),  # its spheres are its true geometry
        ("has_primitive", "i8"),  # so it has an inside that its spheres may not fill
    ],
    align=True,
)
CHECK = np.dtype(
    [
        ("first", "i8"),
        ("second", "i8"),  # a body, or WORLD
        ("spaced", "i8"),  # obstacles and other arms count for clearance; links of one arm only must not touch
        ("margin_share", "f8"),  # of the optimiser's margin; 0 where planning cannot change the distance
    ],
    align=True,
)
BodyRecord = Annotated[Any, one(BODY)]
BodyRecords = Annotated[Array, many(BODY)]
Checks = Annotated[Array, many(CHECK)]
OWN_ARM_MARGIN_SHARE = 0.35


class Bodies(NamedTuple):
    joints: Joints
    records: BodyRecords
    spheres: Singles2
    solids: Solids
    pool: Pool
    checks: Checks
    levers: Floats2  # (checks, variables): at most how far one unit of a variable changes the check's distance


@dataclass(frozen=True, eq=False)
class Body:
    """A link or a held object."""

    name: str
    link: str
    frame: int
    parts: tuple[Part, ...]  # in that frame
    fits: tuple[SphereFit, ...]
    held: SceneObject | None = None

    def spheres(self) -> Array:
        """(n, 5) as in SphereFit, in the body's frame."""
        return np.vstack(
            [
                np.column_stack([fit.spheres[:, :3] @ pose[:3, :3].T + pose[:3, 3], fit.spheres[:, 3:]])
                for (_, pose), fit in zip(self.parts, self.fits, strict=True)
            ]
        )


def build_bodies(scene: Scene, chain: Chain) -> tuple[Bodies, list[Body]]:
    """The arrays, and the body behind each record."""
    bodies = [_body(name, name, link.parts, chain) for name, link in scene.robot.links.items() if link.parts]
    for held in scene.attached.values():
        parts = [Part(shape, held.pose @ pose) for shape, pose in held.parts]
        bodies.append(_body(held.name, held.link, parts, chain, held))
    pairs = [(i, j) for i, j in itertools.combinations(range(len(bodies)), 2) if _checked(scene, bodies[i], bodies[j])]
    # The outermost bodies collide most often, so they come first.
    against_world = []
    for i in sorted(range(len(bodies)), key=lambda i: -len(chain.paths[bodies[i].frame])):
        padding, scale = scene.padding.get(bodies[i].link, 0.0), scene.scale.get(bodies[i].link, 1.0)
        if bodies[i].frame:
            against_world.append((len(bodies) if padding or scale != 1 else i, WORLD))
            bodies += [_enlarged(bodies[i], padding, scale)] if padding or scale != 1 else []
    spheres = [body.spheres() for body in bodies]
    checks, levers = _checks(scene, chain, bodies, spheres, against_world + pairs)
    return Bodies(chain.joints, *_pack(bodies, spheres), checks, levers), bodies


def _body(name: str, link: str, parts: Sequence[Part], chain: Chain, held: SceneObject | None = None) -> Body:
    frame, offset = chain.links[link]
    fits = tuple(sphere_fit(shape, quick=held is not None) for shape, _ in parts)
    return Body(name, link, frame, tuple(Part(shape, offset @ pose) for shape, pose in parts), fits, held)


def _checked(scene: Scene, a: Body, b: Body) -> bool:
    if not (a.frame or b.frame) or scene.allowed.allows(a.name, b.name) or (a.held and b.held and a.link == b.link):
        return False
    return not any(one.held and other.name in one.held.touch_links for one, other in ((a, b), (b, a)))


def _checks(
    scene: Scene, chain: Chain, bodies: list[Body], spheres: list[Array], pairs: list[tuple[int, int]]
) -> tuple[Checks, Array]:
    # The last row, which WORLD indexes, stands for the obstacles.
    radii = np.array([*map(chain.radii, [body.frame for body in bodies], spheres), np.zeros(len(chain.joints))])
    arms = np.array([*(_arm(scene, body.link) for body in bodies), len(scene.robot.joints)])
    first, second = np.array(pairs, int).reshape(-1, 2).T
    # A joint that moves both bodies does not change their distance.
    levers = chain.by_variable(np.where(radii[first] * radii[second] > 0, 0, radii[first] + radii[second]))
    checks = np.zeros(len(pairs), CHECK)
    checks["first"], checks["second"] = first, second
    checks["spaced"] = (arms[first] != arms[second]) & (np.minimum(arms[first], arms[second]) >= 0)
    checks["margin_share"] = np.where(checks["spaced"], 1.0, OWN_ARM_MARGIN_SHARE) * levers.any(axis=1)
    return checks, levers


def _arm(scene: Scene, link: str) -> int:
    """The first movable joint between the root and a link, planned or not; -1 if there is none."""
    joint = scene.robot.links[link].joint
    while joint >= 0 and scene.robot.joints[joint].parent >= 0:
        joint = scene.robot.joints[joint].parent
    return joint


def _pack(bodies: list[Body], spheres: list[Array]) -> tuple[BodyRecords, Array, Solids, Pool]:
    parts = [part for body in bodies for part in body.parts]
    owners = [i for i, body in enumerate(bodies) for _ in body.parts]
    solids, pool = pack_solids([part.shape for part in parts], [part.pose for part in parts], owners)
    fits = [fit for body in bodies for fit in body.fits]
    hulls = [lane_blocks(fit.hull) if len(fit.hull) else NO_HULLS for fit in fits]
    solids["first_hull"], solids["end_hull"] = _ranges([len(hull) for hull in hulls])
    solids["concavity"] = [fit.concavity for fit in fits]

    blocks, records = [lane_blocks(balls) for balls in spheres], np.zeros(len(bodies), BODY)
    records["first_block"], records["end_block"] = _ranges([len(block) for block in blocks])
    records["first_solid"], records["end_solid"] = _ranges([len(body.parts) for body in bodies])
    for record, body, balls in zip(records, bodies, spheres, strict=True):
        low, high = (balls[:, :3] - balls[:, 3:4]).min(axis=0), (balls[:, :3] + balls[:, 3:4]).max(axis=0)
        record["box_centre"][:3], record["box_half"][:3] = (low + high) / 2, (high - low) / 2
        record["centre"][:3], record["frame"] = (low + high) / 2, body.frame
        record["radius"] = (np.linalg.norm(balls[:, :3] - (low + high) / 2, axis=1) + balls[:, 3]).max()
        record["all_spheres"] = all(isinstance(shape, Sphere) for shape, _ in body.parts)
        record["has_primitive"] = any(not isinstance(shape, Sphere | Mesh) for shape, _ in body.parts)
    all_blocks = np.concatenate(blocks) if blocks else NO_HULLS
    return records, all_blocks, solids, pool._replace(hulls=np.concatenate([NO_HULLS, *hulls]))


def _ranges(lengths: list[int]) -> tuple[Array, Array]:
    ends = np.cumsum(lengths, dtype=np.int64)
    return ends - lengths, ends


def _enlarged(body: Body, padding: float, scale: float) -> Body:
    grown = [_grow(shape, fit, padding, scale) for (shape, _), fit in zip(body.parts, body.fits, strict=True)]
    parts = tuple(Part(shape, pose) for (shape, _), (_, pose) in zip(grown, body.parts, strict=True))
    return replace(body, parts=parts, fits=tuple(fit for _, fit in grown))


def _grow(shape: Shape, fit: SphereFit, padding: float, scale: float) -> tuple[Shape, SphereFit]:
    """As MoveIt does: a primitive grows on every side, and a mesh's vertices move away from their mean."""
    centre, moved = np.zeros(3), padding * math.sqrt(3)  # no point moves farther than this after scaling
    if isinstance(shape, Mesh):
        centre, moved = shape.vertices.mean(axis=0), padding
        offsets = shape.vertices - centre
        lengths = np.maximum(np.linalg.norm(offsets, axis=1, keepdims=True), 1e-12)
        shape = Mesh(centre + offsets * (scale + padding / lengths), shape.triangles)
    elif isinstance(shape, Box):
        shape = Box(*(2 * (half * scale + padding) for half in shape.half_extents))
    elif isinstance(shape, Sphere):
        shape, moved = Sphere(shape.radius * scale + padding), padding
    elif isinstance(shape, Cylinder | Cone):
        shape = type(shape)(shape.height * scale + 2 * padding, shape.radius * scale + padding)
    spheres = fit.spheres * scale + [*(centre * (1 - scale)), moved, 0 if isinstance(shape, Sphere) else moved]
    return shape, SphereFit(spheres, *convex_hull(shape))
