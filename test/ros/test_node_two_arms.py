"""Two arms, on one controller or on two."""

import pytest

pytest.importorskip("moveit_msgs", reason="needs ROS; run test/ros/support/run.py")

from moveit_msgs.msg import MoveItErrorCodes as Codes
from rclpy.time import Time
from samples import READY, arm, assert_outcome, last_point, motion, request, turned

PAIR = ["left_controller", "right_controller"]


def both(angle):
    return turned(angle, "left_") | turned(-angle, "right_")


def test_both_arms_prefer_the_controller_that_has_all_their_joints(dual_rig):
    assert_outcome(dual_rig.move(request(both(0.2), group="both_arms")), Codes.SUCCESS)
    assert [name for name, controller in dual_rig.controllers.items() if controller.received] == ["dual_controller"]
    assert last_point(dual_rig.controllers["dual_controller"].received[0]) == pytest.approx(both(0.2), abs=1e-4)


def test_one_arm_uses_its_own_controller(dual_rig):
    assert_outcome(dual_rig.move(request(turned(0.2, "left_"), group="left_fr3_arm")), Codes.SUCCESS)
    assert [name for name, controller in dual_rig.controllers.items() if controller.received] == ["left_controller"]


def test_two_controllers_share_one_future_start(dual_rig):
    def attempt():
        dual_rig.sync(both(0))
        return dual_rig.execute(motion(both(0), both(0.2)), controller_names=PAIR)

    before = dual_rig.robot.now()
    assert_outcome(dual_rig.against_the_clock("execution.start_delay", attempt), Codes.SUCCESS)
    left, right = (dual_rig.controllers[name].received[-1] for name in PAIR)
    assert left.header.stamp == right.header.stamp and Time.from_msg(left.header.stamp).nanoseconds > 1e9 * (
        before + 0.5
    )
    assert last_point(left) | last_point(right) == pytest.approx(both(0.2))


@pytest.mark.parametrize(("mode", "words"), [("reject", "rejected"), ("abort", "aborted")])
def test_if_one_controller_fails_the_other_is_stopped(dual_rig, mode, words):
    left, right = (dual_rig.controllers[name] for name in PAIR)
    right.mode = mode
    result = dual_rig.execute(motion(both(0), both(1), seconds=600), controller_names=PAIR)
    assert_outcome(result, Codes.CONTROL_FAILED, f"right_controller {words}")
    assert left.cancelled == 1


def test_a_controller_that_misses_the_shared_start_stops_both(dual_rig):
    left, right = (dual_rig.controllers[name] for name in PAIR)
    right.mode = "dither"
    dual_rig.configure({"execution.start_delay": 0.2})
    handle = dual_rig.start_execution(motion(both(0), both(1), seconds=600), controller_names=PAIR)
    dual_rig.until(lambda: left.cancelled)
    right.mode = "follow"
    assert_outcome(dual_rig.reply(handle).result, Codes.CONTROL_FAILED, "before the shared start")
    assert right.cancelled == 1


def test_an_arm_that_is_out_of_step_stops_both(dual_rig):
    left, right = (dual_rig.controllers[name] for name in PAIR)
    right.mode = "hang"
    handle = dual_rig.start_execution(motion(both(0), both(1), seconds=600), controller_names=PAIR)
    dual_rig.until(lambda: left.received and right.received)
    dual_rig.robot.positions["right_fr3_joint1"] = 0.5
    assert_outcome(dual_rig.reply(handle).result, Codes.CONTROL_FAILED, "out of step: right_fr3_joint1")
    assert left.cancelled == right.cancelled == 1


def test_an_idle_arm_that_is_moved_into_the_way_stops_the_motion(dual_rig):
    goal = request(turned(-1.5, "left_"), group="left_fr3_arm", max_velocity_scaling_factor=0.001)
    handle = dual_rig.start_move(goal)
    dual_rig.until(lambda: dual_rig.controllers["left_controller"].received)
    dual_rig.robot.positions.update(arm([1.57, 0.3, 0, -1.6, *READY[4:]], "right_"))
    result = dual_rig.reply(handle).result
    assert_outcome(result, Codes.MOTION_PLAN_INVALIDATED_BY_ENVIRONMENT_CHANGE, "right_fr3")
    assert dual_rig.controllers["left_controller"].cancelled == 1


def test_an_unknown_controller_is_answered_with_the_known_ones(dual_rig):
    result = dual_rig.execute(motion(both(0), both(1)), controller_names=["left_controler"])
    assert_outcome(result, Codes.CONTROL_FAILED, "Did you mean 'left_controller'")
