"""An SRDF's groups, named states, virtual joint and allowed collisions."""

from __future__ import annotations

import xml.etree.ElementTree as ET
from dataclasses import dataclass

from facto_planner.errors import InputError, unknown_name
from facto_planner.robot.resources import parse_xml
from facto_planner.robot.urdf import Urdf
from facto_planner.values import as_number


@dataclass(frozen=True)
class VirtualJoint:
    name: str
    kind: str  # fixed, planar or floating
    parent_frame: str


@dataclass(frozen=True, eq=False)
class Srdf:
    groups: dict[str, tuple[str, ...]]  # the independent joints of each group, in the URDF's order
    states: dict[str, dict[str, dict[str, float]]]  # group -> state -> joint -> position
    allowed_pairs: dict[frozenset[str], bool]
    allowed_by_default: dict[str, bool]
    virtual_joint: VirtualJoint | None
    hands: frozenset[str]  # groups that are end effectors
    broken_groups: dict[str, str]  # why each group that is missing from `groups` cannot be used


def parse_srdf(text: str | None, urdf: Urdf) -> Srdf:
    """With no SRDF, links that share a joint may touch. With no group, `all` holds every joint."""
    root = ET.Element("robot") if text is None else parse_xml(text, "SRDF")
    pairs = _adjacent_pairs(urdf) if text is None else {}
    for tag, allowed in (("disable_collisions", True), ("enable_collisions", False)):
        pairs |= {frozenset((e.get("link1", ""), e.get("link2", ""))): allowed for e in root.findall(tag)}
    virtual = root.find("virtual_joint")
    joint = None if virtual is None else VirtualJoint(*(virtual.get(k, "") for k in ("name", "type", "parent_frame")))

    passive = {element.get("name") for element in root.iter("passive_joint")}
    independent = [j.name for j in urdf.joints if not j.source and j.name not in passive]
    elements = {element.get("name", ""): element for element in root.findall("group")}
    groups, broken = {}, {}
    for name in elements:
        try:
            members = _members(name, elements, urdf, joint, ())
        except InputError as error:
            broken[name] = f"The SRDF's group {name!r}: {error}"
        else:
            groups[name] = tuple(j for j in independent if j in members)
    return Srdf(
        groups if elements else {"all": tuple(independent)},
        _states(root, urdf),
        pairs,
        {element.get("link", ""): True for element in root.findall("disable_default_collisions")},
        joint,
        frozenset(element.get("group", "") for element in root.findall("end_effector")),
        broken,
    )


def _members(
    name: str, groups: dict[str, ET.Element], urdf: Urdf, virtual: VirtualJoint | None, within: tuple[str, ...]
) -> set[str]:
    if name not in groups:
        raise unknown_name("subgroup", name, groups)
    if name in within:
        raise InputError("it contains itself.")
    known = [link.parent_joint for link in urdf.links.values() if link.parent_joint]
    members: set[str] = set()
    for element in groups[name]:
        member = element.get("name", "")
        if element.tag == "group":
            members |= _members(member, groups, urdf, virtual, (*within, name))
        elif element.tag == "chain":
            base, tip = (_joints_above(element.get(key, ""), urdf) for key in ("base_link", "tip_link"))
            members |= base ^ tip
        elif element.tag == "link":
            _joints_above(member, urdf)
            members.add(urdf.links[member].parent_joint)
        elif element.tag == "joint" and not (virtual and member == virtual.name):
            if member not in known:
                raise unknown_name("joint", member, known)
            members.add(member)
    return members


def _joints_above(link: str, urdf: Urdf) -> set[str]:
    if link not in urdf.links:
        raise unknown_name("link", link, urdf.links)
    joints = set()
    while urdf.links[link].parent_link:
        joints.add(urdf.links[link].parent_joint)
        link = urdf.links[link].parent_link
    return joints


def _states(root: ET.Element, urdf: Urdf) -> dict[str, dict[str, dict[str, float]]]:
    """As in MoveIt, a state's entries for joints that this URDF cannot move are left out."""
    movable = {joint.name for joint in urdf.joints}
    states: dict[str, dict[str, dict[str, float]]] = {}
    for state in root.findall("group_state"):
        states.setdefault(state.get("group", ""), {})[state.get("name", "")] = {
            name: as_number(element.get("value"), f"The SRDF's state {state.get('name')!r}: {name}")
            for element in state.findall("joint")
            if (name := element.get("name", "")) in movable
        }
    return states


def _adjacent_pairs(urdf: Urdf) -> dict[frozenset[str], bool]:
    """Pairs of links that are rigidly joined, or have no other collision geometry between them."""
    solid = [link for link in urdf.links.values() if link.parts]
    carriers = {link.joint for link in solid}
    pairs: dict[frozenset[str], bool] = {}
    for link in solid:
        above = urdf.joints[link.joint].parent if link.joint >= 0 else -1
        while above >= 0 and above not in carriers:
            above = urdf.joints[above].parent
        pairs |= {frozenset((link.name, other.name)): True for other in solid if other.joint in (link.joint, above)}
    return {pair: True for pair in pairs if len(pair) == 2}
