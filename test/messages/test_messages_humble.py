"""Where a request from Humble means something else than one from Jazzy."""

import math

import pytest

from facto_planner import Planner, Trajectory, messages

HUMBLE, JAZZY = {"cartesian_speed_end_effector_link": ""}, {"cartesian_speed_limited_link": ""}
# The target points along the planning frame's x, and its own x is the vertical.
FORWARD = [math.sqrt(0.5), 0, math.sqrt(0.5), 0]
HAND_FORWARD = [0, 0, 0, -math.pi / 2, 0, math.pi, math.pi / 4]


def goal_with_a_free_x(frame):
    tolerances = {"absolute_x_axis_tolerance": 1, "absolute_y_axis_tolerance": 0.01, "absolute_z_axis_tolerance": 0.01}
    target = {"header": {"frame_id": frame}, "link_name": "fr3_hand", "orientation": FORWARD, "parameterization": 1}
    return {"goal_constraints": [{"orientation_constraints": [target | tolerances]}]}


@pytest.mark.parametrize(("distribution", "free_joint"), [(HUMBLE, "fr3_joint1"), (JAZZY, "fr3_joint7")])
def test_a_rotation_vector_is_in_the_targets_axes_on_humble_and_the_frames_on_jazzy(scene, distribution, free_joint):
    start, request = messages.read_request(goal_with_a_free_x("base") | distribution, scene)
    for joint in ("fr3_joint1", "fr3_joint7"):
        state = scene.robot.joint_values(HAND_FORWARD)
        state[joint] += 0.5
        start.set_positions(state)
        still = Trajectory(list(state), [0, 1], [list(state.values())] * 2)
        assert bool(Planner(scene.robot).check(start, still, request)) == (joint == free_joint)


def test_in_a_links_frame_humble_gets_the_least_tolerance_and_a_warning(scene):
    _, request = messages.read_request(goal_with_a_free_x("fr3_link1") | HUMBLE, scene)
    assert request.goal[0].tolerance.max() == 0.01 and "the least counts" in request.warnings[0]
