"""Single arms from PyPI's example-robot-data, written out as robot folders."""

from __future__ import annotations

import itertools
import sysconfig
import xml.etree.ElementTree as ET
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pinocchio as pin
import yaml

from benchmarks.true_scene import disabled_pairs, read_urdf, shape_links

SHARE = Path(sysconfig.get_path("purelib"), "cmeel.prefix/share")
DESCRIPTIONS = SHARE / "example-robot-data/robots"
GROUP = "arm"
ACCELERATION = 4.0  # rad/s² or m/s² for every joint: the descriptions give none
POSTURES = 40  # in which pairs are tried, to find those that mostly touch


class Arm(NamedTuple):
    urdf: str
    srdf: str | None
    tip: str  # the link that problems place. The joints above it are planned
    shoulder: str  # the joint from which its reach is measured


ARMS = {
    "panda": Arm(
        "panda_description/urdf/panda.urdf", "panda_description/srdf/panda.srdf", "panda_hand_tcp", "panda_joint2"
    ),
    "ur5": Arm(
        "ur_description/urdf/ur5_gripper.urdf", "ur_description/srdf/ur5_gripper.srdf", "ee_link", "shoulder_pan_joint"
    ),
    "xarm7": Arm("xarm_description/urdf/xarm7.urdf", "xarm_description/srdf/xarm7.srdf", "link_eef", "joint2"),
    "z1": Arm("z1_description/urdf/z1.urdf", None, "gripperStator", "joint2"),
    "kinova": Arm("kinova_description/robots/kinova.urdf", None, "j2s6s200_end_effector", "j2s6s200_joint_2"),
    "so101": Arm("so_arm_description/urdf/so101.urdf", None, "gripper_frame_link", "shoulder_lift"),
    "tiago": Arm("tiago_description/robots/tiago.urdf", None, "hand_grasping_frame", "arm_1_joint"),
}


def write_robot(folder: Path) -> None:
    """The arm that the folder is named after. Other joints are fixed, and a continuous one gets a turn each way."""
    arm, urdf = ARMS[folder.name], folder / f"{folder.name}.urdf"
    folder.mkdir(parents=True, exist_ok=True)
    _arm_alone(arm).write(urdf)
    model, shapes = read_urdf(urdf)
    names = list(model.names)[1:]
    allowed = _touching_pairs(model, shapes) | (disabled_pairs(DESCRIPTIONS / arm.srdf) if arm.srdf else set())
    semantics = ET.Element("robot", name=model.name)
    group = ET.SubElement(semantics, "group", name=GROUP)
    group.extend(ET.Element("joint", name=name) for name in names)
    for first, second in sorted(map(sorted, allowed)):
        ET.SubElement(semantics, "disable_collisions", link1=first, link2=second, reason="Default")
    ET.ElementTree(semantics).write(urdf.with_suffix(".srdf"))
    limits = {name: {"has_acceleration_limits": True, "max_acceleration": ACCELERATION} for name in names}
    (folder / "joint_limits.yaml").write_text(yaml.safe_dump({"joint_limits": limits}), encoding="utf-8")


def random_postures(model: pin.Model, count: int, random: np.random.Generator) -> np.ndarray:
    """(count, joints), each within half a turn of the middle of its range."""
    lower, upper = model.lowerPositionLimit, model.upperPositionLimit
    half = 0.98 * np.minimum((upper - lower) / 2, np.pi)
    return (lower + upper) / 2 + half * random.uniform(-1, 1, (count, model.nq))


def _arm_alone(arm: Arm) -> ET.ElementTree:
    tree = ET.parse(DESCRIPTIONS / arm.urdf)
    root = tree.getroot()
    root[:] = [element for element in root if element.tag in ("link", "joint")]
    for link in root.findall("link"):
        link[:] = [element for element in link if element.tag != "visual"]
    for mesh in root.iter("mesh"):
        mesh.set("filename", str(SHARE / mesh.get("filename").removeprefix("package://")))
    carriers, link = {joint.find("child").get("link"): joint for joint in root.findall("joint")}, arm.tip
    while (joint := carriers.pop(link, None)) is not None:
        link = joint.find("parent").get("link")
        joint[:] = [element for element in joint if element.tag != "safety_controller"]
        if joint.get("type") == "continuous":
            joint.set("type", "revolute")
            joint.find("limit").attrib.update(lower=str(-2 * np.pi), upper=str(2 * np.pi))
    for joint in carriers.values():
        joint.set("type", "fixed")
        joint[:] = [element for element in joint if element.tag in ("origin", "parent", "child")]
    return tree


def _touching_pairs(model: pin.Model, shapes: pin.GeometryModel) -> set[frozenset[str]]:
    """The links with at most one joint between them, and those that touch in most postures."""
    links, joints = shape_links(model, shapes), [shape.parentJoint for shape in shapes.geometryObjects]
    neighbours, hits = set(), Counter()
    for first, second in itertools.combinations(range(len(links)), 2):
        if abs(joints[first] - joints[second]) <= 1:
            neighbours.add(frozenset((links[first], links[second])))
        else:
            shapes.addCollisionPair(pin.CollisionPair(first, second))
    data, results = model.createData(), shapes.createData()
    for q in random_postures(model, POSTURES, np.random.default_rng(0)):
        pin.computeCollisions(model, data, shapes, results, q, False)
        tried = zip(shapes.collisionPairs, results.collisionResults, strict=True)
        hits.update({frozenset((links[p.first], links[p.second])) for p, result in tried if result.isCollision()})
    return {pair for pair in neighbours if len(pair) == 2} | {pair for pair in hits if 2 * hits[pair] > POSTURES}
