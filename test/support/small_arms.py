"""Arms with few joints, and MoveIt's measure of an orientation, for the tests of refusals."""

import numpy as np
from scipy.spatial.transform import Rotation

from facto_planner import Robot

# (origin, axis, lower, upper) of each joint; no limits make it continuous.
FOUR = [
    ("0 0 0.05", "0 0 1", -2.9, 2.9),
    ("0 0 0.05", "0 1 0", -1.8, 1.8),
    ("0.15 0 0", "0 1 0", -2, 2),
    ("0.15 0 0", "0 1 0", -2, 2),
]
FIVE = [*FOUR, ("0 0 0", "1 0 0", -2.5, 2.5)]
SHOULDER, REACH = np.array([0, 0, 0.1]), 0.4  # of both


def arm(joints, tool="0.1 0 0", shapes=None, extra=""):
    """A chain of joints j1, j2 ... that ends in the link "tool". `shapes` maps a link's number to its collision XML."""
    urdf = '<robot name="arm"><link name="link0"/><link name="tool"/>'
    for i, (origin, axis, *ends) in enumerate(joints, 1):
        kind, limits = ("revolute", f'lower="{ends[0]}" upper="{ends[1]}"') if ends else ("continuous", "")
        urdf += f"""<link name="link{i}">{(shapes or {}).get(i, "")}</link>
          <joint name="j{i}" type="{kind}"><parent link="link{i - 1}"/><child link="link{i}"/>
            <origin xyz="{origin}"/><axis xyz="{axis}"/><limit {limits} velocity="2" effort="50"/></joint>"""
    urdf += f'<joint name="tip" type="fixed"><parent link="link{len(joints)}"/><child link="tool"/>'
    return Robot(f'{urdf}<origin xyz="{tool}"/></joint>{extra}</robot>')


def euler_error(target, pose):
    """Roll, pitch and yaw of a pose, in the axes of a 3 x 3 target."""
    error = target.T @ pose[:3, :3]
    pitch = np.arctan2(error[0, 2], np.hypot(error[0, 0], error[0, 1]))
    return np.array([np.arctan2(-error[1, 2], error[2, 2]), pitch, np.arctan2(-error[0, 1], error[0, 0])])


def rotation(*angles):
    return Rotation.from_euler("XYZ", angles).as_matrix()


def poses_along(robot, result, link="tool", count=150):
    trajectory = result.trajectory
    return [robot.link_poses(q)[link] for q in trajectory.position(np.linspace(0, trajectory.duration, count))]
