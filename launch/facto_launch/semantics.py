"""The cell's SRDF: ours, Franka's own, or a file."""

from __future__ import annotations

import xml.etree.ElementTree as ET
from pathlib import Path

from facto_launch.cell import SHARE, Cell
from facto_launch.description import as_xml, expand, fitted, flag
from facto_launch.packages import share

ON_THE_MOUNT = ("link0", "link1")  # the links of an arm that the Duo mount's cover surrounds


def srdf(cell: Cell, source: str, urdf: ET.Element) -> ET.Element:
    """`source` is empty for ours, "franka", or a file."""
    if source not in ("", "franka"):
        if not Path(source).is_file():
            raise RuntimeError(f"srdf: there is no file {source}. Give franka, an SRDF or xacro file, or nothing.")
        return expand(Path(source), hand=flag(cell.hands))
    robot = fitted(expand(SHARE / f"config/{cell.name}.srdf.xacro"), cell)
    if source:
        robot[:] = [*_franka_arms(cell), *(child for child in robot if _joins_arms(child, cell))]
    if cell.on_duo_mount:
        robot.extend(_mount_contacts(cell, urdf))
    robot.set("name", urdf.attrib["name"])
    return robot


def _franka_arms(cell: Cell) -> list[ET.Element]:
    """Releases of franka_description differ in how they take a prefix, so it is added here."""
    kind = cell.robot_type
    file = Path(share("franka_description"), f"robots/{kind}/{kind}.srdf.xacro")
    if not share("franka_description") or not file.is_file():
        raise RuntimeError(f"srdf:=franka needs franka_description with its {file.name}; source its workspace.")
    alone = as_xml(expand(file, hand=flag(cell.hands)))
    arms = [ET.fromstring(alone.replace(f'"{kind}_', f'"{arm.prefix}{kind}_')) for arm in cell.arms]
    return [child for arm in arms for child in arm if child.tag != "virtual_joint"]


def _joins_arms(element: ET.Element, cell: Cell) -> bool:
    """Whether it is about the whole cell, which Franka's file for one arm cannot be."""
    text = as_xml(element)
    return element.tag == "virtual_joint" or (len(cell.arms) > 1 and all(arm.name("") in text for arm in cell.arms))


def _mount_contacts(cell: Cell, urdf: ET.Element) -> list[ET.Element]:
    solid = [link.attrib["name"] for link in urdf.findall("link[collision]")]
    mount = [name for name in solid if not name.startswith(tuple(arm.name("") for arm in cell.arms))]
    touching = [*mount, *(arm.name(link) for arm in cell.arms for link in ON_THE_MOUNT)]
    return [
        ET.Element("disable_collisions", link1=first, link2=second, reason="Adjacent")
        for i, first in enumerate(mount)
        for second in touching[i + 1 :]
    ]
