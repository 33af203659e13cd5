"""The robot's links and held objects as arrays, and the list of what must not touch."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple

import numpy as np

from facto_planner.geometry.solids import NO_HULLS, Pool, Solids, lane_blocks, pack_solids
from facto_planner.kernels.jit import Floats2, Singles2, many, one
from facto_planner.robot.chain import Chain, Joints
from facto_planner.scene.body_geometry import Geometry, enlarged, held_geometry, link_geometries, placed_spheres
from facto_planner.scene.scene import Scene, SceneObject
from facto_planner.values import Array

WORLD = -1  # in place of a second body: all obstacles

# Everything is in the frame of the joint that carries the body.
BODY = np.dtype(
    [
        ("centre", "f8", 4),  # of a sphere and of a box around it
        ("half", "f8", 4),
        ("radius", "f8"),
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
    offset: Array  # (4, 4): its own frame in that one
    geometry: Geometry
    held: SceneObject | None = None


def build_bodies(scene: Scene, chain: Chain) -> tuple[Bodies, list[Body]]:
    """The arrays, and the body behind each record."""
    bodies = [Body(name, name, *chain.links[name], shapes) for name, shapes in link_geometries(scene.robot).items()]
    for held in scene.attached.values():
        frame, offset = chain.links[held.link]
        bodies.append(Body(held.name, held.link, frame, offset @ held.pose, held_geometry(held.parts), held))
    pairs = [(i, j) for i, j in itertools.combinations(range(len(bodies)), 2) if _checked(scene, bodies[i], bodies[j])]
    # The outermost bodies collide most often, so they come first.
    against_world = []
    for i in sorted(range(len(bodies)), key=lambda i: -len(chain.paths[bodies[i].frame])):
        padding, scale = scene.padding.get(bodies[i].link, 0.0), scene.scale.get(bodies[i].link, 1.0)
        if bodies[i].frame and (padding or scale != 1):
            against_world.append((len(bodies), WORLD))
            bodies.append(replace(bodies[i], geometry=enlarged(bodies[i].geometry, padding, scale)))
        elif bodies[i].frame:
            against_world.append((i, WORLD))
    spheres = [placed_spheres(body.geometry.spheres, body.offset) for body in bodies]
    checks, levers = _checks(scene, chain, bodies, spheres, against_world + pairs)
    return Bodies(chain.joints, *_pack(bodies, spheres), checks, levers), bodies


def _checked(scene: Scene, a: Body, b: Body) -> bool:
    if not (a.frame or b.frame) or scene.allowed.allows(a.name, b.name) or (a.held and b.held and a.link == b.link):
        return False
    return not any(one.held and other.name in one.held.touch_links for one, other in ((a, b), (b, a)))


def _checks(
    scene: Scene, chain: Chain, bodies: list[Body], spheres: list[Array], pairs: list[tuple[int, int]]
) -> tuple[Checks, Array]:
    # The last row, which WORLD indexes, stands for the obstacles.
    frames = [body.frame for body in bodies]
    radii = np.array([*map(chain.radii, frames, spheres), np.zeros(len(chain.joints))])
    reverse = np.array([*map(chain.reverse_radii, frames, spheres), np.full(len(chain.joints), np.inf)])
    arms = np.array([*(_arm(scene, body.link) for body in bodies), len(scene.robot.joints)])
    first, second = np.array(pairs, int).reshape(-1, 2).T
    # A joint that moves both bodies does not change their distance. One between them may be said to move either.
    apart = np.minimum(radii[first], reverse[second]) + np.minimum(radii[second], reverse[first])
    levers = chain.by_variable(np.where(radii[first] * radii[second] > 0, 0, apart))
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
    geometries = [body.geometry for body in bodies]
    shapes = [shape for geometry in geometries for shape in geometry.shapes]
    poses = np.concatenate([np.zeros((0, 4, 4)), *(body.offset @ body.geometry.poses for body in bodies)])
    solids, pool = pack_solids(shapes, poses, [0] * len(shapes))
    hulls = [hull for geometry in geometries for hull in geometry.hulls]
    solids["first_hull"], solids["end_hull"] = _ranges([len(hull) for hull in hulls])
    solids["concavity"] = [fit.concavity for geometry in geometries for fit in geometry.fits]

    blocks, records = [lane_blocks(balls) for balls in spheres], np.zeros(len(bodies), BODY)
    records["first_block"], records["end_block"] = _ranges([len(block) for block in blocks])
    records["first_solid"], records["end_solid"] = _ranges([len(geometry.parts) for geometry in geometries])
    records["frame"] = [body.frame for body in bodies]
    records["all_spheres"] = [geometry.all_spheres for geometry in geometries]
    records["has_primitive"] = [geometry.has_primitive for geometry in geometries]
    for i, balls in enumerate(spheres):
        low, high = (balls[:, :3] - balls[:, 3:4]).min(axis=0), (balls[:, :3] + balls[:, 3:4]).max(axis=0)
        records["centre"][i, :3], records["half"][i, :3] = (low + high) / 2, (high - low) / 2
        records["radius"][i] = (np.linalg.norm(balls[:, :3] - (low + high) / 2, axis=1) + balls[:, 3]).max()
    all_blocks = np.concatenate(blocks) if blocks else NO_HULLS
    return records, all_blocks, solids, pool._replace(hulls=np.concatenate([NO_HULLS, *filter(len, hulls)]))


def _ranges(lengths: list[int]) -> tuple[Array, Array]:
    ends = np.cumsum(lengths, dtype=np.int64)
    return ends - lengths, ends
