"""A robot's sphere model as a file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from facto_planner.errors import InputError, unknown_name
from facto_planner.geometry.shapes import Part
from facto_planner.geometry.sphere_proof import proved_spheres
from facto_planner.support.documents import read_document, write_document
from facto_planner.support.values import Array, as_array, as_number

SPHERE_FORMAT = 1
KEYS = ("format_version", "links")

SphereModel = dict[str, tuple[Array, ...]]  # for each solid link, the rows of a SphereFit for each of its shapes


def save_spheres(model: SphereModel, path: Path) -> None:
    links = {name: [spheres.tolist() for spheres in shapes] for name, shapes in model.items()}
    write_document(path, {"format_version": SPHERE_FORMAT, "links": links})


def load_spheres(path: Path, links: Mapping[str, Sequence[Part]]) -> SphereModel:
    """Read a model, and prove it against the collision shapes of each link."""
    document = read_document(path)
    try:
        stored = _stored_links(document)
        for name in stored:
            if name not in links:
                raise unknown_name("link", name, links)
        model = {name: _proved_link(name, parts, stored.get(name, [])) for name, parts in links.items()}
    except InputError as error:
        raise InputError(f"{path}: {error} `facto spheres` fits a new model.") from None
    return {name: shapes for name, shapes in model.items() if shapes}


def _stored_links(document: Any) -> dict[str, Any]:
    if not isinstance(document, dict) or "format_version" not in document:
        raise InputError(f"A sphere model is a mapping with the keys {' and '.join(KEYS)}.")
    if as_number(document["format_version"], "format_version") != SPHERE_FORMAT:
        raise InputError(f"This version of facto_planner reads sphere models of format {SPHERE_FORMAT} only.")
    for key in document:
        if key not in KEYS:
            raise unknown_name("key", key, KEYS)
    if not isinstance(document.get("links"), dict):
        raise InputError("links must be a mapping from link names.")
    return document["links"]


def _proved_link(name: str, parts: Sequence[Part], stored: Any) -> tuple[Array, ...]:
    if not isinstance(stored, list) or len(stored) != len(parts):
        raise InputError(f"Link {name!r} needs a list of spheres for each of its {len(parts)} collision shapes.")
    proved = []
    for i, (part, rows) in enumerate(zip(parts, stored, strict=True)):
        try:
            proved.append(proved_spheres(part.shape, as_array(rows, "The list of spheres", (-1, 5))))
        except InputError as error:
            raise InputError(f"Link {name!r}, shape {i}: {error}") from None
    return tuple(proved)
