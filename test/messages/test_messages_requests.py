import math

import pytest

from facto_planner import InputError, Status
from facto_planner.messages import read_request, read_scene

from support.message_samples import (
    REMOVE,
    arm,
    full_request,
    full_scene,
    full_trajectory,
    held,
    joint_goal,
    joints,
    live,
    orientation_constraint,
    position_constraint,
)

SCENE = read_scene(full_scene(), arm())


def read(scene=SCENE, **fields):
    return read_request({"group_name": "arm", "goal_constraints": [joint_goal(pan=1.0)]} | fields, scene)


def goal(kind, constraint):
    return {"goal_constraints": [{f"{kind}_constraints": [constraint]}]}


@pytest.mark.parametrize("form", [dict, live])
def test_a_whole_request(form):
    scene, request = read_request(form(full_request()), SCENE)
    assert (list(scene.attached), list(SCENE.attached)) == (["tool", "cup"], ["tool"])
    assert (request.start, request.start_velocity) == ({"pan": 0.1, "wrist": 0.2}, {"pan": 0.3})
    assert (request.allowed_time, request.velocity_scaling, request.acceleration_scaling) == (2, 0.5, 0.25)
    assert (request.group, request.basis, request.seed_trajectory.duration) == ("arm", "cosine", 2.5)
    (joint,), ((place,),), (turn,) = request.goal, request.alternative_goals, request.path_constraints
    assert (joint.joint, joint.position, joint.below, joint.above) == ("pan", 1, 0, 0)
    assert (place.link, place.frame, place.regions[0].shape.radius) == ("cup", "world", 0.01)
    assert (turn.parameterization, turn.tolerance[:, 1].tolist()) == ("rotation_vector", [0.1, 0.2, 0.3])
    assert request.warnings == ()


def test_defaults_are_those_of_moveit():
    scene, request = read(max_velocity_scaling_factor=0, max_acceleration_scaling_factor=1.5, allowed_planning_time=0)
    assert (request.velocity_scaling, request.acceleration_scaling, request.allowed_time) == (1, 1, 1)
    assert (request.start, scene.positions, list(scene.attached)) == (None, SCENE.positions, ["tool"])
    assert len(request.warnings) == 1 and "1.5 is outside" in request.warnings[0]


@pytest.mark.parametrize(
    ("planner_id", "basis", "warnings"),
    [("", None, 0), ("facto", None, 0), ("arm[facto]", None, 0), ("chebyshev", "chebyshev", 0), ("RRT", None, 1)],
)
def test_planner_ids(planner_id, basis, warnings):
    _, request = read(planner_id=planner_id)
    assert (request.basis, len(request.warnings)) == (basis, warnings)


@pytest.mark.parametrize("is_diff", [False, True])
def test_start_values_are_absolute_and_is_diff_governs_attachments(is_diff):
    scene, request = read(start_state=joints(pan=1.0) | {"is_diff": is_diff})
    assert (scene.positions["pan"], scene.positions["wrist"]) == (1.0, -0.25)
    assert ("tool" in scene.attached) == is_diff
    assert any("without what it holds: tool" in warning for warning in request.warnings) != is_diff


def test_an_object_listed_again_keeps_its_mass_and_its_allowed_collisions():
    before = SCENE.copy()
    before.allow_collision("tool", "jumble")
    scene, request = read(before, start_state=joints(pan=1.0) | {"attached_collision_objects": [held("tool")]})
    assert (scene.attached["tool"].mass, scene.allowed.allows("tool", "jumble"), request.warnings) == (1.5, True, ())


def test_remove_in_a_start_state_deletes():
    removal = {"object": {"id": "tool", "operation": REMOVE}}
    scene, _ = read(start_state={"is_diff": True, "attached_collision_objects": [removal]})
    assert "tool" not in scene.attached | scene.objects


def test_the_start_keeps_the_velocities_of_the_scene_unless_it_names_the_joint():
    moving = {"name": ["pan", "wrist", "grip"], "position": [0, 0, 0], "velocity": [0.5, math.nan, 0.05]}
    scene = read_scene({"robot_state": {"joint_state": moving}}, SCENE)
    _, request = read(scene)
    assert request.start_velocity == {"pan": 0.5}
    assert "NaN" in request.warnings[0] and "stand still: grip" in request.warnings[1]
    assert read(scene, start_state=joints(pan=0.0))[1].start_velocity is None


def test_an_infinite_tolerance_leaves_the_axis_free():
    _, request = read(**goal("orientation", orientation_constraint(absolute_z_axis_tolerance=math.inf)))
    assert request.goal[0].tolerance[2, 1] >= math.pi


def test_waypoints_and_untimed_paths_become_seeds():
    _, request = read(trajectory_constraints={"constraints": [joint_goal(pan=0.0), joint_goal(pan=1.0)]})
    assert request.seed_trajectory.positions.tolist() == [[0], [1]] and "only seed" in request.warnings[0]
    path = {"joint_names": ["pan"], "points": [{"positions": [0.0]}, {"positions": [2.0]}]}
    _, request = read(reference_trajectories=[{"joint_trajectory": [path, full_trajectory()]}])
    assert request.seed_trajectory.positions.tolist() == [[0], [2]] and "first of the 2" in request.warnings[0]


BAD_GOAL = Status.INVALID_GOAL_CONSTRAINTS
REFUSED = [
    ({"group_name": "leg"}, "group_name: Unknown group 'leg'", Status.INVALID_GROUP_NAME),
    ({"goal_constraint": []}, "Did you mean 'goal_constraints'", Status.FAILURE),
    ({"goal_constraints": [{}]}, "needs a goal", BAD_GOAL),
    ({"planner_id": "POLYLINE"}, "planner_id: .*not supported", Status.INVALID_MOTION_PLAN),
    ({"path_constraints": {"visibility_constraints": [{}]}}, "Visibility constraints are not supported", BAD_GOAL),
    ({"trajectory_constraints": {"constraints": [{}, {}]}}, "only as a seed", Status.FAILURE),
    ({"start_state": {"attached_collision_objects": [held("a")]}}, "is_diff is true", Status.INVALID_ROBOT_STATE),
    ({"start_state": joints(pan=math.nan)}, r"joint_state.position\[0\]", Status.INVALID_ROBOT_STATE),
    (goal("joint", {"joint_name": "wirst", "position": 0}), "Did you mean 'wrist'", BAD_GOAL),
    (goal("joint", {"joint_name": "pan"}), "position: It is missing", BAD_GOAL),
    (goal("joint", {"joint_name": "pan", "position": 0, "tolerance_below": -1}), "below: .*at least 0", BAD_GOAL),
    (goal("position", position_constraint(constraint_region={})), "no primitives", BAD_GOAL),
    (goal("position", position_constraint(link_name="crate")), "attached object 'crate'", Status.INVALID_LINK_NAME),
    (goal("position", position_constraint(header={"frame_id": "x"})), "frame 'x'", Status.FRAME_TRANSFORM_FAILURE),
    (goal("position", live(position_constraint(header={"frame_id": ""}))), "frame_id: It is empty", BAD_GOAL),
    (goal("orientation", orientation_constraint(orientation=[0, 0, 1, 1])), "length must be 1", BAD_GOAL),
    (goal("orientation", orientation_constraint(parameterization=7)), "Unknown parameterization 7", BAD_GOAL),
]


@pytest.mark.parametrize(("fields", "cause", "status"), REFUSED)
def test_a_refusal_gives_the_field_the_cause_and_the_code(fields, cause, status):
    with pytest.raises(InputError, match=cause) as refusal:
        read(**fields)
    assert refusal.value.status is status
