"""Mesh files into arrays."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from facto_planner.errors import InputError, unknown_name
from facto_planner.geometry.collada import read_collada
from facto_planner.geometry.ply import read_ply
from facto_planner.geometry.polygons import FileSurface, check_count, left_out, triangulate
from facto_planner.support.documents import decode_text, read_bytes
from facto_planner.support.storage import cached_arrays, digest
from facto_planner.support.values import Array, as_array

FORMATS = (".stl", ".obj", ".dae", ".ply")
MAX_MESH_BYTES = 512 * 2**20
READER_VERSION = "2"  # part of the cache's key: raise it when a file would be read differently
STL_COUNT_AT, STL_FACETS_AT = 80, 84  # bytes into a binary file
STL_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])
OBJ_APPEARANCE = frozenset(("", "vn", "vt", "vp", "g", "o", "s", "mg", "mtllib", "usemtl", "maplib", "usemap"))
MOST_SKIPPED = 10  # kinds of OBJ statement that a warning names
OBJ_WORDS = {"l": "lines", "p": "points", "curv": "curves", "surf": "free-form surfaces"}


class MeshFile(NamedTuple):
    vertices: Array  # (n, 3), in the file's own unit
    triangles: Array  # (m, 3) indices into vertices
    unit: float  # m; only Collada declares one
    warnings: tuple[str, ...]


def read_mesh(path: Path) -> MeshFile:
    """Cached by content, because parsing is slow."""
    ending = path.suffix.lower()
    if ending not in FORMATS:
        raise InputError(f"{path}: {unknown_name('mesh format', ending, FORMATS)}")
    if not path.is_file():
        raise InputError(f"The mesh {path} does not exist.")
    content = read_bytes(path, MAX_MESH_BYTES)
    if content.startswith(b"version https://git-lfs"):
        raise InputError(f"{path} is only a Git LFS pointer. Fetch the mesh with `git lfs pull`.")
    try:
        arrays = cached_arrays("meshes", digest(READER_VERSION, ending, content), lambda: _parse(path, content))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return MeshFile(arrays["vertices"], arrays["triangles"], float(arrays["unit"]), tuple(arrays["warnings"].tolist()))


def _parse(path: Path, content: bytes) -> dict[str, Array]:
    ending = path.suffix.lower()
    if ending == ".stl":
        surface = FileSurface(_stl_corners(content, path))
    elif ending == ".ply":
        surface = read_ply(content)
    else:
        text = decode_text(content, path, errors="replace")
        surface = _read_obj(text) if ending == ".obj" else read_collada(text)
    if not len(surface.corners):
        raise InputError("it holds no triangles.")
    vertices, renumbered = _distinct(surface.corners.reshape(-1, 3))
    return {
        "vertices": vertices.astype(float),
        "triangles": renumbered.reshape(-1, 3),
        "unit": np.array(surface.unit),
        "warnings": np.array(surface.warnings, str),
    }


def _distinct(points: Array) -> tuple[Array, Array]:
    """The distinct rows in order, and each row's index among them. np.unique is several times slower on rows."""
    order = np.lexsort(points.T[::-1])
    ordered = points[order]
    is_new = np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))
    indices = np.empty(len(points), np.int32)
    indices[order] = np.cumsum(is_new) - 1
    return ordered[is_new], indices


def _stl_corners(content: bytes, path: Path) -> Array:
    """Binary files may start with "solid" too, so their length decides."""
    count = int.from_bytes(content[STL_COUNT_AT:STL_FACETS_AT], "little")
    end = STL_FACETS_AT + count * STL_FACET.itemsize
    if len(content) >= end and not content[end:].strip(b"\0\r\n "):
        check_count(count)
        return np.frombuffer(content, STL_FACET, count, offset=STL_FACETS_AT)["corners"]
    check_count(content.count(b"endfacet") + content.count(b"ENDFACET"))
    text = decode_text(content, path, errors="replace").strip().lower()
    corners = re.findall(r"^[ \t]*vertex[ \t]+(\S+)[ \t]+(\S+)[ \t]+(\S+)[ \t]*$", text, re.MULTILINE)
    whole = text.startswith("solid") and re.match(r"\s*end ?solid", text.rpartition("\n")[2])
    if not whole or len(corners) != 3 * len(re.findall(r"\bendfacet\b", text)):
        raise InputError("it is not a whole STL file: it is cut short or damaged.")
    return as_array(corners, "a vertex")


def _read_obj(text: str) -> FileSurface:
    check_count(text.count("\nf ") + text.count("\nf\t") + text.startswith("f "))
    vertices: list[tuple[float, float, float]] = []
    indices: list[int] = []
    sizes: list[int] = []
    skipped: set[str] = set()
    for number, line in enumerate(text.replace("\\\n", " ").split("\n"), 1):
        keyword, *words = line.partition("#")[0].split() or [""]
        try:
            if keyword == "v":
                weight = float(words[3]) if len(words) == 4 else 1.0  # three more numbers would be a colour
                vertices.append((float(words[0]) / weight, float(words[1]) / weight, float(words[2]) / weight))
            elif keyword == "f":
                face = [int(word.partition("/")[0]) for word in words]
                if len(face) < 3 or max(map(abs, face)) >= 2**31:
                    raise ValueError
                indices += (index - 1 if index >= 0 else len(vertices) + index for index in face)
                sizes.append(len(face))
            elif keyword not in OBJ_APPEARANCE and len(skipped) < MOST_SKIPPED:
                skipped.add(OBJ_WORDS.get(keyword, f"{keyword!r:.20} statements"))
        except (ValueError, IndexError, ZeroDivisionError):
            raise InputError(f"line {number} is not a valid vertex or face: {line!r:.60}.") from None
    corners = triangulate(np.array(vertices).reshape(-1, 3), np.array(indices, int), np.array(sizes, int))
    return FileSurface(corners, warnings=left_out(skipped))
