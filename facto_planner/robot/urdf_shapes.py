"""The collision shapes of a URDF's link."""

from __future__ import annotations

import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np

from facto_planner.errors import InputError, unknown_name
from facto_planner.geometry.shapes import Box, Cylinder, Mesh, Part, Shape, Sphere
from facto_planner.robot.notes import Notes
from facto_planner.robot.resources import find_resource
from facto_planner.robot.urdf_fields import GEOMETRIES, numbers, origin
from facto_planner.support.values import Array, as_array, as_number


def collision_parts(link: ET.Element, folder: Path | None, notes: Notes) -> tuple[Part, ...]:
    """In the order of the collision elements. A capsule gives three parts, and every other geometry one."""
    name = link.get("name", "")
    parts: list[Part] = []
    for collision in link.findall("collision"):
        geometries = collision.findall("geometry/*")
        if not geometries:
            raise InputError("a collision element has no geometry.")
        if len(geometries) > 1:
            notes.add("Only the first shape of a <geometry> counts; give each its own <collision> in {}.", name)
        if geometries[0].tag == "capsule":
            parts += _capsule(geometries[0], origin(collision))
        else:
            parts.append(Part(_shape(geometries[0], folder), origin(collision)))
    for part in parts:
        for warning in part.shape.warnings:
            notes.add("Link {}: " + warning, name)
    return tuple(parts)


def _shape(element: ET.Element, folder: Path | None) -> Shape:
    if element.tag == "box":
        return Box(*numbers(element.get("size", ""), "A box's size", 3))
    if element.tag == "sphere":
        return Sphere(_length(element, "radius"))
    if element.tag == "cylinder":
        return Cylinder(_length(element, "length"), _length(element, "radius"))
    if element.tag == "mesh":
        scale = numbers(element.get("scale", "1 1 1"), "A mesh's scale", 3)
        return Mesh.load(find_resource(element.get("filename", ""), folder), scale)
    raise unknown_name("geometry", element.tag, GEOMETRIES)


def _capsule(element: ET.Element, pose: Array) -> list[Part]:
    """A cylinder of the capsule's length, with a sphere on each end."""
    length, radius = _length(element, "length"), _length(element, "radius")
    parts = [Part(Cylinder(length, radius), pose)]
    for height in (-length / 2, length / 2):
        end = np.eye(4)
        end[2, 3] = height
        parts.append(Part(Sphere(radius), as_array(pose @ end, "A capsule's end")))
    return parts


def _length(element: ET.Element, key: str) -> float:
    return as_number(element.get(key), f"A {element.tag}'s {key}", minimum=0)
