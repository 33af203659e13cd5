"""A live scene's parts that were read before are shared, and never stand in for a part that differs."""

import copy

import pytest

pytest.importorskip("moveit_msgs", reason="needs ROS; run test/ros/support/run.py")

from geometry_msgs.msg import Pose
from moveit_msgs.msg import PlanningScene
from samples import box, diff, wall

from facto_planner import InputError, messages
from facto_planner.messages.field_reader import as_plain
from facto_planner.ros.conversions import as_message


@pytest.fixture
def whole(scene):
    message = as_message(PlanningScene, messages.scene_message(scene))
    message.world.collision_objects = [wall(), box("crate", (0.1, 0.2, 0.3), (1, 0, 0))]
    return message


def forbid_the_first_pair(message):
    rows = message.allowed_collision_matrix.entry_values
    other = rows[0].enabled.index(True)
    rows[0].enabled[other] = rows[other].enabled[0] = False


CHANGES = {
    "id": lambda _, item: setattr(item, "id", "bin"),
    "frame": lambda _, item: setattr(item.header, "frame_id", "fr3_hand"),
    "position": lambda _, item: setattr(item.pose.position, "z", 1e-9),
    "orientation": lambda _, item: setattr(item.pose.orientation, "x", 0.1),
    "size": lambda _, item: setattr(item.primitives[0], "dimensions", [0.1, 0.2, 0.4]),
    "kind": lambda _, item: setattr(item.primitives[0], "type", 3),
    "shape's pose": lambda _, item: setattr(item.primitive_poses[0].position, "y", 0.5),
    "subframe": lambda _, item: item.subframe_names.append("tip") or item.subframe_poses.append(Pose()),
    "matrix": lambda message, _: forbid_the_first_pair(message),
}


@pytest.mark.parametrize("change", CHANGES)
def test_only_what_differs_is_read_again(fr3, whole, change):
    before, changed = messages.read_scene(whole, fr3), copy.deepcopy(whole)
    CHANGES[change](changed, changed.world.collision_objects[1])
    after, from_a_dict = messages.read_scene(changed, fr3), messages.read_scene(as_plain(changed), fr3)
    assert messages.scene_message(after) == messages.scene_message(from_a_dict) != messages.scene_message(before)
    assert after.objects["wall"] is before.objects["wall"]
    assert (after.allowed is before.allowed) == (change != "matrix")
    assert messages.read_scene(changed, fr3).warnings == from_a_dict.warnings


def test_an_object_on_a_link_is_placed_anew(scene):
    on_the_base = diff(box("crate", (0.1, 0.1, 0.1), (1, 0, 0), frame=scene.robot.link_names[0]))
    assert messages.read_scene(on_the_base, scene).objects["crate"].pose[0, 3] == 1
    scene.set_base_pose((2, 0, 0))
    assert messages.read_scene(on_the_base, scene).objects["crate"].pose[0, 3] == 3


def test_a_name_that_one_robot_allows_is_still_refused_for_another(fr3, fr3_dual):
    named_like_a_link = diff(box("left_fr3_hand", (0.1, 0.1, 0.1), (1, 0, 0)))
    assert messages.read_scene(named_like_a_link, fr3).objects
    with pytest.raises(InputError, match="no link"):
        messages.read_scene(named_like_a_link, fr3_dual)
