"""A problem of the benchmarks, with a single request, as ROS messages."""

import yaml
from moveit_msgs.msg import MotionPlanRequest, PlanningScene
from shape_msgs.msg import SolidPrimitive

from facto_planner.ros.conversions import as_message

AXES = {"position": "xyz", "target_point_offset": "xyz", "orientation": "xyzw"}


def as_messages(case):
    """A scene diff with the obstacles and what is held, and the request with its start's joint values."""
    scene, request = (_plain(yaml.safe_load(file.read_bytes())) for file in (case.scene_file, case.request_file))
    for item in scene["world"]["collision_objects"]:
        item.setdefault("header", {"frame_id": "base"})
    state = {
        "is_diff": True,
        "attached_collision_objects": request["start_state"].pop("attached_collision_objects", []),
    }
    request["start_state"]["is_diff"] = True
    diff = {"is_diff": True, "world": scene["world"], "robot_state": state}
    return as_message(PlanningScene, diff), as_message(MotionPlanRequest, request)


def _plain(value, key=""):
    """The files may give a pose as lists, and a primitive's type as a word."""
    if isinstance(value, dict):
        return {name: own if name == "joint_state" else _plain(own, name) for name, own in value.items()}
    if isinstance(value, list):
        return dict(zip(AXES[key], value, strict=True)) if key in AXES else [_plain(own) for own in value]
    return getattr(SolidPrimitive, value.upper()) if key == "type" and isinstance(value, str) else value
