"""Sequences, and Pilz's motions."""

import json

import numpy as np
import pytest

from facto_planner import InputError, Scene, Status
from facto_planner.messages import load_request, load_scene, read_request, save_problem

from support.message_samples import (
    QUARTER_TURN,
    arm,
    box,
    held,
    joint_goal,
    joints,
    live,
    orientation_constraint,
    pose,
    position_constraint,
    world,
)

ROBOT = arm()
SCENE = Scene(ROBOT)
EMPTY_STATE = {"joint_state": {"name": [], "position": []}, "attached_collision_objects": [], "is_diff": True}


def leg(blend_radius=0.0, **fields):
    return {"req": {"goal_constraints": [joint_goal(pan=1.0)]} | fields, "blend_radius": blend_radius}


def arc(name="interim", frame="", **fields):
    point = {"link_name": "hand", "header": {"frame_id": frame}, "constraint_region": {"primitive_poses": [pose(0.1)]}}
    return {"planner_id": "CIRC", "path_constraints": {"name": name, "position_constraints": [point]}} | fields


def sequence():
    first = leg(0.05, start_state={"joint_state": {"name": ["pan"], "position": [0.5], "velocity": [0.1]}})
    line = leg(0.02, planner_id="LIN", max_cartesian_speed=0.2, cartesian_speed_limited_link="hand")
    return {"items": [first, line, leg(**arc()), leg(planner_id="PTP", start_state=EMPTY_STATE)]}


def assert_is_the_sequence(scene, legs):
    assert [one.motion for one in legs] == ["free", "LIN", "CIRC", "PTP"]
    assert [one.blend_radius for one in legs] == [0.05, 0.02, 0, 0]
    assert [one.start for one in legs] == [{"pan": 0.5}, None, None, None] and scene.positions["pan"] == 0.5
    assert [one.start_velocity for one in legs] == [{"pan": 0.1}, None, None, None]
    assert (legs[1].max_cartesian_speed, legs[1].speed_link) == (0.2, "hand")
    assert legs[2].via.tolist() == [0.1, 0, 0] and not legs[2].path_constraints
    assert not any(one.warnings for one in legs)


@pytest.mark.parametrize("form", [dict, live])
@pytest.mark.parametrize("envelope", [None, {}, {"planning_options": {"plan_only": True}}])
def test_a_sequence_is_a_list_of_requests(form, envelope):
    message = sequence() if envelope is None else {"request": sequence()} | envelope
    assert_is_the_sequence(*read_request(form(message), SCENE))
    assert SCENE.positions["pan"] == 0


def test_a_sequence_is_saved_and_loaded(tmp_path):
    save_problem(tmp_path, SCENE, live(sequence()))
    assert_is_the_sequence(*load_request(tmp_path / "request.json", load_scene(tmp_path / "scene.json", ROBOT)))


@pytest.mark.parametrize("form", [dict, live])
def test_an_action_goal_lays_its_scene_over_the_given_one(form):
    scene, _ = read_request(
        {"request": sequence(), "planning_options": {"planning_scene_diff": world(box("a"))}}, SCENE
    )
    goal = {"request": sequence(), "planning_options": {"planning_scene_diff": world(box("b"), is_diff=False)}}
    assert list(read_request(form(goal), scene)[0].objects) == ["a", "b"]


@pytest.mark.parametrize(("name", "field"), [("interim", "via"), ("center", "centre")])
def test_an_arcs_point_is_moved_by_its_frame_but_not_by_the_goals_offset(name, field):
    goal = {
        "position_constraints": [position_constraint(target_point_offset=[0.03, 0, 0])],
        "orientation_constraints": [orientation_constraint(orientation=QUARTER_TURN)],
    }
    message = arc(name, "hand", goal_constraints=[goal], start_state=joints(pan=np.pi / 2))
    assert getattr(read_request(message, SCENE)[1], field) == pytest.approx([0, 0.5 + 0.1, 0])


def test_a_pilz_goal_needs_no_frame_and_no_shape():
    point = position_constraint(header={"frame_id": ""}, constraint_region={"primitive_poses": [pose(0.4)]})
    message = {"goal_constraints": [{"position_constraints": [point]}]}
    _, request = read_request(live(message | {"planner_id": "LIN"}), SCENE)
    assert request.goal[0].regions[0].pose[:3, 3].tolist() == [0.4, 0, 0]
    with pytest.raises(InputError, match="frame_id: It is empty"):
        read_request(live(message), SCENE)


def test_humble_has_another_name_for_the_speed_link():
    _, request = read_request(leg(max_cartesian_speed=0.1, cartesian_speed_end_effector_link="upper")["req"], SCENE)
    assert (request.max_cartesian_speed, request.speed_link) == (0.1, "upper")


@pytest.mark.parametrize(
    ("field", "value"),
    [("smoothness_level", 0.5), ("max_cartesian_speed", -1.0), ("cartesian_speed_limited_link", "hand")],
)
def test_what_has_no_effect_is_warned_of(field, value):
    _, request = read_request(leg(**{field: value})["req"], SCENE)
    assert [warning.split(":")[0] for warning in request.warnings] == [field] and request.max_cartesian_speed is None
    assert not read_request(leg(**{field: type(value)()})["req"], SCENE)[1].warnings


def test_a_thousand_legs_share_one_warning(tmp_path):
    (tmp_path / "long.json").write_text(json.dumps({"items": [leg(planner_id="RRTstar")] * 1000}))
    _, legs = load_request(tmp_path / "long.json", SCENE)
    (warning,) = [warning for one in legs for warning in one.warnings]
    assert len(legs) == 1000 and warning.startswith("items[0].req.planner_id") and warning.endswith("999 more.")


@pytest.mark.parametrize(
    ("second", "field", "status"),
    [
        (leg(0.1), "blend_radius: It must be 0 on the last leg", Status.INVALID_MOTION_PLAN),
        (leg(-0.1), "blend_radius", Status.INVALID_MOTION_PLAN),
        ({}, "req: It is missing", Status.FAILURE),
        (leg(start_state=joints(pan=0.0)), "req.start_state: It must be empty", Status.INVALID_ROBOT_STATE),
        (leg(start_state={"attached_collision_objects": [held("cup")]}), "req.start_state", Status.INVALID_ROBOT_STATE),
        (leg(goal_constraints=[]), "req.goal_constraints", Status.INVALID_GOAL_CONSTRAINTS),
        (leg(planner_id="CIRC"), "req.path_constraints.name: .*interim", Status.INVALID_MOTION_PLAN),
        (
            leg(**arc(path_constraints={"name": "center"})),
            "req.path_constraints.position_c",
            Status.INVALID_MOTION_PLAN,
        ),
        (leg(**arc(frame="hand")), "req.path_constraints.*frame_id: An earlier leg", Status.INVALID_MOTION_PLAN),
        (leg(max_cartesian_speed=1, cartesian_speed_limited_link="paw"), "req.cartesian_", Status.INVALID_LINK_NAME),
    ],
)
def test_an_error_names_the_leg_and_the_field(second, field, status):
    with pytest.raises(InputError, match=rf"^Leg 2 of 2: items\[1\]\.{field}") as caught:
        read_request({"items": [leg(), second]}, SCENE)
    assert caught.value.status is status


def test_a_sequence_needs_a_leg():
    with pytest.raises(InputError, match="items: A sequence needs 1 to"):
        read_request(live({"items": []}), SCENE)
