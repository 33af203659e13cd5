"""The problem sets, their robots and their referee."""

from __future__ import annotations

import importlib.util
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import yaml

MBM = ("bookshelf_small", "bookshelf_tall", "bookshelf_thin", "box", "cage", "table_pick", "table_under_pick")
UPRIGHT = ("kitchen_upright", "table_under_pick_upright")
DUAL = ("dual_table", "dual_table_upright", "dual_carry")
ONE_ARM = ("kitchen", "fr3_pose", *UPRIGHT)
CLOSE_WORK = ("pick", "place", "insert", "tool_path")
GENERATED = ("shelf", "bin", "posts")  # for the Panda, where there is no data folder
SETS = (*MBM, *GENERATED, *ONE_ARM, *DUAL, *CLOSE_WORK)
ARM_SETS = {f"arm_{arm}": arm for arm in ("panda", "ur5", "xarm7", "z1", "kinova", "so101", "tiago")}

Record = dict[str, Any]


@dataclass(frozen=True)
class Case:
    """One problem of a data folder."""

    data: Path
    set: str
    number: str

    @property
    def folder(self) -> Path:
        return self.data / "problems" / self.set

    @property
    def scene_file(self) -> Path:
        return self.folder / f"scene{self.number}.yaml"

    @property
    def request_file(self) -> Path:
        return self.folder / f"request{self.number}.yaml"

    @property
    def robot_folder(self) -> Path:
        return _robot_folder(self.data, self.set)

    def for_referee(self) -> Any:
        """The referee's own reading of the problem."""
        referee, robot = load_referee(self.data), _referee_robot(self.data, self.robot_folder)
        return referee.Problem(robot, referee.read(self.scene_file), referee.read(self.request_file), self.folder)


def cases(data: Path, name: str) -> list[Case]:
    requests = sorted((data / "problems" / name).glob("request*.yaml"))
    return [Case(data, name, file.stem.removeprefix("request")) for file in requests]


@cache
def load_referee(data: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location("referee", data / "referee.py")
    module = sys.modules["referee"] = importlib.util.module_from_spec(spec)
    exec(spec.loader.source_to_code(spec.loader.get_data(spec.origin), spec.origin), vars(module))  # no __pycache__
    return module


@cache
def _robot_folder(data: Path, name: str) -> Path:
    scene = yaml.safe_load(cases(data, name)[0].scene_file.read_text(encoding="utf-8"))
    return data / "robots" / scene["robot_model_name"]


@cache
def _referee_robot(data: Path, folder: Path) -> Any:
    return load_referee(data).Robot(folder)
