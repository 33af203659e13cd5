"""The cell's URDF and SRDF: Franka's model where it is installed, and otherwise the built-in one."""

from __future__ import annotations

import re
import xml.etree.ElementTree as ET
from pathlib import Path

import xacro
from ament_index_python.packages import PackageNotFoundError, get_package_share_directory

from facto_launch.cell import SHARE, Arm, Cell

HAND = re.compile(r"fr3_(hand|\w*finger)")
BRAKING = "position_based_velocity_limits"


def urdf(cell: Cell) -> str:
    if cell.is_real and not (_share("franka_description") and _share("franka_bringup")):
        raise RuntimeError("A real robot needs franka_description and franka_ros2; source their workspace.")
    robot = _franka_model(cell) if _share("franka_description") else _built_in_model(cell)
    for arm in cell.arms:
        mount = next(child for child in robot.findall("joint") if _moves(child, f"{arm.prefix}fr3_link0"))
        xyz, rpy = (" ".join(map(str, part)) for part in (arm.base[:3], arm.base[3:]))
        mount.findall("origin")[0].attrib = {"xyz": xyz, "rpy": rpy}
        if not cell.is_real:
            robot.extend(_expand(SHARE / "urdf/fr3_mock_hardware.xacro", prefix=arm.prefix, hand=_flag(cell.hands)))
    return ET.tostring(robot, encoding="unicode")


def srdf(cell: Cell) -> str:
    return ET.tostring(_fitted(_expand(SHARE / f"config/{cell.name}.srdf.xacro"), cell), encoding="unicode")


def _built_in_model(cell: Cell) -> ET.Element:
    return _fitted(_expand(SHARE / f"urdf/{cell.name}.urdf.xacro"), cell)


def _franka_model(cell: Cell) -> ET.Element:
    """Franka's file describes one arm on a link named base, so the arms are expanded singly and joined there."""
    robot = ET.Element("robot", name=cell.name)
    for arm in cell.arms:
        present = {(child.tag, child.get("name")) for child in robot}
        robot.extend([child for child in _franka_arm(arm, cell) if (child.tag, child.get("name")) not in present])
    if robot.find(f"joint/{BRAKING}") is None:
        _add_braking(robot, _built_in_model(cell))
    return robot


def _franka_arm(arm: Arm, cell: Cell) -> ET.Element:
    arguments = {"arm_prefix": arm.prefix.removesuffix("_"), "hand": _flag(cell.hands)}
    if not cell.is_real:
        return _expand(Path(_share("franka_description"), "robots/fr3/fr3.urdf.xacro"), **arguments)
    arguments |= {"robot_type": "fr3", "robot_ip": arm.robot_ip, "use_fake_hardware": "false"}
    if (bringup := Path(_share("franka_bringup"), "urdf/franka_arm.urdf.xacro")).is_file():
        return _expand(bringup, is_async=_flag(len(cell.arms) > 1), **arguments)
    # Older releases keep the hardware's description in franka_description.
    return _expand(Path(_share("franka_description"), "robots/fr3/fr3.urdf.xacro"), ros2_control="true", **arguments)


def _add_braking(robot: ET.Element, built_in: ET.Element) -> None:
    """Older descriptions omit how the arm must slow down near its limits. The constants hold for equal limits only."""
    ours = {joint.get("name"): joint for joint in built_in.findall(f"joint[{BRAKING}]")}
    for joint in robot.findall("joint"):
        if (twin := ours.get(joint.get("name"))) is not None and _range(joint) == _range(twin):
            joint.extend(twin.findall(BRAKING))


def _fitted(robot: ET.Element, cell: Cell) -> ET.Element:
    """Without whatever names a hand, unless the cell has hands."""
    if not cell.hands:
        robot[:] = [child for child in robot if not HAND.search(" ".join(child.attrib.values()))]
    return robot


def _range(joint: ET.Element) -> list[float]:
    return [float(limit.attrib[side]) for limit in joint.findall("limit") for side in ("lower", "upper")]


def _moves(joint: ET.Element, link: str) -> bool:
    return joint.find(f"child[@link='{link}']") is not None


def _expand(path: Path, **arguments: str) -> ET.Element:
    return ET.fromstring(xacro.process_file(str(path), mappings=arguments).toxml())


def _flag(value: bool) -> str:
    return str(value).lower()


def _share(package: str) -> str:
    try:
        return str(get_package_share_directory(package))
    except PackageNotFoundError:
        return ""
