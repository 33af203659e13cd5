"""fr3.launch.py: plans go through move_group and move the mock hardware."""

import math
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("controller_manager_msgs", reason="MoveIt and ros2_control are not installed")
pytest.importorskip("moveit_msgs", reason="MoveIt is not installed")

from launched import waypoints
from moveit_msgs.action import MoveGroup
from moveit_msgs.msg import AttachedCollisionObject, Constraints, DisplayTrajectory
from moveit_msgs.msg import MoveItErrorCodes as Codes
from moveit_msgs.srv import QueryPlannerInterfaces
from samples import LEFT, READY, RIGHT, arm, assert_outcome, blocked_scene, box, diff, pointing_down, request, turned
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectory

from facto_planner.ros.conversions import as_message

PLANNER_IDS = ["facto", "PTP", "LIN", "CIRC", "paper", "sine", "cosine", "chebyshev"]


def test_both_pipelines_are_offered(cell):
    offered = cell.call(QueryPlannerInterfaces, "query_planner_interface").planner_interfaces
    ids = {pipeline.pipeline_id: list(pipeline.planner_ids) for pipeline in offered}
    assert set(ids) == {"facto", "ompl"}
    assert ids["facto"] == PLANNER_IDS
    assert cell.active_controllers() == {"joint_state_broadcaster", "fr3_arm_controller", "fr3_hand_controller"}


def test_the_arm_goes_round_a_wall(cell):
    cell.go_to(arm(LEFT))
    assert cell.apply(blocked_scene())
    assert not cell.is_valid(arm([0.0, *LEFT[1:]]))
    states = cell.go_to(arm(RIGHT))
    assert any(abs(state["fr3_joint1"]) < 0.2 for state in states)
    assert all(map(cell.is_valid, states))


def test_the_hand_stays_upright_on_its_way_to_a_pose(cell):
    cell.go_to(arm(LEFT))
    assert cell.apply(blocked_scene())
    centre = {"position": {"x": 0.45, "y": -0.35, "z": 0.2}}
    region = {"primitives": [{"type": 2, "dimensions": [1e-3]}], "primitive_poses": [centre]}
    position = {"header": {"frame_id": "base"}, "link_name": "fr3_hand_tcp", "constraint_region": region, "weight": 1}
    goal = pointing_down(0.01, 0.01) | {"position_constraints": [position]}
    states = cell.travel(request({}, goal_constraints=[goal], path_constraints=pointing_down(0.05, math.pi)))
    upright = as_message(Constraints, pointing_down(0.05, math.pi))
    assert not cell.is_valid(arm([*LEFT[:5], LEFT[5] + 0.1, LEFT[6]]), constraints=upright)
    assert all(cell.is_valid(state, constraints=upright) for state in states)
    end = cell.pose("fr3_hand_tcp", states[-1]).position
    assert (end.x, end.y, end.z) == pytest.approx((0.45, -0.35, 0.2), abs=2e-3)


def test_a_held_object_clears_the_wall(cell):
    cell.go_to(arm(LEFT))
    scene = blocked_scene()
    rod = box("rod", (0.03, 0.03, 0.15), (0, 0, 0.06), frame="fr3_hand_tcp")
    fingers = ["fr3_hand", "fr3_leftfinger", "fr3_rightfinger"]
    held = AttachedCollisionObject(link_name="fr3_hand_tcp", object=rod, touch_links=fingers)
    scene.robot_state.attached_collision_objects = [held]
    assert cell.apply(scene)
    assert all(map(cell.is_valid, cell.go_to(arm(RIGHT))))


def test_the_trajectory_is_shown_and_not_retimed(cell):
    planned = cell.listen(JointTrajectory, "facto/planned_trajectory")
    shown = cell.listen(DisplayTrajectory, "display_planned_path")
    cell.until(lambda: cell.plan(request(arm(RIGHT), arm(LEFT))) and planned and shown)
    returned = cell.plan(request(arm(RIGHT), arm(LEFT))).trajectory.joint_trajectory
    for ours, theirs in zip(planned[-1].points, returned.points, strict=True):
        for field in ("positions", "velocities", "accelerations"):
            assert getattr(ours, field) == getattr(theirs, field)
        times = [point.time_from_start.sec + point.time_from_start.nanosec * 1e-9 for point in (ours, theirs)]
        assert times[0] == pytest.approx(times[1], abs=1e-6)


@pytest.mark.parametrize("planner_id", [name for name in PLANNER_IDS if name.islower() and name != "paper"])
def test_every_free_planner_goes_round_the_wall(cell, planner_id):
    assert cell.apply(blocked_scene())
    assert_outcome(cell.plan(request(arm(RIGHT), arm(LEFT), planner_id=planner_id)), Codes.SUCCESS)


def test_ompl_works_beside_it(cell):
    cell.go_to(turned(0.0))
    cell.go_to(turned(0.5), pipeline_id="ompl")


def test_the_hand_closes_and_opens(cell):
    for width in (0.0, 0.035):
        cell.go_to({"fr3_finger_joint1": width}, group="fr3_hand")


def test_a_start_a_hair_outside_a_limit_is_taken(cell):
    reply = cell.plan(request(turned(2.0), turned(2.7437 + 1e-4)))
    assert_outcome(reply, Codes.SUCCESS)
    assert waypoints(reply.trajectory)[-1] == pytest.approx(turned(2.0), abs=1e-3)


def test_a_failure_names_its_cause(cell):
    cell.go_to(arm(LEFT))
    assert cell.apply(blocked_scene())
    in_the_wall = request(arm([0.0, *LEFT[1:]]))
    assert_outcome(cell.move(in_the_wall), Codes.GOAL_IN_COLLISION, "wall")
    assert_outcome(cell.plan(in_the_wall), Codes.FAILURE, "wall")  # move_group overwrites the code when it only plans


def test_stop_halts_the_arm(cell):
    cell.go_to(turned(0.0))
    handle = cell.start_move(request(turned(2.0), max_velocity_scaling_factor=0.05))
    cell.until(lambda: cell.positions()["fr3_joint1"] > 0.05)
    cell.publish("trajectory_execution_event", String(data="stop"))
    assert cell.reply(handle).result.error_code.val != Codes.SUCCESS
    assert cell.await_rest()["fr3_joint1"] < 1.9


def test_the_node_executes_in_move_groups_scene(cell):
    cell.go_to(arm(LEFT))
    assert cell.apply(diff(box("block", (0.3, 0.06, 0.4), (0.6, 0, 0.2))))
    cell.until(lambda: cell.obstacles("facto/") == {"block"})
    cell.measured.clear()
    handle = cell.send(MoveGroup, "facto/move_action", MoveGroup.Goal(request=request(arm(RIGHT))))
    assert_outcome(cell.reply(handle).result, Codes.SUCCESS)
    assert cell.await_rest()["fr3_joint1"] == pytest.approx(RIGHT[0], abs=1e-3)
    assert all(cell.is_valid(dict(zip(each.name, each.position, strict=True))) for each in list(cell.measured))


def test_the_trajectory_controller_takes_a_detour_without_stopping(cell):
    cell.go_to(arm(LEFT))
    lenient = {"start_delay": 3.0, "replan_time": 3.0, "replan_tolerance": 0.1, "timeout": 30.0}
    values = {f"execution.{name}": value for name, value in lenient.items()} | {"max_state_age": 30.0}
    assert cell.set_parameters(values).successful
    goal = MoveGroup.Goal(request=request(arm(RIGHT), max_velocity_scaling_factor=0.02))
    goal.planning_options.replan = True
    cell.measured.clear()
    logged = len(cell.process.output)
    handle = cell.send(MoveGroup, "facto/move_action", goal)
    cell.until(lambda: cell.positions()["fr3_joint1"] < LEFT[0] - 0.01)
    assert cell.apply(blocked_scene())
    assert_outcome(cell.reply(handle).result, Codes.SUCCESS)
    log = cell.process.output[logged:]
    assert log.count("Accepted new action goal") == 2 and "request to cancel" not in log
    states = [dict(zip(each.name, each.position, strict=True)) for each in cell.measured]
    assert all(map(cell.is_valid, states[::50]))


def test_the_moveit_py_example(cell, require):
    require("moveit_py")
    cell.go_to(arm(READY))
    example = Path(__file__).parents[2] / "examples/moveit_py_plan.py"
    assert "Execution: SUCCEEDED" in subprocess.check_output([sys.executable, example], text=True, timeout=300)
    end = cell.pose("fr3_hand_tcp", cell.await_rest()).position
    assert (end.x, end.y, end.z) == pytest.approx((0.3, 0.5, 0.15), abs=2e-3)
    assert not cell.obstacles() | cell.obstacles("facto/")
