"""fr3_dual.launch.py, with one controller for both arms and with one each."""

import pytest

pytest.importorskip("controller_manager_msgs", reason="MoveIt and ros2_control are not installed")
pytest.importorskip("moveit_msgs", reason="MoveIt is not installed")

from moveit_msgs.action import MoveGroup
from moveit_msgs.msg import MoveItErrorCodes as Codes
from samples import READY, arm, assert_outcome, request

HOME = arm(READY, "left_") | arm(READY, "right_")
# Each arm reaches across the middle, one over the other. Then they change places.
HIGH, LOW = [0.0, 0.0, 0.0, -1.5, 0.0, 1.5, 0.8], [0.0, 0.5, 0.0, -2.0, 0.0, 2.5, 0.8]
LEFT_AHEAD = arm([-0.5, *LOW[1:]], "left_") | arm([1.3, *READY[1:]], "right_")
RIGHT_AHEAD = arm([-1.3, *READY[1:]], "left_") | arm([0.5, *LOW[1:]], "right_")


@pytest.fixture(scope="module", params=["false", "true"], ids=["one_controller", "two_controllers"])
def cell(launch, request):
    with launch("fr3_dual.launch.py", f"controller_per_arm:={request.param}") as cell:
        yield cell
    assert "Traceback" not in cell.process.output


def test_the_arms_change_places(cell):
    cell.go_to(LEFT_AHEAD, group="both_arms")
    assert not cell.is_valid({joint: (LEFT_AHEAD[joint] + RIGHT_AHEAD[joint]) / 2 for joint in HOME})
    assert all(map(cell.is_valid, cell.go_to(RIGHT_AHEAD, group="both_arms")))


def test_one_arm_moves_while_the_other_stands(cell):
    cell.go_to(HOME, group="both_arms")
    for state in cell.go_to(arm(LOW, "left_"), group="left_fr3_arm"):
        assert [state[joint] for joint in arm(READY, "right_")] == pytest.approx(READY, abs=1e-3)


def test_the_node_executes_on_both_arms(cell):
    cell.go_to(HOME, group="both_arms")
    goal = MoveGroup.Goal(request=request(LEFT_AHEAD, group="both_arms"))
    assert_outcome(cell.reply(cell.send(MoveGroup, "facto/move_action", goal)).result, Codes.SUCCESS)
    end = cell.await_rest()
    assert {joint: end[joint] for joint in LEFT_AHEAD} == pytest.approx(LEFT_AHEAD, abs=1e-3)
