"""A URDF's joints, links and collision shapes. Pinocchio supplies the placements and inertias."""

from __future__ import annotations

import math
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pinocchio as pin

from facto_planner.errors import InputError, unknown_name
from facto_planner.geometry.shapes import Part
from facto_planner.geometry.transforms import inverse, z_along
from facto_planner.robot.frozen import FrozenDict
from facto_planner.robot.notes import Notes
from facto_planner.robot.urdf_fields import MOMENTS, attribute, note_unread_fields, numbers, origin
from facto_planner.robot.urdf_shapes import collision_parts
from facto_planner.robot.xml_fields import parse_xml
from facto_planner.support.values import Array, as_array, as_number

LARGE_LOSS = 0.5  # friction and damping that take more than this share of a joint's effort get a warning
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


def parse_urdf(text: str, folder: Path | None, notes: Notes) -> Urdf:
    """`folder` is where relative mesh paths start."""
    root = parse_xml(text, "URDF")
    note_unread_fields(root, notes)
    elements, link_elements = _by_name(root, "joint"), _by_name(root, "link")
    above = _joint_above_each_link(root, link_elements)
    parts = {}
    for name, element in link_elements.items():
        with _blamed(element):
            parts[name] = collision_parts(element, folder, notes)
    model = _pinocchio_model(root, notes)

    turns = [np.eye(4)] + [z_along(_axis(elements[name])) for name in model.names[1:]]
    joints = []
    for i, name in enumerate(model.names[1:], start=1):
        placement = inverse(turns[model.parents[i]]) @ model.jointPlacements[i].homogeneous @ turns[i]
        inertia = turns[i].T @ _pseudo_inertia(model.inertias[i]) @ turns[i]
        source, multiplier, offset = _mimic(name, elements)
        joint = Joint(
            name=name,
            kind=elements[name].attrib["type"],
            parent=model.parents[i] - 1,
            origin=as_array(placement, f"The origin of {name!r}"),
            inertia=as_array(inertia, f"The inertia that {name!r} carries"),
            limits=_limits(elements[name], notes),
            source=source,
            multiplier=multiplier,
            offset=offset,
        )
        joints.append(joint)
    links = {}
    for frame in model.frames:
        if frame.type == pin.FrameType.BODY:
            pose = as_array(turns[frame.parentJoint].T @ frame.placement.homogeneous, f"The pose of {frame.name!r}")
            parents = above.get(frame.name, ("", ""))
            links[frame.name] = Link(frame.name, frame.parentJoint - 1, pose, parts[frame.name], *parents)
    urdf = Urdf(root.get("name", ""), tuple(joints), FrozenDict(links))
    notes.add("These links have no collision shape, so they pass through everything: {}.", *_unshaped(urdf, root))
    return urdf


def _by_name(root: ET.Element, tag: str) -> dict[str, ET.Element]:
    elements = {}
    for element in root.findall(tag):
        name = element.get("name")
        if not name or name in elements:
            raise InputError(f"Two {tag}s are named {name!r}." if name else f"A {tag} has no name.")
        elements[name] = element
    return elements


@contextmanager
def _blamed(element: ET.Element) -> Iterator[None]:
    """Name this link or joint in an error."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{element.tag.title()} {element.get('name')!r}: {error}") from None


def _joint_above_each_link(root: ET.Element, links: dict[str, ET.Element]) -> dict[str, tuple[str, str]]:
    """Check that the links form one tree, and give each child its (parent link, joint)."""
    above: dict[str, tuple[str, str]] = {}
    for joint in root.findall("joint"):
        name, kind = joint.get("name", ""), joint.get("type")
        if kind not in JOINT_TYPES:
            raise InputError(f"Joint {name!r}: {unknown_name('type', kind, JOINT_TYPES)} The base must be fixed.")
        parent, child = (attribute(joint, tag, "link") for tag in ("parent", "child"))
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


def _pinocchio_model(root: ET.Element, notes: Notes) -> pin.Model:
    """Pinocchio sees only the tree and the inertias, checked and in URDF 1.0. Its parser skips what it cannot read."""
    skeleton = ET.Element("robot", name="robot")
    for link in root.findall("link"):
        kept = ET.SubElement(skeleton, "link", name=link.attrib["name"])
        if (inertial := link.find("inertial")) is not None:
            with _blamed(link):
                kept.append(_plain_inertial(inertial, link.attrib["name"], notes))
    for joint in root.findall("joint"):
        kept = ET.SubElement(skeleton, "joint", name=joint.attrib["name"], type=joint.attrib["type"])
        with _blamed(joint):
            kept.append(_plain_origin(joint))
        for tag in ("parent", "child"):
            ET.SubElement(kept, tag, link=attribute(joint, tag, "link"))
        if joint.get("type") != "fixed":
            ET.SubElement(kept, "axis", xyz=_text(_axis(joint)))
            ET.SubElement(kept, "limit", effort="1", velocity="1")
    try:
        return pin.buildModelFromXML(ET.tostring(skeleton, encoding="unicode"))
    except (ValueError, RuntimeError) as error:
        raise InputError(f"Pinocchio rejects the URDF: {error}") from None


def _plain_inertial(inertial: ET.Element, link: str, notes: Notes) -> ET.Element:
    def value(tag: str, key: str, minimum: float = -math.inf) -> str:
        text = attribute(inertial, tag, key)
        if not text:
            notes.add("What the <inertial> of {} leaves out is taken as 0.", link)
        return repr(as_number(text or 0, f"{tag} {key}", minimum))

    plain = ET.Element("inertial")
    plain.append(_plain_origin(inertial))
    ET.SubElement(plain, "mass", value=value("mass", "value", minimum=0))
    ET.SubElement(plain, "inertia", {key: value("inertia", key) for key in MOMENTS})
    return plain


def _plain_origin(element: ET.Element) -> ET.Element:
    pose = origin(element)
    return ET.Element("origin", xyz=_text(pose[:3, 3]), rpy=_text(pin.rpy.matrixToRpy(pose[:3, :3].copy())))


def _text(values: Array) -> str:
    return " ".join(map(repr, values.tolist()))


def _pseudo_inertia(inertia: pin.Inertia) -> Array:
    centre = np.append(inertia.lever, 1.0)
    moments = inertia.mass * np.outer(centre, centre)
    moments[:3, :3] += np.trace(inertia.inertia) / 2 * np.eye(3) - inertia.inertia
    return moments


def _axis(joint: ET.Element) -> Array:
    axis = numbers(attribute(joint, "axis", "xyz", "1 0 0"), f"The axis of {joint.get('name')!r}", 3)
    if not axis.any():
        raise InputError(f"The axis of {joint.get('name')!r} is zero.")
    return axis


def _limits(joint: ET.Element, notes: Notes) -> Limits:
    name = joint.attrib["name"]

    def read(tag: str, key: str, default: float, minimum: float = -math.inf) -> float:
        text = attribute(joint, tag, key)
        return as_number(text, f"Joint {name!r}: {key}", minimum) if text else default

    def rate(key: str, tag: str = "limit") -> float:
        return read(tag, key, default=0, minimum=0) or math.inf  # URDFs write 0 for a limit that is not known

    rates = {key: rate(key) for key in ("velocity", "jerk", "effort")}
    rates["acceleration"] = min(rate("acceleration"), rate("deceleration"))  # the smaller serves both ways
    loss = read("dynamics", "friction", 0) + read("dynamics", "damping", 0) * read("limit", "velocity", 0)
    if loss > LARGE_LOSS * rates["effort"]:
        notes.add("Torques leave out friction and damping, which the URDF makes large for {}.", name)

    lower, upper = read("limit", "lower", 0.0), read("limit", "upper", 0.0)
    if joint.get("type") == "continuous":
        if lower < upper or read("safety_controller", "soft_upper_limit", 0):
            notes.add("The URDF's position limits have no effect on the continuous joints {}.", name)
        return Limits(**rates)
    if joint.find("limit") is None:
        raise InputError(f"Joint {name!r} is {joint.get('type')}, so it needs a <limit> with lower and upper.")
    if not attribute(joint, "limit", "lower") or not attribute(joint, "limit", "upper"):
        notes.add("The <limit> of {} lacks lower or upper, which is taken as 0.", name)
    return Limits(
        lower=lower,
        upper=upper,
        soft_lower=read("safety_controller", "soft_lower_limit", -math.inf),
        soft_upper=read("safety_controller", "soft_upper_limit", math.inf),
        braking=rate("deceleration_limit", "position_based_velocity_limits"),
        braking_offset=read("position_based_velocity_limits", "velocity_offset", default=0, minimum=0),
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


def _unshaped(urdf: Urdf, root: ET.Element) -> Iterator[str]:
    """The links with no collision shape that stand for a real part, and not just for a frame or a pivot."""
    visible = {link.get("name") for link in root.findall("link[visual]")}
    shaped = {link.joint for link in urdf.links.values() if link.parts}
    for link in urdf.links.values():
        if link.name in visible and not link.parts:
            yield link.name
        elif link.joint >= 0 and link.joint not in shaped and link.parent_joint == urdf.joints[link.joint].name:
            offsets = [joint.origin[:3, 3] for joint in urdf.joints if joint.parent == link.joint]
            is_pivot = offsets and np.allclose(offsets, 0)
            if not is_pivot:
                yield link.name
