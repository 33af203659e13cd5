"""The shapes that a robot's links are drawn with."""

from __future__ import annotations

import xml.etree.ElementTree as ET

from facto_planner.errors import InputError
from facto_planner.geometry.shapes import Part, Sphere
from facto_planner.robot.notes import Notes
from facto_planner.robot.robot import Robot
from facto_planner.robot.urdf_shapes import collision_parts


def drawn_parts(robot: Robot) -> dict[str, tuple[Part, ...]]:
    """Each link's collision shapes. Where those are a cloud of spheres, its visual primitives show it better."""
    drawn = {name: link.parts for name, link in robot.links.items() if link.parts}
    clouds = {name for name, parts in drawn.items() if len(parts) > 1 and _are_spheres(parts)}
    for link in ET.fromstring(robot.sources[0].lstrip()).findall("link") if clouds else ():
        if (name := link.attrib["name"]) in clouds:
            drawn[name] = _visual_primitives(link) or drawn[name]
    return drawn


def _are_spheres(parts: tuple[Part, ...]) -> bool:
    return all(isinstance(part.shape, Sphere) for part in parts)


def _visual_primitives(link: ET.Element) -> tuple[Part, ...]:
    """Nothing if a visual is a mesh or is malformed: the planner never needed them, so they cannot be errors."""
    if link.find("visual/geometry/mesh") is not None:
        return ()
    twin = ET.Element("link")
    for visual in link.findall("visual"):
        ET.SubElement(twin, "collision").extend(visual)
    try:
        return collision_parts(twin, None, Notes())
    except InputError:
        return ()
