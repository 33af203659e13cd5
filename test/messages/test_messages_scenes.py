import numpy as np
import pytest

from facto_planner import Box, Cells, InputError, Scene, Status
from facto_planner.messages import read_attached_object, read_collision_object, read_scene, read_world, scene_message

from support.message_samples import (
    APPEND,
    MOVE,
    QUARTER_TURN,
    REMOVE,
    TETRAHEDRON,
    arm,
    box,
    full_scene,
    held,
    joints,
    live,
    octomap,
    pose,
    world,
)

ROBOT = arm()


def position(scene, frame):
    return pytest.approx(scene.frame_pose(frame)[:3, 3].tolist())


def diff(scene, **fields):
    return read_scene({"is_diff": True} | fields, scene)


def assert_same_scene(first, second):
    assert (first.positions, first.padding, first.scale) == (second.positions, second.padding, second.scale)
    assert (first.objects.keys(), first.attached.keys()) == (second.objects.keys(), second.attached.keys())
    for frame in ("base", *first.frames, *first.objects, *first.attached):
        np.testing.assert_allclose(first.frame_pose(frame), second.frame_pose(frame), atol=1e-12)
    for name, one in (first.objects | first.attached).items():
        other = (second.objects | second.attached)[name]
        assert (one.link, one.touch_links, one.mass) == (other.link, other.touch_links, other.mass)
        assert [part.shape.key for part in one.parts] == [part.shape.key for part in other.parts]
        poses = [[*(part.pose for part in item.parts), *item.subframes.values()] for item in (one, other)]
        np.testing.assert_allclose(*poses, atol=1e-12)
    names = [*ROBOT.links, *first.objects, *first.attached]
    assert all(first.allowed.allows(a, b) == second.allowed.allows(a, b) for a in names for b in names if a != b)


def test_a_whole_scene():
    scene = read_scene(full_scene(), ROBOT)
    assert scene.positions == {"pan": 0.5, "wrist": -0.25, "grip": 0.0}
    assert position(scene, "base") == [1, 0, 0]
    assert position(scene, "crate/lid") == [1, 1, 0.15]
    cylinder, cone, mesh, plane = (part.shape for part in scene.objects["jumble"].parts)
    assert (cylinder.height, cylinder.radius, cone.height, len(mesh.triangles), plane.d) == (0.4, 0.1, 0.2, 4, 2)
    assert (scene.attached["tool"].mass, scene.attached["tool"].touch_links) == (1.5, {"hand"})
    assert (scene.padding["hand"], scene.scale["upper"], scene.warnings) == (0.01, 1.1, ())
    assert position(scene, "<octomap>") == [1, 0, 0.5]
    assert scene.allowed.allows("crate", "hand") and not scene.allowed.allows("jumble", "hand")


def test_live_messages_read_like_files():
    assert_same_scene(read_scene(live(full_scene()), ROBOT), read_scene(full_scene(), ROBOT))


def test_a_written_scene_reads_back():
    scene = read_scene(full_scene(), ROBOT)
    scene.add("offset", (Box(1, 1, 1), (1, 2, 3)), subframes={"corner": (0.5, 0, 0)})
    assert_same_scene(read_scene(live(scene_message(scene)), ROBOT), scene)


def test_cells_outside_the_octomap_are_written_as_boxes():
    scene = Scene(ROBOT)
    scene.add("cloud", Cells([[0.1, 0.2, 0.3], [1, 1, 1]], 0.07))
    first, _ = read_scene(scene_message(scene), ROBOT).objects["cloud"].parts
    assert (first.shape.x, *first.pose[:3, 3]) == (0.07, 0.1, 0.2, 0.3)


@pytest.mark.parametrize("given", [[1, 2, 3, *QUARTER_TURN], {"position": [1, "2", 3], "orientation": [0, 0, 2, 2]}])
def test_poses_as_lists(given):
    scenes = [read_scene(world(box("a", pose=at)), ROBOT) for at in (given, pose(1, 2, 3, QUARTER_TURN))]
    assert_same_scene(*scenes)


def test_a_lone_shape_gives_its_pose_to_an_object_without_one():
    lone = box("a", primitive_poses=[pose(1.0)], subframe_names=["tip"], subframe_poses=[pose(0.5)])
    assert position(read_scene(world(lone), ROBOT), "a/tip") == [1.5, 0, 0]
    assert position(read_scene(world(lone | {"pose": pose(y=2.0)}), ROBOT), "a/tip") == [0.5, 2, 0]


def test_a_whole_scene_replaces_the_world_and_merges_the_rest():
    scene = read_scene(world(box("new")), read_scene(full_scene(), ROBOT))
    assert (list(scene.objects), list(scene.attached), list(scene.frames)) == (["new"], ["tool"], ["camera"])
    assert scene.padding["hand"] == 0.01
    assert scene.allowed.allows("upper", "hand") and not scene.allowed.allows("crate", "hand")


def test_a_diff_keeps_what_it_does_not_name():
    before = read_scene(full_scene(), ROBOT)
    assert_same_scene(diff(before), before)
    assert list(diff(before, robot_state=joints(pan=1.0) | {"is_diff": True}).attached) == ["tool"]
    assert not diff(before, robot_state=joints(pan=1.0)).attached


def test_a_failed_diff_changes_nothing():
    scene = read_scene(full_scene(), ROBOT)
    with pytest.raises(InputError):
        diff(scene, robot_state=joints(pan=2.0), **world(box("new"), {"id": "absent", "operation": REMOVE}))
    assert_same_scene(scene, read_scene(full_scene(), ROBOT))


def test_append_keeps_the_pose_and_replaces_subframes():
    scene = read_scene(full_scene(), ROBOT)
    appended = read_collision_object(box("crate", operation=APPEND, pose=pose(9.0), primitive_poses=[pose(z=2)]), scene)
    crate = appended.objects["crate"]
    assert (position(appended, "crate"), crate.parts[1].pose[2, 3], crate.subframes) == ([1, 1, 0], 2, {})
    assert "new pose has no effect" in appended.warnings[0]
    assert "fresh" in read_collision_object(box("fresh", operation="APPEND"), scene).objects


@pytest.mark.parametrize("operation", [MOVE, b"\x03", "\x03", "move", "3"])
def test_move_sets_absolute_poses(operation):
    move = {"id": "crate", "operation": operation, "pose": pose(y=3.0), "primitive_poses": [pose(z=1.0)]}
    scene = read_collision_object(move, read_scene(full_scene(), ROBOT))
    assert (position(scene, "crate/lid"), scene.objects["crate"].parts[0].pose[2, 3]) == ([0, 3, 0.15], 1)


def test_remove():
    scene = read_scene(full_scene(), ROBOT)
    scene.allow_collision("crate", "upper", False)
    allowed = read_collision_object({"id": "crate", "operation": REMOVE}, scene).allowed
    assert allowed.defaults == {"crate": True} and not any("crate" in pair for pair in allowed.pairs)
    emptied = read_collision_object({"operation": REMOVE}, scene)
    assert (list(emptied.objects), list(emptied.attached)) == (["<octomap>"], ["tool"])
    assert list(read_world({"collision_objects": [box("only")]}, scene).objects) == ["only"]


def test_attach_by_id_then_detach_where_it_is():
    scene = read_scene(world(box("can", pose=pose(0.6))), ROBOT)
    scene = read_attached_object({"link_name": "hand", "object": {"id": "can"}}, scene)
    assert (scene.objects, scene.attached["can"].touch_links) == ({}, frozenset())
    scene.set_positions({"pan": np.pi / 2})
    scene = read_attached_object({"object": {"operation": REMOVE}}, scene)
    assert (scene.attached, position(scene, "can")) == ({}, [0, 0.6, 0])


def test_attaching_and_removing_from_the_world_in_one_diff():
    state = {"is_diff": True, "attached_collision_objects": [held("can")]}
    scene = diff(read_scene(world(box("can")), ROBOT), robot_state=state, **world({"id": "can", "operation": REMOVE}))
    assert (list(scene.attached), scene.objects) == (["can"], {})


def test_append_to_a_held_object_adds_shapes_and_touch_links():
    more = held("tool", object=box("tool", "hand", operation=APPEND), touch_links=["finger", "thumb"])
    scene = read_attached_object(more, read_scene(full_scene(), ROBOT))
    tool = scene.attached["tool"]
    assert (len(tool.parts), tool.touch_links, tool.mass) == (2, {"hand", "finger", "thumb"}, 1.5)
    assert "Unknown link 'thumb'" in scene.warnings[0]


def test_an_object_may_share_its_name_only_with_a_link_that_cannot_collide():
    assert "base" in read_scene(world(box("base")), ROBOT).objects
    with pytest.raises(InputError, match="'hand'"):
        read_scene(world(box("hand")), ROBOT)


def test_only_an_absent_matrix_keeps_the_pairs_of_the_srdf():
    assert read_scene({}, ROBOT).allowed.allows("upper", "hand")
    wiped = read_scene({"allowed_collision_matrix": {"entry_names": []}}, ROBOT)
    assert not wiped.allowed.allows("upper", "hand") and "replaces the SRDF" in wiped.warnings[0]


def test_a_diff_replaces_the_matrix_by_its_upper_triangle():
    matrix = {"entry_names": ["a", "b", "c"], "entry_values": [[0, 1, 0], [0, 0, 0], [1, 0, 0]]}
    scene = diff(Scene(ROBOT), allowed_collision_matrix=matrix)
    assert [scene.allowed.allows(*pair) for pair in ("ab", "ac", ("upper", "hand"))] == [True, False, False]
    assert "upper triangle" in scene.warnings[0]


def random_leaves(generator):
    paths = {
        (generator.integers(8), *[2] * 10, *generator.integers(8, size=generator.integers(3, 6))) for _ in range(300)
    }
    return {path: generator.random() < 0.7 for path in paths if not any(path[:k] in paths for k in range(len(path)))}


def cell_rows(cells):
    return sorted(np.column_stack([cells.centres, cells.sides]).round(6).tolist())


@pytest.mark.parametrize("binary", [False, True])
def test_octomaps_give_their_occupied_leaves(binary):
    leaves = random_leaves(np.random.default_rng(0))
    occupied = [path for path, state in leaves.items() if state]
    steps = [[((child >> np.arange(3) & 1) - 0.5) * 2.0 ** (15 - k) for k, child in enumerate(p)] for p in occupied]
    expected = Cells([0.05 * sum(path) for path in steps], [0.05 * 2.0 ** (16 - len(path)) for path in occupied])
    message = {"world": {"octomap": octomap(leaves, binary)}}
    scene = read_scene(message, ROBOT)
    cells = scene.objects["<octomap>"].parts[0].shape
    assert cell_rows(cells) == cell_rows(expected)
    assert read_scene(live(message), ROBOT).objects["<octomap>"].parts[0].shape is cells
    assert cell_rows(read_scene(scene_message(scene), ROBOT).objects["<octomap>"].parts[0].shape) == cell_rows(cells)
    assert not diff(scene, world={"octomap": {"octomap": {"id": "cleared"}}}).objects


def test_cells_off_the_grid_are_not_written_as_an_octomap():
    scene = Scene(ROBOT)
    scene.add("<octomap>", Cells([[0.013, 0, 0]], 0.1))
    with pytest.raises(InputError, match="not the leaves of one octree"):
        scene_message(scene)


def shape(kind, *dimensions):
    return world(box("a", primitives=[{"type": kind, "dimensions": list(dimensions)}]))


def base_at(translation):
    state = {"joint_names": ["mount"], "transforms": [{"translation": translation}]}
    return {"robot_state": {"multi_dof_joint_state": state}}


LEAF = {(0,) * 16: True}
REFUSED = [
    ({"wrold": {}}, "Unknown key 'wrold'. Did you mean 'world'", Status.FAILURE),
    ([], "must be a mapping", Status.FAILURE),
    ({"format_version": 2}, "format_version: .* up to 1", Status.FAILURE),
    (shape("box", 1, -1, 1), r"collision_objects\[0\].primitives\[0\].dimensions: .*at least 0", Status.FAILURE),
    (shape("box", 1, float("nan"), 1), r"dimensions\[1\]: .*finite", Status.FAILURE),
    (shape("cylinder", 1), r"needs \[height, radius\]", Status.FAILURE),
    (shape(5, 1), "prism is not supported", Status.FAILURE),
    (world(box("a", pose=pose(orientation=[0] * 4))), "pose.orientation: .*zero quaternion", Status.FAILURE),
    (world(box("a", pose={"orientation": {"x": 1}})), "orientation.w: It is missing", Status.FAILURE),
    (world(box("a", pose=pose(x=None))), "position.x: It has no value", Status.FAILURE),
    (world(box("a", primitive_poses=[pose(), pose()])), "2 entries, but primitives has 1", Status.FAILURE),
    (world(box("a", meshes=[TETRAHEDRON | {"triangles": [[0, 1, 9]]}])), r"meshes\[0\]: .*indices", Status.FAILURE),
    (world({"id": "a"}), "no primitives", Status.FAILURE),
    (world(box("a", "wurld")), "frame_id: Unknown frame 'wurld'", Status.FRAME_TRANSFORM_FAILURE),
    (world(box("<octomap>")), "reserved", Status.INVALID_OBJECT_NAME),
    (world({"id": "a", "operation": MOVE}), "Unknown world object 'a'", Status.INVALID_OBJECT_NAME),
    ({"robot_state": joints(pam=1.0)}, "Did you mean 'pan'", Status.INVALID_ROBOT_STATE),
    ({"robot_state": {"joint_state": {"name": ["pan"]}}}, "0 entries, but name has 1", Status.INVALID_ROBOT_STATE),
    ({"robot_state": {"attached_collision_objects": [held("a", link_name="x")]}}, "link 'x'", Status.INVALID_LINK_NAME),
    (base_at([0, 0, 1]), "mount is planar", Status.INVALID_ROBOT_STATE),
    ({"link_padding": [{"link_name": "hnd", "padding": 0.1}]}, "Did you mean 'hand'", Status.INVALID_LINK_NAME),
    ({"fixed_frame_transforms": [{"child_frame_id": "camera"}]}, "Unlike in TF", Status.FRAME_TRANSFORM_FAILURE),
    ({"world": {"octomap": octomap(LEAF, id="ColorOcTree")}}, "must be of type 'OcTree'", Status.FAILURE),
    ({"world": {"octomap": octomap(LEAF, data=[0, 0, 0, 0, 1])}}, "cut short", Status.FAILURE),
    ({"world": {"octomap": octomap({(0,) * 17: True}, binary=True)}}, "damaged", Status.FAILURE),
    (world(*[box("a")] * 100_001), "at most 100,000 objects", Status.FAILURE),
]


@pytest.mark.parametrize(("message", "cause", "status"), REFUSED)
def test_a_refusal_gives_the_field_the_cause_and_the_code(message, cause, status):
    with pytest.raises(InputError, match=cause) as refusal:
        read_scene(message, arm("planar"))
    assert refusal.value.status is status


def test_a_fixed_virtual_joint_cannot_place_the_base():
    with pytest.raises(InputError, match="mount is fixed"):
        read_scene(base_at([1, 0, 0]), arm("fixed"))
