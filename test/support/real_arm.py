"""The planner as the launch files set it up for a real FR3."""

import sys
import xml.etree.ElementTree as ET
from pathlib import Path

from facto_planner import Planner, Robot

sys.path.append(str(Path(__file__).parents[2] / "launch"))

from facto_launch.room import NO_ROOM, Room

__all__ = ["NO_ROOM", "SETUPS", "planner_for"]

# For each way to drive the arm: whether the torque is fed forward, and the room that is left for the lag.
SETUPS = {
    "feed_forward": (True, Room.shipped(feed_forward=True)),
    "feedback_only": (False, Room.shipped(feed_forward=False)),
    "no_room": (False, Room()),
}


def planner_for(setup, robot, mesh_folder=None):
    feed_forward, room = SETUPS[setup]
    urdf, srdf, limits = robot.sources
    braking_earlier = ET.tostring(room.in_urdf(ET.fromstring(urdf)), encoding="unicode")
    gentler = Robot(braking_earlier, srdf, {"joint_limits": room.in_limits(limits["joint_limits"])}, mesh_folder)
    return Planner(gentler, feed_forward=feed_forward, **room.options)
