"""The day's work through move_group: lines, arcs, sequences, resting objects, and nothing lost on the way."""

import copy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("controller_manager_msgs", reason="MoveIt and ros2_control are not installed")
pytest.importorskip("moveit_msgs", reason="MoveIt is not installed")

from client import LATCHED
from moveit_msgs.action import MoveGroup
from moveit_msgs.msg import CollisionObject, PlanningScene
from moveit_msgs.msg import MoveItErrorCodes as Codes
from moveit_msgs.srv import GetMotionPlan
from samples import (
    LEFT,
    READY,
    RIGHT,
    arc_to,
    arm,
    assert_outcome,
    blocked_scene,
    box,
    diff,
    hand_path,
    hand_to,
    holding,
    motion,
    pointing_down,
    request,
    sequence,
    turned,
    wall,
)
from std_msgs.msg import String
from std_msgs.msg import UInt8MultiArray as Packet

from facto_planner import Box, Cells, Cylinder, InputError, Mesh, Plane, Planner, Robot, Sphere, messages
from facto_planner.ros import plugin_wire
from facto_planner.ros.conversions import as_message
from facto_planner.ros.plugin_wire import Kind

CUBE = (0.04, 0.04, 0.06)


def table():
    return box("table", (0.6, 1.2, 0.04), (0.6, 0, -0.02))


def test_lin_and_circ_are_executed(cell, fr3):
    cell.travel(hand_to((0.4, -0.1, 0.3)))
    line = cell.move(hand_to((0.6, -0.1, 0.3), "LIN", max_cartesian_speed=0.2))
    assert_outcome(line, Codes.SUCCESS)
    path = hand_path(fr3, line.planned_trajectory.joint_trajectory, step=0.01)
    assert np.abs(path[:, 1:] - (-0.1, 0.3)).max() < 1e-3
    assert 0.15 < np.diff(path[:, 0]).max() / 0.01 <= 0.2
    states = cell.travel(arc_to((0.6, 0.1, 0.3), via=(0.65, 0, 0.3)))
    assert max(cell.pose("fr3_hand_tcp", state).position.x for state in states[::3]) == pytest.approx(0.65, abs=5e-3)


def test_a_resting_object_is_lifted_and_put_down_in_one_motion(cell):
    cell.travel(hand_to((0.5, -0.2, 0.0445)))
    scene = holding("cube", CUBE, (0, 0, 0.015), weight=0.2)
    scene.world.collision_objects = [table()]
    assert cell.apply(scene)
    assert not cell.is_valid(cell.await_rest())  # by MoveIt's own test, which knows no resting
    legs = hand_to((0.5, -0.2, 0.15), "LIN"), hand_to((0.5, 0.2, 0.15)), hand_to((0.5, 0.2, 0.0445), "LIN")
    for leg in legs:
        leg.max_velocity_scaling_factor = 0.3
    handle = cell.start_move(sequence(*legs, blend_radius=0.04))
    cell.until(lambda: cell.pose("fr3_hand_tcp", cell.positions()).position.z > 0.06)
    assert cell.apply(diff(box("far", (0.1, 0.1, 0.1), (2, 0, 0))))  # move_group then checks the rest again
    response = cell.reply(handle).result.response
    assert_outcome(response, Codes.SUCCESS)
    (planned,) = response.planned_trajectories
    assert min(np.linalg.norm(point.velocities) for point in planned.joint_trajectory.points[3:-3]) > 0
    end = cell.pose("fr3_hand_tcp", cell.await_rest()).position
    assert (end.x, end.y, end.z) == pytest.approx((0.5, 0.2, 0.0445), abs=3e-4)
    cell.travel(hand_to((0.5, -0.2, 0.0445)))


def test_a_sequence_that_fails_names_its_leg(cell):
    cell.go_to(arm(READY))
    assert cell.apply(blocked_scene())
    asked = sequence(hand_to((0.55, -0.3, 0.3)), hand_to((0.55, 0.3, 0.3), "LIN"))
    assert_outcome(cell.plan_sequence(asked), Codes.PLANNING_FAILED, "Leg 2 of 2: ")
    assert_outcome(cell.move(asked), Codes.PLANNING_FAILED, "wall")


def test_cancelling_a_sequence_halts_the_arm(cell):
    cell.go_to(turned(0.0))
    handle = cell.start_move(sequence(request(turned(2.0), max_velocity_scaling_factor=0.05), request(turned(0.0))))
    cell.until(lambda: cell.positions()["fr3_joint1"] > 0.05)
    handle.cancel_goal_async()
    assert_outcome(cell.reply(handle).result.response, Codes.PREEMPTED)
    assert 0.05 < cell.await_rest()["fr3_joint1"] < 1.9


def weights_in_the_node(cell):
    return [held.weight for held in cell.scene(prefix="facto/").robot_state.attached_collision_objects]


@pytest.mark.parametrize("way", ["apply_planning_scene", "planning_scene", "attached_collision_object", "start_state"])
def test_a_held_objects_weight_arrives(cell, way):
    scene, asked = holding("ingot", CUBE, (0, 0, 0), weight=30.0), request(turned(0.2), turned(0.0))
    (held,) = scene.robot_state.attached_collision_objects
    if way == "start_state":
        asked.start_state.attached_collision_objects = [held]
    elif way == "apply_planning_scene":
        assert cell.apply(scene)
    else:
        cell.publish(way, scene if way == "planning_scene" else held)
        cell.until(lambda: cell.scene().robot_state.attached_collision_objects)
    assert_outcome(cell.plan(asked), Codes.FAILURE, "ingot (30 kg)")
    cell.until(lambda: way == "start_state" or weights_in_the_node(cell) == [30.0])
    by_node = cell.call(GetMotionPlan, "facto/plan_kinematic_path", motion_plan_request=asked).motion_plan_response
    assert "ingot (30 kg)" in by_node.error_code.message


def test_a_scene_goes_ahead_and_a_request_does_not_bring_it_again(cell):
    packets = cell.listen(Packet, "facto/move_action/_plugin/questions", 100)

    def questions(kind):
        return [bytes(item.data) for item in packets if plugin_wire.QUESTION.unpack_from(item.data)[1] == kind]

    crate = diff(box("crate", (0.1, 0.1, 0.1), (0.31, 0, 0.55)))
    asked = request(turned(0.2), turned(0.0))
    cell.until(lambda: cell.plan(asked) and packets)  # the listener has been discovered
    assert cell.apply(crate)
    ahead = plugin_wire.read_scene(cell.until(lambda: [q for q in questions(Kind.SCENE) if b"crate" in q])[-1])
    assert [item.id for item in ahead.world.collision_objects] == ["crate"]
    for change in (diff(), diff(table())):  # move_group makes its objects anew whenever it has published a change
        packets.clear()
        assert cell.apply(change)
        assert_outcome(cell.plan(asked), Codes.FAILURE, "crate")
        assert b"crate" not in cell.until(lambda: questions(Kind.MOTION))[-1]


def test_a_missing_weight_and_another_planners_id_are_told(cell):
    assert cell.apply(holding("feather", CUBE, (0, 0, 0)))
    for _ in range(2):
        reply = cell.plan(request(turned(0.2), turned(0.0), planner_id="RRTConnect"))
        assert_outcome(reply, Codes.SUCCESS, "'feather' has no weight")
        assert_outcome(reply, Codes.SUCCESS, "the default planner is used")
    assert cell.process.output.count("'RRTConnect' is not one of") == 1


def test_the_moveit_py_pick_and_place(cell, require):
    require("moveit_py")
    cell.go_to(arm(READY))
    example = Path(__file__).parents[2] / "examples/moveit_py_pick_and_place.py"
    cell.measured.clear()
    with subprocess.Popen([sys.executable, example], stdout=subprocess.PIPE, text=True) as script:
        cell.until(lambda: script.poll() is not None, 600)
        assert "The part stands at [0.5  0.3  0.13]" in script.stdout.read()
    widths = [dict(zip(each.name, each.position, strict=True))["fr3_finger_joint1"] for each in cell.measured]
    assert widths[-1] == pytest.approx(0.035, abs=1e-3) and pytest.approx(0.02, abs=1e-3) in widths


# Each case changes a scene that has a wall, or a request to pass that wall.


def obstacle(shape, pose):
    def change(scene, _):
        scene.add("thing", shape, pose)

    return change


def asking(**fields):
    def change(_, message):
        changed = request(arm(RIGHT), arm(LEFT), **fields)
        for name in fields:
            setattr(message, name, getattr(changed, name))

    return change


def octomap(scene, _):
    scene.add("<octomap>", Cells([(0.4375, 0.0625, 0.5625), (0.5625, 0.0625, 0.5625)], [0.125, 0.125]))


def held_rod(scene, _):
    fingers = ["fr3_hand", "fr3_leftfinger", "fr3_rightfinger"]
    scene.attach("rod", "fr3_hand", Cylinder(0.15, 0.01), (0, 0, 0.16), touch_links=fingers, mass=2.5)


def goal_by(frame):
    def change(scene, message):
        scene.set_frame("marker", np.array([0.1, 0, 0]))
        scene.add("tray", Box(0.1, 0.1, 0.01), (0.1, 0, -1), subframes={"above": (0, 0, 1)})
        message.goal_constraints = hand_to((0.35, -0.35, 0.3)).goal_constraints
        message.goal_constraints[0].position_constraints[0].header.frame_id = frame

    return change


def seeded(_, message):
    over = motion(arm(LEFT), arm(RIGHT), seconds=2)
    over.points.insert(1, motion(arm(LEFT), arm(READY), seconds=1).points[1])
    message.reference_trajectories = request({}, reference_trajectories=[{}]).reference_trajectories
    message.reference_trajectories[0].joint_trajectory = [over]


def moving(_, message):
    message.start_state.joint_state.velocity = [0.3, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]


def two_goals(_, message):
    message.goal_constraints += request(turned(1.0)).goal_constraints


def last_in_the_matrix(scene, _):
    """MoveIt's own message leaves out such a default entry."""
    scene.add("zone", Box(0.3, 0.3, 0.3), (0.4, 0.4, 0.3))
    scene.allow_collision("zone")


CORNERS = [(0.3, 0, 0.5), (0.7, 0, 0.5), (0.5, 0, 0.8), (0.5, 0.1, 0.5)]
CASES = {
    "plain": asking(),
    "sphere": obstacle(Sphere(0.1), (0.5, 0, 0.55)),
    "cylinder": obstacle(Cylinder(0.3, 0.05), (0.45, 0, 0.5, 0.6, 0, 0, 0.8)),
    "mesh": obstacle(Mesh(CORNERS, [(0, 1, 2), (0, 3, 1), (1, 3, 2), (2, 3, 0)]), None),
    "plane": obstacle(Plane(1, 0, 0, -0.75), None),
    "octomap": octomap,
    "moved": lambda scene, _: scene.move("wall", (0.55, 0.02, 0.25)),
    "removed": lambda scene, _: scene.remove("wall"),
    "held": held_rod,
    "allowed pair": lambda scene, _: [scene.allow_collision("wall", link) for link in scene.robot.links],
    "default entry": last_in_the_matrix,
    "padding": lambda scene, _: scene.set_padding("fr3_hand", padding=0.05),
    "scale": lambda scene, _: scene.set_padding("fr3_hand", scale=1.3),
    "fixed frame": goal_by("marker"),
    "subframe": goal_by("tray/above"),
    "scaling": asking(max_velocity_scaling_factor=0.3, max_acceleration_scaling_factor=0.2),
    "tool speed": asking(max_cartesian_speed=0.3, cartesian_speed_limited_link="fr3_hand"),
    "path constraints": asking(path_constraints=pointing_down(0.05, np.pi)),
    "basis": asking(planner_id="chebyshev"),
    "PTP": asking(planner_id="PTP"),
    "LIN": asking(planner_id="LIN"),
    "unknown group": asking(group_name="leg"),
    "seed": seeded,
    "moving start": moving,
    "two goals": two_goals,
}


@pytest.fixture(scope="module")
def robot(shared_cell):
    topics = "robot_description", "robot_description_semantic"
    heard = [shared_cell.listen(String, topic, LATCHED) for topic in topics]
    shared_cell.until(lambda: all(heard))
    return Robot(heard[0][0].data, heard[1][0].data, Robot.load("fr3").sources[2])


@pytest.mark.parametrize("case", CASES)
def test_the_plugin_the_node_and_python_give_the_same_answer(cell, robot, case):
    """The plugin has planned in the scene before the change, so it sends only that."""
    scene, asked = messages.read_scene(blocked_scene(), robot), request(arm(RIGHT), arm(LEFT))
    scene.set_positions(cell.await_rest())
    for link in robot.links.values():
        if link.parts:
            scene.set_padding(link.name, padding=0, scale=1)
    before = as_message(PlanningScene, messages.scene_message(scene))
    cell.replace_scene(before)
    assert_outcome(cell.plan(asked), Codes.SUCCESS)
    CASES[case](scene, asked)
    whole = as_message(PlanningScene, messages.scene_message(scene))
    if case == "default entry":
        whole.allowed_collision_matrix = copy.deepcopy(before.allowed_collision_matrix)
        whole.allowed_collision_matrix.default_entry_names = ["zone"]
        whole.allowed_collision_matrix.default_entry_values = [True]
    try:
        if case == "moved":
            place = whole.world.collision_objects[0].pose
            assert cell.apply(
                diff(CollisionObject(id="wall", header=wall().header, pose=place, operation=CollisionObject.MOVE))
            )
        else:
            cell.replace_scene(whole)
        by_plugin = cell.plan(asked)
    finally:
        cell.replace_scene(before)
    goal = MoveGroup.Goal(request=asked)
    goal.planning_options.plan_only, goal.planning_options.planning_scene_diff = True, whole
    by_node = cell.reply(cell.send(MoveGroup, "facto/move_action", goal)).result
    assert by_plugin.error_code.message == by_node.error_code.message
    try:
        result = Planner(robot).plan(*messages.read_request(asked, scene))
    except InputError as error:
        assert by_node.error_code.message == str(error)
        return
    assert by_node.error_code.message.startswith(result.message)
    for planned in (by_plugin.trajectory, by_node.planned_trajectory) if result else ():
        assert messages.read_trajectory(planned).positions == pytest.approx(result.trajectory.positions, abs=1e-6)
