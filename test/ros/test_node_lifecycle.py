"""The node's parameters, its start and its end."""

import signal

import pytest

pytest.importorskip("moveit_msgs", reason="needs ROS; run test/ros/support/run.py")

from client import LATCHED
from moveit_msgs.msg import MoveItErrorCodes as Codes
from processes import START_UP, robot_parameters
from rcl_interfaces.srv import DescribeParameters
from samples import assert_outcome, box, diff, motion, request, turned, wall
from std_msgs.msg import String

from facto_planner.ros.settings import DECLARATIONS


def test_every_parameter_is_described(rig):
    described = rig.call(DescribeParameters, "facto_planner/describe_parameters", names=list(DECLARATIONS)).descriptors
    assert [item.description for item in described] == [item.description for item in DECLARATIONS.values()]
    for item, declared in zip(described, DECLARATIONS.values(), strict=True):
        assert bool(item.floating_point_range or item.integer_range or item.additional_constraints) == bool(
            declared.valid
        )


def test_a_changed_option_applies_to_the_next_request(rig):
    assert rig.apply(diff(box("near", (0.1, 0.1, 0.1), (0.9, 0, 0.5))))
    assert_outcome(rig.plan(request(turned(1))), Codes.SUCCESS)
    rig.configure({"options.min_clearance": 1})
    assert_outcome(rig.plan(request(turned(1))), Codes.START_STATE_IN_COLLISION, "near")


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"options.basis": "sinus"}, "Did you mean 'sine'"),
        ({"options.margin": -1.0}, "options.margin"),
        ({"options.margin": "wide"}, "options.margin"),
        ({"options.straight_seed": False, "options.detour_seeds": 0, "options.sampled_seeds": False}, "At least one"),
        ({"robot_description": "<robot/>"}, "when the node starts"),
    ],
)
def test_a_bad_change_is_refused_with_its_reason(rig, values, words):
    result = rig.set_parameters(values)
    assert not result.successful and words in result.reason
    assert_outcome(rig.plan(request(turned(1))), Codes.SUCCESS)


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"options.margn": 0.1}, "Did you mean 'options.margin'"),
        ({"robot_description": "<robot"}, "not valid XML"),
        ({"options": {"margin": [1, "a"]}}, "parameters.yaml"),
    ],
)
def test_a_bad_start_ends_with_a_sentence(unstarted_rig, fr3, parameters, words):
    unstarted_rig.start(robot_parameters(fr3) | parameters)
    assert unstarted_rig.process.child.wait(START_UP) == 2
    assert words in unstarted_rig.process.output and "Traceback" not in unstarted_rig.process.output


def test_the_robot_may_come_late_from_topics_and_nothing_is_served_before(unstarted_rig, fr3):
    rig, given = unstarted_rig, robot_parameters(fr3)
    slow = {"joint_limits": {"fr3_joint1": {"max_velocity": 0.25}, "absent_joint": {"max_velocity": 1.0}}}
    rig.robot.publishing = False
    rig.start({"robot_description_planning": slow | {"default_robot_padding": 0.01}, "max_request": 4})
    rig.await_log("waiting for the topic")
    own = f"{rig.node.get_namespace()}/facto/"
    assert not [name for name, _ in rig.node.get_service_names_and_types() if name.startswith(own)]
    for topic in ("robot_description", "robot_description_semantic"):
        rig.node.create_publisher(String, topic, LATCHED).publish(String(data=given[topic]))
    rig.await_log("Warming up")
    rig.publish("collision_object", wall())
    rig.await_log("Ready to plan")
    assert_outcome(rig.plan(request(turned(1))), Codes.ROBOT_STATE_STALE, "No position of fr3_joint1")
    points = rig.plan(request(turned(1), turned(0))).trajectory.joint_trajectory.points
    assert 0.2 < max(point.velocities[0] for point in points) <= 0.25
    assert rig.obstacles() == {"wall"}
    assert {item.link_name: item.padding for item in rig.scene().link_padding}["fr3_link4"] == 0.01
    for warning in ("absent_joint", "Did you mean max_requests?", "the plan assumes fr3_finger_joint1"):
        assert warning in rig.process.output


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_interrupting_the_node_stops_the_robot(unstarted_rig, number):
    rig, controller = unstarted_rig, unstarted_rig.controllers["arm_controller"]
    rig.start()
    rig.await_ready()
    reply = rig.start_execution(motion(turned(0), turned(1), seconds=600)).get_result_async()
    rig.until(lambda: controller.received)
    rig.process.child.send_signal(number)
    rig.until(lambda: rig.process.child.poll() is not None)
    assert controller.cancelled == 1 and rig.process.child.returncode == 0
    assert_outcome(rig.wait(reply).result, Codes.PREEMPTED, "stopped")
