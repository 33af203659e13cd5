"""The MoveIt plugin's way to the planner: a topic of questions and a topic of replies."""

from __future__ import annotations

import threading
import traceback
from array import array
from concurrent.futures import Executor
from threading import Event

from moveit_msgs.msg import MoveItErrorCodes as Codes
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from std_msgs.msg import UInt8MultiArray as Packet

from facto_planner.ros import plugin_wire as wire
from facto_planner.ros.goal_scenes import plugin_topic
from facto_planner.ros.joint_states import NeverCalled
from facto_planner.ros.outcomes import explain
from facto_planner.ros.planning import Planning

QUEUE = 1024
LONGEST_SLEEP = 100_000_000  # ns until closing is noticed


class PluginLine:
    """It listens on a thread of its own. An action's turns through rclpy's executor take longer than a plan."""

    def __init__(self, node: Node, prefix: str, planning: Planning, threads: Executor) -> None:
        self._node, self._planning, self._threads = node, planning, threads
        self._cancels: dict[int, Event] = {}  # of every question under way, by its token
        self._closing = False
        self._replies = node.create_publisher(Packet, plugin_topic(node, prefix, "replies"), QUEUE)
        self._questions = node.create_subscription(
            Packet, plugin_topic(node, prefix, "questions"), lambda _: None, QUEUE, callback_group=NeverCalled()
        )
        self._listener = threading.Thread(target=self._listen, name="facto plugin line", daemon=True)
        self._listener.start()

    def close(self) -> None:
        """Take no more questions, and cancel those under way."""
        self._closing = True
        self._listener.join()
        for cancel in self._cancels.copy().values():
            cancel.set()

    def _listen(self) -> None:
        questions = self._questions.handle
        # Room for one subscription, and for no guard condition, timer, client, service or event.
        waiting = rclpy_implementation.WaitSet(1, 0, 0, 0, 0, 0, self._node.context.handle)
        with questions, waiting:
            while not self._closing:
                waiting.clear_entities()
                waiting.add_subscription(questions)
                waiting.wait(LONGEST_SLEEP)
                try:
                    if taken := questions.take_message(Packet, False):
                        self._receive(taken[0].data.tobytes())
                except Exception:  # or no later question would be heard
                    self._node.get_logger().error(traceback.format_exc(), throttle_duration_sec=1)

    def _receive(self, packet: bytes) -> None:
        token, kind = wire.QUESTION.unpack_from(packet)
        cancel = self._cancels.get(token)
        if kind == wire.Kind.CANCELLATION:
            if cancel:
                cancel.set()
        elif cancel:
            self._send(wire.reply(token, wire.STILL_PLANNING))
        else:
            self._cancels[token] = cancel = Event()
            self._threads.submit(self._answer, token, kind, packet, cancel)

    def _answer(self, token: int, kind: int, packet: bytes, cancel: Event) -> None:
        try:
            if kind == wire.Kind.SCENE:
                scene = self._planning.revisions.read(wire.read_scene(packet), is_ahead=True)
                self._send(wire.reply(token, Codes.SUCCESS))
                self._planning.prepare(scene)
            else:
                plan = self._planning.plan_revision(*wire.read_question(packet), cancel)
                self._send(wire.reply(token, Codes.SUCCESS, plan.sentences, plan))
                self._planning.log(plan)
        except Exception as error:
            self._send(wire.reply(token, *explain(error, self._node.get_logger())))
        finally:
            del self._cancels[token]

    def _send(self, reply: bytes) -> None:
        self._replies.publish(Packet(data=array("B", reply)))
