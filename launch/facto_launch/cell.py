"""The arms that a launch file was asked for."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

SHARE = Path(__file__).parents[2]
ROBOT_TYPES = ("fr3", "fr3v2")
BRAKING = "position_based_velocity_limits"  # a URDF joint's element for how it must slow down near its limits
# Where the built-in arms stand on the Duo mount, from franka_description 1.0.1. Franka's model brings its own mount.
DUO_BASES = {
    "left": (0.03467, 0.050681, 0.202, -0.89334809, -0.17456074, -0.46334506),
    "right": (0.03467, -0.050681, 0.202, 0.89334809, -0.17456074, 0.46334506),
}


@dataclass(frozen=True)
class Arm:
    prefix: str  # of its links and joints, such as "left_"
    robot_ip: str  # empty on mock hardware
    base: tuple[float, ...] = (0.0,) * 6  # x, y, z in m, then roll, pitch, yaw in rad
    robot_type: str = "fr3"

    def name(self, part: str) -> str:
        """Of one of its links, joints, groups or controllers."""
        return f"{self.prefix}{self.robot_type}_{part}"

    @property
    def joints(self) -> list[str]:
        return [self.name(f"joint{number}") for number in range(1, 8)]

    @property
    def fingers(self) -> list[str]:
        return [self.name(f"finger_joint{number}") for number in (1, 2)]


@dataclass(frozen=True)
class Cell:
    name: str  # of the built-in robot, whose groups and limits it has
    group: str  # that RViz starts with
    arms: tuple[Arm, ...]
    hands: bool
    controller_per_arm: bool = True
    on_duo_mount: bool = False

    @property
    def is_real(self) -> bool:
        return bool(self.arms[0].robot_ip)

    @property
    def robot_type(self) -> str:
        return self.arms[0].robot_type

    def renamed(self, text: str) -> str:
        """Text that names an FR3's parts, for this type of arm."""
        return re.sub(r"fr3_(?!dual)", f"{self.robot_type}_", text)


def read_config(name: str) -> Any:
    return yaml.safe_load((SHARE / "config" / name).read_text(encoding="utf-8"))
