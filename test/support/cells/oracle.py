"""Which pairs of bodies count, how far apart they must stay, and how far apart they are."""

from dataclasses import dataclass
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from .distances import Geometry, geometry_of, is_inside, plane_distance, surface_distance
from .shapes import without_cells
from .tree import Anatomy
from .world import Item


@dataclass(eq=False)
class Piece:
    geometry: Geometry
    link: str | None
    pose: np.ndarray  # (4, 4) in the link
    filled: bool  # a mesh with an inside


@dataclass(eq=False)
class Body:
    role: str  # "link", "held" or "obstacle"
    name: str
    item: Item
    pieces: list[Piece]
    padding: float

    @property
    def link(self):
        return self.item.link


class Pair(NamedTuple):
    first: Body  # of the robot
    second: Body
    spaced: bool = True  # min_clearance applies

    def __str__(self):
        first, second = (f"{body.role} {body.name}" for body in self[:2])
        return f"{first} and {second}" + ("" if self.spaced else " (one arm's own)")


class Gap(NamedTuple):
    """The least distance that was found, less the padding."""

    distance: float  # m
    pair: Pair | None = None  # None if nothing was within the limit
    pieces: tuple[Piece, ...] = ()
    state: int = 0
    enclosed: bool = False  # one is wholly inside a mesh

    def __str__(self):
        if self.pair is None:
            return f"nothing within {1000 * self.distance:.3f} mm"
        shapes = ", ".join(piece.geometry.shape.name or piece.geometry.shape.kind for piece in self.pieces)
        apart = "one inside the other" if self.enclosed else f"{1000 * self.distance:.3f} mm apart"
        return f"{self.pair} {apart} [{shapes}; padding {self.pair.first.padding:g}]"


def make_body(role, name, item, solid=False, padding=0.0, scale=1.0):
    pieces = [
        Piece(geometry_of(shape, scale), item.link, item.pose @ pose, filled=solid and shape.closed)
        for shape, pose in without_cells(item.parts)
    ]
    return Body(role, name, item, pieces, padding)


def robot_bodies(world, anatomy, enlarged):
    """The links and held objects. Only obstacles see them `enlarged`, by padding and scale.

    What a link on the ground holds is a fixture, even if that link is an arm's mount.
    """
    links = [link for link in world.tree.links.values() if link.parts]
    items = [("link", link.name, Item(link.parts, np.eye(4), link.name)) for link in links]
    items += [("held", name, item) for name, item in world.held.items()]
    return [
        make_body(
            role,
            name,
            item,
            solid=item.link not in (anatomy.fixtures if role == "link" else anatomy.grounded),
            padding=world.padding.get(item.link, 0.0) if enlarged else 0.0,
            scale=world.scale.get(item.link, 1.0) if enlarged else 1.0,
        )
        for role, name, item in items
    ]


def counted_pairs(world, planned):
    """The pairs of which a planned joint moves at least one, and which may not touch."""
    anatomy = Anatomy(world.tree, planned)
    obstacles = [make_body("obstacle", name, item) for name, item in world.obstacles.items()]
    pairs = [
        Pair(body, obstacle)
        for body, obstacle in product(robot_bodies(world, anatomy, enlarged=True), obstacles)
        if anatomy.planned_above[body.link]
    ]
    pairs += [
        Pair(first, second, spaced=not anatomy.is_one_arms_own(first, second))
        for first, second in combinations(robot_bodies(world, anatomy, enlarged=False), 2)
        if anatomy.planned_above[first.link] or anatomy.planned_above[second.link]
    ]
    return [pair for pair in pairs if not may_touch(pair.first, pair.second, world.matrix)]


def may_touch(first, second, matrix):
    """As in MoveIt's collision_common.cpp."""
    if matrix.allows(first.name, second.name):
        return True
    if second.role == "obstacle":
        return second.name in first.item.touch_obstacles
    if first.role == second.role == "held" and first.link == second.link:
        return True
    return first.name in second.item.touch_links or second.name in first.item.touch_links


def least_gap(pairs, poses, limit):
    """The nearest of the pairs over all the states of `poses`, if it is nearer than `limit`."""
    rows = [(pair, pieces) for pair in pairs for pieces in product(pair.first.pieces, pair.second.pieces)]
    least = Gap(limit)
    if not rows:
        return least

    # Bounding balls give the order of the work, and tell when to stop.
    pieces = list(dict.fromkeys(piece for _, both in rows for piece in both))
    places = {piece: place for place, piece in enumerate(pieces)}
    first, second = np.array([(places[a], places[b]) for _, (a, b) in rows]).T
    placed = np.array([poses[piece.link] @ piece.pose for piece in pieces])  # (pieces, states, 4, 4)
    centres = np.einsum("psij,pj->psi", placed, np.array([[*piece.geometry.centre, 1] for piece in pieces]))
    radii = np.array([piece.geometry.radius for piece in pieces])
    extents = radii[first] + radii[second] + [pair.first.padding for pair, _ in rows]
    bounds = np.linalg.norm(centres[first] - centres[second], axis=2) - extents[:, None]

    for index in np.argsort(bounds, axis=None, kind="stable").tolist():
        row, state = divmod(index, bounds.shape[1])
        if bounds[row, state] >= least.distance:
            break
        pair, (a, b) = rows[row]
        distance, enclosed = _distance(a, placed[first[row], state], b, placed[second[row], state])
        if distance - pair.first.padding < least.distance:
            least = Gap(float(distance - pair.first.padding), pair, (a, b), state, enclosed)
    return least


def _distance(first, first_pose, second, second_pose):
    """The distance between two pieces, and whether one is inside the other."""
    one, other = (first.geometry, first_pose), (second.geometry, second_pose)
    if second.geometry.shape.kind == "plane":
        return plane_distance(*one, *other), False
    distance, _ = surface_distance(*one, *other)
    if distance > 1e-9 and ((first.filled and is_inside(*other, *one)) or (second.filled and is_inside(*one, *other))):
        return 0.0, True
    return distance, False
