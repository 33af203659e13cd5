"""Which files describe a robot, and their content."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from facto_planner.errors import InputError
from facto_planner.robot.limits import has_joint_limits
from facto_planner.robot.notes import Notes
from facto_planner.robot.resources import data_folder
from facto_planner.robot.xacros import Expansion, as_xacro_args, expand
from facto_planner.support.documents import read_document, read_text
from facto_planner.support.storage import cached_arrays, digest
from facto_planner.support.values import as_number

BUILT_IN = ("fr3", "fr3_dual")
# The YAML tags that xacro adds, in rad or m.
UNITS = {"radians": 1.0, "degrees": math.pi / 180, "meters": 1.0, "millimeters": 1e-3, "foot": 0.3048, "inches": 0.0254}
UNIT_TAG = re.compile(rf"!({'|'.join(UNITS)})\s")


@dataclass(frozen=True)
class Description:
    urdf: str
    srdf: str | None
    limits: Any  # the content of a joint_limits.yaml, or None
    files: tuple[Path, ...]  # the URDF first
    warnings: tuple[str, ...]


def read_description(
    source: str | Path, srdf: str | Path | None, limits: str | Path | None, xacro_args: Mapping[str, Any] | None
) -> Description:
    """The arguments are those of `Robot.load`."""
    notes = Notes()
    arguments = as_xacro_args({} if xacro_args is None else xacro_args)
    urdf_file, found_srdf, found_limits = _robot_files(source)
    srdf_file = Path(srdf) if srdf else found_srdf
    limits_file = Path(limits) if limits else found_limits

    urdf = _built_in_urdf(urdf_file) if source in BUILT_IN and not arguments else expand(urdf_file, arguments)
    semantics = expand(srdf_file, arguments) if srdf_file else None
    used = urdf.arguments | semantics.arguments if semantics else urdf.arguments
    notes.add("No xacro uses the arguments {}.", *(name for name in arguments if name not in used))

    document = _read_limits(limits_file) if limits_file else None
    if limits_file and not has_joint_limits(document):
        if limits_file.resolve() in urdf.files:  # in its maker's own form, and already part of the URDF
            document = None
        elif not limits:
            notes.add("{} has no effect: it lacks MoveIt's key 'joint_limits'.", str(limits_file))
            document = None
    return Description(
        urdf=urdf.text,
        srdf=semantics.text if semantics else None,
        limits=document,
        files=tuple(file for file in (urdf_file, srdf_file, limits_file) if file),
        warnings=notes.sentences,
    )


class _UnitLoader(yaml.SafeLoader):
    """Reads a number with one of xacro's units, such as `!degrees 180`."""

    def construct_quantity(self, node: Any) -> float:
        return UNITS[node.tag[1:]] * as_number(node.value, f"Line {node.start_mark.line + 1}: the value of {node.tag}")


for _unit in UNITS:
    _UnitLoader.add_constructor(f"!{_unit}", _UnitLoader.construct_quantity)


def _read_limits(path: Path) -> Any:
    try:
        return read_document(path) or {}
    except InputError:
        if not path.is_file() or not UNIT_TAG.search(text := read_text(path)):
            raise
    try:
        return yaml.load(text, _UnitLoader)
    except (yaml.YAMLError, InputError, RecursionError) as error:
        raise InputError(f"{path}: {' '.join(str(error).split())}") from None


def _built_in_urdf(path: Path) -> Expansion:
    """Expanding hundreds of spheres takes xacro seconds, so the result is cached."""
    key = digest(path.name, *(file.read_bytes() for file in sorted(path.parent.glob("*.xacro"))))
    arrays = cached_arrays("urdf", key, lambda: {"text": np.frombuffer(expand(path, {}).text.encode(), np.uint8)})
    return Expansion(arrays["text"].tobytes().decode())


def _robot_files(source: str | Path) -> tuple[Path, Path | None, Path | None]:
    if source in BUILT_IN:
        folder = data_folder()
        srdf, limits = folder / "config" / f"{source}.srdf.xacro", folder / "config" / f"{source}_limits.yaml"
        return folder / "urdf" / f"{source}.urdf.xacro", srdf, limits
    path = Path(source)
    if path.is_file():
        return path, None, None
    if not path.is_dir():
        raise InputError(f"No robot {str(source)!r}: give {', '.join(BUILT_IN)}, a folder, or a URDF or xacro file.")
    urdf, limits = _only_file(path, "urdf"), path / "joint_limits.yaml"
    if urdf is None:
        raise InputError(f"{path} holds no .urdf or .urdf.xacro file.")
    return urdf, _only_file(path, "srdf"), limits if limits.is_file() else None


def _only_file(folder: Path, kind: str) -> Path | None:
    files = sorted(file for file in folder.iterdir() if file.name.lower().endswith((f".{kind}", f".{kind}.xacro")))
    files = [file for file in files if file.name.startswith(f"{folder.resolve().name}.")][:1] or files
    if len(files) > 1:
        raise InputError(f"{folder} holds several {kind.upper()} files: {', '.join(file.name for file in files)}.")
    return files[0] if files else None
