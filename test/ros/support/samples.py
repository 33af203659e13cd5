"""Requests and scenes for the FR3, as ROS messages."""

import math

from moveit_msgs.msg import AttachedCollisionObject, CollisionObject, MotionPlanRequest, PlanningScene

from facto_planner import Trajectory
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


def endless_request(seconds=600):
    """With `blocked_scene`: joint 1 alone may move, and the wall is in its way."""
    held = request(dict(list(arm(LEFT).items())[1:])).goal_constraints[0]
    for constraint in held.joint_constraints:
        constraint.tolerance_above = constraint.tolerance_below = 0.01
    message = request(arm(RIGHT), arm(LEFT), allowed_planning_time=seconds)
    message.path_constraints = held
    return message


def box(name, size, centre, frame="base"):
    pose = {"position": dict(zip("xyz", centre, strict=True))}
    shapes = {"primitives": [{"type": 1, "dimensions": list(size)}], "primitive_poses": [{}]}
    return as_message(CollisionObject, {"id": name, "header": {"frame_id": frame}, "pose": pose, **shapes})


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
