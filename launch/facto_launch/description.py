"""The cell's URDF: Franka's model where it is installed, and otherwise the built-in one."""

from __future__ import annotations

import re
import xml.etree.ElementTree as ET
from pathlib import Path

import xacro

from facto_launch.cell import BRAKING, SHARE, Arm, Cell
from facto_launch.control import runs_arms_in_threads
from facto_launch.packages import share

MODELS = ("auto", "shapes", "spheres")
HAND = re.compile(r"fr3\w*_(hand|\w*finger)")
FRANKA_PACKAGE = "package://franka_description/"


def urdf(cell: Cell, model: str) -> tuple[ET.Element, list[str]]:
    """With warnings. `model` is one of MODELS."""
    if cell.is_real and model != "auto":
        raise RuntimeError(f"model:={model} is for mock hardware; a real robot uses franka_description.")
    if cell.is_real and not (share("franka_description") and share("franka_bringup")):
        raise RuntimeError("A real robot needs franka_description and franka_ros2; source their workspace.")
    warnings = []
    robot = None
    if model == "auto" and share("franka_description"):
        try:
            robot = _franka_model(cell)
        except FileNotFoundError as error:
            if cell.is_real:
                raise RuntimeError(f"franka_description lacks {error}.") from None
            warnings.append(f"franka_description lacks {error}, so the built-in model is used.")
    if robot is None:
        robot = _built_in_model(cell, "spheres" if model == "spheres" else "shapes")
        if cell.robot_type != "fr3":
            warnings.append(f"The built-in {cell.robot_type} has the shapes, masses and limits of an fr3.")
        if cell.on_duo_mount:
            warnings.append("The built-in model has no body for the Duo mount; add one to the scene.")
    for arm in () if cell.is_real else cell.arms:
        mock = expand(SHARE / "urdf/fr3_mock_hardware.xacro", prefix=arm.prefix, hand=flag(cell.hands))
        robot.extend(fitted(mock, cell))
    return robot, warnings


def expand(path: Path, **arguments: str) -> ET.Element:
    if not path.is_file():
        raise FileNotFoundError(str(path))
    return ET.fromstring(xacro.process_file(str(path), mappings=arguments).toxml())


def flag(value: bool) -> str:
    return str(value).lower()


def as_xml(robot: ET.Element) -> str:
    return ET.tostring(robot, encoding="unicode")


def fitted(built_in: ET.Element, cell: Cell) -> ET.Element:
    """With the names of the cell's type of arm, and without whatever names a hand unless the cell has hands."""
    robot = ET.fromstring(cell.renamed(as_xml(built_in)))
    if not cell.hands:
        robot[:] = [child for child in robot if not HAND.search(" ".join(child.attrib.values()))]
    return robot


def _built_in_model(cell: Cell, collision: str) -> ET.Element:
    robot = fitted(expand(SHARE / f"urdf/{cell.name}.urdf.xacro", collision=collision), cell)
    for arm in cell.arms:
        _place(robot, arm, "base", arm.base)
    return robot


def _franka_model(cell: Cell) -> ET.Element:
    """Franka's file describes one arm on a link named base, so the arms are expanded singly and joined there."""
    robot = ET.Element("robot", name=cell.name)
    if cell.on_duo_mount:
        robot.extend(_duo_mount())
    for arm in cell.arms:
        present = {(child.tag, child.get("name")) for child in robot}
        own = _franka_arm(arm, cell)
        if cell.on_duo_mount:
            _place(own, arm, f"{arm.prefix}base", (0.0,) * 6)
        else:
            _place(own, arm, "base", arm.base)
        robot.extend([child for child in own if (child.tag, child.get("name")) not in present])
    for mesh in robot.findall("link/collision/geometry/mesh"):
        file = mesh.attrib["filename"]
        if file.startswith(FRANKA_PACKAGE) and not _franka_file(file.removeprefix(FRANKA_PACKAGE)).is_file():
            raise FileNotFoundError(file.removeprefix(FRANKA_PACKAGE))
    if robot.find(f"joint/{BRAKING}") is None:
        _add_braking(robot, _built_in_model(cell, "shapes"))
    return robot


def _franka_arm(arm: Arm, cell: Cell) -> ET.Element:
    arguments = {"arm_prefix": arm.prefix.removesuffix("_"), "hand": flag(cell.hands)}
    alone = _franka_file(f"robots/{arm.robot_type}/{arm.robot_type}.urdf.xacro")
    if not cell.is_real:
        return expand(alone, **arguments)
    arguments |= {"robot_type": arm.robot_type, "robot_ip": arm.robot_ip, "use_fake_hardware": "false"}
    if (bringup := Path(share("franka_bringup"), "urdf/franka_arm.urdf.xacro")).is_file():
        return expand(bringup, is_async=flag(len(cell.arms) > 1 and runs_arms_in_threads()), **arguments)
    # Older releases keep the hardware's description in franka_description.
    return expand(alone, ros2_control="true", **arguments)


def _duo_mount() -> list[ET.Element]:
    """Franka's Duo without its arms, up to the links left_base and right_base. Its revisions differ in height."""
    duo = expand(_franka_file("robots/fr3_duo/fr3_duo.urdf.xacro"), hand="false")
    of_an_arm = re.compile(r"(left|right)_fr3")
    parts = [part for part in duo if part.tag in ("link", "joint") and not of_an_arm.match(part.attrib["name"])]
    links = {part.get("name") for part in parts if part.tag == "link"}
    return [part for part in parts if all(child.get("link") in links for child in part.findall("child"))]


def _franka_file(name: str) -> Path:
    return Path(share("franka_description"), name)


def _place(robot: ET.Element, arm: Arm, parent: str, pose: tuple[float, ...]) -> None:
    """Stand the arm on that link."""
    mount = robot.findall(f"joint/child[@link='{arm.name('link0')}']/..")[0]
    mount.findall("parent")[0].set("link", parent)
    mount.findall("origin")[0].attrib = {"xyz": " ".join(map(str, pose[:3])), "rpy": " ".join(map(str, pose[3:]))}


def _add_braking(robot: ET.Element, built_in: ET.Element) -> None:
    """Older descriptions omit how the arm must slow down near its limits. The constants hold for equal limits only."""
    ours = {joint.get("name"): joint for joint in built_in.findall(f"joint[{BRAKING}]")}
    for joint in robot.findall("joint"):
        if (twin := ours.get(joint.get("name"))) is not None and _range(joint) == _range(twin):
            joint.extend(twin.findall(BRAKING))


def _range(joint: ET.Element) -> list[float]:
    return [float(limit.attrib[side]) for limit in joint.findall("limit") for side in ("lower", "upper")]
