"""An independent, dense check of a trajectory with Pinocchio and coal. It shares no kernel with the planner."""

import itertools
import xml.etree.ElementTree as ET

import coal
import numpy as np
import pinocchio as pin
from scipy.interpolate import BPoly
from scipy.spatial.distance import cdist

from facto_planner import Box, Cells, Mesh, Plane, Sphere

REQUEST = coal.DistanceRequest()


def coal_shapes(shape):
    """(coal shape, 4 x 4 pose) pairs."""
    if isinstance(shape, Cells):
        cells = zip(shape.centres, shape.sides, strict=True)
        return [(coal.Box(side, side, side), pin.SE3(np.eye(3), centre).homogeneous) for centre, side in cells]
    if isinstance(shape, Plane):  # coal's own planes give wrong distances to meshes
        normal = np.array([shape.a, shape.b, shape.c])
        turn = pin.Quaternion.FromTwoVectors(np.array([0, 0, 1.0]), normal).matrix()
        return [(coal.Box(20, 20, 1e-9), pin.SE3(turn, -shape.d * normal).homogeneous)]
    if isinstance(shape, Mesh):
        made = coal.BVHModelOBBRSS()
        made.beginModel(0, 0)
        for corners in shape.vertices[shape.triangles]:
            made.addTriangle(*corners)
        made.endModel()
    elif isinstance(shape, Box):
        made = coal.Box(shape.x, shape.y, shape.z)
    elif isinstance(shape, Sphere):
        made = coal.Sphere(shape.radius)
    else:
        made = getattr(coal, type(shape).__name__)(shape.radius, shape.height)
    return [(made, np.eye(4))]


def coal_distance(first, first_pose, second, second_pose):
    poses = [coal.Transform3s(pose[:3, :3], pose[:3, 3]) for pose in (first_pose, second_pose)]
    return coal.distance(first, poses[0], second, poses[1], REQUEST, coal.DistanceResult())


class Body:
    def __init__(self, name, link, parts, offset=None):
        self.name, self.link = name, link
        offset = np.eye(4) if offset is None else offset
        self.pieces = [(made, offset @ pose @ at) for shape, pose in parts for made, at in coal_shapes(shape)]
        for made, _ in self.pieces:
            made.computeLocalAABB()
        balls = [_ball(m) for m, _ in self.pieces]
        self.centres = np.array([(p @ [*c, 1])[:3] for (c, _), (_, p) in zip(balls, self.pieces, strict=True)])
        self.radii = np.array([radius for _, radius in balls])
        self.centre = self.centres.mean(axis=0)
        self.radius = (np.linalg.norm(self.centres - self.centre, axis=1) + self.radii).max()

    def distance(self, poses, other, other_poses, limit):
        """The smallest over (n, 4, 4) poses, up to `limit`."""
        apart = poses @ [*self.centre, 1] - other_poses @ [*other.centre, 1]
        for k in np.flatnonzero(np.linalg.norm(apart, axis=1) - self.radius - other.radius < limit):
            near = [(0, 0)]
            if len(self.pieces) + len(other.pieces) > 2:
                own, others = (
                    b.centres @ p[:3, :3].T + p[:3, 3] for b, p in ((self, poses[k]), (other, other_poses[k]))
                )
                near = np.argwhere(cdist(own, others) - self.radii[:, None] - other.radii < limit)
            for i, j in near:
                (a, at), (b, other_at) = self.pieces[i], other.pieces[j]
                limit = min(limit, coal_distance(a, poses[k].dot(at), b, other_poses[k].dot(other_at)))
        return limit


def _ball(shape):
    return shape.aabb_center.copy(), shape.radius if isinstance(shape, coal.Sphere) else shape.aabb_radius


class Judge:
    """Knows a scene in its start state, and the joints that move."""

    def __init__(self, scene, names):
        self.scene, self.robot, self.names = scene, scene.robot, list(names)
        root = ET.fromstring(self.robot.sources[0])
        for link in root.findall("link"):
            link[:] = link.findall("inertial")
        self.model = pin.buildModelFromXML(ET.tostring(root, encoding="unicode"))
        self.model.gravity.linear = scene.base_pose[:3, :3].T @ [0, 0, -9.81]
        self.data = self.model.createData()
        self.mimics = {
            joint.get("name"): tag.attrib for joint in root.findall("joint") for tag in joint.findall("mimic")
        }
        # Rows: Pinocchio's joints. Columns: the planned ones.
        self.spread = np.array([self._expand(dict.fromkeys(self.robot.joint_names, 0) | {n: 1}, 0) for n in names]).T
        self.neutral, self.rest = pin.neutral(self.model), self._expand(scene.positions | dict.fromkeys(names, 0))
        bodies = [Body(name, name, link.parts) for name, link in self.robot.links.items() if link.parts]
        bodies += [Body(o.name, o.link, o.parts, o.pose) for o in scene.attached.values()]
        world = [Body(o.name, "", o.parts, o.pose) for o in scene.objects.values()]
        pairs = [*itertools.combinations(bodies, 2), *itertools.product(bodies, world)]
        self.pairs = [(a, b) for a, b in pairs if self._checked(a, b)]

    def _checked(self, a, b):
        held = [self.scene.attached.get(body.name) for body in (a, b)]
        touching = any(h and b.link and other.name in h.touch_links for h, other in zip(held, (b, a), strict=True))
        if touching or (all(held) and a.link == b.link) or self.scene.allowed.allows(a.name, b.name):
            return False
        supports = [self.model.supports[self._frame(body.link).parentJoint] for body in (a, b) if body.link]
        return any(joint and self.spread[joint - 1].any() for support in supports for joint in support)

    def _frame(self, link):
        return self.model.frames[self.model.getFrameId(link, pin.FrameType.BODY)]

    def _expand(self, values, with_offsets=1):
        tags = [self.mimics.get(name, {"joint": name}) for name in self.model.names[1:]]
        return [
            float(t.get("multiplier", 1)) * values[t["joint"]] + with_offsets * float(t.get("offset", 0)) for t in tags
        ]

    def configuration(self, q):
        return pin.integrate(self.model, self.neutral, self.rest + self.spread @ q)

    def poses(self, states):
        """For each link, (n, 4, 4) at (n, joints) states."""
        joints = []
        for q in np.atleast_2d(states):
            pin.forwardKinematics(self.model, self.data, self.configuration(q))
            joints.append([pose.homogeneous for pose in self.data.oMi])
        joints, frames = self.scene.base_pose @ np.array(joints), {name: self._frame(name) for name in self.robot.links}
        poses = {name: joints[:, frame.parentJoint] @ frame.placement.homogeneous for name, frame in frames.items()}
        return poses | {"": np.tile(np.eye(4), (len(joints), 1, 1))}

    def distances(self, states, limit):
        """The smallest distance to an obstacle, up to `limit`, and the smallest within the robot, up to 0.1 mm."""
        poses, least = self.poses(states), [limit, 1e-4]
        for a, b in self.pairs:
            least[bool(b.link)] = a.distance(poses[a.link], b, poses[b.link], least[bool(b.link)])
        return least

    def torques(self, q, v, a):
        return self.spread.T @ pin.rnea(self.model, self.data, self.configuration(q), self.spread @ v, self.spread @ a)


def controller_spline(trajectory):
    q, v, a, h = (
        trajectory.positions,
        trajectory.velocities,
        trajectory.accelerations,
        np.diff(trajectory.times)[:, None],
    )
    first = [q[:-1], q[:-1] + v[:-1] * h / 5, q[:-1] + 2 * v[:-1] * h / 5 + a[:-1] * h**2 / 20]
    last = [q[1:] - 2 * v[1:] * h / 5 + a[1:] * h**2 / 20, q[1:] - v[1:] * h / 5, q[1:]]
    return BPoly(np.array(first + last), trajectory.times.copy())  # older SciPy wants it writeable


def dense_states(trajectory, step=0.01):
    """Configurations along the motion, at most about `step` apart in every joint."""
    spline, times = controller_spline(trajectory), np.linspace(0, trajectory.duration, 2000)
    travel = np.concatenate([[0], np.abs(np.diff(spline(times), axis=0)).max(axis=1).cumsum()])
    return spline(np.interp(np.linspace(0, travel[-1], int(travel[-1] / step) + 2), travel, times))


def assert_safe(scene, request, result, step=0.01, may_rest=False):
    """The result is a success, and a dense look agrees. Returns the judge, for further questions."""
    assert result, result.message
    scene, trajectory = scene.copy(), result.trajectory
    scene.set_positions({} if request.start is None else request.start, request.group)
    names, judge = trajectory.joint_names, Judge(scene, trajectory.joint_names)
    start = np.array([scene.positions[name] for name in names])
    assert np.array_equal(trajectory.positions[0], start)
    assert not trajectory.velocities[-1].any() and not trajectory.accelerations[-1].any()

    times = np.linspace(0, trajectory.duration, min(int(trajectory.duration * 1000) + 2, 6000))
    q, v, a, jerk = (controller_spline(trajectory).derivative(order)(times) for order in range(4))
    torques = np.array([judge.torques(*state) for state in zip(q[::9], v[::9], a[::9], strict=True)])
    for j, name in enumerate(names):
        limits = scene.robot.joints[scene.robot.joint_index[name]].limits
        assert (
            min(limits.lower, start[j]) - 1e-7 <= q[:, j].min() and q[:, j].max() <= max(limits.upper, start[j]) + 1e-7
        )
        assert np.abs(v[:, j]).max() <= limits.velocity * request.velocity_scaling * (1 + 1e-6), name
        assert np.abs(a[:, j]).max() <= limits.acceleration * request.acceleration_scaling * (1 + 1e-6), name
        assert np.abs(jerk[:, j]).max() <= limits.jerk * (1 + 1e-5), name
        assert np.abs(torques[:, j]).max() <= limits.effort, name
        if np.isfinite(limits.braking):
            room = np.maximum(np.where(v[:, j] > 0, limits.upper - q[:, j], q[:, j] - limits.lower), 0)
            allowed = np.maximum(np.sqrt(2 * limits.braking * room) - limits.braking_offset - 1e-3, 0)
            assert (np.abs(v[:, j]) <= allowed + 1e-6).all(), name

    to_obstacles, within_robot = judge.distances(dense_states(trajectory, step), max(result.clearance, 1e-6))
    assert within_robot > 0 and to_obstacles > 0 and to_obstacles >= result.clearance - 1e-5
    assert result.clearance > 0 or may_rest
    return judge
