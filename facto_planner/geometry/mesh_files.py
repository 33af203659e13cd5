"""Mesh files into arrays."""

from __future__ import annotations

import io
from pathlib import Path

import numpy as np

from facto_planner.errors import InputError, unknown_name
from facto_planner.storage import cached_arrays, digest
from facto_planner.values import Array

FORMATS = (".stl", ".obj", ".dae", ".ply")
MAX_MESH_BYTES = 512 * 2**20


def read_mesh(path: Path) -> tuple[Array, Array]:
    """Vertices (n, 3) and triangles (m, 3), cached by content because importing trimesh is slow."""
    ending = path.suffix.lower()
    if ending not in FORMATS:
        raise InputError(f"{path}: {unknown_name('mesh format', ending, FORMATS)}")
    if not path.is_file():
        raise InputError(f"The mesh {path} does not exist.")
    if path.stat().st_size > MAX_MESH_BYTES:
        raise InputError(f"The mesh {path} is larger than the limit of {MAX_MESH_BYTES >> 20} MB.")
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the mesh {path}: {error.strerror}.") from None
    arrays = cached_arrays("meshes", digest(ending, content), lambda: _parse(path, content))
    return arrays["vertices"], arrays["triangles"]


def _parse(path: Path, content: bytes) -> dict[str, Array]:
    import trimesh

    try:
        scene = trimesh.load_scene(io.BytesIO(content), file_type=path.suffix.lower()[1:], process=False)
        if scene.units and path.suffix.lower() == ".dae":
            scene = scene.convert_units("m")
        mesh = scene.to_mesh()
    except Exception as error:  # each of trimesh's parsers has its own errors
        raise InputError(f"{path} is not a readable mesh: {error}") from None
    if not len(mesh.faces):
        raise InputError(f"{path} holds no triangles.")
    vertices, renumbered = np.unique(np.asarray(mesh.vertices)[mesh.faces].reshape(-1, 3), axis=0, return_inverse=True)
    return {"vertices": vertices, "triangles": renumbered.reshape(-1, 3)}
