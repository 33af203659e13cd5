"""Lines, arcs, speed limits and sequences, and how each is refused."""

import numpy as np
import pytest

from facto_planner import Box, InputError, Planner, Request, Scene, Status
from facto_planner.constraints import OrientationConstraint, at_pose
from facto_planner.search import early_entries, rivals

from support.bench_cell import AMPLE, add_bench, hand_at, stand_at, to, track
from support.judge import assert_safe
from support.leg_judge import Waypoint, assert_sequence_kept
from support.motions import FINGERS, LEFT, PILLAR, READY, RIGHT, TCP, bend, sweep

START = (0.45, -0.1, 0.2)


@pytest.fixture
def scene(scene):
    stand_at(scene, *START)
    return scene


def assert_kept(planner, scene, legs, places):
    """`places` are the legs' goals. Returns the result."""
    result, poses = planner.plan(scene, legs), [np.diag([1.0, -1, -1, 1]) for _ in range(len(places) + 1)]
    for pose, place in zip(poses, [START, *places], strict=True):
        pose[:3, 3] = place
    assert_sequence_kept(scene, legs, TCP, [Waypoint(pose, None) for pose in poses], result)
    assert planner.check(scene, result.trajectory, legs)
    return result


def speeds(robot, result):
    points = track(robot, result, count=1000)
    return np.linalg.norm(np.diff(points, axis=0), axis=1) * 999 / result.trajectory.duration


@pytest.mark.parametrize("way", [{"motion": "LIN"}, {"motion": "CIRC", "via": (0.55, 0, 0.25)}, {}])
def test_a_speed_limit_is_kept_and_used(planner, scene, way):
    goal = (0.45, 0.25, 0.2)
    result = assert_kept(planner, scene, [to(*goal, max_cartesian_speed=0.15, **way)], [goal])
    assert np.median(speeds(scene.robot, result)) > 0.14


def test_an_arc_about_a_centre_takes_the_shorter_way(planner, scene):
    legs = [to(0.55, 0, 0.2, motion="CIRC", centre=(0.45, 0, 0.2))]
    points = track(scene.robot, assert_kept(planner, scene, legs, [(0.55, 0, 0.2)]))
    assert np.linalg.norm(np.diff(points, axis=0), axis=1).sum() == pytest.approx(0.05 * np.pi, abs=1e-3)


def test_a_ptp_motion_is_straight_in_joint_space_or_says_what_is_in_its_way(planner, scene):
    assert bend(planner.plan(scene, sweep(motion="PTP")).trajectory) < 1e-9
    scene.add("pillar", *PILLAR)
    assert "pillar" in planner.plan(scene, sweep(motion="PTP")).fault.names


def test_a_blocked_line_says_where(planner, scene):
    scene.attach("ball", TCP, Box(0.3, 0.3, 0.01), (0, 0, 0.05))
    scene.add("wall", Box(0.5, 0.02, 0.02), (0.45, 0.26, 0.15))
    failure = planner.plan(scene, to(0.45, 0.3, 0.2, motion="LIN"))
    assert failure.fault.names == ("ball", "wall")
    done, whole = (int(word) for word in failure.message.split("after ")[1].split()[:4:3])
    assert abs(done - 200) <= 4 and whole == 400


def test_a_line_out_of_reach_names_a_singularity_or_a_limit(planner, scene):
    message = planner.plan(scene, to(1.2, -0.1, 0.2, motion="LIN")).message
    assert "of 750 mm" in message and ("singularity" in message or "limit" in message)


@pytest.mark.parametrize("stop_at", ["quickest", "first"])
def test_blends_keep_the_arm_moving_and_save_time(fr3, scene, stop_at):
    add_bench(scene)
    scene.add("post", Box(0.05, 0.05, 0.2), (0.45, 0.1, 0.1))
    places, durations = [(0.45, 0.35, 0.2), (0.45, 0.35, 0.08), (0.55, 0.35, 0.08)], []
    for radius in 0, 0.03:
        legs = [
            to(*places[0], blend_radius=radius),
            to(*places[1], motion="LIN", max_cartesian_speed=0.2, blend_radius=radius),
            to(*places[2], motion="LIN", velocity_scaling=0.1),
        ]
        result = assert_kept(Planner(fr3, stop_at=stop_at), scene, legs, places)
        durations.append(result.trajectory.duration)
    assert durations[1] < durations[0] - 0.2 and speeds(fr3, result)[50:-50].min() > 0.02


def test_a_posture_is_chosen_for_the_line_that_follows(planner, scene):
    """From the nearest posture the wrist would run into its limit."""
    turned = at_pose(TCP, (0.45, 0.1, 0.2, np.cos(-1.2), np.sin(-1.2), 0, 0))
    line = Request(turned, motion="LIN", allowed_time=AMPLE)
    alone = planner.plan(scene, to(0.45, 0, 0.2)).trajectory.positions[-1]
    assert planner.plan(scene, Request(turned, alone, motion="LIN")).status is Status.PLANNING_FAILED
    legs = [to(0.45, 0, 0.2), line]
    assert planner.check(scene, planner.plan(scene, legs).trajectory, legs)


def test_joint_goals_and_path_constraints_work_in_a_leg(planner, scene):
    scene.add("pillar", *PILLAR)
    level = OrientationConstraint(TCP, (1, 0, 0, 0), (0.05, 0.05, np.pi))
    legs = [sweep(goal=RIGHT, start=READY, blend_radius=0.05), sweep(start=None, path_constraints=level)]
    result = planner.plan(scene, legs)
    assert_safe(scene, legs[0], result)
    later = result.trajectory.positions[np.abs(result.trajectory.positions - RIGHT).sum(axis=1).argmin() + 20 :]
    assert max(scene.robot.link_poses(q)[TCP][2, 2] for q in later) < -np.cos(0.071)
    assert later[-1] == pytest.approx(LEFT)


def test_two_arms_take_turns(fr3_dual):
    scene = Scene(fr3_dual)
    scene.set_positions("ready")
    groups = [name for name in fr3_dual.groups if len(fr3_dual.group_joints(name)) == 7]
    legs = [Request(READY + np.eye(7)[1] * 0.4, group=group, allowed_time=AMPLE) for group in groups]
    result = Planner(fr3_dual).plan(scene, legs)
    assert_safe(scene, Request(None), result)
    moving = np.abs(result.trajectory.velocities).reshape(-1, 2, 7).max(axis=2) > 1e-9
    assert moving.any(axis=0).all() and not moving.all(axis=1).any()


def test_a_failure_names_its_leg(planner, scene):
    add_bench(scene)
    failure = planner.plan(scene, [to(0.5, 0, 0.2), to(0.5, 0, -0.1, motion="LIN"), to(*START)])
    assert failure.message.startswith("Leg 2 of 3: ") and failure.fault.leg == 1 and "bench" in failure.fault.names


def test_a_long_tool_path_is_one_motion(planner, scene):
    places = [(0.45 + 0.03 * (i % 2), -0.1 + 0.002 * i, 0.2) for i in range(1, 121)]
    legs = [to(*place, motion="LIN", blend_radius=0.005 * (place != places[-1])) for place in places]
    points = track(scene.robot, planner.plan(scene, legs), count=4000)
    assert max(np.linalg.norm(points - place, axis=1).min() for place in places) < 0.005


LINE = {"motion": "LIN"}


@pytest.mark.parametrize(
    ("legs", "words"),
    [
        ([to(0.5, 0, 0.2), Request(at_pose(TCP, (0.5, 0.1, 0.2)), **LINE)], "Leg 2 of 2: The goal of a LIN motion"),
        ([to(0.45, 0.1, 0.2, motion="CIRC", via=(0.45, 0, 0.2))], "via .* on one line"),
        ([to(0.45, 0.1, 0.2, motion="CIRC", centre=(0.5, 0.05, 0.2))], "centre of a CIRC motion is"),
        (
            [to(0.5, 0, 0.2, blend_radius=0.04), to(0.5, 0.05, 0.2, blend_radius=0.04, **LINE), to(*START)],
            "Leg 1 of 3: Its blend_radius .* overlaps",
        ),
        ([to(0.5, 0, 0.2), to(*START, blend_radius=0.01)], "Leg 2 of 2: blend_radius must be 0"),
        ([to(0.5, 0, 0.2), Request(hand_at(*START), start=READY)], "Leg 2 of 2: start must be left out"),
        ([], "A sequence needs"),
    ],
)
def test_bad_input_names_its_leg_and_field(planner, scene, legs, words):
    with pytest.raises(InputError, match=words):
        planner.plan(scene, legs)


def test_an_alternative_from_which_an_arc_is_no_circle_does_not_spoil_a_success(planner, scene, monkeypatch):
    monkeypatch.setattr(rivals, "SAVED_SHARE", 100)
    monkeypatch.setattr(rivals, "ONWARD_SHARE", 0)
    arc = to(0.55, 0.1, 0.2, motion="CIRC", centre=(0.45, 0.1, 0.2))
    result = planner.plan(scene, [to(0.45, 0, 0.2, alternative_goals=[hand_at(0.45, 0.04, 0.2)]), arc])
    assert np.linalg.norm(track(scene.robot, result)[-1] - (0.55, 0.1, 0.2)) < 1e-3


def test_a_leg_to_where_the_arm_is_keeps_its_part_resting(planner, scene):
    scene.attach("part", TCP, Box(0.03, 0.03, 0.08), (0, 0, 0.03), touch_links=FINGERS)
    add_bench(scene, top=0.1305)
    stay = Request({name: scene.positions[name] for name in scene.robot.group_joints(None)}, allowed_time=AMPLE)
    assert planner.plan(scene, [stay, to(0.45, -0.1, 0.3, motion="LIN")])


def test_the_default_group_is_the_same_by_name(planner, scene):
    results = [
        planner.plan(scene, [to(0.5, 0.2, 0.3, blend_radius=0.02), to(0.5, 0.2, 0.2, motion="LIN", group=group)])
        for group in (None, scene.robot.default_group)
    ]
    assert np.array_equal(*(result.trajectory.positions for result in results))


def test_paths_that_enter_their_blend_sphere_early_are_used_when_there_is_no_other(fr3, scene, monkeypatch):
    monkeypatch.setattr(early_entries, "enters_early", lambda passage: True)
    legs = [sweep(blend_radius=0.02), sweep(start=None, goal=READY)]
    assert Planner(fr3, sampled_seeds=False).plan(scene, legs)
