"""An SRDF's groups, named states, virtual joint and allowed collisions, with the meanings of srdfdom and MoveIt."""

from __future__ import annotations

import xml.etree.ElementTree as ET
from dataclasses import dataclass, field

from facto_planner.errors import InputError, unknown_name
from facto_planner.robot.frozen import FrozenDict
from facto_planner.robot.notes import Notes
from facto_planner.robot.urdf import Urdf
from facto_planner.robot.xml_fields import Tag, parse_xml, unread_fields
from facto_planner.support.values import as_number

VIRTUAL_JOINT_TYPES = ("fixed", "planar", "floating")

NAMED = Tag("name", repeats=True)
PAIR = Tag("link1 link2 reason", repeats=True)
MEMBERS = {
    "chain": Tag("base_link tip_link", repeats=True),
    **dict.fromkeys(("link", "joint", "group", "passive_joint"), NAMED),
}
ROBOT_CHILDREN = {
    "group": Tag("name", MEMBERS, repeats=True),
    "group_state": Tag("name group", {"joint": Tag("name value", repeats=True)}, repeats=True),
    "virtual_joint": Tag("name type parent_frame child_link", repeats=True),
    "end_effector": Tag("name group parent_link parent_group", repeats=True),
    "passive_joint": NAMED,
    "disable_collisions": PAIR,
    "enable_collisions": PAIR,
    "disable_default_collisions": Tag("link reason", repeats=True),
}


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
    group_warnings: dict[str, tuple[str, ...]]  # what each group lists that a plan will not move
    group_links: dict[str, tuple[str, ...]]  # the links below each group's joints, fixed ones too; parents first


@dataclass
class _Members:
    joints: set[str] = field(default_factory=set)  # fixed and virtual ones too
    unknown: dict[str, InputError] = field(default_factory=dict)  # the links and joints that the URDF lacks


def parse_srdf(text: str | None, urdf: Urdf, notes: Notes) -> Srdf:
    """With no SRDF, links that share a joint may touch. With no group, `all` holds every joint."""
    root = ET.Element("robot") if text is None else parse_xml(text, "SRDF")
    notes.add("These fields of the SRDF have no effect: {}.", *unread_fields(root, Tag("name", ROBOT_CHILDREN)))
    for element in root.iter():
        element.attrib = {key: value.strip() for key, value in element.attrib.items()}
    virtual = _virtual_joint(root, urdf, notes)
    passive = _passive_joints(root, urdf, notes)
    independent = [joint.name for joint in urdf.joints if not joint.source and joint.name not in passive]

    elements = _group_elements(root, notes)
    groups = {} if elements else {"all": tuple(independent)}
    group_links = {} if elements else {"all": tuple(urdf.links)}
    broken, group_warnings = {}, {}
    for name in elements:
        try:
            members = _members(name, root, urdf, virtual, within=())
        except InputError as error:
            broken[name] = f"The SRDF's group {name!r}: {error}"
        else:
            groups[name] = tuple(joint for joint in independent if joint in members.joints)
            group_links[name] = tuple(link.name for link in urdf.links.values() if link.parent_joint in members.joints)
            group_warnings[name] = _unmoved(name, members, groups[name], urdf, virtual)
    for tag in ("group_state", "end_effector"):
        strays = [element for element in root.findall(tag) if element.get("group") not in {*groups, *broken}]
        notes.add(f"The SRDF's <{tag}> {{}} names a group that it lacks.", *(stray.get("name", "") for stray in strays))

    defaults = [element.get("link", "") for element in root.findall("disable_default_collisions")]
    return Srdf(
        groups=FrozenDict(groups),
        states=_states(root, urdf, notes),
        allowed_pairs=FrozenDict(_adjacent_pairs(urdf) if text is None else _listed_pairs(root, urdf, notes)),
        allowed_by_default=FrozenDict({link: True for link in defaults if _are_links([link], urdf, notes)}),
        virtual_joint=virtual,
        hands=frozenset(element.get("group", "") for element in root.findall("end_effector")),
        broken_groups=FrozenDict(broken),
        group_warnings=FrozenDict(group_warnings),
        group_links=FrozenDict(group_links),
    )


def _virtual_joint(root: ET.Element, urdf: Urdf, notes: Notes) -> VirtualJoint | None:
    """The first that joins the root link to a frame."""
    root_link, chosen = next(iter(urdf.links)), None
    for element in root.findall("virtual_joint"):
        name, kind, frame = element.get("name", ""), element.get("type", "").lower(), element.get("parent_frame", "")
        if chosen is None and frame and element.get("child_link") == root_link:
            if kind not in VIRTUAL_JOINT_TYPES:
                notes.add("The virtual joint {} is not fixed, planar or floating, so it is taken as fixed.", name)
            chosen = VirtualJoint(name, kind if kind in VIRTUAL_JOINT_TYPES else "fixed", frame)
        elif not (kind == "fixed" and frame == root_link):  # which only repeats a joint of the URDF
            rule = f"only one counts, which needs a parent_frame and the child_link {root_link!r}"
            notes.add(f"The virtual joint {{}} has no effect: {rule}.", name)
    return chosen


def _passive_joints(root: ET.Element, urdf: Urdf, notes: Notes) -> set[str]:
    passive = [element.get("name", "") for element in root.iter("passive_joint")]
    known = _joint_names(root, urdf)
    notes.add("The SRDF's passive joints {} are not in the URDF.", *(name for name in passive if name not in known))
    return set(passive)


def _joint_names(root: ET.Element, urdf: Urdf) -> list[str]:
    """Of every joint that an SRDF may name."""
    virtual = [element.get("name", "") for element in root.findall("virtual_joint")]
    return [link.parent_joint for link in urdf.links.values() if link.parent_joint] + virtual


def _group_elements(root: ET.Element, notes: Notes) -> dict[str, ET.Element]:
    elements: dict[str, ET.Element] = {}
    for element in root.findall("group"):
        name = element.get("name", "")
        if elements.setdefault(name, element) is not element:
            notes.add("The SRDF defines the group {} more than once; the first counts.", name)
    return elements


def _members(
    name: str, root: ET.Element, urdf: Urdf, virtual: VirtualJoint | None, within: tuple[str, ...]
) -> _Members:
    """What the URDF lacks is skipped. A group that is left with nothing is broken, and so is one that holds it."""
    groups = _group_elements(root, Notes())
    if name not in groups:
        raise unknown_name("subgroup", name, groups)
    if name in within:
        raise InputError("it contains itself.")
    members, joints = _Members(), _joint_names(root, urdf)
    for element in groups[name]:
        member = element.get("name", "")
        ends = [element.get("base_link", ""), element.get("tip_link", "")]
        links = {"chain": ends, "link": [member]}.get(element.tag, [])
        if absent := [link for link in links if link not in urdf.links]:
            members.unknown |= {link: unknown_name("link", link, urdf.links) for link in absent}
        elif element.tag == "chain":
            members.joints |= _joints_above(ends[0], urdf) ^ _joints_above(ends[1], urdf)
        elif element.tag == "link":
            members.joints.add(urdf.links[member].parent_joint or (virtual.name if virtual else ""))
        elif element.tag == "joint" and member in joints:
            members.joints.add(member)
        elif element.tag == "joint":
            members.unknown[member] = unknown_name("joint", member, joints)
        elif element.tag == "group":
            inner = _members(member, root, urdf, virtual, within=(*within, name))
            members.joints |= inner.joints
            members.unknown |= inner.unknown
    if members.unknown and not members.joints:
        raise next(iter(members.unknown.values()))
    return members


def _unmoved(
    group: str, members: _Members, planned: tuple[str, ...], urdf: Urdf, virtual: VirtualJoint | None
) -> tuple[str, ...]:
    notes, lists = Notes(), f"Group {group!r} lists"
    notes.add(f"{lists} {{}}, which the URDF lacks.", *members.unknown)
    if virtual and virtual.kind != "fixed" and virtual.name in members.joints:
        notes.add(f"{lists} the {virtual.kind} virtual joint {{}}, but a plan does not move the base.", virtual.name)
    for joint in urdf.joints:
        if joint.name in members.joints and (joint.source or joint.name) not in planned:
            reason = "mimics a joint that it does not plan" if joint.source else "is passive"
            notes.add(f"{lists} {{}}, which {reason}, and so will not move.", joint.name)
    return notes.sentences


def _joints_above(link: str, urdf: Urdf) -> set[str]:
    joints = set()
    while urdf.links[link].parent_link:
        joints.add(urdf.links[link].parent_joint)
        link = urdf.links[link].parent_link
    return joints


def _states(root: ET.Element, urdf: Urdf, notes: Notes) -> dict[str, dict[str, dict[str, float]]]:
    """As in MoveIt, a state's entries for joints that this URDF cannot move are left out."""
    movable = {joint.name for joint in urdf.joints}
    fixed = {link.parent_joint for link in urdf.links.values()} - movable
    states: dict[str, dict[str, dict[str, float]]] = {}
    for state in root.findall("group_state"):
        name, positions = state.get("name", ""), {}
        for element in state.findall("joint"):
            joint = element.get("name", "")
            if joint in movable:
                positions[joint] = as_number(element.get("value"), f"The SRDF's state {name!r}: {joint}")
            elif joint not in fixed:
                notes.add("The SRDF's named states leave out {}: the URDF has no such joint.", joint)
        named = states.setdefault(state.get("group", ""), {})
        if named.get(name, positions) != positions:
            notes.add("The SRDF defines the state {} more than once for a group; the last counts.", name)
        named[name] = FrozenDict(positions)
    return FrozenDict({group: FrozenDict(named) for group, named in states.items()})


def _listed_pairs(root: ET.Element, urdf: Urdf, notes: Notes) -> dict[frozenset[str], bool]:
    """As in MoveIt, disable_collisions wins over enable_collisions, in whichever order they stand."""
    pairs = {}
    for tag, allowed in (("enable_collisions", False), ("disable_collisions", True)):
        for element in root.findall(tag):
            links = [element.get("link1", ""), element.get("link2", "")]
            if _are_links(links, urdf, notes) and links[0] != links[1]:
                pairs[frozenset(links)] = allowed
    return pairs


def _are_links(names: list[str], urdf: Urdf, notes: Notes) -> bool:
    """A stale name must not be kept: it would let the robot through an obstacle of that name."""
    stale = [name or "(no name)" for name in names if name not in urdf.links]
    notes.add("The SRDF's collision entries for {} are skipped: the URDF has no such link.", *stale)
    return not stale


def _adjacent_pairs(urdf: Urdf) -> dict[frozenset[str], bool]:
    """Links that are rigidly joined, and each link with the nearest one above it that has collision shapes."""
    solid = [link for link in urdf.links.values() if link.parts]
    pairs = []
    for link in solid:
        pairs += [(link.name, other.name) for other in solid if other.joint == link.joint and other is not link]
        above = link.parent_link
        while above and not urdf.links[above].parts:
            above = urdf.links[above].parent_link
        if above:
            pairs.append((link.name, above))
    return {frozenset(pair): True for pair in pairs}
