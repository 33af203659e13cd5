"""The launch files' arguments, and move_group's life without the planner node."""

import os
import signal
import subprocess

import pytest

pytest.importorskip("controller_manager_msgs", reason="MoveIt and ros2_control are not installed")
pytest.importorskip("moveit_msgs", reason="MoveIt is not installed")

from ament_index_python import get_package_share_path
from launched import ros2_launch
from moveit_msgs.msg import MoveItErrorCodes as Codes
from processes import START_UP, Process
from samples import LEFT, RIGHT, arm, assert_outcome, blocked_scene, endless_request, no_obstacles, request, turned
from std_msgs.msg import UInt8MultiArray as Packet

from facto_planner.ros import plugin_wire


def test_move_group_outlives_the_node_and_finds_a_new_one(launch):
    with launch("fr3.launch.py") as cell:
        assert cell.apply(blocked_scene())
        replies = cell.listen(Packet, "facto/move_action/_plugin/replies")
        handle = cell.start_move(endless_request(), plan_only=True)
        cell.until(lambda: replies)  # the node says that it is still planning
        os.kill(cell.pid("planner_node"), signal.SIGKILL)
        assert_outcome(cell.reply(handle).result, Codes.FAILURE, "went away during the request")

        assert cell.apply(no_obstacles())
        assert_outcome(cell.move(request(turned(0.3))), Codes.COMMUNICATION_FAILURE, "is not running")
        cell.go_to(turned(0.3), pipeline_id="ompl")

        limits = get_package_share_path("facto_planner") / "config/fr3_limits.yaml"
        node = Process(ros2_launch("planner.launch.py", f"limits:={limits}"), cell.folder / "node.log")
        try:
            cell.until(lambda: node.has_said("Ready to plan"), START_UP)
            cell.go_to(turned(-0.3))
        finally:
            node.stop()


def test_a_request_that_is_not_acknowledged_is_sent_again(launch, tmp_path):
    tokens = []

    def lose_the_first(question):
        token, kind = plugin_wire.QUESTION.unpack_from(question.data)
        if token in tokens and kind == plugin_wire.Kind.MOTION:
            replies.publish(Packet(data=plugin_wire.reply(token, Codes.PLANNING_FAILED, "a later copy arrived")))
        tokens.append(token)

    elsewhere = tmp_path / "elsewhere.yaml"
    elsewhere.write_text("/**: {ros__parameters: {service_namespace: elsewhere}}")
    with launch("fr3.launch.py", f"params_file:={elsewhere}") as cell:
        replies = cell.node.create_publisher(Packet, "facto/move_action/_plugin/replies", 10)
        cell.node.create_subscription(Packet, "facto/move_action/_plugin/questions", lose_the_first, 10)
        assert_outcome(cell.move(request(turned(0.3))), Codes.PLANNING_FAILED, "a later copy arrived")


def test_a_stalled_node_is_waited_for_until_the_deadline(launch):
    with launch("fr3.launch.py") as cell:
        cell.go_to(turned(0.3))
        os.kill(cell.pid("planner_node"), signal.SIGSTOP)
        try:
            late = cell.move(request(turned(0.0), allowed_planning_time=2.0))
        finally:
            os.kill(cell.pid("planner_node"), signal.SIGCONT)
        assert_outcome(late, Codes.COMMUNICATION_FAILURE, "did not acknowledge the request within 3 s")
        cell.go_to(turned(-0.3))


def test_an_arm_without_a_hand(launch):
    with launch("fr3.launch.py", "load_gripper:=false") as cell:
        assert cell.active_controllers() == {"joint_state_broadcaster", "fr3_arm_controller"}
        cell.go_to(arm(LEFT))
        assert cell.apply(blocked_scene())
        assert set(cell.go_to(arm(RIGHT))[-1]) == set(arm(RIGHT))


@pytest.mark.usefixtures("launch")
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["fr3.launch.py", "params_file:=missing.yaml"], "there is no file missing.yaml"),
        (["fr3.launch.py", "load_gripper:=perhaps"], "load_gripper"),
        (["fr3_dual.launch.py", "left_base:=0 1"], "left_base must say where that arm stands"),
        (["fr3_dual.launch.py", "robot_ips:=127.0.0.1"], "two different addresses"),
        (["fr3_dual.launch.py", "robot_ips:=127.0.0.1,127.0.0.2"], "left_base must say where that arm stands"),
    ],
)
def test_a_bad_argument_starts_nothing(arguments, words):
    ended = subprocess.run(ros2_launch(*arguments), capture_output=True, text=True, timeout=120)
    assert ended.returncode != 0
    assert words in ended.stdout + ended.stderr
    assert "process started" not in ended.stdout
