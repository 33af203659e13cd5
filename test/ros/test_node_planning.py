"""Planning through the node's service and action."""

import math
import shlex
from pathlib import Path

import pytest

pytest.importorskip("moveit_msgs", reason="needs ROS; run test/ros/support/run.py")

from action_msgs.msg import GoalStatus
from client import LATCHED
from moveit_msgs.msg import DisplayTrajectory, PlanningScene
from moveit_msgs.msg import MoveItErrorCodes as Codes
from samples import (
    LEFT,
    RIGHT,
    arm,
    assert_outcome,
    blocked_scene,
    box,
    diff,
    endless_request,
    last_point,
    request,
    turned,
    wall,
)
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import Marker, MarkerArray

from facto_planner import Result, Status, cli, messages
from facto_planner.ros.conversions import as_message

from support.judge import assert_safe


def crate_on_hand():
    return box("crate", (0.1, 0.1, 0.1), (0.31, 0, 0.55))


def test_a_plan_starts_at_the_measured_state(rig):
    rig.sync(turned(0.3))
    response = rig.plan(request(turned(-0.5)))
    assert_outcome(response, Codes.SUCCESS)
    trajectory, start = response.trajectory.joint_trajectory, response.trajectory_start.joint_state
    assert list(trajectory.points[0].positions) == pytest.approx(list(turned(0.3).values()))
    assert last_point(trajectory) == pytest.approx(turned(-0.5), abs=1e-4)
    assert not any(trajectory.points[-1].velocities) and not trajectory.points[0].effort
    assert dict(zip(start.name, start.position, strict=True)) == pytest.approx(rig.robot.positions)
    assert response.group_name == "fr3_arm" and response.planning_time > 0


def test_a_scene_that_comes_with_the_goal_is_avoided_and_forgotten(rig):
    message = request(arm(RIGHT), arm(LEFT))
    result = rig.move(message, blocked_scene(), plan_only=True)
    assert_outcome(result, Codes.SUCCESS)
    scene, asked = messages.read_request(message, messages.read_scene(blocked_scene(), rig.model))
    trajectory = messages.read_trajectory(result.planned_trajectory)
    assert_safe(scene, asked, Result(Status.SUCCESS, "", trajectory, clearance=1e-4))
    assert not rig.obstacles() and not rig.controllers["arm_controller"].received


def test_only_a_whole_scene_replaces_the_nodes_obstacles(rig, scene):
    assert rig.apply(diff(crate_on_hand()))
    whole = as_message(PlanningScene, messages.scene_message(scene))
    assert_outcome(rig.move(request(turned(1)), whole, plan_only=True), Codes.SUCCESS)
    for partial in (PlanningScene(), diff()):
        assert_outcome(rig.move(request(turned(1)), partial, plan_only=True), Codes.START_STATE_IN_COLLISION, "crate")


@pytest.mark.parametrize(("measured", "continued"), [(0.004, 0.0), (0.3, 0.3)])
def test_a_start_velocity_is_continued_unless_it_is_noise(rig, measured, continued):
    rig.robot.velocities = {"fr3_joint1": measured}
    rig.sync()
    stated = request(turned(1), turned(0))
    stated.start_state.joint_state.velocity = [measured] + [0.0] * 6
    for message in (request(turned(1)), stated):
        first = rig.plan(message).trajectory.joint_trajectory.points[0]
        assert list(first.velocities) == pytest.approx([continued] + [0] * 6)


def test_stale_joint_states_matter_only_without_a_start_state(rig):
    rig.robot.lag = 1000
    rig.sync()
    assert_outcome(rig.plan(request(turned(1))), Codes.ROBOT_STATE_STALE, "fr3_joint1")
    assert_outcome(rig.plan(request(turned(1), turned(0))), Codes.SUCCESS)


@pytest.mark.parametrize(
    ("message", "code", "words"),
    [
        (request(turned(1), group="fr3_army"), Codes.INVALID_GROUP_NAME, "Did you mean 'fr3_arm'"),
        (request({}), Codes.INVALID_GOAL_CONSTRAINTS, "needs a goal"),
        (request({"elbow": 1}), Codes.INVALID_GOAL_CONSTRAINTS, "elbow"),
        (request(turned(math.nan)), Codes.INVALID_GOAL_CONSTRAINTS, "finite"),
        (request(turned(1), {"elbow": 1}), Codes.INVALID_ROBOT_STATE, "elbow"),
        (request(turned(1), turned(3)), Codes.START_STATE_INVALID, "fr3_joint1"),
    ],
)
def test_a_malformed_request_gets_its_code_and_a_sentence(rig, message, code, words):
    assert_outcome(rig.plan(message), code, words)
    reply = rig.reply(rig.start_move(message, plan_only=True))
    assert_outcome(reply.result, code, words)
    assert reply.status == GoalStatus.STATUS_ABORTED


def test_a_malformed_scene_fails_its_goal(rig):
    lost = diff(box("lost", (1, 1, 1), (2, 0, 0), frame="nowhere"))
    assert_outcome(rig.move(request(turned(1)), lost, plan_only=True), Codes.FRAME_TRANSFORM_FAILURE, "nowhere")


@pytest.mark.parametrize("planner_id", ["facto", "sine", "cosine", "chebyshev"])
def test_each_planner_id_plans(rig, planner_id):
    message = request(arm(RIGHT), arm(LEFT), planner_id=planner_id)
    assert_outcome(rig.move(message, blocked_scene(), plan_only=True), Codes.SUCCESS)
    assert "the default planner is used" not in rig.process.output


def test_a_hopeless_request_times_out(rig):
    assert_outcome(rig.move(endless_request(0.2), blocked_scene(), plan_only=True), Codes.TIMED_OUT, "0.2 s")


def test_requests_overlap_up_to_a_ceiling_and_are_cancelled_singly(rig):
    rig.configure({"max_requests": 2})
    first = rig.start_move(endless_request(), blocked_scene(), plan_only=True)
    assert_outcome(rig.plan(request(turned(1))), Codes.SUCCESS)
    second = rig.start_move(endless_request(), blocked_scene(), plan_only=True)
    assert_outcome(rig.move(request(turned(1)), plan_only=True), Codes.FAILURE, "max_requests")
    for handle in (first, second):
        assert rig.wait(handle.cancel_goal_async()).goals_canceling
        reply = rig.reply(handle)
        assert_outcome(reply.result, Codes.PREEMPTED, "cancelled")
        assert reply.status == GoalStatus.STATUS_CANCELED
        assert_outcome(rig.plan(request(turned(1))), Codes.SUCCESS)


def test_simultaneous_requests_get_their_own_answers(rig):
    goals = [turned(0.1 * step) for step in range(1, 9)]
    handles = [rig.start_move(request(goal), plan_only=True) for goal in goals]
    for goal, handle in zip(goals, handles, strict=True):
        assert last_point(rig.reply(handle).result.planned_trajectory.joint_trajectory) == pytest.approx(goal, abs=1e-4)


def test_plans_are_published(rig):
    previews = rig.listen(DisplayTrajectory, "facto/display_planned_path")
    trajectories = rig.listen(JointTrajectory, "facto/planned_trajectory")
    rig.until(lambda: rig.plan(request(turned(1))) and previews and trajectories)
    assert last_point(trajectories[0]) == pytest.approx(turned(1), abs=1e-4)
    assert previews[0].trajectory[0].joint_trajectory == trajectories[0] and previews[0].model_id == "fr3"


def test_the_spheres_of_every_link_are_shown(rig):
    heard = rig.listen(MarkerArray, "facto/spheres", LATCHED)
    markers = rig.until(lambda: heard)[0].markers
    assert len({(marker.ns, marker.id) for marker in markers}) == sum(
        len(link.parts) for link in rig.model.links.values()
    )
    sphere, pose = rig.model.links[markers[0].header.frame_id].parts[0]
    assert (markers[0].scale.x, markers[0].pose.position.z) == pytest.approx((2 * sphere.radius, pose[2, 3]))


def test_a_contact_is_marked_until_the_next_success(rig):
    heard = rig.listen(MarkerArray, "facto/contact", LATCHED)
    assert_outcome(
        rig.move(request(arm([0, *LEFT[1:]])), diff(wall()), plan_only=True), Codes.GOAL_IN_COLLISION, "wall"
    )
    rig.until(lambda: heard and "wall" in heard[-1].markers[-1].text)
    point = heard[-1].markers[0].pose.position
    assert 0.35 < point.x < 0.85 and abs(point.y) < 0.1 and 0 < point.z < 0.5
    rig.plan(request(turned(1)))
    rig.until(lambda: heard[-1].markers[0].action == Marker.DELETEALL)


@pytest.mark.parametrize(
    ("message", "code", "exit_status"),
    [
        (request(turned(1)), Codes.START_STATE_IN_COLLISION, 1),
        (request(turned(math.nan)), Codes.INVALID_GOAL_CONSTRAINTS, 2),
    ],
)
def test_a_saved_failure_replays_with_the_same_message(rig, tmp_path, capsys, monkeypatch, message, code, exit_status):
    rig.configure({"failed_request_folder": str(tmp_path / "failed"), "options.min_clearance": 0.002})
    assert_outcome(rig.plan(request(turned(1))), Codes.SUCCESS)
    assert_outcome(rig.move(message, diff(crate_on_hand()), plan_only=True), code)
    rig.await_log(f"Replay the failed request with: facto plan --robot {tmp_path}")
    (folder,) = (tmp_path / "failed").iterdir()
    monkeypatch.chdir(folder.rename(tmp_path / "bug report"))
    reason, *_, command = Path("README.txt").read_text(encoding="utf-8").splitlines()
    assert command.endswith("--option min_clearance=0.002")
    assert cli.main(shlex.split(command)[1:]) == exit_status
    assert reason in "".join(capsys.readouterr())


def test_a_folder_that_cannot_be_made_costs_only_the_saving(rig, tmp_path):
    (tmp_path / "file").touch()
    rig.configure({"failed_request_folder": str(tmp_path / "file")})
    assert_outcome(rig.move(request(turned(1)), diff(crate_on_hand()), plan_only=True), Codes.START_STATE_IN_COLLISION)
    rig.await_log("Could not save the failed request")
