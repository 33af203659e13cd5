"""Whole requests: goals, constraints, seeds, failures and batches."""

import math
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from facto_planner import Box, Cells, Cylinder, InputError, Planner, Request, Robot, Scene, Sphere, Status
from facto_planner import constraints as c

from support.judge import assert_safe, dense_states
from support.motions import FINGERS, HAND, LEFT, PILLAR, READY, RIGHT, TCP, bend, changed, sweep

HANDS = "left_fr3_hand_tcp", "right_fr3_hand_tcp"


def link_path(planner, scene, request, link=TCP):
    """A safe plan, and the link's (n, 4, 4) poses along it."""
    result = planner.plan(scene, request)
    return result, assert_safe(scene, request, result, 0.02).poses(dense_states(result.trajectory, 0.005))[link]


@pytest.fixture
def cluttered(scene):
    scene.add("pillar", *PILLAR)
    return scene


@pytest.fixture
def hopeless(scene):
    """With only the first joint planned, nothing gets past the pillar."""
    scene.add("pillar", *PILLAR)
    held = [c.JointConstraint(name, q) for name, q in zip(scene.robot.group_joints()[1:], RIGHT[1:], strict=True)]
    return scene, {"path_constraints": held}


@pytest.mark.parametrize(
    ("options", "seed"),
    [
        ({}, "straight"),
        ({"straight_seed": False, "detour_seeds": 20}, "detour"),
        ({"straight_seed": False, "detour_seeds": 0}, "sampled"),
    ],
)
def test_each_seed_gives_a_safe_and_repeatable_motion(cluttered, options, seed):
    first, second = (Planner(cluttered.robot, **options).plan(cluttered, sweep()) for _ in range(2))
    assert_safe(cluttered, sweep(), first, 0.02)
    assert first.seed == seed and np.array_equal(first.trajectory.positions, second.trajectory.positions)


def test_replanning_in_mid_motion_keeps_going_and_uses_the_previous_trajectory(planner, cluttered):
    earlier = planner.plan(cluttered, sweep()).trajectory
    now = 0.3 * earlier.duration
    state = {"start": earlier.position(now), "start_velocity": earlier.velocity(now)}
    request = sweep(goal=LEFT + 0.05, start_acceleration=earlier.acceleration(now), seed_trajectory=earlier, **state)
    result = planner.plan(cluttered, request)
    assert_safe(cluttered, request, result, 0.02)
    speeds = result.trajectory.velocity(np.linspace(0, 0.7, 50) * result.trajectory.duration)[:, 0]
    assert result.seed == "previous" and speeds.min() > 0.3 * speeds[0]


def test_a_moving_start_keeps_its_path_constraint(planner, scene):
    level = c.KeepUpright(HAND, 0.02)
    earlier = planner.plan(scene, sweep(goal=changed(READY, joint1=1), path_constraints=level)).trajectory
    now = earlier.duration / 2
    request = sweep(
        goal=RIGHT, start=earlier.position(now), start_velocity=earlier.velocity(now), path_constraints=level
    )
    _, poses = link_path(planner, scene, request)
    assert np.abs(poses[:, :2, 2]).max() < 0.04


def test_a_demanded_clearance_is_kept_and_reported(cluttered):
    result = Planner(cluttered.robot, min_clearance=0.08).plan(cluttered, sweep())
    assert_safe(cluttered, sweep(), result, 0.02)
    assert result.clearance >= 0.08
    refusal = Planner(cluttered.robot, min_clearance=0.5).plan(cluttered, sweep())
    assert refusal.status is Status.START_STATE_IN_COLLISION and "min_clearance is 500 mm" in refusal.message


def test_the_default_time_law_is_near_optimal_and_beats_uniform_scaling(planner, scene):
    request = sweep(start=changed(RIGHT, joint1=-1.5), goal=changed(RIGHT, joint1=1.5))
    quickest = 3 / 2.62 + 2.62 / 3.75
    assert quickest < planner.plan(scene, request).trajectory.duration < 1.03 * quickest
    uniform = Planner(scene.robot, time_law="uniform").plan(scene, request).trajectory.duration
    assert uniform == pytest.approx(max(1.875 * 3 / 2.62, (10 / 3**0.5 * 3 / 3.75) ** 0.5), rel=0.03)


def test_a_low_jerk_limit_costs_about_one_ramp(fr3):
    limits = {name: {"max_acceleration": 4.0, "max_jerk": 20.0} for name in fr3.joint_names}
    robot = Robot(*fr3.sources[:2], {"joint_limits": limits})
    result = Planner(robot).plan(Scene(robot), sweep())
    assert_safe(Scene(robot), sweep(), result, 0.1)
    assert result.trajectory.duration < 2 * (1.8 / 4) ** 0.5 + 0.5


def test_a_heavy_load_slows_the_motion_and_a_heavier_one_is_refused(planner, scene):
    request, durations = sweep(goal=changed(RIGHT, joint2=0.2)), []
    for mass in (0, 7):
        scene.attach("weight", HAND, Box(0.02, 0.02, 0.02), (0, 0, 0.1), touch_links=FINGERS, mass=mass)
        durations.append(planner.plan(scene, request).trajectory.duration)
    assert durations[1] > 1.02 * durations[0]
    scene.attach("weight", HAND, Box(0.02, 0.02, 0.02), (0, 0, 0.1), touch_links=FINGERS, mass=20)
    result = planner.plan(scene, request)
    assert result.status is Status.START_STATE_INVALID and "to hold weight (20 kg)" in result.message


def test_free_joints_and_tolerances_are_used_to_leave_an_obstacle(planner, scene):
    scene.add("ball", Sphere(0.05), scene.robot.link_poses(LEFT)[HAND][:3, 3])
    assert planner.plan(scene, sweep()).status is Status.GOAL_IN_COLLISION
    result, _ = link_path(planner, scene, sweep(goal={"fr3_joint1": 0.9}))
    assert result.trajectory.positions[-1, 0] == 0.9
    windows = [c.JointConstraint(name, q, 0.4, 0.4) for name, q in zip(scene.robot.group_joints(), LEFT, strict=True)]
    result, _ = link_path(planner, scene, sweep(goal=windows))
    assert np.abs(result.trajectory.positions[-1] - LEFT).max() <= 0.4 + 1e-9


def test_the_quickest_usable_alternative_is_taken(planner, cluttered):
    blocked, near = (LEFT + RIGHT) / 2, changed(RIGHT, joint1=-1.2)
    assert planner.plan(cluttered, sweep(goal=blocked, alternative_goals=[LEFT, near])).goal_index == 2
    refusal = planner.plan(cluttered, sweep(goal=blocked, alternative_goals=[changed(LEFT, joint1=4)]))
    assert "Goal 0:" in refusal.message and "pillar" in refusal.message and "outside its limits" in refusal.message


def test_an_alternative_that_cannot_be_reached_gives_way(planner, hopeless):
    scene, locked = hopeless
    result = planner.plan(
        scene, sweep(goal=changed(RIGHT, joint1=0.6), alternative_goals=[changed(RIGHT, joint1=-2.7)], **locked)
    )
    assert result.goal_index == 1


def test_a_held_objects_subframe_reaches_another_objects_subframe(planner, scene):
    scene.attach("peg", HAND, Cylinder(0.1, 0.005), (0, 0, 0.13), touch_links=FINGERS, subframes={"tip": (0, 0, 0.05)})
    scene.add("block", Box(0.1, 0.1, 0.1), (0.5, 0.2, 0.05), subframes={"hole": (0.01, 0, 0.06, 1, 0, 0, 0)})
    _, poses = link_path(planner, scene, Request(c.at_pose("peg/tip", None, "block/hole"), allowed_time=60), HAND)
    assert (poses[-1] @ [0, 0, 0.18, 1])[:3] == pytest.approx([0.51, 0.2, 0.11], abs=1e-4)
    assert poses[-1, :3, :3] == pytest.approx(np.diag([1, -1, -1]), abs=2e-3)


def test_a_goal_region_in_a_fixed_frame_with_a_placed_base(planner, scene):
    scene.set_base_pose((1, 2, 0, 0, 0, 1, 1))
    scene.set_frame("bench", (1, 2.5, 0.2))
    regions = [(Sphere(0.01), (5, 0, 0)), (Box(0.2, 0.1, 0.02), (0.2, 0, 0))]
    _, poses = link_path(planner, scene, Request(c.PositionConstraint(HAND, regions, "bench", (0, 0, 0.2))), HAND)
    assert (np.abs((poses[-1] @ [0, 0, 0.2, 1])[:3] - [1.2, 2.5, 0.2]) <= [0.1, 0.05, 0.01]).all()


def test_staying_on_a_line_and_on_a_plane(planner, scene):
    start, goal = (scene.robot.link_poses(q)[TCP][:3, 3] for q in (RIGHT, LEFT))
    _, poses = link_path(planner, scene, sweep(path_constraints=c.on_line(TCP, start, goal - start, tolerance=5e-4)))
    assert np.linalg.norm((poses[:, :3, 3] - start)[:, [0, 2]], axis=1).max() <= 5e-4
    scene.add("pillar", *PILLAR)
    result, poses = link_path(planner, scene, sweep(path_constraints=c.on_plane(TCP, start, (0, 0, 1))))
    assert np.abs(poses[:, 2, 3] - start[2]).max() <= 0.002 and bend(result.trajectory) > 0.1


def test_the_papers_pose_range(planner, cluttered):
    ranges = np.array([[0.2, 0.7], [-1, 1], [-0.45, -0.2], [-0.02, 0.1], [-0.1, 0.02], [-math.pi, math.pi]])
    _, poses = link_path(
        planner, cluttered, sweep(path_constraints=c.in_pose_range(TCP, (0, 0, 0, 1, 0, 0, 0), ranges))
    )
    relative = np.diag([1, -1, -1, 1]) @ poses
    values = np.c_[relative[:, :3, 3], Rotation.from_matrix(relative[:, :3, :3]).as_euler("XYZ")]
    assert ((ranges[:, 0] <= values) & (values <= ranges[:, 1])).all()


@pytest.mark.parametrize("arms", ["auto", "separate"])
@pytest.mark.parametrize(
    "constraint", [c.KeepDistance(*HANDS), c.KeepRelativePose(*HANDS)], ids=lambda k: type(k).__name__
)
def test_a_closed_chain_stays_closed(fr3_dual, constraint, arms):
    scene = Scene(fr3_dual)
    scene.add("bar", Box(0.04, 1.2, 0.04), (0.45, 0, 0.42))
    goal = c.at_pose(HANDS[0], (0.6, 0.3, 0.3, 1, 0, 0, 0))
    request = Request(goal, "ready", path_constraints=constraint, allowed_time=120)
    result = Planner(fr3_dual, arms=arms).plan(scene, request)
    poses = assert_safe(scene, request, result, 0.05).poses(dense_states(result.trajectory, 0.005))
    relative = np.linalg.inv(poses[HANDS[1]]) @ poses[HANDS[0]]
    assert np.abs(np.linalg.norm(relative[:, :3, 3], axis=1) - 0.7).max() <= 0.002
    if isinstance(constraint, c.KeepRelativePose):
        assert np.linalg.norm(relative[:, :3, 3] - relative[0, :3, 3], axis=1).max() <= 0.002
        assert np.abs(Rotation.from_matrix(relative[:, :3, :3]).as_euler("XYZ")).max() <= 0.01


def test_an_idle_arm_is_an_obstacle(fr3_dual):
    scene = Scene(fr3_dual)
    scene.set_positions("ready")
    scene.set_positions(changed(LEFT, joint1=0.2), "right_fr3_arm")
    request = Request(changed(LEFT, joint1=-2.2), changed(LEFT, joint1=0), group="left_fr3_arm", allowed_time=60)
    result = Planner(fr3_dual).plan(scene, request)
    assert_safe(scene, request, result, 0.03)
    assert len(result.trajectory.joint_names) == 7 and bend(result.trajectory) > 0.1


def test_a_point_cloud_is_avoided_and_moving_it_rebuilds_no_tree(planner, scene):
    cloud = Cells.from_points(np.random.default_rng(0).normal(0, 0.03, (150, 3)))
    scene.add("cloud", cloud, (0.6, 0, 0.3))
    result = planner.plan(scene, sweep())
    assert_safe(scene, sweep(), result, 0.03)
    tree = cloud.tree
    scene.move("cloud", (2, 0, 0))
    assert bend(result.trajectory) > 0.1 and bend(planner.plan(scene, sweep()).trajectory) < 1e-6 and cloud.tree is tree


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ({"start": (LEFT + RIGHT) / 2}, Status.START_STATE_IN_COLLISION, "pillar collide"),
        ({"goal": changed(LEFT, joint4=-0.1)}, Status.GOAL_STATE_INVALID, "fr3_joint4 is -0.1, outside its limits"),
        ({"goal": {"fr3_finger_joint1": 0.01}}, Status.INVALID_GOAL_CONSTRAINTS, "not a planned joint"),
        ({"start_velocity": {"fr3_joint2": 3}}, Status.START_STATE_INVALID, "velocity of fr3_joint2 is 3"),
        (
            {"start": changed(RIGHT, joint1=-2.6), "start_velocity": {"fr3_joint1": -2}},
            Status.START_STATE_INVALID,
            "too fast to stop",
        ),
        (
            {"path_constraints": c.JointConstraint("fr3_joint1", 1, 1, 1)},
            Status.START_STATE_VIOLATES_PATH_CONSTRAINTS,
            "fr3_joint1 is -0.9",
        ),
        (
            {"path_constraints": c.JointConstraint("fr3_joint1", -1, 1, 1)},
            Status.GOAL_VIOLATES_PATH_CONSTRAINTS,
            "fr3_joint1 is 0.9",
        ),
        (
            {"path_constraints": c.on_plane(TCP, (0, 0, 1), (0, 0, 1))},
            Status.START_STATE_VIOLATES_PATH_CONSTRAINTS,
            "mm outside",
        ),
        (
            {"goal": changed(LEFT, joint6=2.5), "path_constraints": c.KeepUpright(HAND)},
            Status.GOAL_VIOLATES_PATH_CONSTRAINTS,
            "rad beyond",
        ),
        (
            {"goal": c.at_pose(TCP, (0.3, 0.3, 0.7, 0, 0, 0, 1)), "path_constraints": c.KeepUpright(HAND)},
            Status.GOAL_VIOLATES_PATH_CONSTRAINTS,
            "rad beyond",
        ),
    ],
)
def test_a_refusal_names_its_cause(planner, cluttered, arguments, status, words):
    result = planner.plan(cluttered, sweep(**arguments))
    assert (result.status, result.trajectory) == (status, None) and words in result.message


def test_running_out_of_time_or_of_seeds_names_what_is_in_the_way(planner, hopeless):
    scene, locked = hopeless
    late = planner.plan(scene, sweep(allowed_time=2, **locked))
    exhausted = Planner(scene.robot, sampled_seeds=False).plan(scene, sweep(**locked))
    assert (late.status, exhausted.status) == (Status.TIMED_OUT, Status.PLANNING_FAILED)
    assert "pillar" in late.message and "pillar" in exhausted.message


def test_cancelling_from_another_thread(planner, hopeless):
    scene, locked = hopeless
    cancel = threading.Event()
    threading.Timer(0.2, cancel.set).start()
    assert planner.plan(scene, sweep(**locked), cancel).status is Status.PREEMPTED


def test_a_goal_a_hair_beyond_a_limit_is_met_at_the_limit():
    limit = '<limit lower="-3.14159" upper="3.14159" velocity="1" effort="1"/>'
    joint = f'<joint name="turn" type="revolute"><parent link="a"/><child link="b"/>{limit}</joint>'
    robot = Robot(f'<robot name="table"><link name="a"/><link name="b"/>{joint}</robot>')
    result = Planner(robot).plan(Scene(robot), Request([np.pi]))
    assert result.trajectory.positions[-1] == [3.14159]
    assert "turn is 3.141593, outside its limits [-3.14159, 3.14159]; the limit is taken" in result.warnings[-1]
    assert Planner(robot).plan(Scene(robot), Request([3.142])).status is Status.GOAL_STATE_INVALID


def test_an_end_beyond_a_soft_limit_is_planned_with_a_warning(fr3):
    soft = '<safety_controller k_velocity="1" soft_lower_limit="-1" soft_upper_limit="0.5"/><position_based'
    robot = Robot(fr3.sources[0].replace("<position_based", soft, 1), *fr3.sources[1:])
    result = Planner(robot).plan(Scene(robot), sweep())
    assert result.trajectory.positions[:, 0].max() == 0.9
    assert result.warnings == (
        "At the goal fr3_joint1 is 0.9, outside its soft limits [-1, 0.5]; only its hard limits apply there.",
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p, s: Planner(s.robot, marginn=0.1), "Did you mean 'margin'"),
        (lambda p, s: Planner(s.robot, basis="fourier"), "sine, cosine, chebyshev"),
        (lambda p, s: Planner(s.robot, nodes=2.5), "nodes must be"),
        (lambda p, s: sweep(velocity_scaling=0), "above 0"),
        (lambda p, s: p.plan(s, sweep(goal=[0, 1])), r"shape \(7,\)"),
        (lambda p, s: p.plan(s, sweep(goal=changed(LEFT, joint1=math.nan))), "NaN"),
        (lambda p, s: p.plan(s, sweep(goal=[])), "must not be empty"),
        (lambda p, s: p.plan(s, sweep(goal="redy")), "Did you mean 'ready'"),
        (lambda p, s: p.plan(s, sweep(group="arm")), "fr3_arm, fr3_hand"),
        (lambda p, s: p.plan(s, sweep(goal=c.at_pose("tcp", (0, 0, 1)))), "Unknown link"),
        (lambda p, s: p.plan(s, sweep(goal=c.at_pose(TCP, (0, 0, 1), "table"))), "Unknown frame 'table'"),
        (
            lambda p, s: p.plan(s, sweep(path_constraints=c.on_plane(TCP, (0, 0, 0), (0, 0, 1), tolerance=0))),
            "at least",
        ),
        (lambda p, s: s.add("box", Box(1, -1, 1)), "at least 0"),
        (lambda p, s: s.add("box", Box(1, 1, 1), (0, 0, 0, 0, 0, 0, 0)), "zero quaternion"),
    ],
)
def test_bad_input_raises_with_the_valid_choices(planner, scene, call, message):
    with pytest.raises(InputError, match=message):
        call(planner, scene)


def assert_batch_matches(planner, scene, executor):
    problems = [(scene, sweep(goal=changed(LEFT, joint3=turn))) for turn in (0, 0.3, 9, -0.3)]
    for got, expected in zip(planner.plan_many(problems, executor), planner.plan_many(problems), strict=True):
        assert got.status is expected.status
        assert not got or np.array_equal(got.trajectory.positions, expected.trajectory.positions)


def test_a_batch_on_threads(planner, cluttered):
    with ThreadPoolExecutor(3) as executor:
        assert_batch_matches(planner, cluttered, executor)


def test_a_batch_on_a_dask_cluster(planner, cluttered):
    distributed = pytest.importorskip("distributed")
    planner.warm_up()
    cluster = distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, distributed.Client(cluster) as client:
        assert_batch_matches(planner, cluttered, client.get_executor())


def test_errors_pickle_with_their_status():
    assert pickle.loads(pickle.dumps(InputError("no", Status.INVALID_LINK_NAME))).status is Status.INVALID_LINK_NAME


@pytest.mark.parametrize("position", [0.61234567, 0.7412194273384242, 0.9, 1.3])
def test_an_end_is_inside_its_tolerance_by_more_than_rounding(fr3, position):
    soft = '<safety_controller k_velocity="1" soft_lower_limit="-1" soft_upper_limit="0.5"/><position_based'
    robot = Robot(fr3.sources[0].replace("<position_based", soft, 1), *fr3.sources[1:])

    def miss(tolerance):
        goal = c.JointConstraint("fr3_joint1", position, tolerance, tolerance)
        return position - Planner(robot).plan(Scene(robot), Request(goal, "ready")).trajectory.positions[-1, 0]

    assert miss(1e-4) == 0
    assert 0.0999 < miss(0.1) < 0.1 - 1e-12  # as near the soft limit as it may be
