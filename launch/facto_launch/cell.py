"""The arms that a launch file was asked for."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

SHARE = Path(__file__).parents[2]


@dataclass(frozen=True)
class Arm:
    prefix: str  # of its links and joints, such as "left_"
    robot_ip: str  # empty on mock hardware
    base: tuple[float, ...] = (0.0,) * 6  # x, y, z in m, then roll, pitch, yaw in rad

    @property
    def joints(self) -> list[str]:
        return [f"{self.prefix}fr3_joint{number}" for number in range(1, 8)]

    @property
    def fingers(self) -> list[str]:
        return [f"{self.prefix}fr3_finger_joint{number}" for number in (1, 2)]


@dataclass(frozen=True)
class Cell:
    name: str  # of the built-in robot, whose groups and limits it has
    group: str  # that RViz starts with
    arms: tuple[Arm, ...]
    hands: bool
    controller_per_arm: bool = True

    @property
    def is_real(self) -> bool:
        return bool(self.arms[0].robot_ip)


def read_config(name: str) -> Any:
    return yaml.safe_load((SHARE / "config" / name).read_text(encoding="utf-8"))
