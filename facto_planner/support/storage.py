"""Atomic file writes, and the cache of things that are slow to compute."""

from __future__ import annotations

import contextlib
import hashlib
import io
import os
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from facto_planner.support.values import Array

CACHE_FORMAT = 1  # part of every cached file's name, so other versions' files are never read


def write_atomically(path: Path, content: bytes) -> None:
    """Readers see the old file or the whole new one, never a part."""
    path = path.resolve() if path.is_symlink() and path.is_file() else path
    if path.exists() and not path.is_file():  # a device or a pipe cannot be replaced
        path.write_bytes(content)
        return
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        temporary.write_bytes(content)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def cache_folder() -> Path:
    """$FACTO_CACHE_DIR, or facto_planner in the user's cache folder."""
    if chosen := os.environ.get("FACTO_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "facto_planner"


def digest(*parts: bytes | str | Array) -> str:
    """A name for this content."""
    summary = hashlib.sha256()
    for part in parts:
        data: Any = part.encode() if isinstance(part, str) else part
        if not isinstance(data, bytes):  # a view: copying a large array would hold the GIL
            data = np.ravel(data).view(np.uint8).data
        summary.update(len(data).to_bytes(8, "little"))
        summary.update(data)
    return summary.hexdigest()[:32]


def is_cached(kind: str, key: str) -> bool:
    return os.path.isfile(_cache_file(kind, key))  # noqa: PTH113 - pathlib raises for a folder that may not be read


def _cache_file(kind: str, key: str) -> Path:
    return cache_folder() / kind / f"{key}.v{CACHE_FORMAT}.npz"


def cached_arrays(kind: str, key: str, compute: Callable[[], dict[str, Array]]) -> dict[str, Array]:
    """Load what `compute` returned before for this key. A damaged or read-only cache only costs time."""
    path = _cache_file(kind, key)
    with contextlib.suppress(Exception):  # zip and numpy raise many kinds; the archive's checksums catch bit rot
        with np.load(io.BytesIO(path.read_bytes())) as archive:
            arrays = {name: archive[name] for name in archive.files}
        if str(arrays.pop("contents")) == key + ",".join(sorted(arrays)):
            return arrays
    arrays = compute()
    buffer = io.BytesIO()
    np.savez(buffer, contents=key + ",".join(sorted(arrays)), **arrays)  # type: ignore[arg-type]
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, buffer.getvalue())
    return arrays
