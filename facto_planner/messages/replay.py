"""A live request as files, so that it can be replayed on another machine."""

from __future__ import annotations

import shlex
import xml.etree.ElementTree as ET
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from facto_planner.geometry.shapes import Mesh
from facto_planner.messages.field_reader import FORMAT_VERSION, as_plain
from facto_planner.messages.scene_writer import scene_message
from facto_planner.robot.robot import Robot
from facto_planner.robot.xml_fields import parse_xml
from facto_planner.scene.scene import Scene
from facto_planner.support.documents import write_bytes, write_document


def save_problem(
    folder: str | Path, scene: Scene, request: Any, options: Mapping[str, Any] | None = None, note: str = ""
) -> str:
    """Write the robot with its meshes, the scene and the request, and return the command that plans them.

    `request` is the MotionPlanRequest or MotionSequenceRequest message, which need not be valid, and `scene` the one
    it was to be read into. README.txt holds `note` and the command for use inside the folder, with `options`.
    """
    root, version = Path(folder), {"format_version": FORMAT_VERSION}
    settings = [word for name, value in (options or {}).items() for word in ("--option", f"{name}={value}")]

    def command(base: Path) -> str:
        files = ["--robot", base / "robot", "--scene", base / "scene.json", "--request", base / "request.json"]
        return shlex.join(["facto", "plan", *map(str, files), *settings])

    _save_robot(scene.robot, root / "robot")
    write_document(root / "scene.json", version | scene_message(scene))
    write_document(root / "request.json", version | as_plain(request))
    write_bytes(
        root / "README.txt", f"{note}\n\nTo replay it, run in this folder:\n{command(Path())}\n".lstrip().encode()
    )
    return command(root)


def _save_robot(robot: Robot, folder: Path) -> None:
    urdf, srdf, limits = robot.sources
    root = parse_xml(urdf, "URDF")
    for link in root.findall("link"):
        meshes = [shape for shape, _ in robot.links[link.get("name", "")].parts if isinstance(shape, Mesh)]
        geometries = [collision.findall("geometry/*")[0] for collision in link.findall("collision")]
        for element, mesh in zip([item for item in geometries if item.tag == "mesh"], meshes, strict=True):
            element.attrib = {"filename": f"meshes/{mesh.key}.obj"}  # already scaled
            write_bytes(folder / element.attrib["filename"], _obj(mesh))
    write_bytes(folder / "robot.urdf", ET.tostring(root))
    if srdf is not None:
        write_bytes(folder / "robot.srdf", ET.tostring(parse_xml(srdf, "SRDF")))
    write_document(folder / "joint_limits.yaml", as_plain(limits) or {"joint_limits": {}})


def _obj(mesh: Mesh) -> bytes:
    lines = [f"v {x!r} {y!r} {z!r}\n" for x, y, z in mesh.vertices.tolist()]
    return "".join(lines + [f"f {a} {b} {c}\n" for a, b, c in (mesh.triangles + 1).tolist()]).encode()
