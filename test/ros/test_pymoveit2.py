"""An outside client, written for move_group, against the node alone."""

from concurrent.futures import ThreadPoolExecutor

import pytest

pytest.importorskip("moveit_msgs", reason="needs ROS; run test/ros/support/run.py")
pytest.importorskip("pymoveit2")

import pymoveit2
from client import PATIENCE
from processes import robot_parameters
from samples import READY, arm


@pytest.fixture(scope="module")
def stand_in(new_rig, fr3):
    rig = new_rig(fr3, prefix="")
    try:
        rig.start(robot_parameters(fr3) | {"service_namespace": ""})
        rig.await_ready()
        yield rig
    finally:
        rig.close()


@pytest.mark.parametrize("use_move_group_action", [False, True])
def test_pymoveit2_adds_an_obstacle_plans_and_executes(stand_in, fr3, use_move_group_action):
    stand_in.reset()
    stand_in.robot.velocities = dict.fromkeys(arm(READY), 0.002)
    names, goal = list(arm(READY)), (0.4, 0.1, 0.45)
    moveit = pymoveit2.MoveIt2(
        stand_in.node, names, "base", "fr3_hand_tcp", "fr3_arm", use_move_group_action=use_move_group_action
    )
    moveit.allowed_planning_time = 60.0
    place = {"position": (0.5, -0.3, 0.5), "quat_xyzw": (0.0, 0.0, 0.0, 1.0)}
    stand_in.until(lambda: moveit.add_collision_box("crate", (0.1,) * 3, **place) or stand_in.obstacles())

    def move(position):
        sent = moveit.move_to_pose(position=position, quat_xyzw=(1.0, 0.0, 0.0, 0.0), timeout_sec=PATIENCE)
        return sent and moveit.wait_until_executed(PATIENCE)

    with ThreadPoolExecutor(1) as thread:
        assert not stand_in.wait(thread.submit(move, (0.5, -0.3, 0.5)))
        assert not stand_in.controllers["arm_controller"].received
        assert stand_in.wait(thread.submit(move, goal))
    moveit.destroy()
    assert fr3.link_poses(stand_in.robot.positions)["fr3_hand_tcp"][:3, 3] == pytest.approx(goal, abs=1.1e-3)
