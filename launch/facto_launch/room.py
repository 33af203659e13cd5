"""The room that the planner leaves for a real arm's lag."""

from __future__ import annotations

import copy
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from facto_launch.cell import BRAKING, read_config

PARAMETERS = "ros__parameters"
NO_ROOM = {"limit_share": 1.0, "min_clearance": 0.0, "near_ends": "refuse"}  # the planner's own defaults


@dataclass(frozen=True)
class Room:
    """See `room` in fr3_control.yaml. The defaults leave none."""

    options: dict[str, Any] = field(default_factory=dict)
    acceleration_share: float = 1.0
    braking_margin: float = 0.0

    @classmethod
    def shipped(cls, feed_forward: bool) -> Room:
        return cls(**read_config("fr3_control.yaml")["room"]["with_feed_forward" if feed_forward else "without"])

    def in_urdf(self, robot: ET.Element) -> ET.Element:
        """A copy whose joints slow down earlier near their limits."""
        robot = copy.deepcopy(robot)
        for curve in robot.findall(f"joint/{BRAKING}"):
            curve.set("velocity_offset", str(float(curve.attrib["velocity_offset"]) + self.braking_margin))
        return robot

    def in_limits(self, limits: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        """The entries of joint_limits.yaml, with less acceleration."""
        return {
            joint: entry | {"max_acceleration": entry["max_acceleration"] * self.acceleration_share}
            for joint, entry in limits.items()
        }

    def options_beside(self, file: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """These options, split into those that apply and those that the user's parameter file replaces.

        A file that repeats a default, as a copy of the shipped one does, has not chosen it.
        """
        chosen = {
            name: value
            for parameters in _sections(file)
            for name in self.options
            if (value := parameters.get(f"options.{name}", parameters.get("options", {}).get(name))) is not None
            and value != NO_ROOM.get(name)
        }
        return {name: value for name, value in self.options.items() if name not in chosen}, chosen


def overlay(file: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    """A parameter file that wins over `file` when it is given after it. For that it must spell the node alike."""
    return {key: {"options": dict(options)} if key == PARAMETERS else overlay(file[key], options) for key in file}


def _sections(file: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for key, content in file.items():
        yield from [content] if key == PARAMETERS else _sections(content)
