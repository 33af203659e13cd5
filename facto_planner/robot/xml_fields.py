"""The XML of a URDF or SRDF, and which of its fields nothing reads."""

from __future__ import annotations

import xml.etree.ElementTree as ET
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from xml.parsers import expat

from facto_planner.errors import InputError


@dataclass(frozen=True)
class Tag:
    """What is known of an element."""

    attributes: str = ""  # separated by spaces
    children: Mapping[str, Tag] = field(default_factory=dict)
    repeats: bool = False  # otherwise only the first of its kind is read


IRRELEVANT = Tag(repeats=True)  # nothing in it can affect a plan


def parse_xml(text: str, what: str) -> ET.Element:
    """The <robot> element. As in urdfdom, a namespace prefix is part of a name, and need not be declared."""
    if "<!ENTITY" in text:
        raise InputError(f"The {what} declares XML entities, which are not supported.")
    builder, parser = ET.TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler = builder.start
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text.lstrip("\ufeff \t\r\n"), True)
    except (expat.ExpatError, ValueError) as error:
        raise InputError(f"The {what} is not valid XML: {error}.") from None
    root = builder.close()
    if root.tag != "robot":
        raise InputError(f"The {what} must start with <robot>, not <{root.tag}>.")
    return root


def unread_fields(element: ET.Element, known: Tag, owner: str = "") -> Iterator[str]:
    """Describe each attribute and element, at any depth, that `known` lacks. `owner` is the link, joint or group."""
    place = f" of {owner}" if owner else ""
    for key in element.attrib:
        if key not in known.attributes.split() and not key.startswith(("xmlns", "xsi:")):
            yield f"{key} in <{element.tag}>{place}"
    seen = set()
    for child in element:
        tag = known.children.get(child.tag)
        if tag is None:
            yield f"<{child.tag}>{place}"
        elif child.tag in seen and not tag.repeats:
            yield f"a second <{child.tag}>{place}"
        elif tag is not IRRELEVANT:
            yield from unread_fields(child, tag, owner or child.get("name", ""))
        seen.add(child.tag)
