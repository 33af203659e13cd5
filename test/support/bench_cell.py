"""An FR3 that points its hand down over a bench, and a six-joint arm whose joints may turn twice."""

import numpy as np

from facto_planner import Box, Planner, Request
from facto_planner.constraints import at_pose

from support.judge import controller_spline
from support.motions import FINGERS, TCP
from support.small_arms import arm

AMPLE = 120  # s: time enough on any machine
TWICE = (-2 * np.pi, 2 * np.pi)
SIX = [
    ("0 0 0.2", "0 0 1", *TWICE),
    ("0 0 0", "0 1 0", *TWICE),
    ("0.4 0 0", "0 1 0", -3, 3),
    ("0.35 0.1 0", "0 1 0", *TWICE),
    ("0.1 0 0", "1 0 0", *TWICE),
    ("0 0.08 0", "0 1 0", *TWICE),
]
ELBOW_UP = np.array([0.0, -0.9, 1.5, 1.0, 1.4, 0.0])


def six_joint_arm(shapes=None):
    return arm(SIX, tool="0 0.05 0", shapes=shapes)


def hand_at(x, y, z):
    return at_pose(TCP, (x, y, z, 1, 0, 0, 0))


def to(x, y, z, **arguments):
    return Request(hand_at(x, y, z), **{"allowed_time": AMPLE} | arguments)


def stand_at(scene, x, y, z):
    """Call it before adding what the hand is to be near."""
    scene.set_positions(Planner(scene.robot).solutions(scene, hand_at(x, y, z))[0])


def add_bench(scene, top=0.0, name="bench"):
    scene.add(name, Box(0.7, 1.4, 0.05), (0.6, 0, top - 0.025))


def grip(scene, shape, below):
    """Its middle is so many m below the fingertips' centre."""
    scene.attach("part", TCP, shape, (0, 0, below), touch_links=FINGERS)


def add_well(scene, x, y, top, inner, depth, name="well"):
    """Four walls round an upright hole of these (x, y) sides."""
    for axis, side in (0, -1), (0, 1), (1, -1), (1, 1):
        size, middle = [inner[0] + 0.04, inner[1] + 0.04, depth], [x, y, top - depth / 2]
        size[axis], middle[axis] = 0.02, middle[axis] + side * (inner[axis] / 2 + 0.01)
        scene.add(f"{name} {axis} {side}", Box(*size), middle)


def track(robot, result, link=TCP, count=400):
    """(count, 3): where a link is, at even times."""
    assert result, result.message
    states = controller_spline(result.trajectory)(np.linspace(0, result.trajectory.duration, count))
    return np.array([robot.link_poses(q)[link][:3, 3] for q in states])
