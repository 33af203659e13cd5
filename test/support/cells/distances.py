"""Distances between shapes. coal measures surfaces; planes and the insides of meshes are worked out here."""

from functools import lru_cache

import coal
import numpy as np

REQUEST = coal.DistanceRequest()
REQUEST.gjk_tolerance = 1e-8
REQUEST.gjk_max_iterations = 500


class Geometry:
    """A primitive, a plane or a mesh at some scale, within the ball of `centre` and `radius`."""

    def __init__(self, shape, scale):
        self.shape = shape
        self.size = np.array(shape.size) * scale
        self.centre = np.zeros(3)
        self.probes = np.zeros((1, 3))  # a point of each connected piece
        if shape.kind == "plane":
            self.radius = np.inf
        elif shape.kind == "mesh":
            self._make_mesh(scale)
        elif shape.kind == "box":
            self.coal = coal.Box(*self.size)
            self.radius = np.linalg.norm(self.size) / 2
        elif shape.kind == "sphere":
            self.radius = self.size[0]
            self.coal = coal.Sphere(self.radius)
        else:
            height, radius = self.size
            self.coal = {"cylinder": coal.Cylinder, "cone": coal.Cone}[shape.kind](radius, height)
            self.radius = np.hypot(radius, height / 2)

    def _make_mesh(self, scale):
        self.centre = self.shape.vertices.mean(axis=0)
        vertices = self.centre + scale * (self.shape.vertices - self.centre)
        self.radius = np.linalg.norm(vertices - self.centre, axis=1).max()
        self.probes = vertices[list(self.shape.shell_vertices)]
        self.corners = vertices[self.shape.triangles]
        self.coal = coal.BVHModelOBBRSS()
        self.coal.beginModel(0, 0)
        for corners in self.corners:
            self.coal.addTriangle(*corners)
        self.coal.endModel()

    def reach(self, direction):
        """How far each convex piece (the primitive, or each triangle) extends along a unit vector."""
        if self.shape.kind == "mesh":
            return (self.corners @ direction).max(axis=1)
        if self.shape.kind == "box":
            return np.abs(direction) @ self.size / 2
        if self.shape.kind == "sphere":
            return self.radius
        height, radius = self.size
        along = direction[2] * height / 2
        rim = radius * np.hypot(direction[0], direction[1])
        return rim + abs(along) if self.shape.kind == "cylinder" else max(along, rim - along)

    def encloses(self, point):
        """Whether a closed mesh winds round a point, by the sum of its triangles' solid angles."""
        if np.linalg.norm(point - self.centre) > self.radius:
            return False
        rays = self.corners - point
        rays /= np.linalg.norm(rays, axis=2, keepdims=True)
        cosines = (rays * np.roll(rays, 1, axis=1)).sum(axis=(1, 2))
        turns = np.arctan2(np.linalg.det(rays), 1 + cosines).sum() / (2 * np.pi)
        return abs(turns) > 0.5


@lru_cache(maxsize=4096)
def geometry_of(shape, scale=1.0):
    return Geometry(shape, scale)


def surface_distance(first, first_pose, second, second_pose):
    """The distance with meshes as surfaces, and coal's result. Only between primitives is an overlap's depth true."""
    result = coal.DistanceResult()
    poses = [coal.Transform3s(pose[:3, :3], pose[:3, 3]) for pose in (first_pose, second_pose)]
    return coal.distance(first.coal, poses[0], second.coal, poses[1], REQUEST, result), result


def plane_distance(geometry, pose, plane, plane_pose):
    coefficients = plane.size / np.linalg.norm(plane.size[:3])
    in_shape = coefficients @ np.linalg.inv(plane_pose) @ pose
    normal, height = in_shape[:3], in_shape[3]
    above = height - geometry.reach(-normal)
    below = -height - geometry.reach(normal)
    return np.maximum(above, below).min()


def is_inside(inner, inner_pose, outer, outer_pose):
    """Whether some piece of a shape is inside a closed mesh whose surface it does not meet."""
    in_planning_frame = inner.probes @ inner_pose[:3, :3].T + inner_pose[:3, 3]
    return any(map(outer.encloses, (in_planning_frame - outer_pose[:3, 3]) @ outer_pose[:3, :3]))
