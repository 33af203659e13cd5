"""A URDF's joints, links and collision shapes. Pinocchio supplies the placements and inertias."""

from __future__ import annotations

import math
import xml.etree.ElementTree as ET
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pinocchio as pin

from facto_planner.errors import InputError, unknown_name
from facto_planner.geometry.shapes import Box, Cylinder, Mesh, Part, Shape, Sphere
from facto_planner.geometry.transforms import inverse, z_along
from facto_planner.robot.resources import find_resource, parse_xml
from facto_planner.values import Array, as_array, as_number

JOINT_TYPES = ("revolute", "continuous", "prismatic", "fixed")


@dataclass(frozen=True)
class Limits:
    """In rad or m, s, and Nm or N. What the robot's files leave open is infinite."""

    lower: float = -math.inf
    upper: float = math.inf
    soft_lower: float = -math.inf  # from safety_controller
    soft_upper: float = math.inf
    velocity: float = math.inf
    acceleration: float = math.inf
    jerk: float = math.inf
    effort: float = math.inf
    braking: float = math.inf  # speed toward a limit at distance s stays below sqrt(2 braking s) - braking_offset
    braking_offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Joint:
    """A joint that can move. Its frame is turned so that it always moves about or along z."""

    name: str
    kind: str  # revolute, continuous or prismatic
    parent: int  # index of the joint that carries it, or -1 for the root link
    origin: Array  # (4, 4) in the parent joint's frame
    inertia: Array  # (4, 4) sum of m p p^T over homogeneous points p of all it carries rigidly, in its own frame
    limits: Limits
    source: str = ""  # the joint that it mimics: position = multiplier * source + offset
    multiplier: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Link:
    name: str
    joint: int  # index of the joint that carries it, or -1 for the root link
    pose: Array  # (4, 4) in that joint's frame
    parts: tuple[Part, ...]  # collision shapes, in the link's frame
    parent_link: str  # empty for the root
    parent_joint: str  # the URDF joint above it, fixed or not


@dataclass(frozen=True, eq=False)
class Urdf:
    name: str
    joints: tuple[Joint, ...]  # parents first
    links: dict[str, Link]  # parents first


def parse_urdf(text: str, folder: Path | None) -> Urdf:
    """`folder` is where relative mesh paths start."""
    root = parse_xml(text, "URDF")
    elements = {element.get("name", ""): element for element in root.findall("joint")}
    link_elements = {element.get("name", ""): element for element in root.findall("link")}
    above = _joint_above_each_link(root, link_elements)
    parts = {name: _collision_parts(element, folder) for name, element in link_elements.items()}
    model = _pinocchio_model(root)

    turns = [np.eye(4)] + [z_along(_axis(elements[name])) for name in model.names[1:]]
    joints = tuple(
        Joint(
            name,
            elements[name].attrib["type"],
            model.parents[i] - 1,
            inverse(turns[model.parents[i]]) @ model.jointPlacements[i].homogeneous @ turns[i],
            turns[i].T @ _pseudo_inertia(model.inertias[i]) @ turns[i],
            _limits(elements[name]),
            *_mimic(name, elements),
        )
        for i, name in enumerate(model.names)
        if i
    )
    links = {}
    for frame in model.frames:
        if frame.type == pin.FrameType.BODY:
            pose = turns[frame.parentJoint].T @ frame.placement.homogeneous
            parents = above.get(frame.name, ("", ""))
            links[frame.name] = Link(frame.name, frame.parentJoint - 1, pose, parts[frame.name], *parents)
    return Urdf(root.get("name", ""), joints, links)


def _joint_above_each_link(root: ET.Element, links: dict[str, ET.Element]) -> dict[str, tuple[str, str]]:
    """Check that the links form one tree, and give each child its (parent link, joint)."""
    above: dict[str, tuple[str, str]] = {}
    for joint in root.findall("joint"):
        name, kind = joint.get("name", ""), joint.get("type")
        if kind not in JOINT_TYPES:
            raise InputError(f"Joint {name!r}: {unknown_name('type', kind, JOINT_TYPES)} The base must be fixed.")
        parent, child = (_attribute(joint, tag, "link") for tag in ("parent", "child"))
        for link in (parent, child):
            if link not in links:
                raise InputError(f"Joint {name!r}: {unknown_name('link', link, links)}")
        if child in above:
            raise InputError(f"Link {child!r} is the child of two joints, {above[child][1]!r} and {name!r}.")
        above[child] = (parent, name)
    roots = [name for name in links if name not in above]
    if len(roots) != 1:
        raise InputError(f"A URDF needs exactly one root link; this one has {len(roots)}: {', '.join(roots)}.")
    for name in links:
        top = name
        for _ in links:
            top = above.get(top, (top, ""))[0]
        if top != roots[0]:
            raise InputError(f"Link {name!r} is part of a loop of joints.")
    return above


def _pinocchio_model(root: ET.Element) -> pin.Model:
    """Mimic tags are ours to apply, and geometry is read apart, so Pinocchio sees neither."""
    skeleton = ET.Element("robot", name=root.get("name") or "robot")
    for element in root:
        if element.tag in ("link", "joint"):
            kept = ET.SubElement(skeleton, element.tag, element.attrib)
            kept.extend(e for e in element if e.tag in ("inertial", "origin", "parent", "child", "axis", "limit"))
            for detail in kept.iter():
                for key, text in detail.attrib.items():
                    if key not in ("name", "link", "type") and detail is not kept:
                        _numbers(text, f"{element.tag} {element.get('name')!r}: {detail.tag} {key}")
    try:
        return pin.buildModelFromXML(ET.tostring(skeleton, encoding="unicode"))
    except (ValueError, RuntimeError) as error:
        raise InputError(f"Pinocchio rejects the URDF: {error}") from None


def _pseudo_inertia(inertia: pin.Inertia) -> Array:
    centre = np.append(inertia.lever, 1.0)
    moments = inertia.mass * np.outer(centre, centre)
    moments[:3, :3] += np.trace(inertia.inertia) / 2 * np.eye(3) - inertia.inertia
    return moments


def _attribute(element: ET.Element, tag: str, key: str, default: str = "") -> str:
    child = element.find(tag)
    return default if child is None else child.get(key, default)


def _numbers(text: str, what: str, count: int = -1) -> Array:
    return as_array(text.split(), what, (count,))


def _axis(joint: ET.Element) -> Array:
    axis = _numbers(_attribute(joint, "axis", "xyz", "1 0 0"), f"The axis of {joint.get('name')!r}", 3)
    if not axis.any():
        raise InputError(f"The axis of {joint.get('name')!r} is zero.")
    return axis


def _limits(joint: ET.Element) -> Limits:
    def read(tag: str, key: str, default: float, minimum: float = -math.inf) -> float:
        text = _attribute(joint, tag, key)
        return as_number(text, f"Joint {joint.get('name')!r}: {key}", minimum) if text else default

    # URDFs write 0 for a speed or effort that is not known.
    rates = {key: read("limit", key, 0, 0) or math.inf for key in ("velocity", "effort")}
    if joint.get("type") == "continuous":
        return Limits(**rates)
    return Limits(
        lower=read("limit", "lower", 0.0),
        upper=read("limit", "upper", 0.0),
        soft_lower=read("safety_controller", "soft_lower_limit", -math.inf),
        soft_upper=read("safety_controller", "soft_upper_limit", math.inf),
        braking=read("position_based_velocity_limits", "deceleration_limit", 0, 0) or math.inf,
        braking_offset=read("position_based_velocity_limits", "velocity_offset", 0, 0),
        **rates,
    )


def _mimic(name: str, joints: dict[str, ET.Element]) -> tuple[str, float, float]:
    """Follow a chain of mimic tags to the independent joint."""
    source, multiplier, offset = name, 1.0, 0.0
    for _ in joints:
        tag = joints[source].find("mimic")
        if tag is None:
            return "" if source == name else source, multiplier, offset
        offset += multiplier * as_number(tag.get("offset", 0), f"The mimic offset of {source!r}")
        multiplier *= as_number(tag.get("multiplier", 1), f"The mimic multiplier of {source!r}")
        source = tag.get("joint", "")
        movable = [key for key, joint in joints.items() if joint.get("type") != "fixed"]
        if source not in movable:
            raise InputError(f"The mimic tag of {name!r}: {unknown_name('joint', source, movable)}")
    raise InputError(f"The mimic tags of {name!r} form a loop.")


def _collision_parts(link: ET.Element, folder: Path | None) -> tuple[Part, ...]:
    parts = []
    try:
        for collision in link.findall("collision"):
            geometry = collision.find("geometry/*")
            if geometry is None:
                raise InputError("a collision element has no geometry.")
            pose = np.eye(4)
            pose[:3, :3] = pin.rpy.rpyToMatrix(*_numbers(_attribute(collision, "origin", "rpy", "0 0 0"), "rpy", 3))
            pose[:3, 3] = _numbers(_attribute(collision, "origin", "xyz", "0 0 0"), "xyz", 3)
            parts.append(Part(_shape(geometry, folder), pose))
    except InputError as error:
        raise InputError(f"Link {link.get('name')!r}: {error}") from None
    return tuple(parts)


def _shape(element: ET.Element, folder: Path | None) -> Shape:
    def length(key: str) -> float:
        return as_number(element.get(key), f"A {element.tag}'s {key}")

    if element.tag == "box":
        return Box(*_numbers(element.get("size", ""), "A box's size", 3))
    if element.tag == "sphere":
        return Sphere(length("radius"))
    if element.tag == "cylinder":
        return Cylinder(length("length"), length("radius"))
    if element.tag == "mesh":
        scale = _numbers(element.get("scale", "1 1 1"), "A mesh's scale", 3)
        return Mesh.load(find_resource(element.get("filename", ""), folder), scale)
    raise unknown_name("geometry", element.tag, ("box", "sphere", "cylinder", "mesh"))
