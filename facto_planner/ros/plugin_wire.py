"""The bytes that pass between the MoveIt plugin and the node. Numbers are little-endian, and nothing is padded.

A question is a token (uint64) and a kind (uint32). Its parts follow, in ROS's own serialisation: a request or a
sequence and then a revision of the scene, or a revision alone, or for a cancellation none. A part is a length (uint32)
and its bytes. Mostly only the joints have moved since the last revision, and rclpy is slow to make even an empty scene.
Then a request's revision is an empty part and a JointState, whose frame_id is the revision's name.

A reply is the token, a MoveIt error code (int32), the planning time (float64), and the numbers of joints and of points
(uint32). The message and each joint's name follow as parts. Then each point is a row of float64: its time in whole
nanoseconds, and the positions, velocities and accelerations. Efforts stay behind, because a waypoint in MoveIt holds
either those or the accelerations, and the curve that was certified is the one with accelerations.
"""

from __future__ import annotations

import struct
from enum import IntEnum

import numpy as np
from moveit_msgs.msg import MotionPlanRequest, MotionSequenceRequest, PlanningScene
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState

from facto_planner.messages.trajectories import NANOSECONDS, QUANTITIES
from facto_planner.ros.goal_scenes import Revision
from facto_planner.ros.planning import Plan, RequestMessage

QUESTION = struct.Struct("<QI")
REPLY = struct.Struct("<QidII")
LENGTH = struct.Struct("<I")
STILL_PLANNING = 0  # the code of the reply to a second copy of a question


class Kind(IntEnum):
    MOTION = 0
    SEQUENCE = 1
    CANCELLATION = 2
    SCENE = 3  # sent ahead of any request


REQUEST_TYPES: dict[int, type] = {Kind.MOTION: MotionPlanRequest, Kind.SEQUENCE: MotionSequenceRequest}


def read_question(packet: bytes) -> tuple[RequestMessage, Revision]:
    _, kind = QUESTION.unpack_from(packet)
    request, end = _part_at(packet, QUESTION.size)
    scene, end = _part_at(packet, end)
    revision = (scene, PlanningScene) if scene else (_part_at(packet, end)[0], JointState)
    return deserialize_message(request, REQUEST_TYPES[kind]), deserialize_message(*revision)


def read_scene(packet: bytes) -> PlanningScene:
    return deserialize_message(_part_at(packet, QUESTION.size)[0], PlanningScene)


def reply(token: int, code: int, message: str = "", plan: Plan | None = None) -> bytes:
    if plan is None:
        return REPLY.pack(token, code, 0.0, 0, 0) + _as_part(message)
    motion = plan.trajectory
    columns = [getattr(motion, name) for name in QUANTITIES]
    rows = np.concatenate([np.rint(motion.times * NANOSECONDS)[:, None], *columns], axis=1, dtype="<f8")
    heading = REPLY.pack(token, code, plan.seconds, len(motion.joint_names), len(rows))
    return b"".join([heading, *map(_as_part, (message, *motion.joint_names)), rows.tobytes()])


def _part_at(packet: bytes, offset: int) -> tuple[bytes, int]:
    """The part, and where it ends."""
    start = offset + LENGTH.size
    end = start + LENGTH.unpack_from(packet, offset)[0]
    return packet[start:end], end


def _as_part(text: str) -> bytes:
    encoded = text.encode(errors="replace")
    return LENGTH.pack(len(encoded)) + encoded
