"""Every field of URDF 1.0 to 1.2, and the values that several of its elements share."""

from __future__ import annotations

import xml.etree.ElementTree as ET

import numpy as np
import pinocchio as pin

from facto_planner.errors import InputError
from facto_planner.geometry.transforms import as_rotation
from facto_planner.robot.notes import Notes
from facto_planner.robot.xml_fields import IRRELEVANT, Tag, unread_fields
from facto_planner.support.values import Array, as_array

VERSIONS = ("1.0", "1.1", "1.2")
MOMENTS = ("ixx", "ixy", "ixz", "iyy", "iyz", "izz")

ORIGIN = Tag("xyz rpy quat_xyzw")
GEOMETRIES = {
    "box": Tag("size"),
    "sphere": Tag("radius"),
    "cylinder": Tag("length radius"),
    "capsule": Tag("length radius"),
    "mesh": Tag("filename scale"),
}
COLLISION_CHILDREN = {"origin": ORIGIN, "geometry": Tag("", GEOMETRIES), "material": IRRELEVANT, "surface": IRRELEVANT}
INERTIAL = Tag("name", {"origin": ORIGIN, "mass": Tag("value"), "inertia": Tag(" ".join(MOMENTS))})
LINK_CHILDREN = {
    "collision": Tag("name", COLLISION_CHILDREN, repeats=True),
    "inertial": INERTIAL,
    **dict.fromkeys(("visual", "material", "contact", "gazebo"), IRRELEVANT),
}
JOINT_CHILDREN = {
    "origin": ORIGIN,
    "parent": Tag("link"),
    "child": Tag("link"),
    "axis": Tag("xyz"),
    "limit": Tag("lower upper velocity effort acceleration deceleration jerk"),
    "safety_controller": Tag("soft_lower_limit soft_upper_limit k_position k_velocity"),
    "position_based_velocity_limits": Tag("velocity_offset deceleration_limit"),
    "mimic": Tag("joint multiplier offset"),
    "dynamics": IRRELEVANT,  # but for a warning of large losses; makers add attributes of their own
    "calibration": IRRELEVANT,
}
ROBOT_CHILDREN = {
    "link": Tag("name type", LINK_CHILDREN, repeats=True),
    "joint": Tag("name type dont_collapse", JOINT_CHILDREN, repeats=True),
    **dict.fromkeys(("material", "gazebo", "mujoco", "sensor", "transmission", "ros2_control"), IRRELEVANT),
}


def note_unread_fields(root: ET.Element, notes: Notes) -> None:
    unread = unread_fields(root, Tag("name version", ROBOT_CHILDREN))
    notes.add("These fields of the URDF have no effect: {}.", *unread)
    version = root.get("version", VERSIONS[0])
    if version not in VERSIONS:
        notes.add(f"The URDF's version {{}} is unknown; it is read as {VERSIONS[-1]}.", version)
    if version == VERSIONS[0]:
        turned = (element for element in root if element.find(".//origin[@quat_xyzw]") is not None)
        sentence = 'quat_xyzw is applied in {}, but ROS ignores it unless the URDF says <robot version="1.1">.'
        notes.add(sentence, *(element.get("name", "") for element in turned))


def attribute(element: ET.Element, tag: str, key: str, default: str = "") -> str:
    """Of the element's first child with this tag."""
    child = element.find(tag)
    return default if child is None else child.get(key, default)


def numbers(text: str, what: str, count: int) -> Array:
    return as_array(text.split(), what, (count,))


def origin(element: ET.Element) -> Array:
    """The 4 x 4 pose in the element's <origin>."""
    rpy, quaternion = attribute(element, "origin", "rpy"), attribute(element, "origin", "quat_xyzw")
    if rpy and quaternion:
        raise InputError("an origin has both rpy and quat_xyzw. Give one of them.")
    pose = np.eye(4)
    if quaternion:
        pose[:3, :3] = as_rotation(numbers(quaternion, "quat_xyzw", 4), "quat_xyzw")
    elif rpy:
        pose[:3, :3] = pin.rpy.rpyToMatrix(*numbers(rpy, "rpy", 3))
    pose[:3, 3] = numbers(attribute(element, "origin", "xyz") or "0 0 0", "xyz", 3)
    return as_array(pose, "origin")
