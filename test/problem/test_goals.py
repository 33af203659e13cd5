"""Goals on continuous and mimic joints, many goals, and what a request keeps of its arguments."""

import pickle

import numpy as np
import pytest

from facto_planner import Box, Planner, Request, Scene, Sphere, Status, Trajectory
from facto_planner.constraints import JointConstraint, OrientationConstraint, PositionConstraint, at_pose
from facto_planner.problem.goal import Goal

from support.small_arms import FOUR, arm

BAR = '<collision><origin xyz="0.3 0 0"/><geometry><box size="0.3 0.04 0.04"/></geometry></collision>'
MIMIC = """<link name="follower"/><joint name="twin" type="revolute"><parent link="link0"/><child link="follower"/>
  <axis xyz="0 0 1"/><limit lower="-1" upper="1" velocity="2" effort="50"/>
  <mimic joint="j1" multiplier="-2" offset="0.1"/></joint>"""


def turntable():
    return arm([("0 0 0", "0 0 1")], tool="0.4 0 0", shapes={1: BAR})


def walled(robot, *places):
    scene = Scene(robot)
    for i, place in enumerate(places):
        scene.add(f"wall {i}", Box(0.3, 0.02, 0.1), place)
    return scene


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("turns", [0, 3])
@pytest.mark.parametrize("as_pose", [False, True])
def test_a_continuous_joint_goes_the_long_way_only_if_the_short_is_shut(side, turns, as_pose):
    robot, start = turntable(), 0.8 * side + turns * 2 * np.pi
    goal = at_pose("tool", robot.link_poses([-0.8 * side])["tool"]) if as_pose else [-0.8 * side]
    planner, request = Planner(robot), Request(goal, [start])
    for scene, travel in (Scene(robot), -1.6), (walled(robot, (0.3, 0, 0)), 2 * np.pi - 1.6):
        result = planner.plan(scene, request)
        assert result, result.message
        assert result.trajectory.positions[-1, 0] - start == pytest.approx(side * travel, abs=1e-3)
        assert planner.check(scene, result.trajectory, request)


def test_several_continuous_joints_go_the_long_way_and_the_others_do_not():
    # The first joint carries a bar past a wall. The second carries a bar past a post on the first.
    post = '<collision><origin xyz="0.3 0 0.3"/><geometry><box size="0.2 0.02 0.1"/></geometry></collision>'
    joints = [("0 0 0", "0 0 1"), ("0 0 0.3", "0 0 1"), ("0 0 0", "1 0 0")]
    hub = '<collision><geometry><sphere radius="0.02"/></geometry></collision>'
    robot = arm(joints, shapes={1: BAR + post, 2: hub, 3: BAR})
    result = Planner(robot).plan(walled(robot, (0.3, 0, 0)), Request([-0.8, 0.8, 1], [0.8, -0.8, 0]))
    assert result, result.message
    assert result.trajectory.positions[-1] == pytest.approx([2 * np.pi - 0.8, 0.8 - 2 * np.pi, 1])


def test_each_of_two_arms_chooses_its_own_way_round():
    second = f"""<link name="other">{BAR}</link><joint name="k" type="continuous"><parent link="link0"/>
      <child link="other"/><origin xyz="0 2 0"/><axis xyz="0 0 1"/><limit velocity="2" effort="50"/></joint>"""
    robot = arm([("0 0 0", "0 0 1")], shapes={1: BAR}, extra=second)
    request = Request({"j1": -0.8, "k": -0.8}, {"j1": 0.8, "k": 0.8})
    trajectory = Planner(robot).plan(walled(robot, (0.3, 2, 0)), request).trajectory
    end = dict(zip(trajectory.joint_names, trajectory.positions[-1], strict=True))
    assert end == pytest.approx({"j1": -0.8, "k": 2 * np.pi - 0.8})


@pytest.mark.parametrize(
    "constraint",
    [JointConstraint("j1", np.pi, 2.6, 2.6), PositionConstraint("tool", (Box(1.35, 2, 1), (-0.325, 0, 0)))],
    ids=["joint", "position"],
)
def test_a_path_constraint_may_leave_only_the_long_way(constraint):
    robot = turntable()
    result = Planner(robot).plan(Scene(robot), Request([-0.8], [0.8], path_constraints=constraint))
    assert result and result.trajectory.positions[-1, 0] == pytest.approx(2 * np.pi - 0.8), result.message


def test_windows_that_overlap_across_pi_do_not_contradict_each_other():
    robot = turntable()
    goal = [JointConstraint("j1", 3.0, 0.1, 0.2), JointConstraint("j1", 3.3, 0.2, 0.1)]
    result = Planner(robot).plan(Scene(robot), Request(goal, [0]))
    assert result and 3.1 <= result.trajectory.positions[-1, 0] % (2 * np.pi) <= 3.2


def test_a_checked_trajectory_that_ends_off_the_goal_by_other_than_whole_turns_misses_it():
    robot, rest = turntable(), np.zeros((2, 1))
    trajectory = Trajectory(["j1"], [0, 20], [[0], [1.1 + 2 * np.pi]], rest, rest)
    assert "missed" in Planner(robot).check(Scene(robot), trajectory, Request([1], [0])).message


@pytest.mark.parametrize(
    ("goal", "words"),
    [
        ({"j1": 0.2, "twin": 0.3}, "0.3 of its mimic joint twin, which puts j1 at -0.1"),
        ({"twin": 1.5}, "1.5 of its mimic joint twin"),
        ({"j1": 1.0}, "twin would be -1.9, outside its own limits [-1, 1]"),
    ],
)
def test_a_refusal_names_the_mimic_joint(goal, words):
    robot = arm(FOUR, extra=MIMIC)
    result = Planner(robot).plan(Scene(robot), Request(goal))
    assert result.status is Status.GOAL_STATE_INVALID and words in result.message and "twin" in result.fault.names


class CancelAtLook:
    """Is set from its nth look on."""

    def __init__(self, looks):
        self.looks = looks

    def is_set(self):
        self.looks -= 1
        return self.looks < 0


@pytest.mark.parametrize("kind", ["goals", "constraints", "regions"])
def test_a_cancel_is_heeded_while_a_large_goal_is_read(kind, monkeypatch):
    robot, ball, read = arm(FOUR), (Sphere(0.01), (0.2, 0, 0.2)), []
    planner, place = Planner(robot), PositionConstraint("tool", ball)
    planner.warm_up()
    request = {
        "goals": Request(place, alternative_goals=[place] * 500),
        "constraints": Request([place] * 500),
        "regions": Request(PositionConstraint("tool", [ball] * 500)),
    }[kind]
    monkeypatch.setattr(Sphere, "__getattribute__", lambda *asked: read.append(1) or object.__getattribute__(*asked))
    assert planner.plan(Scene(robot), request, CancelAtLook(50)).status is Status.PREEMPTED
    assert 0 < len(read) < 500


def test_only_the_goals_that_a_failure_names_are_worded(monkeypatch):
    robot, worded, failure = arm(FOUR), [], Goal.failure
    monkeypatch.setattr(Goal, "failure", lambda goal: worded.append(goal.index) or failure(goal))
    result = Planner(robot).plan(Scene(robot), Request({"j1": 4}, alternative_goals=[{"j1": 5}] * 99))
    assert worded == [0, 1, 2, 3, 4] and "The other 95" in result.message


@pytest.mark.parametrize(
    "name",
    ["path_constraints", "alternative_goals", "allowed_time", "velocity_scaling", "acceleration_scaling", "warnings"],
)
def test_none_means_the_default(name):
    assert vars(Request("ready", **{name: None})) == vars(Request("ready"))


def test_a_request_and_its_constraints_keep_their_own_copies():
    values, array, angles, regions = {"j1": 1.0}, np.ones(4), np.full((3, 2), [-1.0, 1.0]), [Sphere(1)]
    turn, place = (
        OrientationConstraint("tool", np.eye(3), angles),
        PositionConstraint("tool", regions, offset=array[:3]),
    )
    constraints = [turn, [place]]
    request = Request(values, array, path_constraints=constraints, alternative_goals=[values], start_velocity=values)
    values["j1"], array[:], angles[:] = 0, 0, 0
    regions.clear()
    constraints[1].clear()
    for kept in request, pickle.loads(pickle.dumps(request)):
        assert kept.goal == kept.start_velocity == kept.alternative_goals[0] == {"j1": 1.0}
        turn, (place,) = kept.path_constraints
        assert kept.start.all() and turn.tolerance.all() and place.offset.all() and len(place.regions) == 1
