"""Which ROS packages are installed, and in which release."""

from __future__ import annotations

import xml.etree.ElementTree as ET
from pathlib import Path

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory


def share(package: str) -> str:
    """Its folder, or nothing if it is not installed."""
    try:
        return str(get_package_share_directory(package))
    except PackageNotFoundError:
        return ""


def release(package: str) -> tuple[int, int]:
    """Its major and minor version, or zeros if it is not installed."""
    manifest = Path(share(package), "package.xml")
    if not share(package) or not manifest.is_file():
        return 0, 0
    major, minor, *_ = ET.parse(manifest).findtext("version", "0.0").split(".")
    return int(major), int(minor)
