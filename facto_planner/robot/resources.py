"""Finding and reading a robot's files, with or without ROS."""

from __future__ import annotations

import os
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from facto_planner.documents import read_text
from facto_planner.errors import InputError

SEARCH_VARIABLES = ("AMENT_PREFIX_PATH", "ROS_PACKAGE_PATH")


def data_folder() -> Path:
    """The folder with our urdf/ and config/: the checkout, or share/facto_planner of the installation."""
    for parent in Path(__file__).resolve().parents[2:]:
        for folder in (parent, parent / "share" / "facto_planner"):
            if (folder / "urdf" / "fr3.urdf.xacro").is_file():
                return folder
    raise InputError("The built-in robots are missing from this installation of facto_planner.")


def find_resource(name: str, folder: Path | None) -> Path:
    """Resolve a package:// or file:// address, or a path relative to `folder`."""
    if name.startswith("package://"):
        package, _, rest = name.removeprefix("package://").partition("/")
        for candidate in _package_folders(package, folder):
            if (candidate / rest).exists():
                return candidate / rest
        raise InputError(f"Cannot find {name} above the file that names it, or on {' or '.join(SEARCH_VARIABLES)}.")
    if name.startswith("file://"):
        name = name.removeprefix("file://")
        name = name if Path(name).exists() else unquote(name)
    elif "://" in name:
        raise InputError(f"Cannot read {name}: only package://, file:// and plain paths are supported.")
    return (folder or Path()) / name


def _package_folders(package: str, folder: Path | None) -> Iterator[Path]:
    for parent in (folder.resolve(), *folder.resolve().parents) if folder else ():
        yield parent / package
        if (manifest := parent / "package.xml").is_file() and f"<name>{package}</name>" in read_text(manifest):
            yield parent
    for variable in SEARCH_VARIABLES:
        for entry in filter(None, os.environ.get(variable, "").split(os.pathsep)):
            yield from (Path(entry) / "share" / package, Path(entry) / package, Path(entry).parent / package)


def read_robot_xml(path: Path) -> str:
    """The text of a URDF or SRDF, expanded if it is a xacro."""
    text = read_text(path)
    if path.suffix.lower() != ".xacro" and "<xacro:" not in text:
        return text
    import xacro
    import xacro.substitution_args as substitutions

    # xacro resolves $(find ...) through ament alone, and offers no hook for another way.
    original = substitutions._eval_find
    substitutions._eval_find = lambda package: str(find_resource(f"package://{package}", path.parent))
    try:
        return str(xacro.process_file(str(path)).toxml())
    except Exception as error:  # xacro evaluates Python expressions, which raise anything
        raise InputError(f"{path}: xacro failed: {error}") from None
    finally:
        substitutions._eval_find = original


def parse_xml(text: str, what: str) -> ET.Element:
    """The <robot> element of a URDF or SRDF."""
    if "<!ENTITY" in text:
        raise InputError(f"The {what} declares XML entities, which are not supported.")
    try:
        root = ET.fromstring(text.lstrip("\ufeff \t\r\n"))
    except (ET.ParseError, ValueError) as error:
        raise InputError(f"The {what} is not valid XML: {error}.") from None
    if root.tag != "robot":
        raise InputError(f"The {what} must start with <robot>, not <{root.tag}>.")
    return root
