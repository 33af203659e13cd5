"""Which pairs count, how far apart they must stay, and what a refusal then says."""

import numpy as np
import pytest
import trimesh

from facto_planner import (
    Box,
    Cells,
    Cylinder,
    InputError,
    Mesh,
    Plane,
    Planner,
    Request,
    Robot,
    Scene,
    Sphere,
    Status,
    messages,
)

from support.cell_parts import ball, box, joint, link, mesh, slow_move, urdf

NEAR_ENDS = '(the option near_ends="allow" permits such an end)'


def slider(geometry):
    return Robot(urdf(link("base"), link("cart", geometry), joint("cart", "base", "prismatic", axis="1 0 0")))


def stay(scene, **options):
    """The verdict on the scene's own state."""
    return Planner(scene.robot, **options).plan(scene, Request(scene.positions))


def as_mesh(surface):
    return Mesh(surface.vertices, surface.faces)


@pytest.mark.parametrize("wall_on", ["world", "pedestal"])
def test_clearance_holds_against_a_fixture_but_not_against_the_arms_own_mount(wall_on):
    robot = Robot(
        urdf(
            link("world"),
            link("pedestal", box(0.6, 0.6, 0.1), "0 0 -0.11"),
            link("wall", box(3, 0.02, 3), "0 0.38 0"),
            link("cart", ball(0.05), "0.3 0 0"),
            joint("pedestal", "world", "fixed"),
            joint("wall", wall_on, "fixed"),
            joint("cart", "pedestal"),
        ),
        "<robot/>",
    )
    scene, sweep = Scene(robot), slow_move("cart", 0, 3)
    assert 0.019 < Planner(robot, min_clearance=0.019).check(scene, sweep).clearance <= 0.02
    assert Planner(robot, min_clearance=0.021).check(scene, sweep).fault.names == ("cart", "wall")


@pytest.mark.parametrize("carrier", ["fixed", "revolute", "prismatic"])
def test_clearance_holds_between_arms_whatever_carries_them(carrier):
    arms = [
        link(side, ball(0.05), "0.2 0 0") + joint(side, "torso", xyz=f"0 {y} 0")
        for side, y in (("l", 0.06), ("r", -0.06))
    ]
    scene = Scene(Robot(urdf(link("base"), link("torso"), joint("torso", "base", carrier), *arms)))
    assert stay(scene, min_clearance=0.019).clearance <= 0.02
    refusal = stay(scene, min_clearance=0.021).message
    assert refusal == f"At the start l is only 20 mm from r, and min_clearance is 21 mm {NEAR_ENDS}."


def test_the_fingers_of_one_hand_need_no_clearance():
    fingers = link("a", ball(0.01), "0 0.011 0") + link("b", ball(0.01), "0 -0.011 0")
    fingers += joint("a", "palm", "prismatic") + joint("b", "palm", "prismatic", more='<mimic joint="a"/>')
    assert stay(Scene(Robot(urdf(link("base"), link("palm"), joint("palm", "base"), fingers))), min_clearance=0.05)


def test_a_robot_may_stand_inside_an_enclosure_that_its_urdf_gives_as_a_mesh(tmp_path):
    booth = link("booth", mesh(trimesh.creation.box((2, 2, 2)), tmp_path)) + joint("booth", "base", "fixed")
    robot = Robot(urdf(link("base"), booth, link("cart", ball(0.1)), joint("cart", "base", "prismatic")))
    assert Planner(robot).plan(Scene(robot), Request({"cart": 0.89}))
    assert Planner(robot).plan(Scene(robot), Request({"cart": 0.91})).fault.names == ("cart", "booth")


@pytest.mark.parametrize("holder", ["world", "mount", "rail"])
def test_a_held_enclosure_is_only_a_surface_unless_a_joint_carries_it(holder):
    links = link("world") + link("mount", ball(0.01), "0 0 -2") + link("rail") + link("cart", ball(0.1))
    joints = joint("mount", "world", "fixed") + joint("rail", "world", "prismatic")
    scene = Scene(Robot(urdf(links, joints, joint("cart", "mount", "prismatic"))))
    scene.attach("booth", holder, as_mesh(trimesh.creation.box((2, 2, 2))))
    planner = Planner(scene.robot)
    assert bool(planner.plan(scene, Request({"rail": 0, "cart": 0.89}))) == (holder != "rail")
    assert set(planner.plan(scene, Request({"rail": 0, "cart": 0.91})).fault.names) == {"cart", "booth"}


@pytest.mark.parametrize("direction", [(0, 1, 0), (1, 0, 0), (1, 1, 1)])
@pytest.mark.parametrize("as_file", [False, True])
def test_padding_is_the_same_offset_on_faces_and_corners(tmp_path, as_file, direction):
    sides = np.array([0.5, 0.04, 0.08])
    scene = Scene(slider(mesh(trimesh.creation.box(sides), tmp_path) if as_file else box(*sides)))
    scene.set_padding("cart", 0.03)

    def verdict(distance):
        scene.add(
            "pea",
            Sphere(0.001),
            sides / 2 * direction + (distance + 0.001) / np.linalg.norm(direction) * np.array(direction),
        )
        return stay(scene)

    assert verdict(0.0305)
    assert (
        verdict(0.0295).message == f"At the start cart is only 29.5 mm from pea, and its padding is 30 mm {NEAR_ENDS}."
    )


def hollow_ball():
    inner = trimesh.creation.icosphere(2, 0.15)
    inner.invert()
    return trimesh.creation.icosphere(2, 0.2) + inner


def cup():
    cube = trimesh.creation.box((0.4, 0.4, 0.4))
    return trimesh.Trimesh(cube.vertices, cube.faces[cube.face_normals[:, 2] < 0.5])


@pytest.mark.parametrize(
    "speck",
    [Sphere(0.003), as_mesh(trimesh.creation.box((0.004,) * 3)), Cells([(0, 0, 0), (2, 2, 2)], 0.004)],
    ids=["sphere", "mesh", "cells"],
)
@pytest.mark.parametrize(
    ("surface", "place", "collides"),
    [
        (trimesh.creation.box((0.4, 0.4, 0.4)), (0.17, -0.17, 0.17), True),
        (hollow_ball(), (0.175, 0, 0), True),
        (hollow_ball(), (0.05, 0, 0), False),
        (cup(), (0, 0, -0.1), False),
    ],
    ids=["solid", "wall", "cavity", "cup"],
)
def test_what_lies_inside_a_closed_mesh_collides(tmp_path, surface, place, collides, speck):
    as_link, as_held = Scene(slider(mesh(surface, tmp_path))), Scene(slider(""))
    as_held.attach("load", "cart", as_mesh(surface))
    for scene in (as_link, as_held):
        scene.add("speck", speck, place)
        assert stay(scene).status is (Status.START_STATE_IN_COLLISION if collides else Status.SUCCESS)


@pytest.mark.parametrize("x", [0, 5e3, 9e5])
def test_a_plane_has_no_edge(x):
    scene = Scene(slider(box(0.1, 0.1, 0.1)))
    scene.add("floor", Plane(0, 0, 1, 0))
    scene.set_base_pose((x, -x, 0.049))
    assert stay(scene).status is Status.START_STATE_IN_COLLISION


@pytest.mark.parametrize("hole", [0.05, 0.11, 0.16])
def test_a_hull_does_not_close_a_hole(tmp_path, hole):
    bounds = [
        (-0.2, -0.2, hole - 0.01, 0.2),
        (hole + 0.01, -0.2, 0.2, 0.2),
        (-0.2, 0.01, 0.2, 0.2),
        (-0.2, -0.2, 0.2, -0.01),
    ]
    plate = sum(trimesh.creation.box(bounds=[(-0.005, y0, z0), (0.005, y1, z1)]) for y0, z0, y1, z1 in bounds)
    scene = Scene(slider(mesh(plate, tmp_path)))
    scene.add("rod", Box(0.2, 0.014, 0.014), (0.3, hole, 0))
    assert 0 < Planner(scene.robot).check(scene, slow_move("cart", 0, 0.6)).clearance <= 0.003
    assert Planner(scene.robot).plan(scene, Request({"cart": 0.6}))


def test_spheres_do_not_decide_that_a_wide_disc_collides():
    scene = Scene(slider('<cylinder radius="0.7" length="0.01"/>'))
    for angle in np.linspace(0, np.pi / 2, 25):
        scene.add("pin", Sphere(0.01), 0.7105 * np.array([np.cos(angle), np.sin(angle), 0]))
        assert stay(scene)


def test_a_lift_rises_with_its_arm_close_under_a_plate():
    robot = Robot(
        urdf(
            link("base"),
            link("plate", box(0.5, 0.5, 0.05)),
            link("hub", ball(0.01)),
            link("arm", box(0.4, 0.1, 0.1), "0.2 0 0"),
            joint("plate", "base", "prismatic"),
            joint("hub", "plate", xyz="0 0 -0.079"),
            joint("arm", "hub", axis="0 1 0"),
        )
    )
    result = Planner(robot).plan(Scene(robot), Request([0.3, 0, 0]))
    assert np.abs(result.trajectory.positions[:, 1:]).max() < 0.01


def test_a_default_entry_that_forbids_wins_and_outlives_its_object():
    scene = Scene(slider(ball(0.1)))
    scene.allow_collision("cart")
    scene.add("glass", Sphere(0.1))
    assert stay(scene)
    scene.allow_collision("glass", allowed=False)
    assert not stay(scene)
    scene.remove("glass")
    scene.add("glass", Sphere(0.1))
    assert not stay(scene)


def test_remove_forgets_that_an_object_was_allowed_to_touch_everything():
    scene = Scene(slider(ball(0.1)))
    scene.add("foam", Sphere(0.1))
    scene.allow_collision("foam")
    scene.remove("foam")
    scene.add("foam", Sphere(0.1))
    assert not stay(scene)


def held_message(name, link_name, touch_links=(), radius=0.05):
    shape = {"type": "sphere", "dimensions": [radius]}
    item = {"id": name, "header": {"frame_id": link_name}, "primitives": [shape]}
    return {"link_name": link_name, "object": item, "touch_links": list(touch_links)}


def test_touch_links_reach_an_obstacle_from_python_but_not_from_a_message():
    scene = Scene(slider(""))
    scene.add("table", Sphere(0.1))
    from_message = messages.read_attached_object(held_message("can", "cart", ["table"]), scene)
    assert not stay(from_message) and "no effect on the obstacle 'table'" in from_message.warnings[0]
    scene.attach("can", "cart", Sphere(0.05), touch_links=["table"])
    assert stay(scene) and stay(messages.read_scene(messages.scene_message(scene), scene.robot))


def test_touch_links_may_name_an_object_that_is_held_later():
    state = {
        "is_diff": True,
        "attached_collision_objects": [held_message("lid", "cart", ["jar"]), held_message("jar", "base")],
    }
    scene = messages.read_scene({"robot_state": state}, slider(""))
    assert stay(scene) and not scene.warnings


def test_one_id_may_be_both_held_and_standing():
    scene = Scene(slider(""))
    scene.attach("part", "cart", Sphere(0.05))
    scene.add("part", Sphere(0.05), (0.09, 0, 0))
    for each in (scene, messages.read_scene(messages.scene_message(scene), scene.robot)):
        assert stay(each).message == "At the start the held part and the obstacle part collide, 10 mm deep."
    with pytest.raises(InputError, match="remove it before detaching"):
        scene.detach("part")
    scene.remove("part")
    assert stay(scene) and list(scene.attached) == ["part"]


@pytest.mark.parametrize(("place", "stays"), [((0, 0, 0), False), ((1, 0, 0), True)])
def test_a_start_state_takes_an_obstacle_only_if_it_is_plainly_the_held_thing(place, stays):
    scene = Scene(slider(""))
    scene.add("part", Sphere(0.05), place)
    start = {"is_diff": True, "attached_collision_objects": [held_message("part", "cart")]}
    goal = {"joint_constraints": [{"joint_name": "cart", "position": 0.1}]}
    scene, request = messages.read_request({"start_state": start, "goal_constraints": [goal]}, scene)
    assert ("part" in scene.objects) == stays and "part" in request.warnings[0]


def test_links_that_touch_are_refused_with_the_way_out():
    robot = Robot(urdf(link("base", ball(0.1)), link("cart", ball(0.1)), joint("cart", "base")), "<robot/>")
    assert "allow that pair in the SRDF" in stay(Scene(robot)).message


def test_a_load_within_the_reserve_is_refused_with_the_usable_torque():
    scene = Scene(Robot(urdf(link("base"), link("lift"), joint("lift", "base", "prismatic"))))
    scene.attach("load", "lift", Cylinder(0.1, 0.1), mass=495 / 9.81)
    assert "torque of 495.0" in (message := stay(scene).message) and "490 is usable" in message
