"""The robot's links and held objects as arrays, and the list of what must not touch."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple

import numpy as np

from facto_planner.collision.body_geometry import Geometry, held_geometry, link_geometry, placed_spheres, scaled
from facto_planner.collision.bundles import PAIR, WORLD, Bundles, Pairs, bounds_of, bundle_pairs, ranges_of
from facto_planner.collision.rules import Member, anatomy_of, may_touch
from facto_planner.geometry.solids import NO_HULLS, Pool, Solids, lane_blocks, pack_solids
from facto_planner.kernels.jit import Floats2, Singles2, many, one
from facto_planner.robot.chain import Chain, Joints
from facto_planner.scene.scene import Scene
from facto_planner.support.values import Array

# Lengths are in m, in the frame of the joint that carries the body.
BODY = np.dtype(
    [
        ("centre", "f8", 4),  # of a sphere and of a box around it
        ("half", "f8", 4),  # that box's half extents
        ("radius", "f8"),  # that sphere's
        ("middle", "f8", 4),  # the mean of its spheres' centres, which moves no faster than its points do
        ("padding", "f8"),  # by which its spheres, but not its solids, are enlarged
        ("frame", "i8"),  # index into Bodies.joints; 0 if no planned joint moves it
        ("first_block", "i8"),  # its rows of Bodies.spheres
        ("end_block", "i8"),
        ("first_solid", "i8"),  # its part of Bodies.solids
        ("end_solid", "i8"),
        ("held", "i8"),  # flag: it is a held object
        ("all_spheres", "i8"),  # flag: its spheres are its true geometry
    ],
    align=True,
)
BodyRecord = Annotated[Any, one(BODY)]
BodyRecords = Annotated[Array, many(BODY)]
OWN_ARM_MARGIN_SHARE = 0.35


class Bodies(NamedTuple):
    joints: Joints
    records: BodyRecords
    spheres: Singles2  # (blocks, BLOCK): see sphere_gaps.Balls
    solids: Solids  # the true shapes, each in the frame of its body's joint
    pool: Pool
    pairs: Pairs
    bundles: Bundles
    levers: Floats2  # (bundles, joints) in m/rad: an upper bound on how far one unit of a joint changes any gap in it


@dataclass(frozen=True, eq=False)
class Body:
    """A link or a held object that is no fixture.

    Padding and scale apply against obstacles alone, so a body that has them gets an enlarged twin for those.
    """

    member: Member
    frame: int
    offset: Array  # (4, 4): its own frame in that one
    geometry: Geometry
    padding: float = 0.0  # m
    scale: float = 1.0
    meets_obstacles: bool = True
    meets_fixtures: bool = True

    def spheres(self) -> Array:
        """(n, 5) as in SphereFit, in the frame that carries it, with its padding."""
        spheres = placed_spheres(self.geometry.spheres, self.offset)
        spheres[:, 3] += self.padding
        return spheres


def build_bodies(scene: Scene, chain: Chain, members: list[Member], has_fixtures: bool) -> tuple[Bodies, list[Body]]:
    """The arrays, and the body behind each record."""
    bodies = [_body(scene, chain, member) for member in members]
    indices = [
        (i, j)
        for (i, first), (j, second) in itertools.combinations(enumerate(bodies), 2)
        if (first.frame or second.frame) and not may_touch(scene.allowed, first.member, second.member)
    ]
    # The outermost bodies collide most often, so they come first.
    moving = sorted(
        (i for i, body in enumerate(bodies) if body.frame), key=lambda i: -len(chain.paths[bodies[i].frame])
    )
    against_world = []
    for i in moving:
        if twin := _enlarged_twin(scene, bodies[i]):
            against_world.append((len(bodies), WORLD))
            bodies[i] = replace(bodies[i], meets_obstacles=False)
            bodies.append(twin)
        if not twin or has_fixtures:
            against_world.append((i, WORLD))
    spheres = [body.spheres() for body in bodies]
    pairs, levers = _pairs(scene, chain, bodies, spheres, against_world + indices)
    records, blocks, solids, pool = _pack(bodies, spheres)
    pairs, bundles, levers, more_blocks = bundle_pairs(pairs, levers, records, spheres)
    blocks = np.concatenate([blocks, *more_blocks])
    return Bodies(chain.joints, records, blocks, solids, pool, pairs, bundles, levers), bodies


def _body(scene: Scene, chain: Chain, member: Member) -> Body:
    frame, offset = chain.links[member.link]
    if member.held:
        return Body(member, frame, offset @ member.held.pose, held_geometry(member.held.parts))
    return Body(member, frame, offset, link_geometry(scene.robot, member.link))


def _enlarged_twin(scene: Scene, body: Body) -> Body | None:
    padding, scale = scene.padding.get(body.member.link, 0.0), scene.scale.get(body.member.link, 1.0)
    if padding == 0 and scale == 1:
        return None
    geometry = body.geometry if scale == 1 else scaled(body.geometry, scale)
    return replace(body, geometry=geometry, padding=padding, scale=scale, meets_fixtures=False)


def _pairs(
    scene: Scene, chain: Chain, bodies: list[Body], spheres: list[Array], indices: list[tuple[int, int]]
) -> tuple[Pairs, Array]:
    """The records and levers for these (first, second) indices.

    A joint moves a point by at most the point's distance from its axis, for each radian. `Chain.radii` bounds that
    distance in every configuration, by adding up the lengths of the links between them.
    """
    # The last row, which WORLD indexes, stands for the obstacles.
    frames = [body.frame for body in bodies]
    radii = np.array([*map(chain.radii, frames, spheres), np.zeros(len(chain.joints))])
    reverse = np.array([*map(chain.reverse_radii, frames, spheres), np.full(len(chain.joints), np.inf)])
    first, second = np.array(indices, int).reshape(-1, 2).T
    # A joint that moves both bodies does not change their distance. One between them may be said to move either.
    apart = np.minimum(radii[first], reverse[second]) + np.minimum(radii[second], reverse[first])
    moves_both = (radii[first] > 0) & (radii[second] > 0)
    levers = chain.by_variable(np.where(moves_both, 0, apart))
    pairs = np.zeros(len(indices), PAIR)
    pairs["first"], pairs["second"] = first, second
    pairs["spaced"] = [j == WORLD or _is_spaced(scene, bodies[i], bodies[j]) for i, j in indices]
    pairs["margin_share"] = np.where(pairs["spaced"], 1.0, OWN_ARM_MARGIN_SHARE) * levers.any(axis=1)
    return pairs, levers


def _is_spaced(scene: Scene, first: Body, second: Body) -> bool:
    """A distance that no planned joint changes is not the plan's to keep."""
    return first.frame != second.frame and not anatomy_of(scene.robot).on_one_arm(first.member, second.member)


def _pack(bodies: list[Body], spheres: list[Array]) -> tuple[BodyRecords, Array, Solids, Pool]:
    geometries = [body.geometry for body in bodies]
    shapes = [shape for geometry in geometries for shape in geometry.shapes]
    poses = np.concatenate([np.zeros((0, 4, 4)), *(body.offset @ body.geometry.poses for body in bodies)])
    solids, pool = pack_solids(shapes, poses, [0] * len(shapes))
    hulls = [hull for geometry in geometries for hull in geometry.hulls]
    solids["first_hull"], solids["end_hull"] = ranges_of([len(hull) for hull in hulls])
    solids["concavity"] = [fit.concavity for geometry in geometries for fit in geometry.fits]

    blocks, records = [lane_blocks(balls) for balls in spheres], np.zeros(len(bodies), BODY)
    records["first_block"], records["end_block"] = ranges_of([len(block) for block in blocks])
    records["first_solid"], records["end_solid"] = ranges_of([len(geometry.parts) for geometry in geometries])
    records["frame"] = [body.frame for body in bodies]
    records["all_spheres"] = [geometry.all_spheres for geometry in geometries]
    records["held"] = [body.member.held is not None for body in bodies]
    records["padding"] = [body.padding for body in bodies]
    for i, balls in enumerate(spheres):
        records["centre"][i, :3], records["half"][i, :3], records["radius"][i] = bounds_of(balls)
        records["middle"][i, :3] = balls[:, :3].mean(axis=0)
    all_blocks = np.concatenate(blocks) if blocks else NO_HULLS
    return records, all_blocks, solids, pool._replace(hulls=np.concatenate([NO_HULLS, *filter(len, hulls)]))
