"""The plugin's topics, with this test in the plugin's place."""

import itertools
import struct

import numpy as np
import pytest

pytest.importorskip("moveit_msgs", reason="needs ROS; run test/ros/support/run.py")

from moveit_msgs.msg import MoveItErrorCodes as Codes
from moveit_msgs.msg import PlanningScene
from rclpy.serialization import serialize_message
from samples import assert_outcome, box, diff, endless_request, request, sequence, turned, wall
from sensor_msgs.msg import JointState
from std_msgs.msg import UInt8MultiArray as Packet

from facto_planner import messages
from facto_planner.ros.conversions import as_message
from facto_planner.ros.plugin_wire import LENGTH, QUESTION, REPLY, STILL_PLANNING, Kind

TOKENS = itertools.count(2**63)


class Plugin:
    def __init__(self, rig):
        """A first reply can be lost while DDS is still matching, so it asks until one comes, as the plugin does."""
        self.rig, self._replies = rig, rig.listen(Packet, "facto/move_action/_plugin/replies")
        stale = PlanningScene(name="facto:new:lost")
        parts = [serialize_message(part) for part in (request(turned(0)), stale)]
        rig.until(lambda: self.send(0, Kind.MOTION, *parts) or self._replies)

    def send(self, token, kind, *parts):
        packet = QUESTION.pack(token, kind) + b"".join(LENGTH.pack(len(part)) + part for part in parts)
        self.rig.publish("facto/move_action/_plugin/questions", Packet(data=packet))

    def receive(self, token):
        """The code, the message and the joints' names, and the rows of the next reply."""
        own = None
        while own != token:
            packet = self.rig.until(lambda: self._replies).pop(0).data.tobytes()
            own, code, _, joints, points = REPLY.unpack_from(packet)
        packet, texts = packet[REPLY.size :], []
        for _ in range(1 + joints):
            (text,) = struct.unpack_from(f"{LENGTH.unpack_from(packet)[0]}s", packet, LENGTH.size)
            texts, packet = [*texts, text.decode()], packet[LENGTH.size + len(text) :]
        return code, texts, np.frombuffer(packet).reshape(points, 1 + 3 * joints)

    def ask(self, kind, *parts):
        self.send(token := next(TOKENS), kind, *map(serialize_message, parts))
        return self.receive(token)


@pytest.fixture(scope="module")
def plugin(shared_rig):
    return Plugin(shared_rig)


@pytest.fixture
def revision(scene):
    scene.set_positions("ready")
    message = as_message(PlanningScene, messages.scene_message(scene))
    message.name, message.world.collision_objects = "facto:line", [wall()]
    return message


@pytest.mark.parametrize("kind", [Kind.MOTION, Kind.SEQUENCE])
def test_a_reply_holds_what_the_action_gives(rig, plugin, revision, kind):
    asked = request(turned(0.2), planner_id="RRTConnect")
    asked = sequence(asked, request(turned(-0.2))) if kind == Kind.SEQUENCE else asked
    code, (message, *names), rows = plugin.ask(kind, asked, revision)
    by_action = rig.move(asked, revision, plan_only=True)
    assert_outcome(by_action, code, message)
    assert code == Codes.SUCCESS and "RRTConnect" in message
    motion = messages.read_trajectory(
        getattr(by_action, "planned_trajectory", None) or by_action.planned_trajectories[0]
    )
    assert names == list(motion.joint_names)
    assert np.array_equal(rows[:, 0] / 1e9, motion.times)
    assert np.array_equal(rows[:, 1:], np.hstack([motion.positions, motion.velocities, motion.accelerations]))


def test_failures_have_their_code_and_cause(rig, plugin, revision):
    code, (message,), _ = plugin.ask(Kind.MOTION, request(turned(0.2), group="leg"), revision)
    assert code == Codes.INVALID_GROUP_NAME and "'leg'" in message
    changes = diff()
    changes.name = "facto:new:lost"
    assert plugin.ask(Kind.MOTION, request(turned(0.2)), changes)[0] == Codes.SENSOR_INFO_STALE


def test_a_scene_that_came_ahead_is_planned_in_and_its_warning_is_told_once(rig, plugin, revision):
    def named(name, message):
        message.name = f"facto:{name}"
        return message

    revision.robot_model_name = "another"
    assert plugin.ask(Kind.SCENE, revision)[0] == Codes.SUCCESS
    assert plugin.ask(Kind.SCENE, named("second:line", diff()))[0] == Codes.SUCCESS
    for name, is_told in (("third:second", True), ("fourth:third", False)):
        code, (message, *_), _ = plugin.ask(Kind.MOTION, request(turned(0.2)), named(name, diff()))
        assert code == Codes.SUCCESS and ("'another'" in message) == is_told

    crate = box("crate", (0.1, 0.1, 0.1), (0.31, 0, 0.55))
    assert plugin.ask(Kind.SCENE, named("fifth:fourth", diff(crate)))[0] == Codes.SUCCESS
    blocked = plugin.ask(Kind.MOTION, request(turned(0.2)), named("sixth:fifth", diff()))
    assert blocked[0] == Codes.START_STATE_IN_COLLISION
    assert plugin.ask(Kind.SCENE, named("new:lost", diff()))[0] == Codes.SENSOR_INFO_STALE


def test_a_revision_of_the_joints_alone_moves_the_start_and_keeps_the_rest(rig, plugin, revision):
    assert plugin.ask(Kind.SCENE, revision)[0] == Codes.SUCCESS
    changes, moved = diff(), JointState(name=["fr3_joint1"], position=[-0.3])
    changes.name, changes.robot_state.joint_state = "facto:long:line", moved
    expected = plugin.ask(Kind.MOTION, request(turned(0.2)), changes)
    moved.header.frame_id = "facto:short:line"
    plugin.send(
        token := next(TOKENS), Kind.MOTION, serialize_message(request(turned(0.2))), b"", serialize_message(moved)
    )
    code, texts, rows = plugin.receive(token)
    assert (code, texts) == expected[:2] and np.array_equal(rows, expected[2]) and rows[0, 1] == -0.3


def test_a_copy_is_acknowledged_and_a_cancellation_ends_the_search(rig, plugin, revision):
    token, parts = next(TOKENS), [serialize_message(part) for part in (endless_request(), revision)]
    plugin.send(token, Kind.MOTION, *parts)
    plugin.send(token, Kind.MOTION, *parts)
    assert plugin.receive(token)[0] == STILL_PLANNING
    assert plugin.ask(Kind.MOTION, request(turned(0.2)), revision)[0] == Codes.SUCCESS

    rig.configure({"max_requests": 1})
    code, (message,), _ = plugin.ask(Kind.MOTION, request(turned(0.2)), revision)
    assert code == Codes.FAILURE and "busy" in message
    plugin.send(token, Kind.CANCELLATION)
    assert plugin.receive(token)[0] == Codes.PREEMPTED
