"""Finding a robot's files, with or without ROS."""

from __future__ import annotations

import os
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from facto_planner.errors import InputError
from facto_planner.support.documents import read_text

SEARCH_VARIABLES = ("AMENT_PREFIX_PATH", "ROS_PACKAGE_PATH")
IGNORE_MARKERS = ("AMENT_IGNORE", "CATKIN_IGNORE", "COLCON_IGNORE")
SEARCH_DEPTH = 8  # levels of folders below an entry of ROS_PACKAGE_PATH
NEARBY_DEPTH = 2  # levels above the file's own package, and below each of those
MISSING_PACKAGES = "/package-not-found/"  # where a xacro's $(find ...) points when there is no such package


def data_folder() -> Path:
    """The folder with our urdf/ and config/: the checkout, or share/facto_planner of the installation."""
    for parent in Path(__file__).resolve().parents[2:]:
        for folder in (parent, parent / "share" / "facto_planner"):
            if (folder / "urdf" / "fr3.urdf.xacro").is_file():
                return folder
    raise InputError("The built-in robots are missing from this installation of facto_planner.")


def find_resource(name: str, folder: Path | None) -> Path:
    """Resolve a package:// or file:// address, or a path relative to `folder`."""
    if MISSING_PACKAGES in name:
        raise _missing_package(name.partition(MISSING_PACKAGES)[2].partition("/")[0])
    if name.startswith("package://"):
        package, _, rest = name.removeprefix("package://").partition("/")
        return _in_package(package, rest.lstrip("/"), folder)
    if name.startswith("file://"):
        name = name.removeprefix("file://")
        name = name if Path(name).exists() else unquote(name)
    elif "://" in name:
        raise InputError(f"Cannot read {name}: only package://, file:// and plain paths are supported.")
    return (folder or Path()) / name


def _missing_package(package: str) -> InputError:
    return InputError(
        f"Cannot find the package {package!r} near the file that names it, or on {' or '.join(SEARCH_VARIABLES)}. "
        "Add a folder that holds it to ROS_PACKAGE_PATH."
    )


def _in_package(package: str, rest: str, folder: Path | None) -> Path:
    searched = None
    for candidate in _package_folders(package, folder):
        for path in (candidate / rest, candidate / unquote(rest)):
            if _exists(path):
                return path
        searched = searched or candidate
    if searched:
        raise InputError(f"Cannot find package://{package}/{rest}: the package at {searched} has no such file.")
    raise _missing_package(package)


def _package_folders(package: str, folder: Path | None) -> Iterator[Path]:
    """The likeliest first. A package has the name in its package.xml or, with no such file, that of its folder."""
    above = [folder.resolve(), *folder.resolve().parents] if folder else []
    paths = {name: os.environ.get(name, "").split(os.pathsep) for name in SEARCH_VARIABLES}
    entries = [Path(entry) for name in SEARCH_VARIABLES for entry in paths[name] if entry]
    namesakes = [parent / package for parent in above]
    namesakes += [base / package for entry in entries for base in (entry / "share", entry, entry.parent)]
    namesakes = [candidate for candidate in namesakes if _exists(candidate)]

    yield from (parent for parent in above if _package_name(parent) == package)
    yield from (candidate for candidate in namesakes if _package_name(candidate) == package)
    for entry in filter(None, paths["ROS_PACKAGE_PATH"]):
        yield from _packages_below(Path(entry), package, SEARCH_DEPTH)
    yield from (candidate for candidate in namesakes if not _package_name(candidate))
    own = next((parent for parent in above if _package_name(parent)), None)
    for parent in own.parents[:NEARBY_DEPTH] if own else above[:NEARBY_DEPTH]:
        found = list(_packages_below(parent, package, NEARBY_DEPTH))
        if len(found) > 1:
            raise InputError(
                f"{found[0]} and {found[1]} are both the package {package!r}. Put one on ROS_PACKAGE_PATH."
            )
        yield from found
    yield from namesakes  # at the last, one whose package.xml has another name


def _packages_below(top: Path, package: str, depth: int) -> Iterator[Path]:
    """As ROS searches: not inside a package, a hidden folder or one that is marked to be ignored."""
    level, seen = [top], {os.path.realpath(top)}
    for remaining in range(depth, -1, -1):
        below = []
        for folder in level:
            if any(_exists(folder / marker) for marker in IGNORE_MARKERS):
                continue
            name = _package_name(folder)
            if name == package:
                yield folder
            for child in _subfolders(folder) if remaining and not name else ():
                if os.path.realpath(child) not in seen:
                    seen.add(os.path.realpath(child))
                    below.append(child)
        level = below


def _subfolders(folder: Path) -> list[Path]:
    try:
        return sorted(child for child in folder.iterdir() if not child.name.startswith(".") and child.is_dir())
    except OSError:
        return []


def _package_name(folder: Path) -> str:
    """Empty for a folder with no readable package.xml."""
    try:
        return ET.fromstring(read_text(folder / "package.xml").lstrip()).findtext("name", "").strip()
    except (InputError, ET.ParseError):
        return ""


def _exists(path: Path) -> bool:
    """False also where we may not look."""
    try:
        return path.exists()
    except OSError:
        return False
