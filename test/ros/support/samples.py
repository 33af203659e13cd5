"""Requests and scenes for the FR3, as ROS messages."""

import math

import numpy as np
from moveit_msgs.msg import (
    AttachedCollisionObject,
    CollisionObject,
    Constraints,
    MotionPlanRequest,
    MotionSequenceItem,
    MotionSequenceRequest,
    PlanningScene,
)

from facto_planner import Trajectory
from facto_planner.messages import read_trajectory
from facto_planner.ros.conversions import as_message, joint_trajectory

READY = [0.0, -math.pi / 4, 0.0, -3 * math.pi / 4, 0.0, math.pi / 2, math.pi / 4]
# The hand points down and reaches forward, on either side of WALL.
LEFT, RIGHT = ([turn, 0.2, 0.0, -2.0, 0.0, 2.2, math.pi / 4] for turn in (0.8, -0.8))


def arm(values, prefix=""):
    return {f"{prefix}fr3_joint{number}": value for number, value in enumerate(values, 1)}


def turned(angle, prefix=""):
    """The ready state, with joint 1 at this angle."""
    return arm([angle, *READY[1:]], prefix)


def request(goal, start=None, group="fr3_arm", **fields):
    tolerances = {"tolerance_above": 1e-4, "tolerance_below": 1e-4, "weight": 1}
    constraints = [{"joint_name": name, "position": value, **tolerances} for name, value in goal.items()]
    content = {
        "group_name": group,
        "goal_constraints": [{"joint_constraints": constraints}],
        "start_state": {
            "is_diff": True,
            "joint_state": {"name": [*(start or {})], "position": [*(start or {}).values()]},
        },
        "allowed_planning_time": 60,
        "max_velocity_scaling_factor": 1,
        "max_acceleration_scaling_factor": 1,
    }
    return as_message(MotionPlanRequest, content | fields)


def at_point(point, link="fr3_hand_tcp"):
    """A Constraints message's content."""
    region = {"primitives": [{"type": 2, "dimensions": [1e-4]}], "primitive_poses": [pose(point)]}
    position = {"header": {"frame_id": "base"}, "link_name": link, "constraint_region": region, "weight": 1}
    return {"position_constraints": [position]}


def pose(point):
    """A Pose message's content, with the hand pointing down."""
    return {"position": dict(zip("xyz", point, strict=True)), "orientation": {"x": 1, "w": 0}}


def hand_to(point, planner_id="", link="fr3_hand_tcp", **fields):
    tolerances = {f"absolute_{axis}_axis_tolerance": 1e-3 for axis in "xyz"}
    down = {"header": {"frame_id": "base"}, "link_name": link, "orientation": pose(point)["orientation"], "weight": 1}
    goal = at_point(point, link) | {"orientation_constraints": [down | tolerances]}
    return request({}, goal_constraints=[goal], planner_id=planner_id, **fields)


def pointing_down(tilt, turn):
    tolerances = {f"absolute_{axis}_axis_tolerance": tilt for axis in "xy"} | {"absolute_z_axis_tolerance": turn}
    target = {"header": {"frame_id": "base"}, "link_name": "fr3_hand_tcp", "orientation": {"x": 1, "w": 0}, "weight": 1}
    return {"orientation_constraints": [target | tolerances]}


def arc_to(point, via, **fields):
    message = hand_to(point, "CIRC", **fields)
    message.path_constraints = as_message(Constraints, at_point(via) | {"name": "interim"})
    return message


def sequence(*legs, blend_radius=0.0):
    radii = [blend_radius] * (len(legs) - 1) + [0.0]
    items = [MotionSequenceItem(req=leg, blend_radius=radius) for leg, radius in zip(legs, radii, strict=True)]
    return MotionSequenceRequest(items=items)


def holding(name, size, centre, weight=0.0):
    """A diff that puts a box into the hand. `centre` is in the frame of the fingertips."""
    held = AttachedCollisionObject(link_name="fr3_hand", object=box(name, size, centre, "fr3_hand_tcp"), weight=weight)
    held.touch_links = ["fr3_hand", "fr3_leftfinger", "fr3_rightfinger"]
    scene = diff()
    scene.robot_state.attached_collision_objects = [held]
    return scene


def hand_path(robot, message, step=0.005):
    """(samples, 3): where fr3_hand_tcp is every `step` s of a JointTrajectory."""
    trajectory = read_trajectory(message)
    rows = trajectory.position([*np.arange(0, trajectory.duration, step), trajectory.duration])
    states = (robot.default_positions() | dict(zip(trajectory.joint_names, row, strict=True)) for row in rows)
    return np.array([robot.link_poses(state)["fr3_hand_tcp"][:3, 3] for state in states])


def endless_request(seconds=600):
    """With `blocked_scene`: joint 1 alone may move, and the wall is in its way."""
    held = request(dict(list(arm(LEFT).items())[1:])).goal_constraints[0]
    for constraint in held.joint_constraints:
        constraint.tolerance_above = constraint.tolerance_below = 0.01
    message = request(arm(RIGHT), arm(LEFT), allowed_planning_time=seconds)
    message.path_constraints = held
    return message


def box(name, size, centre, frame="base"):
    place = {"position": dict(zip("xyz", centre, strict=True))}
    shapes = {"primitives": [{"type": 1, "dimensions": list(size)}], "primitive_poses": [{}]}
    return as_message(CollisionObject, {"id": name, "header": {"frame_id": frame}, "pose": place, **shapes})


def wall():
    return box("wall", (0.4, 0.06, 0.45), (0.6, 0, 0.225))


def diff(*objects):
    scene = PlanningScene(is_diff=True)
    scene.robot_state.is_diff = True
    scene.world.collision_objects = list(objects)
    return scene


def blocked_scene():
    return diff(wall())


def no_obstacles():
    """A diff that detaches and removes everything."""
    scene = diff(everything := CollisionObject(operation=CollisionObject.REMOVE))
    scene.robot_state.attached_collision_objects = [AttachedCollisionObject(object=everything)]
    return scene


def motion(start, goal, seconds=0.3):
    """A JointTrajectory from rest to rest."""
    rest = [[0.0] * len(start)] * 2
    rows = [[state[name] for name in start] for state in (start, goal)]
    return joint_trajectory(Trajectory(list(start), [0, seconds], rows, rest, rest))


def last_point(trajectory):
    return dict(zip(trajectory.joint_names, trajectory.points[-1].positions, strict=True))


def assert_outcome(reply, code, words=""):
    message = getattr(reply.error_code, "message", words)  # Humble has none
    assert reply.error_code.val == code, message
    assert words in message
