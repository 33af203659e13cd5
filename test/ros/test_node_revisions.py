"""What the node does for the MoveIt plugin: scenes by their changes, a heartbeat, and ending with its parent."""

import subprocess
import sys

import pytest

pytest.importorskip("moveit_msgs", reason="needs ROS; run test/ros/support/run.py")

from moveit_msgs.msg import CollisionObject, PlanningScene
from moveit_msgs.msg import MoveItErrorCodes as Codes
from processes import NODE
from samples import assert_outcome, box, diff, holding, request, turned
from std_msgs.msg import String

from facto_planner import Box, messages
from facto_planner.ros.conversions import as_message
from facto_planner.ros.goal_scenes import MOST_REVISIONS, Revisions
from facto_planner.ros.outcomes import UnknownRevision


def named(name, message):
    message.name = f"facto:{name}"
    return message


def whole(name, scene):
    return named(name, as_message(PlanningScene, messages.scene_message(scene)))


def removal(name):
    return CollisionObject(id=name, operation=CollisionObject.REMOVE)


def test_a_request_is_planned_in_its_revision(rig, scene):
    def plan_in(message):
        return rig.move(request(turned(0.2)), message, plan_only=True)

    scene.set_positions("ready")
    assert_outcome(plan_in(whole("a", scene)), Codes.SUCCESS)
    crate = box("crate", (0.1, 0.1, 0.1), (0.31, 0, 0.55))
    assert_outcome(plan_in(named("b:a", diff(crate))), Codes.START_STATE_IN_COLLISION, "crate")
    assert_outcome(plan_in(named("c:b", diff())), Codes.START_STATE_IN_COLLISION, "crate")
    assert_outcome(plan_in(named("d:a", diff())), Codes.SUCCESS)
    assert_outcome(plan_in(named("e:c", diff(removal("crate")))), Codes.SUCCESS)
    assert_outcome(plan_in(named("f:lost", diff())), Codes.SENSOR_INFO_STALE, "whole")
    assert not rig.obstacles()


def test_changes_have_none_of_a_diffs_side_effects(fr3, scene):
    for name in ("cube", "tray", "wall"):
        scene.add(name, Box(0.1, 0.1, 0.1), (2, 0, 0))
    scene.allow_collision("tray", "fr3_hand")
    revisions = Revisions(fr3)
    before = revisions.read(whole("a", scene))
    changes = holding("cube", (0.1, 0.1, 0.1), (0, 0, 0.1))
    changes.world.collision_objects = [removal("tray")]
    after = revisions.read(named("b:a", changes))
    assert after.objects.keys() == {"cube", "wall"} and after.attached.keys() == {"cube"}
    assert after.allowed.allows("tray", "fr3_hand") and after.objects["wall"] is before.objects["wall"]


def test_only_the_last_few_revisions_are_kept(fr3, scene):
    revisions = Revisions(fr3)
    for number in range(MOST_REVISIONS + 1):
        revisions.read(whole(number, scene))
    assert revisions.read(named("new:1", diff())).robot is fr3
    with pytest.raises(UnknownRevision):
        revisions.read(named("newer:0", diff()))


def test_the_heartbeat_says_that_the_node_is_ready(rig):
    heard = rig.listen(String, "facto/heartbeat")
    assert rig.until(lambda: heard)[0].data == "ready"


def test_a_plugins_node_tells_its_name_and_ends_with_its_parent(unstarted_rig):
    rig = unstarted_rig
    command = [sys.executable, NODE, "--child=first", "--ros-args", "--remap", f"__ns:={rig.node.get_namespace()}"]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as child:
        heard = rig.listen(String, "facto/heartbeat")
        assert rig.until(lambda: heard)[0].data == "warming first"
    assert child.returncode == 0
