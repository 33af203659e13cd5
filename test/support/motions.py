"""States and obstacles that several tests of the FR3 share."""

import numpy as np

from facto_planner import Box, Request

READY = np.array([0, -np.pi / 4, 0, -3 * np.pi / 4, 0, np.pi / 2, np.pi / 4])
# The hand points down, 0.6 m out and 0.3 m up, on either side of the x axis.
RIGHT, LEFT = (np.array([turn, 0.3, 0, -1.8, 0, 2.1, np.pi / 4]) for turn in (-0.9, 0.9))
PILLAR = Box(0.15, 0.1, 0.45), (0.6, 0, 0.225)  # between the two
TCP, HAND = "fr3_hand_tcp", "fr3_hand"
FINGERS = [HAND, "fr3_leftfinger", "fr3_rightfinger"]


def sweep(**arguments):
    """From RIGHT to LEFT, with time enough for any machine."""
    return Request(**{"goal": LEFT, "start": RIGHT, "allowed_time": 60} | arguments)


def bend(trajectory):
    """The largest distance from the straight line in joint space."""
    offsets = trajectory.positions - trajectory.positions[0]
    direction = offsets[-1] / np.linalg.norm(offsets[-1])
    return np.linalg.norm(offsets - np.outer(offsets @ direction, direction), axis=1).max()


def changed(q, **joints):
    """A copy with, say, joint2=0.5."""
    q = q.copy()
    for name, value in joints.items():
        q[int(name.removeprefix("joint")) - 1] = value
    return q
