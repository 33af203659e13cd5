"""Random choices, and poses that make near misses, shallow hits and things inside things common."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from .distances import surface_distance
from .oracle import Pair, least_gap, make_body
from .shapes import Part, Shape, draw_shape, shift
from .world import Item


def chance(random, probability):
    return bool(random.random() < probability)


def pick(random, choices):
    choices = list(choices)
    return choices[random.integers(len(choices))]


def pick_weighted(random, weights):
    shares = np.array(list(weights.values()), dtype=float)
    return list(weights)[random.choice(len(shares), p=shares / shares.sum())]


def draw_direction(random):
    vector = random.normal(size=3)
    return vector / np.linalg.norm(vector)


def draw_pose(random, centre=(0, 0, 0), spread=0.0, turn=np.pi):
    """Within `spread` of a centre along each axis, and turned by up to `turn`."""
    pose = shift(centre + random.uniform(-spread, spread, size=3))
    pose[:3, :3] = Rotation.from_rotvec(draw_direction(random) * random.uniform(0, turn)).as_matrix()
    return pose


def draw_gap(random, padding=0.0):
    """In m, beyond the padding; negative for a hit."""
    if padding and chance(random, 0.25):
        return -padding * random.uniform(0, 1)
    if chance(random, 0.15):
        return -(10 ** random.uniform(-3.7, -2))
    return 10 ** random.uniform(-3.6, -1)


def draw_parts(random, pool, in_urdf=False):
    parts = [Part(draw_shape(random, pool, in_urdf), np.eye(4))]
    if pool in ("limb", "crumb") and chance(random, 0.25):
        parts.append(Part(draw_shape(random, pick(random, [pool, "crumb"]), in_urdf), draw_pose(random, spread=0.05)))
    return parts


class Placer:
    """Places things among some bodies. `poses` has one state, and `neighbour` names the body last aimed at."""

    def __init__(self, random, bodies, poses):
        self.random = random
        # As surfaces, so that a wall can also be approached from within.
        self.bodies = [replace(body, pieces=[replace(piece, filled=False) for piece in body.pieces]) for body in bodies]
        self.poses = poses
        self.neighbour = None

    def place(self, parts):
        """A pose in the planning frame: beside a body, in its hollow or its inside, or round it."""
        random = self.random
        body = make_body("obstacle", "", Item(parts, np.eye(4)))
        radius = body.pieces[0].geometry.radius
        is_crumb, is_room = radius < 0.025, radius > 1
        meshes = [piece for other in self.bodies for piece in other.pieces if piece.geometry.shape.kind == "mesh"]
        if is_crumb and meshes and chance(random, 0.6):
            centre, target_radius = self._aim(pick_weighted(random, {mesh: mesh.geometry.radius**3 for mesh in meshes}))
            pose = draw_pose(random, centre, spread=0.35 * target_radius)
            return pose if chance(random, 0.6) else self._approach(body, pose)[0]

        for _ in range(3):
            centre, target_radius = self._aim()
            away = 0.0 if is_room else (radius + target_radius) * random.uniform(0.8, 1.3)
            pose, was_apart = self._approach(body, draw_pose(random, centre + away * draw_direction(random)))
            if was_apart:
                break
        return pose

    def place_plane(self):
        """A plane with all the bodies on one side of it, or nearly so."""
        pose = draw_pose(self.random, spread=0.3)
        normal = draw_direction(self.random)
        reaches = {}
        for body in self.bodies:
            for piece in body.pieces:
                in_plane = np.linalg.inv(pose) @ self._pose_of(piece)
                reach = normal @ in_plane[:3, 3] + np.max(piece.geometry.reach(normal @ in_plane[:3, :3]))
                reaches[reach + body.padding] = body.name
        self.neighbour = reaches[max(reaches)]
        coefficients = np.append(normal, -max(reaches) - draw_gap(self.random)) * pick(self.random, [1, -1, 2.5])
        return Item([Part(Shape("plane", tuple(coefficients.tolist())), np.eye(4))], pose)

    def _pose_of(self, piece):
        return self.poses[piece.link][0] @ piece.pose

    def _aim(self, piece=None):
        """The bounding ball of a piece, by default of any."""
        held = [body for body in self.bodies if body.role == "held"]
        bodies = held if held and chance(self.random, 0.5) else self.bodies
        piece = piece or pick(self.random, pick(self.random, bodies).pieces)
        self.neighbour = next(body.name for body in self.bodies if piece in body.pieces)
        return (self._pose_of(piece) @ [*piece.geometry.centre, 1])[:3], piece.geometry.radius

    def _approach(self, body, pose):
        """The pose moved straight towards the nearest body until a drawn gap is left, and whether they were apart."""
        placed = replace(body, pieces=[replace(piece, pose=pose @ piece.pose) for piece in body.pieces])
        gap = least_gap([Pair(other, placed) for other in self.bodies], self.poses, limit=np.inf)
        self.neighbour = gap.pair.first.name
        if gap.distance + gap.pair.first.padding < 1e-6:
            return pose, False
        theirs, ours = gap.pieces
        distance, result = surface_distance(theirs.geometry, self._pose_of(theirs), ours.geometry, ours.pose)
        direction = (result.getNearestPoint1() - result.getNearestPoint2()) / distance
        return shift(direction * (gap.distance - draw_gap(self.random, gap.pair.first.padding))) @ pose, True
