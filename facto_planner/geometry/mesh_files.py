"""Mesh files into arrays."""

from __future__ import annotations

import io
import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from facto_planner.documents import decode_text, read_bytes
from facto_planner.errors import InputError, unknown_name
from facto_planner.storage import cached_arrays, digest
from facto_planner.values import Array, as_array

FORMATS = (".stl", ".obj", ".dae", ".ply")
MAX_MESH_BYTES = 512 * 2**20
STL_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])


def read_mesh(path: Path) -> tuple[Array, Array]:
    """Vertices (n, 3) and triangles (m, 3), cached by content because parsing is slow."""
    ending = path.suffix.lower()
    if ending not in FORMATS:
        raise InputError(f"{path}: {unknown_name('mesh format', ending, FORMATS)}")
    if not path.is_file():
        raise InputError(f"The mesh {path} does not exist.")
    content = read_bytes(path, MAX_MESH_BYTES)
    arrays = cached_arrays("meshes", digest(ending, content), lambda: _parse(path, content))
    return arrays["vertices"], arrays["triangles"]


def _parse(path: Path, content: bytes) -> dict[str, Array]:
    ending = path.suffix.lower()
    if ending == ".obj":
        corners = _obj_corners(decode_text(content, path, errors="replace"), path)
    elif ending == ".stl":
        corners = _stl_corners(content, path)
    else:
        corners = _trimesh_corners(content, path)
    if not len(corners):
        raise InputError(f"{path} holds no triangles.")
    vertices, renumbered = np.unique(corners.reshape(-1, 3).astype(float), axis=0, return_inverse=True)
    return {"vertices": vertices, "triangles": renumbered.reshape(-1, 3)}


def _stl_corners(content: bytes, path: Path) -> Array:
    """Binary files may start with "solid" too, so their length decides."""
    count, body = int.from_bytes(content[80:84], "little"), content[84:]
    size = count * STL_FACET.itemsize
    if len(body) >= size and not body[size:].strip(b"\0\r\n ") and len(content) >= 84:
        return np.frombuffer(body, STL_FACET, count)["corners"]
    text = decode_text(content, path, errors="replace").strip().lower()
    corners = re.findall(r"^[ \t]*vertex[ \t]+(\S+)[ \t]+(\S+)[ \t]+(\S+)[ \t]*$", text, re.MULTILINE)
    whole = text.startswith("solid") and re.match(r"\s*end ?solid", text.rpartition("\n")[2])
    if not whole or len(corners) != 3 * len(re.findall(r"\bendfacet\b", text)):
        raise InputError(f"{path} is not a whole STL file: it is cut short or damaged.")
    return as_array(corners, f"The vertices of {path}")


def _obj_corners(text: str, path: Path) -> Array:
    """Polygons become fans of triangles. Normals, textures, materials and groups do not matter to collisions."""
    vertices: list[tuple[float, float, float]] = []
    indices: list[int] = []
    for number, line in enumerate(text.replace("\\\n", " ").split("\n"), 1):
        keyword, *words = line.partition("#")[0].split() or [""]
        try:
            if keyword == "v":
                vertices.append((float(words[0]), float(words[1]), float(words[2])))
            elif keyword == "f":
                face = [int(word.partition("/")[0]) for word in words]
                first, *others = (index - 1 if index >= 0 else len(vertices) + index for index in face)
                indices += (first, others[0], others[1])
                for pair in pairwise(others[1:]):
                    indices += (first, *pair)
        except (ValueError, IndexError):
            raise InputError(f"{path}: line {number} is not a valid vertex or face: {line!r:.60}.") from None
    if indices and not 0 <= min(indices) <= max(indices) < len(vertices):
        raise InputError(f"{path}: a face refers to a vertex outside 1 to {len(vertices)}.")
    return np.array(vertices)[indices]


def _trimesh_corners(content: bytes, path: Path) -> Array:
    import trimesh

    try:
        scene = trimesh.load_scene(io.BytesIO(content), file_type=path.suffix.lower()[1:], process=False)
        if scene.units and path.suffix.lower() == ".dae":
            scene = scene.convert_units("m")
        mesh = scene.to_mesh()
        return np.asarray(mesh.vertices)[mesh.faces]
    except Exception as error:  # each of trimesh's parsers has its own errors
        raise InputError(f"{path} is not a readable mesh: {error}") from None
